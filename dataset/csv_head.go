package dataset

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
)

// A record is a line of a table that is not empty, or several lines if a quoted
// cell holds line breaks.
type record struct {
	text    []byte
	start   position
	end     position
	comment []byte // the comment just above it
	rowShape
}

// A position is the start of a line.
type position struct{ line, offset int64 }

// A tableHead is the start of a table: enough of it to tell its layout.
type tableHead struct {
	records []record
	// hashed holds the lines such as #17,a,b, which may be comments or rows.
	hashed    []record
	text      []byte // everything from the first of either on
	offset    int64  // of text
	delimiter delimiter
	blankLine int64 // the first with nothing but delimiters
}

// sampleRecords is how many rows the guesses about a table go by.
const sampleRecords = 100

// readTableHead leaves the delimiter to be found, if it is 0.
func readTableHead(s *textscan.Scanner, d delimiter) (*tableHead, error) {
	const fewestRecords, enoughBytes = 4, 1 << 20
	h := &tableHead{delimiter: d}
	var comment []byte
	for len(h.records) < sampleRecords && (len(h.text) < enoughBytes || len(h.records) < fewestRecords && len(h.hashed) < sampleRecords && len(h.text) < s.MaxLine) {
		r := record{start: position{s.Lines + 1, s.Offset}, comment: comment}
		var err error
		if r.text, err = readRecord(s); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		r.end = position{s.Lines + 1, s.Offset}
		declared, isHint := bytes.CutPrefix(bytes.Trim(r.text, "\"\r\n"), []byte("sep="))
		switch {
		case isHint && len(declared) == 1 && len(h.records) == 0 && slices.Contains(delimiters, delimiter(declared[0])):
			h.delimiter = delimiter(declared[0])
		case isTableComment(r.text):
			if comment = r.text; !isRemark(r.text) && len(h.hashed) < sampleRecords {
				h.hashed = append(h.hashed, r)
			}
		case !isEmptyRow(r.text):
			h.records, comment = append(h.records, r), nil
		case h.blankLine == 0 && bytes.ContainsAny(r.text, ",;|\t"):
			h.blankLine = r.start.line
		}
		if len(h.records)+len(h.hashed) > 0 {
			h.text = append(h.text, r.text...)
		} else {
			h.offset = s.Offset
		}
	}
	return h, nil
}

// isRemark tells the comments that do not look like the start of a cell.
func isRemark(comment []byte) bool {
	comment = bytes.TrimSpace(comment)
	return len(comment) == 1 || comment[1] == ' ' || comment[1] == '#'
}

// readRecord reads a line, and the next ones too if a quoted cell runs on to
// them. The delimiter is not yet known, so any may come before a quote.
func readRecord(s *textscan.Scanner) ([]byte, error) {
	const mostLines = 10_000
	first := s.Lines + 1
	text, err := s.Line()
	inside, mayOpen, delimited := false, true, false
	for line := text; err == nil && !isTableComment(text[:min(len(text), 64)]); text = append(text, line...) {
		for _, c := range line {
			switch {
			case c == '"' && (inside || mayOpen):
				inside, mayOpen = !inside, true
			case inside, c == ' ' && delimited:
			default:
				mayOpen = slices.Contains(delimiters, delimiter(c))
				delimited = delimited || mayOpen && c != ' '
			}
		}
		if !inside {
			break
		}
		if line, err = s.Line(); errors.Is(err, io.EOF) || s.Lines-first > mostLines || len(text) > s.MaxLine {
			return nil, textscan.Errorf(first, "%w", errOpenQuote)
		}
	}
	return text, err
}

var errOpenQuote = errors.New("a quote is opened and never closed")

// measure settles the delimiter, and finds the shape of each record.
func (h *tableHead) measure(known *knownNames) error {
	if len(h.records) < 2 {
		h.admitHashed()
	}
	if len(h.records) == 0 {
		return errEmpty
	}
	if h.delimiter == 0 {
		h.delimiter = chooseDelimiter(h.records, known)
	}
	for _, records := range [][]record{h.records, h.hashed} {
		for i := range records {
			records[i].rowShape = h.delimiter.shape(records[i].text)
		}
	}
	return nil
}

// admitHashed takes lines that start with # for rows, where there are no others
// and all have the same number of cells, as in a table of ids such as #1001.
func (h *tableHead) admitHashed() {
	rows := slices.DeleteFunc(slices.Clone(h.hashed), func(r record) bool { return len(h.records) > 0 && r.start.line < h.records[0].start.line })
	all := slices.Concat(h.records, rows)
	for _, d := range delimiters[:len(delimiters)-1] {
		if len(rows) > 0 && d.agreement(all) == len(all) && (len(h.records) == 0 || d.shape(all[0].text).values == 0) {
			h.records, h.hashed = all, nil
			return
		}
	}
}

// chooseDelimiter returns the delimiter that yields the most numbers, unless
// another cuts more of the records into equally many cells.
func chooseDelimiter(records []record, known *knownNames) delimiter {
	if name, _, more := delimiters[0].cut(records[0].text); !more && known.isOnlyFeature(name) {
		return delimiters[0] // one column, whose cells may hold anything
	}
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
	// Decimal commas between spaces give as many numbers if they are cut at the commas.
	const space = delimiter(' ')
	if last := records[len(records)-1].text; best == ',' && space.agreement(records) == len(records) &&
		space.countNumbers(last) == space.shape(last).cells && best.countNumbers(last) < best.shape(last).width {
		return space
	}
	most = max(best.agreement(records), len(records)/2)
	for _, d := range delimiters {
		agreement := d.agreement(records)
		// White space cuts up text too, so it is the last resort.
		if d != ' ' && agreement > most || d == ' ' && most == len(records)/2 && best.agreement(records[len(records)-1:]) == 0 && agreement >= max(len(records)-1, most+1) {
			best, most = d, agreement
		}
	}
	return best
}

// sampleLength is as much of a long line as is needed to count its numbers.
const sampleLength = 16 << 10

func (d delimiter) countNumbers(line []byte) (numbers int) {
	filled := 0
	for _, cell := range d.cells(line[:min(len(line), sampleLength)]) {
		if _, isNumber := frame.Number(cell); isNumber || isMissing(cell) {
			numbers++
		}
		filled += min(len(cell), 1)
	}
	if d == ' ' && 2*numbers <= filled {
		return 0 // a title with a number in it
	}
	return numbers
}

// agreement returns the most records that d cuts into the same number of cells, above one.
func (d delimiter) agreement(records []record) (most int) {
	votes := map[int]int{}
	for _, r := range records {
		text := bytes.TrimRight(r.text, " \r\n")
		if bytes.IndexByte(text, byte(d)) < 0 && (d != ' ' || bytes.IndexByte(text, '\t') < 0) {
			continue
		}
		cells := 0
		for range d.cells(text) {
			cells++
		}
		if cells > 1 {
			votes[cells]++
			most = max(most, votes[cells])
		}
	}
	return most
}
