package frame

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// A survey is what a frame tells the others before anything is decided.
type survey struct {
	Origin
	Settings
	FirstLine     int64
	Rows, Width   int
	Named         bool
	DecimalCommas bool
	Dropped       []string
	Headings      []Heading
	Tallies       []tally
}

// A tally counts the cells of a column that are not numbers.
type tally struct {
	Marks
	Extent                  Extent
	Text, Missing           int
	LikeMissing             int // of the Text: words such as NA, where the file declares text
	FirstText, FirstMissing example
}

// An example is a cell that a message can point to.
type example struct {
	Line int64
	Cell string
}

func (f *Frame) survey() survey {
	f.interpret()
	s := survey{f.Origin, f.Settings, 0, f.Cells.Rows, f.Width, f.Named, f.DecimalCommas, f.Dropped, make([]Heading, len(f.Fields)), make([]tally, len(f.Fields))}
	if s.Rows > 0 {
		s.FirstLine = f.Runs.Of(0)
	}
	for j, c := range f.Fields {
		s.Headings[j], s.Tallies[j].Marks, s.Tallies[j].Extent = c.Heading, c.Marks, c.Extent
	}
	if f.shortened {
		for _, c := range f.Fields {
			if c.Words != nil {
				clear(c.Words.uses)
			}
		}
		f.eachWord(func(_, j, code int) { f.Fields[j].Words.uses[code]++ })
	}
	for j := range f.Fields {
		c, t := &f.Fields[j], &s.Tallies[j]
		for code, meaning := range c.meanings {
			uses := c.Words.uses[code]
			switch c.wordCells += uses; meaning {
			case meansText:
				if t.Text += uses; c.Text && spelling.IsMissing(c.Words.Word(code)) {
					t.LikeMissing += uses
				}
			case meansMissing:
				t.Missing += uses
			default:
				t.Extent.Add(meaning)
			}
		}
	}
	f.findExamples(s.Tallies)
	return s
}

// extend takes in the next rows of the same file, whose Marks are those of all so far.
func (s *survey) extend(next survey) bool {
	if s.Source != next.Source {
		return false
	}
	s.Rows += next.Rows
	for j, later := range next.Tallies {
		t := &s.Tallies[j]
		t.Extent.Merge(later.Extent)
		t.Marks, t.FirstText, t.FirstMissing = later.Marks, cmp.Or(t.FirstText, later.FirstText), cmp.Or(t.FirstMissing, later.FirstMissing)
		t.Text, t.Missing, t.LikeMissing = t.Text+later.Text, t.Missing+later.Missing, t.LikeMissing+later.LikeMissing
	}
	return true
}

// findExamples finds each column's first text and first missing cell.
func (f *Frame) findExamples(tallies []tally) {
	var wanted int
	for _, t := range tallies[:f.Cells.Cols] {
		wanted += min(t.Text, 1) + min(t.Missing, 1)
	}
	found, enough := make([][2]bool, len(tallies)), wanted == 0
	f.eachWordUntil(&enough, func(row, j, code int) {
		c, kind, first := &f.Fields[j], 0, &tallies[j].FirstText
		if c.meanings[code] == meansMissing {
			kind, first = 1, &tallies[j].FirstMissing
		}
		if math.IsInf(c.meanings[code], 0) && !found[j][kind] {
			*first, found[j][kind] = example{f.Runs.Of(row), string(c.Words.Word(code))}, true
			wanted--
			enough = wanted <= 0
		}
	})
}

// numberParts tells the parts of a file how many lines lie above them.
func numberParts(surveys []survey, frames []*Frame) {
	for k := range surveys {
		s := &surveys[k]
		if s.Part == 0 || k == 0 {
			continue
		}
		s.Above = surveys[k-1].Above + surveys[k-1].Lines
		for _, f := range frames {
			if f.Source == s.Source && f.Part == s.Part {
				f.Above = s.Above
			}
		}
	}
}

func (s *survey) checkAgainst(first *survey) error {
	switch {
	case !s.Named && !first.Named && s.Width != first.Width:
		return &Error{s.Source, fmt.Errorf("this shard has %d columns, but another has %d", s.Width, first.Width)}
	case !slices.EqualFunc(s.Headings, first.Headings, func(a, b Heading) bool { return a.Name == b.Name && a.Role == b.Role }):
		return &Error{s.Source, errors.New("its header differs from " + first.Source)}
	}
	return nil
}

// checkMarks refuses numbers whose commas or points may separate thousands. The
// surveys are of one file.
func checkMarks(surveys []survey, isNumeric func(field int) bool) error {
	var all Marks
	for _, s := range surveys {
		for j, t := range s.Tallies {
			if isNumeric(j) {
				all = Marks{earliest(all.Point, t.Point, s.Above), earliest(all.Comma, t.Comma, s.Above), all.SurelyDecimal || t.SurelyDecimal}
			}
		}
	}
	file := Origin{Source: surveys[0].Source, Unit: surveys[0].Unit}
	switch {
	case all.Point > 0 && all.Comma > 0:
		return file.errorf(max(all.Point, all.Comma),
			"the numbers are ambiguous, since some have a comma and some a point: write one decimal mark, and no thousands separators")
	case all.Comma > 0 && !all.SurelyDecimal && !surveys[0].DecimalCommas:
		return file.errorf(all.Comma, "a number such as 1,234 is ambiguous: write decimal points, and no thousands separators")
	}
	return nil
}

// CheckMarks refuses ambiguous numbers in a frame that needs no encoding.
func (f *Frame) CheckMarks() error {
	if !slices.ContainsFunc(f.Fields, func(c Field) bool { return c.Comma > 0 }) {
		return nil
	}
	return checkMarks([]survey{f.survey()}, func(int) bool { return true })
}

// earliest takes a line of 0 for none.
func earliest(sofar, line, above int64) int64 {
	if line > 0 && (sofar == 0 || above+line < sofar) {
		return above + line
	}
	return sofar
}

// NotNumber says why a cell is no number.
func NotNumber(cell []byte) error {
	if len(cell) == 0 {
		return errors.New("the cell is empty")
	}
	if decorated.Match(cell) {
		return fmt.Errorf("%s is not a number: write it without units or thousands separators", numeral.Quote(cell))
	}
	if _, err := numeral.Number(cell, false); err != nil && !spelling.IsMissing(cell) {
		return err
	}
	return fmt.Errorf("%s is not a number", numeral.Quote(cell))
}
