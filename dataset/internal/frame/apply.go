package frame

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// An oddity counts the cells or rows that are not as in training, and keeps the first.
type oddity struct {
	count int
	line  int64
	cell  string
}

func (o *oddity) note(f *Frame, row int, cell []byte) {
	if o.count++; o.count == 1 {
		o.line, o.cell = f.LineOf(row), spelling.Text(cell)
	}
}

// A LevelCache keeps the indexes of a schema's levels from one file to the next.
type LevelCache struct {
	indexes map[*string]*spelling.LevelIndex // by the first level
}

func (cache *LevelCache) destination(c *table.Column, first int) destination {
	if cache == nil || len(c.Levels) == 0 {
		return newDestination(c, first)
	}
	if cache.indexes == nil {
		cache.indexes = map[*string]*spelling.LevelIndex{}
	}
	key := &c.Levels[0]
	if x := cache.indexes[key]; x == nil || x.Len() != len(c.Levels) {
		cache.indexes[key] = spelling.NewLevelIndex(c.Levels)
	}
	return destination{c, int32(first), cache.indexes[key]}
}

// An Applier encodes new data as a schema says, in one or more batches of rows.
type Applier struct {
	frame *Frame
	to    []destination
	cols  int
	typed bool

	filled, unseen []oddity // for each field
	blank, omitted oddity
}

// NewApplier takes the place in the schema of each of the frame's features. The cache may be nil.
func NewApplier(f *Frame, schema *table.Schema, features []int, cache *LevelCache) *Applier {
	a := &Applier{frame: f, typed: schema.Typed, to: make([]destination, len(f.Fields)), filled: make([]oddity, len(f.Fields)), unseen: make([]oddity, len(f.Fields))}
	firsts := make([]int, len(schema.Features))
	for k, c := range schema.Features {
		firsts[k], a.cols = a.cols, a.cols+c.Size()
	}
	for j, c := range f.Fields {
		switch {
		case c.Role == Feature:
			a.to[j] = cache.destination(&schema.Features[features[j]], firsts[features[j]])
		case c.Role == Target && schema.Target != nil:
			a.to[j] = cache.destination(schema.Target, 0)
		case c.Role == Stratum && schema.Strata != nil:
			a.to[j] = cache.destination(schema.Strata, 0)
		default:
			a.to[j].Column = &table.Column{}
		}
	}
	return a
}

// Apply encodes the rows that the frame now holds. The columns within a row of
// the matrix keep the frame's order. Every row stays, but for those that Drop
// takes and blank ones that cannot be filled.
func (a *Applier) Apply() (*csr.Matrix, error) {
	f := a.frame
	if err := checkMarks([]survey{f.survey()}, func(j int) bool { return a.to[j].levels == nil }); err != nil {
		return nil, err
	}
	marked := make([]bool, f.Cells.Rows)
	if err := a.inspect(marked); err != nil {
		return nil, err
	}
	for _, row := range f.Blank {
		a.blank.note(f, row, nil)
	}
	f.omit(marked)
	for _, row := range f.Omitted {
		a.omitted.note(f, row, nil)
	}
	return f.encode(a.to, a.cols), nil
}

// inspect finds the cells that are missing, unseen or at fault, and marks the rows to omit.
func (a *Applier) inspect(marked []bool) (err error) {
	f := a.frame
	known := make([][]bool, len(f.Fields))
	for j, c := range f.Fields {
		if levels := a.to[j].levels; levels != nil {
			known[j] = make([]bool, c.Words.Len())
			for code, meaning := range c.meanings {
				// A word such as NA is not missing where the model has it as a level.
				if word := c.Words.Word(code); meaning == meansMissing && !f.Markers.Has(word) {
					if levels.Has(string(word)) || !a.typed && slices.Contains(spelling.FormerLevels, string(word)) {
						c.meanings[code] = meansText
					}
				}
				known[j][code] = findWord(levels, &c, code) >= 0 || a.to[j].Baseline != "" && c.level(code) == a.to[j].Baseline
			}
		}
	}
	f.eachWord(func(row, j, code int) {
		c := &f.Fields[j]
		note := func(o *oddity) { o.note(f, row, c.Words.Word(code)) }
		refuse := func(remedy string) {
			err = f.errorf(f.Runs.Of(row), "%s: %w%s", c.Heading, NotNumber(c.Words.Word(code)), remedy)
		}
		switch v := c.meanings[code]; {
		case err != nil, c.Role.isOutcome() && v == meansMissing:
		case known[j] != nil:
			if !known[j][code] {
				note(&a.unseen[j])
			}
		case !math.IsInf(v, 0):
		case c.Role == Target:
			note(&a.unseen[j])
		case v == meansText:
			refuse(" (the model takes numbers here: correct it, or write NA if it is missing)")
		case f.Missing == Drop, f.Missing == Fill && a.to[j].Mean == nil && f.isBlank(row):
			marked[row] = true
		case c.Role != Feature:
			refuse(fmt.Sprintf(": fill in the %s, or give -missing drop", c.Role))
		case f.Missing == Refuse:
			refuse(": fill it in, or give -missing mean or -missing drop")
		case a.to[j].Mean == nil:
			refuse(", and the model has no mean to fill it with: fill it in, give -missing drop, or fit the model again")
		default:
			note(&a.filled[j])
		}
	})
	return err
}

func (f *Frame) isBlank(row int) bool {
	_, found := slices.BinarySearch(f.Blank, row)
	return found
}

func (a *Applier) place(o oddity) string { return fmt.Sprintf("%s %d", a.frame.Unit, o.line) }

// Notices says what was odd in all the batches so far.
func (a *Applier) Notices() (notices []string) {
	f := a.frame
	if a.blank.count > 0 {
		notices = append(notices, fmt.Sprintf("%s is empty, and counts as a row of missing cells (%s in all)", a.place(a.blank), Count(a.blank.count, "such row")))
	}
	var filled, unseen []string
	var filledCells, unseenCells int
	for j, c := range f.Fields {
		if o := a.filled[j]; o.count > 0 {
			filled, filledCells = append(filled, c.Short()), filledCells+o.count
		}
		switch o := a.unseen[j]; {
		case o.count == 0:
		case c.Role == Feature:
			unseen, unseenCells = append(unseen, fmt.Sprintf("%s has %.40q on %s", c.Short(), o.cell, a.place(o))), unseenCells+o.count
		case c.Role == Stratum:
			notices = append(notices, fmt.Sprintf("a stratum that the model has not seen has no survival, and is not scored: %s, such as %.40q on %s", Count(o.count, "row"), o.cell, a.place(o)))
		case a.to[j].levels != nil:
			notices = append(notices, fmt.Sprintf("labels that the model has not seen are scored as errors: %s, such as %.40q on %s", Count(o.count, "row"), o.cell, a.place(o)))
		default:
			notices = append(notices, fmt.Sprintf("targets that are not numbers are not scored: %s, such as %.40q on %s", Count(o.count, "row"), o.cell, a.place(o)))
		}
	}
	if filled != nil {
		notices = append(notices, fmt.Sprintf("%s filled with the training mean (in %s)", Count(filledCells, "missing cell"), colname.List(filled, fewNames)))
	}
	if unseen != nil {
		notices = append(notices, fmt.Sprintf("a level that the model has not seen counts as zeros (%s): %s", Count(unseenCells, "cell"), colname.List(unseen, 2*fewNames)))
	}
	if a.omitted.count > 0 {
		notices = append(notices, fmt.Sprintf("no prediction for %s with a missing number, the first on %s", Count(a.omitted.count, "row"), a.place(a.omitted)))
	}
	return notices
}
