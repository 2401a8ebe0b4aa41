package frame

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/table"
)

// An Encoding is the outcome of Learn or Apply. The frames hold the vectors.
type Encoding struct {
	Schema   *table.Schema
	Matrices []*csr.Matrix // one for each frame
	Notices  []string
}

type learner struct {
	Settings
	gather  Gather
	frames  []*Frame // of this process, with rows
	surveys []survey // of all processes, with rows
	columns []verdict
	rows    int
	legacy  bool // some level is not UTF-8

	unlabelled, incomplete int // rows that are left out
	counters               []int
}

// Learn finds the schema of the table that the frames of all processes make up,
// and encodes this process's. Every process gets the same schema, notices and
// error. If no process has a frame, it returns nil.
func Learn(frames []*Frame, gather Gather) (*Encoding, error) {
	surveys, err := exchange(gather, frames, (*Frame).survey)
	if err != nil || len(surveys) == 0 {
		return nil, err
	}
	numberParts(surveys, frames)
	e := &Encoding{Matrices: make([]*csr.Matrix, len(frames))}
	for k, f := range frames {
		e.Matrices[k] = f.Cells
	}
	l := &learner{
		Settings: surveys[0].Settings, // this process may have no frame
		gather:   gather,
		frames:   slices.DeleteFunc(slices.Clone(frames), func(f *Frame) bool { return f.Cells.Rows == 0 }),
		surveys:  slices.DeleteFunc(surveys, func(s survey) bool { return s.Rows == 0 }),
	}
	if len(l.surveys) == 0 {
		return e, nil
	}
	for _, step := range []func() error{l.checkHeaders, l.decideKinds, l.checkNumbers} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	columns, err := l.describeColumns()
	if err != nil {
		return nil, err
	}
	e.Schema = &table.Schema{Width: l.surveys[0].Width}
	to, cols := make([]destination, len(columns)), 0
	for j, c := range l.columns {
		if c.kind > category {
			continue
		}
		to[j] = newDestination(&columns[j], cols)
		switch c.Role {
		case Feature:
			e.Schema.Features, cols = append(e.Schema.Features, columns[j]), cols+columns[j].Size()
		case Target:
			target := columns[j]
			e.Schema.Target = &target
		}
	}
	if e.Notices = l.notices(e.Schema); cols == 0 && l.columns[0].Role == Feature {
		return nil, &Error{l.surveys[0].Source, fmt.Errorf("there are no columns of features: %s", e.Notices[len(e.Notices)-1])}
	}
	for k, f := range frames {
		if slices.Contains(l.frames, f) {
			e.Matrices[k] = f.encode(to, cols)
		} else {
			e.Matrices[k] = &csr.Matrix{Cols: cols, Offsets: []int64{0}}
		}
	}
	return e, nil
}

func (l *learner) checkHeaders() error {
	for _, s := range l.surveys {
		if err := s.checkAgainst(&l.surveys[0]); err != nil {
			return err
		}
		l.rows += s.Rows
	}
	if len(l.surveys[0].Headings) == 0 {
		return &Error{l.surveys[0].Source, errors.New("there are no columns of features")}
	}
	for _, h := range l.surveys[0].Headings {
		l.columns = append(l.columns, verdict{Heading: h})
	}
	return nil
}

// checkNumbers refuses ambiguous numbers, and missing ones where none may be.
func (l *learner) checkNumbers() error {
	for rest := l.surveys; len(rest) > 0; {
		parts := 1
		for parts < len(rest) && rest[parts].Source == rest[0].Source {
			parts++
		}
		if err := checkMarks(rest[:parts], func(j int) bool { return l.columns[j].kind == numeric }); err != nil {
			return err
		}
		rest = rest[parts:]
	}
	for _, s := range l.surveys {
		worst := -1
		for j, t := range s.Tallies {
			if t.Missing > 0 && l.refusesMissing(&l.columns[j]) && (worst < 0 || t.FirstMissing.Line < s.Tallies[worst].FirstMissing.Line) {
				worst = j
			}
		}
		if worst < 0 {
			continue
		}
		first, remedy := s.Tallies[worst].FirstMissing, "fill it in, or give -missing mean or -missing drop"
		if l.columns[worst].Role == Weights {
			remedy = "fill in the weight, or give -missing drop"
		}
		return s.errorf(first.Line, "%s: %w: %s", l.columns[worst].Heading, NotNumber([]byte(first.Cell)), remedy)
	}
	return nil
}

func (l *learner) refusesMissing(c *verdict) bool {
	switch c.Role {
	case Weights:
		return l.Missing != Drop
	case Target:
		return l.Missing == Refuse && !l.KeepUnlabelled
	}
	return l.Missing == Refuse && c.kind == numeric
}

// A summary describes the rows of a frame that are fitted.
type summary struct {
	Unlabelled, Incomplete int
	Columns                []columnSummary
	Counters               []int
}

type columnSummary struct {
	Sum, Least, Most float64 // the last two only if some cell is missing
	Missing          int
	// Levels are as the file spells them. Numbers are levels whose spelling was lost.
	Levels, Numbers []string
}

// omitRows leaves out the rows that cannot be fitted, and counts them.
func (l *learner) omitRows(f *Frame) (unlabelled, incomplete int) {
	if !slices.ContainsFunc(l.columns, func(c verdict) bool { return c.missing > 0 && (c.Role == Target || l.Missing == Drop) }) {
		return 0, 0
	}
	marked := make([]bool, f.Cells.Rows)
	f.eachWord(func(row, j, code int) {
		switch c := &l.columns[j]; {
		case f.Fields[j].meanings[code] != meansMissing || marked[row]:
		case c.Role == Target && !l.KeepUnlabelled:
			marked[row] = true
			unlabelled++
		case c.Role != Target && c.kind == numeric && l.Missing == Drop:
			marked[row] = true
			incomplete++
		}
	})
	f.omit(marked)
	return unlabelled, incomplete
}

func (l *learner) summarize(f *Frame) summary {
	s := summary{Columns: make([]columnSummary, len(f.Fields))}
	s.Unlabelled, s.Incomplete = l.omitRows(f)
	s.Counters = f.counters(l.columns, l.rows)
	sums, used := make([]float64, len(f.Fields)), make([][]bool, len(f.Fields))
	for j, c := range l.columns {
		if c.kind == category {
			used[j] = make([]bool, f.Fields[j].Words.Len())
		}
	}
	addWord := func(j int32, code int) {
		if used[j] != nil {
			used[j][code] = true
		} else if v := f.Fields[j].meanings[code]; v == meansMissing {
			s.Columns[j].Missing++
		} else if v != meansText {
			sums[j] += v
		}
	}
	for k, cell := range f.Cells.Values {
		if code, isWord := Code(cell); isWord {
			addWord(f.Cells.Indices[k], code)
		} else {
			sums[f.Cells.Indices[k]] += cell
		}
	}
	for j := range f.Fields {
		c, out := &f.Fields[j], &s.Columns[j]
		for _, cell := range c.Vector {
			if code, isWord := Code(cell); isWord {
				addWord(int32(j), code)
			}
		}
		out.Sum = sums[j]
		for code, isUsed := range used[j] {
			if isUsed && code < c.spelled {
				out.Levels = append(out.Levels, levelOf(c.Words.Word(code)))
			} else if isUsed {
				out.Numbers = append(out.Numbers, string(c.Words.Word(code)))
			}
		}
	}
	if slices.ContainsFunc(l.columns, func(c verdict) bool { return c.kind == numeric && c.missing > 0 }) {
		f.findRanges(s.Columns)
	}
	return s
}

// findRanges finds the least and greatest number of each feature.
func (f *Frame) findRanges(out []columnSummary) {
	stored := make([]int, f.Cells.Cols)
	for j := range stored {
		out[j].Least, out[j].Most = math.Inf(1), math.Inf(-1)
	}
	for k, j := range f.Cells.Indices {
		stored[j]++
		if v := f.Fields[j].meaning(f.Cells.Values[k]); !math.IsInf(v, 0) {
			out[j].Least, out[j].Most = min(out[j].Least, v), max(out[j].Most, v)
		}
	}
	for j, count := range stored {
		if count < f.Cells.Rows {
			out[j].Least, out[j].Most = min(out[j].Least, 0), max(out[j].Most, 0)
		}
	}
}

// describeColumns finds the levels and means, from the rows that are fitted.
func (l *learner) describeColumns() ([]table.Column, error) {
	all, err := exchange(l.gather, l.frames, l.summarize)
	if err != nil {
		return nil, err
	}
	for _, s := range all {
		l.unlabelled, l.incomplete = l.unlabelled+s.Unlabelled, l.incomplete+s.Incomplete
	}
	l.counters = all[0].Counters
	if l.rows -= l.unlabelled + l.incomplete; l.rows == 0 {
		return nil, &Error{l.surveys[0].Source, fmt.Errorf("no row is left to fit: %d have no target, and %d have a missing number", l.unlabelled, l.incomplete)}
	}
	columns, means := make([]table.Column, len(l.columns)), make([]float64, len(l.columns))
	for j := range columns {
		c, out := &l.columns[j], &columns[j]
		out.Name, out.Position = c.Name, c.Position
		switch {
		case c.kind == category:
			out.Levels = mergeLevels(all, j, c.Role)
		case c.kind == numeric && c.Role == Feature:
			if means[j], out.Filled = l.mean(all, j); out.Filled == l.rows {
				c.kind = empty
			} else if !math.IsNaN(means[j]) && !math.IsInf(means[j], 0) {
				out.Mean = &means[j]
			} else if out.Filled > 0 {
				return nil, &Error{l.surveys[0].Source, fmt.Errorf("%s: its numbers are too large to have a mean: give -missing drop", c.Heading)}
			}
		}
	}
	return columns, nil
}

func (l *learner) mean(all []summary, j int) (mean float64, missing int) {
	least, most := math.Inf(1), math.Inf(-1)
	for _, s := range all {
		c := &s.Columns[j]
		mean, missing, least, most = mean+c.Sum, missing+c.Missing, min(least, c.Least), max(most, c.Most)
	}
	// Rounding must not give a constant column a variance for -standardize to blow up.
	if missing > 0 && least == most {
		return least, missing
	}
	return mean / float64(l.rows-missing), missing
}

func mergeLevels(all []summary, j int, role Role) []string {
	set := map[string]bool{}
	for _, s := range all {
		for _, level := range s.Columns[j].Levels {
			set[level] = true
		}
	}
	if role == Target {
		delete(set, "")
	}
	var spelled *levelIndex
	for _, s := range all {
		for _, level := range s.Columns[j].Numbers {
			if spelled == nil {
				spelled = newLevelIndex(slices.Sorted(maps.Keys(set)))
			}
			if spelled.find(level) < 0 {
				set[level] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(set))
}
