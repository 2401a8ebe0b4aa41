package dataset

import (
	"bytes"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
)

// A delimiter separates the cells of a table. A space stands for any run of
// white space.
type delimiter byte

// delimiters lists the candidates, the one that wins a tie first.
var delimiters = []delimiter{'\t', ';', '|', ',', ' '}

// cut returns the first cell of a line, without quotes or padding.
func (d delimiter) cut(line []byte) (cell, rest []byte, more bool) {
	start := 0
	for start < len(line) && (line[start] == ' ' || d == ' ' && line[start] == '\t') {
		start++
	}
	end := start
	if end < len(line) && line[end] == '"' {
		for inside := false; end < len(line) && (inside || line[end] == '"'); end++ {
			inside = inside != (line[end] == '"')
		}
	}
	for end < len(line) && line[end] != byte(d) && (d != ' ' || line[end] != '\t') {
		end++
	}
	cell = bytes.TrimSpace(line[start:end])
	if len(cell) >= 2 && cell[0] == '"' && cell[len(cell)-1] == '"' {
		cell = bytes.TrimSpace(cell[1 : len(cell)-1])
	}
	return cell, line[min(end+1, len(line)):], end < len(line)
}

func (d delimiter) cells(line []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for i, rest, more := 0, line, true; more; i++ {
			var cell []byte
			if cell, rest, more = d.cut(rest); !yield(i, cell) {
				return
			}
		}
	}
}

// cellText decodes a name. Text that is not UTF-8 is taken as
// Windows-1252, which cannot change a number.
func cellText(cell []byte) string {
	if !utf8.Valid(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().Bytes(cell) // every byte decodes
	}
	return strings.ReplaceAll(string(cell), `""`, `"`)
}

// spreadsheetError matches #N/A, #DIV/0! and their kin, which are no comments.
var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?]|#{2,}\s*[,;|\t])`)

func isTableComment(line []byte) bool {
	line = bytes.TrimSpace(line)
	return len(line) > 0 && line[0] == '#' && !spreadsheetError.Match(line)
}

// isEmptyRow tells whether a line holds nothing but delimiters. Control-Z ends
// some files from Windows.
func isEmptyRow(line []byte) bool {
	rest := bytes.Trim(line, " \t\r\n,;|\x1a\u00a0\"")
	// A lone "" is how a single column spells a missing value.
	return len(rest) == 0 && string(bytes.TrimSpace(line)) != `""`
}

// plainSpelling appends a cell to buffer as the number parser reads it.
func plainSpelling(buffer, cell []byte) []byte {
	switch {
	case bytes.EqualFold(cell, []byte("true")):
		return append(buffer, '1')
	case bytes.EqualFold(cell, []byte("false")):
		return append(buffer, '0')
	}
	if rest, found := bytes.CutPrefix(cell, []byte("−")); found {
		buffer, cell = append(buffer, '-'), rest
	}
	buffer = append(buffer, cell...)
	if comma := bytes.IndexByte(cell, ','); comma >= 0 && comma+1 < len(cell) {
		buffer[len(buffer)-len(cell)+comma] = '.'
	}
	return buffer
}

var (
	missingValues = []string{"nan", "inf", "infinity", "na", "n/a", "null", "none", "?"}
	// decoratedNumber matches the likes of $5, 1,234.5, 12% and (1+2j).
	decoratedNumber = regexp.MustCompile(`^[-+(<>$€£.\s]*\d[-+\d.,'’\s\x{a0}\x{202f}]*([eE][-+]?\d+)?[ij%€)\s]*$`)
)

// isValue tells whether a cell is meant as a number, be it a faulty one. Such a
// cell must lead to an error, and never be skipped as part of a title.
func isValue(cell []byte) bool {
	return isNumber(cell) || isMissing(cell) || isNumber(plainSpelling(nil, cell)) ||
		decoratedNumber.Match(cell) || spreadsheetError.Match(cell)
}

// A rowShape sums up the cells of a line.
type rowShape struct {
	first, width  int  // the first filled cell, and one past the last
	values, words int  // filled cells of each kind
	missing       int  // values such as NA or inf, which may also be names
	startsInWord  bool // the first filled cell is a word
	counting      bool // the values are 0, 1, 2…, as pandas names columns
}

func (d delimiter) shape(line []byte) rowShape {
	s := rowShape{counting: true}
	for i, cell := range d.cells(line) {
		if len(cell) == 0 {
			continue
		}
		value := isValue(cell)
		if s.width == 0 {
			s.first, s.startsInWord = i, !value
		}
		s.width = i + 1
		if !value {
			s.words++
			continue
		}
		n, whole := textscan.Whole(cell)
		s.counting = s.counting && whole && n == int64(s.values) && len(bytes.Trim(cell, "0123456789")) == 0
		s.values++
		if isMissing(cell) {
			s.missing++
		}
	}
	return s
}

// chooseDelimiter returns the delimiter that yields the most numbers.
func chooseDelimiter(records []record) delimiter {
	best, most := delimiters[0], 0
	for _, d := range delimiters {
		numbers, withoutBest := 0, false
		for _, r := range records {
			found := d.countNumbers(r.text)
			numbers += found
			withoutBest = withoutBest || found > 1 && bytes.IndexByte(r.text, byte(best)) < 0
		}
		// White space also cuts up faulty cells, such as 1 234, so it must win clearly.
		if numbers > most && (d != ' ' || numbers > 2*most || withoutBest && best == '\t') {
			best, most = d, numbers
		}
	}
	return best
}

func (d delimiter) countNumbers(line []byte) (numbers int) {
	const sample = 16 << 10
	var buffer []byte
	filled := 0
	for _, cell := range d.cells(line[:min(len(line), sample)]) {
		if buffer = plainSpelling(buffer[:0], cell); isNumber(buffer) || isMissing(cell) {
			numbers++
		}
		filled += min(len(cell), 1)
	}
	if d == ' ' && 2*numbers <= filled {
		return 0 // a title with a number in it
	}
	return numbers
}

func isMissing(cell []byte) bool {
	return len(cell) > 0 && slices.ContainsFunc(missingValues, func(word string) bool {
		return bytes.EqualFold(bytes.TrimLeft(cell, "+-"), []byte(word))
	})
}
