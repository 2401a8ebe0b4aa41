package dataset

import (
	"bytes"
	"iter"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/spelling"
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
			inside = inside != (line[end] == '"' && (!inside || !d.escapes(line, end)))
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

// escapes tells whether a backslash escapes the quote at text[i]. R writes that
// between spaces, whereas in CSV a cell may end in a backslash.
func (d delimiter) escapes(text []byte, i int) bool { return d == ' ' && text[i-1] == '\\' }

// simpleWord returns the first cell of a line and the length that it takes up,
// or 0 if the cell has padding or escapes, which only cut can deal with.
func (d delimiter) simpleWord(line []byte) (word []byte, end int) {
	if line[0] == '"' {
		for end = 1; end < len(line) && line[end] != '"'; end++ {
		}
		word, end = line[1:end], end+1
	} else {
		for end < len(line) && line[end] != byte(d) && line[end] >= ' ' {
			end++
		}
		word = line[:end]
	}
	isBare := func(c byte) bool { return c > ' ' && c < utf8.RuneSelf }
	if end >= len(line) || line[end] != byte(d) && line[end] != '\n' || len(word) == 0 || word[len(word)-1] == '\\' || !isBare(word[0]) || !isBare(word[len(word)-1]) {
		return nil, 0
	}
	return word, end
}

// firstRecord returns the record at the start of a text, or nothing if it has
// no end there. A line with an even number of quotes is a plain record.
func (d delimiter) firstRecord(text []byte, hasQuotes bool) (record []byte, plain bool) {
	record = text[:bytes.IndexByte(text, '\n')+1]
	if !hasQuotes || bytes.Count(record, []byte{'"'})%2 == 0 {
		return record, true
	}
	return text[:d.recordEnd(text)], false
}

// recordEnd returns the length of a text up to its first line feed outside quotes, or 0.
func (d delimiter) recordEnd(text []byte) int {
	inside, closed := false, -2
	for i, c := range text {
		switch {
		case c > '"':
		case c == '\n' && !inside:
			return i + 1
		case c != '"', inside && d.escapes(text, i):
		case inside:
			inside, closed = false, i
		case closed == i-1 || d.startsCell(text[:i]):
			inside = true
		}
	}
	return 0
}

// startsCell tells whether a cell starts after this much of a record. A quote
// anywhere else, as in 5" disk or in a comment, is a plain character.
func (d delimiter) startsCell(before []byte) bool {
	if len(before) > 1 && before[0] == '#' && before[1] == ' ' {
		return false
	}
	for i := len(before) - 1; i >= 0; i-- {
		if before[i] == byte(d) || d == ' ' && before[i] == '\t' {
			return true
		} else if before[i] != ' ' {
			return false
		}
	}
	return true
}

// spreadsheetError matches #N/A, #DIV/0! and their kin, which are no comments.
var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|GETTING_DATA|[A-Z/0]+[!?]|#{2,}\s*[,;|\t])`)

func isTableComment(line []byte) bool {
	line = bytes.TrimSpace(line)
	return len(line) > 0 && line[0] == '#' && !spreadsheetError.Match(line)
}

// isEmptyRow tells whether a line holds nothing but delimiters. Control-Z ends
// some files from Windows.
func isEmptyRow(line []byte) bool {
	if len(line) > 1 && (line[1]|0x20)-'a' < 26 {
		return false // most lines of text, without the cost of Trim
	}
	rest := bytes.Trim(line, " \t\r\n,;|\x1a\u00a0\"")
	// A lone "" is how a single column spells a missing value.
	return len(rest) == 0 && string(bytes.TrimSpace(line)) != `""`
}

var (
	missingValues = []string{"nan", "inf", "infinity", "na", "n/a", "null", "none", "?"}
	// decoratedNumber matches the likes of $5, 1,234.5, 12% and (1+2j).
	decoratedNumber = regexp.MustCompile(`^[-+(<>$€£.\s]*\d[-+\d.,'’\s\x{a0}\x{202f}]*([eE][-+]?\d+)?[ij%€)\s]*$`)
)

// isValue tells whether a cell is meant as a number, be it a faulty one. Such a
// cell must lead to an error, and never be skipped as part of a title.
func isValue(cell []byte) bool {
	_, isNumber := spelling.Number(cell)
	return isNumber || isMissing(cell) || decoratedNumber.Match(cell) || spreadsheetError.Match(cell)
}

// A rowShape sums up the cells of a line.
type rowShape struct {
	cells         int  // filled or not
	first, width  int  // the first filled cell, and one past the last
	values, words int  // filled cells of each kind
	missing       int  // values such as NA or inf, which may also be names
	startsInWord  bool // the first filled cell is a word
	counting      bool // the values are 0, 1, 2…, as pandas names columns
}

func (d delimiter) shape(line []byte) rowShape {
	s := rowShape{counting: true}
	if d == space {
		line = bytes.TrimSpace(line) // spaces at the end start no cell
	}
	for i, cell := range d.cells(line) {
		if s.cells++; len(cell) == 0 {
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
		n, whole := numeral.Whole(cell)
		s.counting = s.counting && whole && n == int64(s.values) && len(bytes.Trim(cell, "0123456789")) == 0
		s.values++
		if isMissing(cell) {
			s.missing++
		}
	}
	return s
}

// isMissing is wider than frame.IsMissing: these are values, if faulty ones.
func isMissing(cell []byte) bool {
	return len(cell) > 0 && (spelling.IsMissing(cell) || slices.ContainsFunc(missingValues, func(word string) bool {
		return bytes.EqualFold(bytes.TrimLeft(cell, "+-"), []byte(word))
	}))
}
