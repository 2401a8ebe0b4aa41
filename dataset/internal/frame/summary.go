package frame

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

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

func (s *summary) extend(next summary) bool {
	s.Unlabelled, s.Incomplete = s.Unlabelled+next.Unlabelled, s.Incomplete+next.Incomplete
	for j, later := range next.Columns {
		c := &s.Columns[j]
		c.Sum, c.Least, c.Most, c.Missing = c.Sum+later.Sum, min(c.Least, later.Least), max(c.Most, later.Most), c.Missing+later.Missing
		c.Levels, c.Numbers = joined(c.Levels, later.Levels), joined(c.Numbers, later.Numbers)
	}
	return true
}

// joined drops the repeats whenever the list would have to grow.
func joined(words, more []string) []string {
	if len(words)+len(more) > cap(words) {
		slices.Sort(words)
		words = slices.Compact(words)
		words = slices.Grow(words, len(words)+len(more))
	}
	return append(words, more...)
}

// omitRows leaves out the rows that cannot be fitted, and counts them.
func (l *learner) omitRows(f *Frame) error {
	if !slices.ContainsFunc(l.columns, func(c verdict) bool { return c.missing > 0 && (c.Role == Target || l.Missing == Drop) }) {
		return nil
	}
	marked := make([]bool, f.Cells.Rows)
	f.eachWord(func(row, j, code int) {
		switch c := &l.columns[j]; {
		case f.Fields[j].meanings[code] != meansMissing || marked[row]:
		case c.Role == Target && !l.KeepUnlabelled:
			marked[row] = true
			f.unlabelled++
		case c.Role != Target && (c.kind == numeric || c.Role.IsLabel()) && l.Missing == Drop:
			marked[row] = true
		}
	})
	f.omit(marked)
	return nil
}

func (l *learner) summarize(f *Frame) summary {
	s := summary{Columns: make([]columnSummary, len(f.Fields))}
	s.Unlabelled, s.Incomplete = f.unlabelled, len(f.Omitted)-f.unlabelled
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
	mixed := f.shortened && f.hasWords()
	for j, c := range f.Fields[:f.Cells.Cols] {
		mixed = mixed || c.Words != nil && l.columns[j].kind == numeric
	}
	if mixed {
		for k, cell := range f.Cells.Values {
			if code, isWord := Code(cell); isWord {
				addWord(f.Cells.Indices[k], code)
			} else {
				sums[f.Cells.Indices[k]] += cell
			}
		}
	} else {
		for j := range sums {
			sums[j] = f.Fields[j].Sum // which spares the cells a pass
			for code := 0; j < f.Cells.Cols && code < len(used[j]); code++ {
				used[j][code] = true
			}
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
				out.Levels = append(out.Levels, c.level(code))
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
	sofar := *l // since a Spool repeats the step later
	sofar.columns = slices.Clone(l.columns)
	_ = l.frames.change(sofar.omitRows)
	all, err := exchange(l.gather, l.frames, l.summarize, (*summary).extend)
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
			out.Verbatim = slices.ContainsFunc(l.surveys, func(s survey) bool { return s.Headings[j].Text }) && hasVerbatimLevel(out.Levels)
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
	// Of levels that look the same, one stands for all: a LevelIndex finds it for the others.
	looks := map[string]bool{}
	for _, level := range slices.Sorted(maps.Keys(set)) {
		if key := spelling.VisibleKey(level); looks[key] {
			delete(set, level)
		} else {
			looks[key] = true
		}
	}
	var spelled *spelling.LevelIndex
	for _, s := range all {
		for _, level := range s.Columns[j].Numbers {
			if spelled == nil {
				spelled = spelling.NewLevelIndex(slices.Sorted(maps.Keys(set)))
			}
			if spelled.Find(level) < 0 {
				set[level] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(set))
}
