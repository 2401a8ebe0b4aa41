package frame

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/table"
)

// An Encoding is the outcome of Learn. The frames hold the vectors.
type Encoding struct {
	Schema   *table.Schema
	Matrices []*csr.Matrix // one for each frame
	Notices  []string
	Folds    []string // the labels that the Fold vector numbers

	to   []destination
	cols int
}

type learner struct {
	Settings
	gather  Gather
	frames  collection // of this process, with rows
	surveys []survey   // of all processes, with rows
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
	surveys, err := exchange(gather, inMemory(frames), (*Frame).survey, nil)
	if err != nil || len(surveys) == 0 {
		return nil, err
	}
	numberParts(surveys, frames)
	l := &learner{
		Settings: surveys[0].Settings, // this process may have no frame
		gather:   gather,
		frames:   inMemory(slices.DeleteFunc(slices.Clone(frames), func(f *Frame) bool { return f.Cells.Rows == 0 })),
		surveys:  slices.DeleteFunc(surveys, func(s survey) bool { return s.Rows == 0 }),
	}
	e := &Encoding{}
	if len(l.surveys) > 0 {
		e, err = l.learn()
	}
	for k := 0; k < len(frames) && err == nil; k++ {
		e.Matrices = append(e.Matrices, e.matrixOf(frames[k]))
	}
	return e, err
}

func (e *Encoding) matrixOf(f *Frame) *csr.Matrix {
	switch {
	case e.Schema == nil:
		return f.Cells
	case f.Cells.Rows+len(f.Omitted) == 0:
		return &csr.Matrix{Cols: e.cols, Offsets: []int64{0}}
	}
	return f.encode(e.to, e.cols)
}

func (l *learner) learn() (*Encoding, error) {
	for _, step := range []func() error{l.checkHeaders, l.decideKinds, l.checkNumbers} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if err := l.together(l.checkRoomForLevels()); err != nil {
		return nil, err
	}
	columns, err := l.describeColumns()
	if err != nil {
		return nil, err
	}
	e := &Encoding{Schema: &table.Schema{Width: l.surveys[0].Width, NA: l.NA, Typed: true}}
	to, cols := make([]destination, len(columns)), 0
	for j, c := range l.columns {
		if c.kind > category {
			continue
		}
		if l.Baseline && c.Role == Feature {
			takeBaseline(&columns[j])
		}
		to[j] = newDestination(&columns[j], cols)
		switch c.Role {
		case Feature:
			e.Schema.Features, cols = append(e.Schema.Features, columns[j]), cols+columns[j].Size()
		case Target:
			target := columns[j]
			e.Schema.Target = &target
		case Fold:
			e.Folds = columns[j].Levels
		case Offset:
			e.Schema.Offset = &table.Column{Name: c.Name, Position: c.Position}
		case Event:
			e.Schema.Event = &table.Column{Name: c.Name, Position: c.Position}
		case Start:
			e.Schema.Start = &table.Column{Name: c.Name, Position: c.Position}
		case Stratum:
			e.Schema.Strata = new(columns[j])
		case Exposure:
			e.Schema.Exposure = &table.Column{Name: c.Name, Position: c.Position}
		}
	}
	if e.Notices = l.notices(e.Schema); cols == 0 && l.columns[0].Role == Feature {
		return nil, &Error{l.surveys[0].Source, fmt.Errorf("there are no columns of features: %s", e.Notices[len(e.Notices)-1])}
	}
	e.to, e.cols = to, cols
	return e, nil
}

// together gives every process the first error that any has.
func (l *learner) together(own error) error {
	if l.gather == nil {
		return own
	}
	var text string
	if own != nil {
		text = own.Error()
	}
	if first := cmp.Or(l.gather(text)...); first != text {
		return errors.New(first)
	}
	return own
}

// checkRoomForLevels allows for the strings, sets and names that each level gets.
func (l *learner) checkRoomForLevels() error {
	const bytesForEach = 256
	levels := 0
	for _, c := range l.columns {
		if c.kind == category {
			levels += c.distinct
		}
	}
	if err := memory.Require(Count(levels, "level"), bytesForEach*float64(levels)); err != nil {
		return &Error{l.surveys[0].Source, err}
	}
	return nil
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
		if role := l.columns[worst].Role; role.IsLabel() {
			return s.errorf(first.Line, "%s: the row has no %s: fill it in, or give -missing drop", l.columns[worst].Heading, role)
		} else if role.isAmount() {
			remedy = fmt.Sprintf("fill in the %s, or give -missing drop", role)
		}
		return s.errorf(first.Line, "%s: %w: %s", l.columns[worst].Heading, NotNumber([]byte(first.Cell)), remedy)
	}
	return nil
}

func (l *learner) refusesMissing(c *verdict) bool {
	switch c.Role {
	case Weights, Offset, Exposure, Fold, Event, Start, Stratum:
		return l.Missing != Drop
	case Target:
		return l.Missing == Refuse && !l.KeepUnlabelled
	}
	return l.Missing == Refuse && c.kind == numeric
}
