package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
)

// A record is a line of a table that is neither empty nor a comment, or several
// lines if a quoted name holds line breaks.
type record struct {
	text    []byte
	line    int64
	offset  int64
	comment []byte // the comment just above it, without its #
	rowShape
}

// A tableHead is the start of a table: enough of it to tell its layout.
type tableHead struct {
	records   []record
	text      []byte // everything from the first record on
	delimiter delimiter
}

func readTableHead(s *textscan.Scanner) (*tableHead, error) {
	const mostRecords, fewestRecords, enoughBytes = 100, 4, 1 << 20
	h := &tableHead{}
	var comment []byte
	for len(h.records) < mostRecords && (len(h.text) < enoughBytes || len(h.records) < fewestRecords && len(h.text) < s.MaxLine) {
		r := record{line: s.Lines + 1, offset: s.Offset, comment: comment}
		var err error
		if r.text, err = readRecord(s); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		declared, isHint := bytes.CutPrefix(bytes.Trim(r.text, "\"\r\n"), []byte("sep="))
		switch {
		case isHint && len(declared) == 1 && len(h.records) == 0 && slices.Contains(delimiters, delimiter(declared[0])):
			h.delimiter = delimiter(declared[0])
		case isTableComment(r.text):
			comment = bytes.TrimLeft(r.text, "# ")
		case !isEmptyRow(r.text):
			h.records, comment = append(h.records, r), nil
		}
		if len(h.records) > 0 {
			h.text = append(h.text, r.text...)
		}
	}
	if len(h.records) == 0 {
		return nil, errEmpty
	}
	if h.delimiter == 0 {
		h.delimiter = chooseDelimiter(h.records)
	}
	for i := range h.records {
		h.records[i].rowShape = h.delimiter.shape(h.records[i].text)
	}
	return h, nil
}

// readRecord reads a line, and the next few too if a quoted cell runs on to them.
func readRecord(s *textscan.Scanner) ([]byte, error) {
	const mostLines = 200
	first := s.Lines + 1
	text, err := s.Line()
	for err == nil && !isTableComment(text) && endsInsideQuotes(text) {
		var next []byte
		if next, err = s.Line(); errors.Is(err, io.EOF) || s.Lines-first > mostLines || len(text) > s.MaxLine {
			return nil, textscan.Errorf(first, "a quote is opened and never closed")
		}
		text = append(text, next...)
	}
	return text, err
}

func endsInsideQuotes(text []byte) bool {
	inside, mayOpen := false, true
	for _, c := range text {
		if c == '"' && (inside || mayOpen) {
			inside, mayOpen = !inside, true
		} else if !inside {
			mayOpen = slices.Contains(delimiters, delimiter(c))
		}
	}
	return inside
}

// usualWidth returns the commonest width. Lone words are titles, and have no say.
func (h *tableHead) usualWidth() int {
	votes, usual := map[int]int{}, 0
	for _, r := range h.records {
		if r.values > 0 || r.words > 1 && h.delimiter != ' ' {
			votes[r.width]++
			if usual == 0 || votes[r.width] > votes[usual] || votes[r.width] == votes[usual] && r.values > r.words {
				usual = r.width
			}
		}
	}
	return max(usual, 1)
}

// split finds the header, or −1, and the first record of data. Other records
// above the data are titles. In doubt a record is data, where a fault is
// reported and not skipped.
func (h *tableHead) split(target string) (header, data int) {
	width := h.usualWidth()
	header = -1
	for data = 0; data < len(h.records); data++ {
		r := h.records[data]
		full := r.width == width && (r.words+r.values > 1 || width-r.first == 1)
		switch {
		case header >= 0 && (r.values > 0 || width > 2 && h.delimiter != ' ' || !mayBeTitle(h.records[header], r)):
			return header, data
		case full && h.isHeader(r, target):
			header = data
		case r.values == 0:
		case full || r.words == 0 || !r.startsInWord && r.values > r.words:
			// A list of names just above is a header even if it is of another width.
			if above := data - 1; above >= 0 && h.records[above].words > 1 && (h.delimiter != ' ' || omitsRowNames(h.records[above], r)) {
				header = above
			}
			return header, data
		}
	}
	return header, data
}

// omitsRowNames tells the output of R's write.table: each row starts with a
// quoted name, for which the header has no cell.
func omitsRowNames(header, row record) bool {
	return header.width == row.width-1 && header.text[0] == '"' && row.text[0] == '"' && row.text[len(bytes.TrimSpace(row.text))-1] != '"'
}

// mayBeTitle tells a title above a header from a header above a faulty row.
func mayBeTitle(upper, lower record) bool {
	for word := range bytes.FieldsSeq(lower.text) {
		if first, _ := utf8.DecodeRune(word); unicode.IsDigit(first) || isValue(word) {
			return false
		}
	}
	return lower.line > upper.line+1 || bytes.ContainsAny(bytes.TrimSpace(upper.text), " :")
}

func (h *tableHead) isHeader(r record, target string) bool {
	if r.words > 0 && r.values == r.missing || r.counting && (r.words > 0 && r.values > 1 || r.first == 1 && h.delimiter != '\t') {
		return true
	}
	for _, cell := range h.delimiter.cells(r.text) {
		if target != "" && !isValue(cell) && cellText(cell) == target {
			return true
		}
	}
	return false
}

// A tableLayout says what each cell of a table's rows means.
type tableLayout struct {
	delimiter delimiter
	skip      int  // leading cells that are not data
	rowNames  bool // the last of those names the row; the others must be empty
	width     int  // cells after them
	widthLine int64
	names     []string // nil without a header
	target    int      // the column of b, or −1
	notices   []string
}

// layout returns the table's layout and the index of its first record of data.
func (h *tableHead) layout(o *Options) (*tableLayout, int, error) {
	header, data := h.split(o.Target)
	t := &tableLayout{delimiter: h.delimiter}
	top := h.records[min(data, len(h.records)-1)]
	t.skip, t.width, t.widthLine = top.first, top.width, top.line
	var names []byte
	if header >= 0 {
		r := h.records[header]
		if omitsRowNames(r, top) {
			r.text = append([]byte{'"', '"', byte(h.delimiter)}, r.text...)
			r.first, r.width = 1, r.width+1
		}
		names, t.width, t.widthLine = r.text, r.width, r.line
		t.skip = min(r.first, top.first)
		if t.rowNames = r.first > top.first; t.rowNames {
			t.skip++
			t.notices = append(t.notices, "the first column has no name, so it is taken for row names and left out")
		}
	} else if s := h.delimiter.shape(top.comment); s.width == top.width && s.values == 0 && s.words > 1 {
		names = top.comment // as numpy.savetxt writes a header
	} else if top.counting && top.values > 2 {
		t.notices = append(t.notices, fmt.Sprintf("line %d (0, 1, 2…) is read as data: remove it if it is a header", top.line))
	}
	if names == nil && h.delimiter != ' ' && bytes.HasSuffix(bytes.TrimRight(top.text, " \r\n"), []byte{byte(h.delimiter)}) {
		t.notices = append(t.notices, "the empty cells at the ends of the lines are left out")
	}
	if titles := data - min(header+1, 1); titles > 0 {
		t.notices = append(t.notices, fmt.Sprintf("text above the table is skipped (%d lines of it)", titles))
	}
	t.width -= t.skip
	if err := o.Limits.checkCols(int64(t.width-1), int64(top.values)); err != nil {
		return nil, 0, &textscan.LineError{Line: t.widthLine, Err: err}
	}
	for i, cell := range h.delimiter.cells(names) {
		if names != nil && i >= t.skip && i < t.skip+t.width {
			t.names = append(t.names, cellText(cell))
		}
	}
	return t, data, t.chooseTarget(o)
}

const noTarget = "none"

var usualTargets = []string{"target", "label", "y", "class", "response"}

// named returns the columns with a name, in any letter case if none has it exactly.
func (t *tableLayout) named(name string) (columns []int) {
	exact := slices.Contains(t.names, name)
	for j, other := range t.names {
		if other == name || !exact && strings.EqualFold(other, name) {
			columns = append(columns, j)
		}
	}
	return columns
}

func (t *tableLayout) chooseTarget(o *Options) error {
	t.target = -1
	number, notNumber := strconv.Atoi(o.Target)
	switch named := t.named(o.Target); {
	case o.Target == noTarget:
	case o.Target != "" && len(named) > 1:
		return textscan.Errorf(t.widthLine, "columns %d and %d are both named %q: give -target a number", named[0]+1, named[1]+1, o.Target)
	case o.Target != "" && len(named) == 1:
		t.target = named[0]
	case o.TargetOptional && t.width == o.MinCols:
	case o.Target == "":
		t.guessTarget(o.TargetOptional && t.width != o.MinCols+1)
	case o.Target == "first":
		t.target = 0
	case o.Target == "last":
		t.target = t.width - 1
	case notNumber == nil && number >= 1 && number <= t.width:
		t.target = number - 1
	case o.TargetOptional && (t.names != nil || o.MinCols == 0):
	case notNumber == nil:
		return textscan.Errorf(t.widthLine, "there is no target column %d: the columns are 1 to %d", number, t.width)
	case t.names == nil:
		return textscan.Errorf(t.widthLine, "there is no header, so no column is named %q: give -target a number from 1 to %d", o.Target, t.width)
	default:
		const shown = 12
		return textscan.Errorf(t.widthLine, "no column is named %q: the %d names start with %.40q", o.Target, t.width, t.names[:min(shown, t.width)])
	}
	return nil
}

func (t *tableLayout) guessTarget(onlyByName bool) {
	for _, name := range usualTargets {
		if named := t.named(name); len(named) == 1 && t.target < 0 {
			t.target = named[0]
		}
	}
	if t.target < 0 && !onlyByName {
		t.target = t.width - 1
	}
	if t.target >= 0 {
		t.notices = append(t.notices, fmt.Sprintf("%s is taken as the target (choose another with -target)", t.describe(t.target)))
	}
}

func (t *tableLayout) describe(column int) string {
	if t.names == nil {
		return fmt.Sprintf("column %d", column+1)
	}
	return fmt.Sprintf("column %d (%s)", column+1, textscan.Quote([]byte(t.names[column])))
}

// targetName returns a value of Options.Target that selects the target again.
func (t *tableLayout) targetName() string {
	if t.names != nil {
		if name := t.names[t.target]; name != "" && name != noTarget && len(t.named(name)) == 1 {
			return name
		}
	}
	return strconv.Itoa(t.target + 1)
}
