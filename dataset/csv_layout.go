package dataset

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// A tableLayout says where a table's cells are.
type tableLayout struct {
	delimiter delimiter
	skip      int  // leading cells that are not data
	rowNames  bool // the last of those names the row; the others must be empty
	width     int  // cells after them
	widthLine int64
	names     []string // nil without a header
	start     position // of the data
	sample    []record // the first rows
	notices   []string
	caveat    string // what may be the cause of any fault in the cells

	declared []declaration // for each column, or nil if the format declares nothing
	// typedByHand says that N/A is text because a person has no other way to write it.
	typedByHand bool
	// partitions are the values of the last columns, which the file's folders give.
	partitions [][]byte
	byFold     map[string][]int // the columns with each folded name, once that is needed
}

// A declaration is what a file says of a column.
type declaration struct {
	text, category bool
	// index marks row names, which are read only where they are asked for by name.
	index bool
}

func (t *tableLayout) declaration(column int) declaration {
	if column < len(t.declared) {
		return t.declared[column]
	}
	return declaration{}
}

// ownWidth counts the columns that the file itself holds.
func (t *tableLayout) ownWidth() int { return t.width - len(t.partitions) }

func (t *tableLayout) noticef(format string, args ...any) {
	t.notices = append(t.notices, fmt.Sprintf(format, args...))
}

// layout finds the header and the extent of the table.
func (h *tableHead) layout(o *Options) (*tableLayout, error) {
	known := newKnownNames(o)
	if err := h.measure(known); err != nil {
		return nil, err
	}
	if o.Table.Header != NoHeader {
		h.nameRowNames(known)
	}
	t := &tableLayout{delimiter: h.delimiter}
	header, data, names := h.findHeader(o, known)
	top := h.records[min(data, len(h.records)-1)]
	t.sample, t.skip, t.width, t.widthLine = h.records[data:], top.first, top.width, top.start.line
	for _, r := range t.sample {
		if r.cells == top.cells {
			t.skip, t.width = min(t.skip, r.first), max(t.width, r.width)
		}
	}
	if t.start = top.start; data == len(h.records) {
		t.start = top.end
	}
	titles := data
	if header >= 0 {
		names, titles = h.records[header].text, titles-1
		t.takeHeader(h.records[header], data == header+1)
	} else if names == nil {
		if t.includeHashed(h.hashed, top); o.Table.Schema != nil && h.blankLine > 0 && h.blankLine < t.start.line {
			t.noticef("line %d is empty and above the table, so it gets no prediction", h.blankLine)
		}
	}
	if o.Table.Header == GuessHeader {
		h.noteDoubts(t, header, data, names != nil, known)
	}
	if names == nil && h.delimiter != ' ' && t.width < top.cells {
		t.noticef("the empty cells at the ends of the lines are left out")
	}
	if titles > 0 {
		t.noticef("text above the table is skipped (%d lines of it)", titles)
	}
	if t.width -= t.skip; t.width < 1 {
		return nil, textscan.Errorf(t.widthLine, "the table has no columns")
	}
	if err := o.Limits.checkCols(int64(t.width-1), int64(top.values+top.words)); err != nil {
		return nil, &textscan.LineError{Line: t.widthLine, Err: err}
	}
	for i, cell := range h.delimiter.cells(names) {
		if names != nil && i >= t.skip && i < t.skip+t.width {
			t.names = append(t.names, spelling.Text(cell))
		}
	}
	return t, nil
}

// findHeader returns the record of the header, or −1, and the first of the data.
// It returns names only where they are in a comment.
func (h *tableHead) findHeader(o *Options, known *knownNames) (header, data int, names []byte) {
	header, data = h.split(known)
	cells, width := h.usualShape()
	switch choice := o.Table.Header; {
	case header >= 0 && (choice == NoHeader || choice == GuessHeader && h.holdsLevels(header, o.Table.Schema, known)):
		header, data = -1, header
	case header >= 0 || data == len(h.records) || choice == NoHeader:
	default:
		if names = h.commentedNames(h.records[data], cells, width); names == nil && choice == HasHeader {
			header, data = data, data+1
		}
	}
	// Rows with many missing cells look like titles, and must not lose their predictions.
	if header < 0 && names == nil && (o.Table.Schema != nil || o.Table.Header == NoHeader) && h.delimiter != ' ' {
		for data > 0 && h.records[data-1].cells == cells && !h.headsNumbers(data-1) {
			data--
		}
	}
	return header, data, names
}

func (t *tableLayout) takeHeader(r record, dataFollows bool) {
	if t.width, t.widthLine = r.width, r.start.line; dataFollows {
		t.start = r.end // what lies between may be rows that start with #, or empty ones
	}
	if t.rowNames = r.first > t.skip; t.rowNames {
		t.skip++
		t.noticef("the first column has no name, so it is taken for row names and left out")
	} else {
		t.skip = r.first
	}
}

// commentedNames returns the header in the comment above the first row, as
// numpy.savetxt writes it, or nil.
func (h *tableHead) commentedNames(top record, cells, width int) []byte {
	names := bytes.TrimLeft(top.comment, "# ")
	if len(names) > 0 && names[0] == byte(h.delimiter) {
		names = top.comment // the first column is named #
	}
	if top.cells != cells {
		width = top.width
	}
	if s := h.delimiter.shape(names); s.width == width && s.values == 0 && s.words > 1 {
		return names
	}
	return nil
}

// includeHashed moves the start of a table with no header up to the lines just
// above it that start with #, and may be its first rows.
func (t *tableLayout) includeHashed(hashed []record, top record) {
	for _, r := range slices.Backward(hashed) {
		if r.end == t.start && r.cells == top.cells {
			t.start = r.start
		}
	}
}

// holdsLevels tells a first row of text from a header, by the levels that a
// model knows.
func (h *tableHead) holdsLevels(i int, s *table.Schema, known *knownNames) bool {
	if s == nil || h.namesIn(h.records[i], known) || h.headsNumbers(i) {
		return false
	}
	levels := 0
	for _, cell := range h.delimiter.cells(h.records[i].text) {
		if word := spelling.Text(cell); word != "" && slices.ContainsFunc(s.Features, func(c table.Column) bool {
			_, found := slices.BinarySearch(c.Levels, word)
			return found
		}) {
			levels++
		}
	}
	return levels > 0 && 2*levels >= h.records[i].words
}

// noteDoubts says so where the guess at a header rests on little.
func (h *tableHead) noteDoubts(t *tableLayout, header, data int, named bool, known *knownNames) {
	switch {
	case data == len(h.records):
	case !named && h.records[data].words > 0 && h.records[data].values == h.records[data].missing:
		t.noticef("line %d is read as data, since its words look like levels: give -header yes if it is a header", h.records[data].start.line)
	case !named && h.standsOut(data):
		t.noticef("line %d is read as data, but looks like names: give -header yes, or remove it if it is a header", h.records[data].start.line)
	case header >= 0 && h.records[header].words > 0 && !h.namesIn(h.records[header], known) && !h.headsNumbers(header) && !h.hasValues():
		t.noticef("line %d is taken for a header: give -header no if it is data", h.records[header].start.line)
	}
}

// textColumns tells, for each column, whether the first rows have text in it.
func (t *tableLayout) textColumns(markers *spelling.Markers) []bool {
	text := make([]bool, t.width)
	for _, r := range t.sample {
		if r.words == 0 {
			continue
		}
		for i, cell := range t.delimiter.cells(r.text) {
			if j := i - t.skip; j >= 0 && j < t.ownWidth() && !text[j] && !spelling.IsMissing(cell) && !markers.Has(cell) {
				_, isNumber := spelling.Number(cell)
				text[j] = !isNumber
			}
		}
	}
	return text
}

func (t *tableLayout) heading(column int) frame.Heading {
	h := frame.Heading{Position: column + 1}
	if t.names != nil {
		h.Name = t.names[column]
	}
	return h
}

func (t *tableLayout) widthError(text []byte) error {
	expected, found, hint := t.skip+t.ownWidth(), t.delimiter.shape(text).width, ""
	if t.delimiter == ',' && found > expected {
		hint = " (text with a comma needs quotes, and decimal commas need semicolons between the cells)"
	}
	return fmt.Errorf("expected %d cells as on line %d, found %d%s", expected, t.widthLine, found, hint)
}
