// Package frame holds a table as it was read, and turns it into a matrix: it
// decides which columns are numbers and which categories, fills missing cells,
// and gives each level a column. It knows no file format.
package frame

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// A Role is what a column is for.
type Role uint8

// The roles. A column with any but Feature gives a vector.
const (
	Feature Role = iota
	Target
	Weights
	Offset
	Exposure
	Fold
	Event
	Start
	Stratum
)

// String is what one cell of such a column is called.
func (r Role) String() string {
	return [...]string{"feature", "target", "weight", "offset", "exposure", "fold", "event", "start time", "stratum"}[r]
}

// Plural names what a whole column holds.
func (r Role) Plural() string {
	if r == Stratum {
		return "strata"
	}
	return r.String() + "s"
}

// isAmount tells the roles that need a number in every row.
func (r Role) isAmount() bool {
	return r == Weights || r == Offset || r == Exposure || r == Event || r == Start
}

// IsLabel tells the roles that need a label in every row.
func (r Role) IsLabel() bool { return r == Fold || r == Stratum }

// isOutcome tells the roles that only score new data, which may therefore lack them.
func (r Role) isOutcome() bool { return r == Target || r == Event || r == Start }

// A Heading identifies a column that is read.
type Heading struct {
	Name     string
	Position int // in the table, from 1
	Role     Role
	Category bool // whether that is known without looking at the cells
	Numeric  bool // likewise
	// Text says that the file declares the cells text, so they mean what they say.
	Text bool
}

// String describes the column in a message.
func (h Heading) String() string {
	if h.Name == "" {
		return fmt.Sprintf("column %d", h.Position)
	}
	return fmt.Sprintf("column %d (%s)", h.Position, h.Short())
}

// Short describes the column in a list.
func (h Heading) Short() string {
	if h.Name == "" {
		return h.String()
	}
	return numeral.Quote([]byte(h.Name))
}

// Marks records the lines on which a column first uses each decimal mark.
type Marks struct {
	Point, Comma  int64
	SurelyDecimal bool // some comma cannot be a thousands separator
}

// Add takes in the marks of later lines.
func (m *Marks) Add(later Marks) {
	*m = Marks{cmp.Or(m.Point, later.Point), cmp.Or(m.Comma, later.Comma), m.SurelyDecimal || later.SurelyDecimal}
}

// A Field is a column that is read.
type Field struct {
	Heading
	Marks
	Extent Extent
	Words  *Dictionary // nil if every cell is a number
	Sum    float64     // of a feature's cells, so NaN if any is a word
	Vector []float64   // the cells, unless this is a Feature

	// meanings holds, for each word, the number that it spells, or one of the two below.
	meanings []float64
	// spelled is the number of words from the file. Later ones are numbers, spelt by promote.
	spelled int
	// wordCells is the number of cells that the file has as words.
	wordCells int
}

var meansText, meansMissing = math.Inf(1), math.Inf(-1)

// meaning returns a cell's number, meansText or meansMissing.
func (c *Field) meaning(cell float64) float64 {
	if code, isWord := Code(cell); isWord {
		return c.meanings[code]
	}
	return cell
}

// An Origin says where a Frame's rows come from.
type Origin struct {
	Source string
	Unit   string // what lines are called: "line", or "row" in a binary file
	// A part of a file numbers its Lines from 1, until it learns the lines Above it.
	Part         int
	Lines, Above int64
}

// An Error is a fault in one of several frames.
type Error struct {
	Source string
	Err    error
}

func (e *Error) Error() string { return e.Source + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

func (o Origin) errorf(line int64, format string, args ...any) error {
	return &Error{o.Source, &textscan.LineError{Line: o.Above + line, Unit: o.Unit, Err: fmt.Errorf(format, args...)}}
}

// A Frame is some or all of the rows of a table.
type Frame struct {
	Origin
	Settings
	// Fields holds the features, which are the columns of Cells, and then the others.
	Fields  []Field
	Cells   *csr.Matrix
	Runs    Lines
	Markers spelling.Markers

	Width   int      // of the table
	Named   bool     // whether it has a header
	Dropped []string // the columns that the user left out, as messages name them
	// DecimalCommas says that a comma in a number is no thousands separator.
	DecimalCommas bool
	// Blank lists the rows that hold nothing but delimiters, where those are kept.
	Blank []int
	// Omitted lists the rows that encoding has left out.
	Omitted []int
	// Threads is how many may encode the frame.
	Threads int

	// shortened says that rows are gone whose cells the Fields have counted.
	shortened bool
	// unlabelled counts the Omitted rows that have no target.
	unlabelled int
}

// Clear makes way for the next rows of the same table.
func (f *Frame) Clear() {
	for j, c := range f.Fields {
		f.Fields[j] = Field{Heading: c.Heading, Marks: c.Marks, Extent: c.Extent}
	}
	f.Cells, f.Runs, f.Blank, f.Omitted, f.shortened = nil, nil, nil, nil, false
}

// LineOf returns the line of a row, counted before any were omitted.
func (f *Frame) LineOf(row int) int64 { return f.Above + f.Runs.Of(row) }

// Offsets returns the Offset column plus the logarithm of the Exposure column,
// or nil if an encoded frame has neither.
func (f *Frame) Offsets() ([]float64, error) {
	offsets := f.Vector(Offset)
	at := slices.IndexFunc(f.Fields, func(c Field) bool { return c.Role == Exposure })
	if at < 0 {
		return offsets, nil
	}
	c := &f.Fields[at]
	if offsets == nil {
		offsets = make([]float64, len(c.Vector))
	}
	for i, exposure := range c.Vector {
		if exposure > 0 {
			offsets[i] += math.Log(exposure)
			continue
		}
		for _, omitted := range f.Omitted {
			if omitted <= i {
				i++
			}
		}
		return nil, &textscan.LineError{Line: f.LineOf(i), Unit: f.Unit,
			Err: fmt.Errorf("%s: an exposure must be above 0, not %v: correct it, or remove the row", c.Heading, exposure)}
	}
	return offsets, nil
}

// Vector returns the column with a role, or nil.
func (f *Frame) Vector(role Role) []float64 {
	for _, c := range f.Fields[f.Cells.Cols:] {
		if c.Role == role {
			return c.Vector
		}
	}
	return nil
}

func (f *Frame) hasWords() bool {
	return slices.ContainsFunc(f.Fields, func(c Field) bool { return c.Words != nil })
}

// interpret works out what each distinct word means.
func (f *Frame) interpret() {
	for j := range f.Fields {
		c := &f.Fields[j]
		c.spelled = c.Words.Len()
		c.meanings = make([]float64, c.spelled)
		for code := range c.meanings {
			c.meanings[code] = f.meaningOf(c.Words.Word(code), c.Text)
		}
	}
}

func (f *Frame) meaningOf(word []byte, declaredText bool) float64 {
	if f.Markers.Has(word) || !declaredText && spelling.IsMissing(word) {
		return meansMissing
	}
	if v, isNumber := spelling.Number(word); isNumber && (!declaredText || spelling.IsPlainNumber(word)) {
		return v
	}
	return meansText
}

// level returns the one that a word names.
func (c *Field) level(code int) string {
	switch word := c.Words.Word(code); {
	case c.meanings[code] == meansMissing:
		return ""
	case c.Text:
		return spelling.Text(word)
	default:
		return spelling.LevelOf(word)
	}
}

// eachWord visits the cells that are words. Each field's come in order of row.
func (f *Frame) eachWord(visit func(row, field, code int)) {
	f.eachWordUntil(new(false), visit)
}

// eachWordUntil leaves out the features of the remaining rows once enough is set.
func (f *Frame) eachWordUntil(enough *bool, visit func(row, field, code int)) {
	if !f.hasWords() {
		return
	}
	for i := 0; i < f.Cells.Rows && !*enough; i++ {
		fields, cells := f.Cells.Row(i)
		for k, cell := range cells {
			if code, isWord := Code(cell); isWord {
				visit(i, int(fields[k]), code)
			}
		}
	}
	for j := f.Cells.Cols; j < len(f.Fields); j++ {
		for i, cell := range f.Fields[j].Vector {
			if code, isWord := Code(cell); isWord {
				visit(i, j, code)
			}
		}
	}
}

// Settings adjust encoding.
type Settings struct {
	Missing Missing
	// KeepUnlabelled keeps the rows with no target, which is then NaN.
	KeepUnlabelled bool
	// Baseline leaves each category's first level out.
	Baseline bool
	// NA is what the user listed as Markers.
	NA []string
}

// Missing says what becomes of a missing number.
type Missing uint8

// The choices.
const (
	Fill Missing = iota
	Drop
	Refuse
)
