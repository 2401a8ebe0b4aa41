package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// A csvWorker holds the rows of one block. It numbers the block's words by
// itself, and Commit gives them the file's numbers.
type csvWorker struct {
	file *csvFile
	line int64
	done float64 // the share of the input up to the end of the block

	batch      assemble.RowBatch
	vectors    [][]float64
	marks      []frame.Marks       // for each field
	sums       []float64           // for each feature
	extents    []frame.Extent      // for each field
	words      []*frame.Dictionary // for each field
	codes      [][]float64         // for each field, the file's cell for each of its words
	runs       frame.Lines
	blank      []int
	comments   skippedLines
	emptyCells int64

	keptText []byte
	keptEnds []int // of each kept cell, row by row in the table's order
	spelling []byte
}

func newCSVWorker(f *csvFile) *csvWorker {
	fields := len(f.fields)
	w := &parallel.Own[csvWorker](1)[0]
	w.file, w.vectors, w.sums = f, parallel.Own[[]float64](len(f.vectors)), parallel.Own[float64](f.features)
	w.marks, w.words = make([]frame.Marks, fields), make([]*frame.Dictionary, fields)
	w.extents = slices.Repeat([]frame.Extent{frame.NoExtent}, fields)
	return w
}

func (w *csvWorker) Parse(b textscan.Block) error {
	w.done, w.line = b.Share, b.FirstLine
	hasQuotes := bytes.IndexByte(b.Text, '"') >= 0
	for text := b.Text; len(text) > 0; {
		record, plain := w.file.delimiter.firstRecord(text, hasQuotes)
		lines := 1
		var err error
		if !plain {
			lines, err = bytes.Count(record, []byte{'\n'}), w.file.checkQuotes(record)
		}
		if err == nil {
			err = w.parseRecord(record)
		}
		if err != nil {
			return &textscan.LineError{Line: w.line, Err: err, Unit: w.file.frame.Unit}
		}
		text, w.line = text[len(record):], w.line+int64(lines)
	}
	return nil
}

// checkQuotes keeps a stray quote from swallowing the rows up to the next one.
func (f *csvFile) checkQuotes(record []byte) error {
	if len(record) == 0 && f.in.Parts > 1 {
		return fmt.Errorf("%w; if a cell holds a line break, the file cannot be divided among ranks: give each a shard", errOpenQuote)
	} else if len(record) == 0 {
		return errOpenQuote
	}
	for rest, more := record, true; more; {
		before := rest
		_, rest, more = f.delimiter.cut(rest)
		cell := bytes.Trim(before[:len(before)-len(rest)], " \t\r\n"+string(rune(f.delimiter)))
		if bytes.IndexByte(cell, '\n') >= 0 && cell[len(cell)-1] != '"' {
			return errors.New("a quote is opened, and is not closed at the end of a cell")
		}
	}
	return nil
}

func (w *csvWorker) parseRecord(text []byte) error {
	if f := w.file; text[0]-'0' > 9 && text[0] != '-' {
		switch {
		case isEmptyRow(text):
			// A line with nothing on it is a row only where a row is one cell.
			if f.keepsBlank && (len(f.cells) == 1 || f.delimiter != ' ' && bytes.Count(text, []byte{byte(f.delimiter)}) >= len(f.cells)-1) {
				return w.addBlankRow()
			}
			return nil
		case text[0] <= '#' && text[0] != '"' && isTableComment(text) && w.skipsComment(text):
			return nil
		}
	}
	return w.parseRow(text)
}

// skipsComment decides on a line that starts with #. It is a row if it has a
// row's cells, and its first may be text and has no space after the #. A comment
// that might be a row is counted.
func (w *csvWorker) skipsComment(text []byte) bool {
	f := w.file
	s, cells := f.delimiter.shape(text), f.skip+len(f.cells)
	if f.delimiter == '\t' && text[0] == '\t' && s.cells == cells {
		return false // the first cell is empty
	}
	remark, fits := isRemark(text), s.width <= cells && cells <= s.cells
	if !remark && fits && f.hashIsData {
		return false
	}
	if !f.in.vector && (fits && s.values > 0 || !remark && (fits || s.values > 0)) {
		w.comments = skippedLines{w.comments.count + 1, cmp.Or(w.comments.first, w.line)}
	}
	return true
}

func (w *csvWorker) addBlankRow() error {
	if w.file.in.format != Parquet { // there, a row is a row
		w.blank = append(w.blank, len(w.batch.Ends))
	}
	if w.file.keepsRowNames() {
		w.keep(nil)
	}
	for _, plan := range w.file.cells {
		if plan.kept {
			w.keep(nil)
		}
		if plan.field >= 0 {
			w.store(plan.field, w.word(plan.field, nil))
		}
	}
	return w.endRow()
}

func (w *csvWorker) parseRow(text []byte) error {
	f := w.file
	d, rest, more := f.delimiter, text, true
	markers := f.frame.Markers.Numbers
	var cell []byte
	for i := range f.skip {
		if cell, rest, more = d.cut(rest); len(cell) > 0 && (!f.rowNames || i < f.skip-1) {
			return fmt.Errorf("cell %d is filled here, but is an empty cell on line %d", i+1, f.widthLine)
		}
	}
	if f.rowNames && f.keepsRowNames() {
		w.keep(cell)
	}
	for j, plan := range f.cells {
		if !more || len(rest) == 0 {
			return f.widthError(text)
		}
		if !plan.asText && !plan.kept {
			v, end := smallWhole(rest)
			if rest[end] != byte(d) && rest[end] != '\n' {
				if v, end = numeral.Float(rest, 0); plan.field >= 0 && (rest[end] == byte(d) || rest[end] == '\n') && (markers == nil || !slices.Contains(markers, v)) {
					w.notePoint(plan.field, rest[:end])
				}
			}
			if end > 0 && (rest[end] == byte(d) || rest[end] == '\n') && (markers == nil || !slices.Contains(markers, v)) {
				if plan.field >= 0 {
					w.store(plan.field, v)
				}
				more, rest = rest[end] != '\n', rest[end+1:]
				continue
			}
		}
		whole := rest
		if word, end := d.simpleWord(rest); end > 0 {
			cell, more, rest = word, rest[end] != '\n', rest[end+1:]
		} else if cell, rest, more = d.cut(rest); d == ' ' && len(bytes.TrimSpace(whole)) == 0 {
			return f.widthError(text)
		}
		if plan.kept {
			w.keep(asWritten(cell, whole[:len(whole)-len(rest)]))
		}
		if plan.field < 0 {
			continue
		}
		v, err := w.value(plan, cell)
		if err != nil {
			return fmt.Errorf("%s: %w", f.heading(j), err)
		}
		w.store(plan.field, v)
	}
	if more && d.shape(rest).width > 0 {
		return f.widthError(text)
	}
	return w.endRow()
}

// smallWhole reads the first few digits of a line, which in a table are often the whole cell.
func smallWhole(line []byte) (v float64, end int) {
	var whole int
	for ; end < 8 && line[end]-'0' <= 9; end++ {
		whole = 10*whole + int(line[end]-'0')
	}
	return float64(whole), end
}

// asWritten gives a cell back the padding that it had inside its quotes.
func asWritten(cell, raw []byte) []byte {
	if first, last := bytes.IndexByte(raw, '"'), bytes.LastIndexByte(raw, '"'); first < last && bytes.Equal(bytes.TrimSpace(raw[first+1:last]), cell) {
		return raw[first+1 : last]
	}
	return cell
}

func (w *csvWorker) store(field int32, v float64) {
	w.extents[field].Add(v)
	if features := w.file.features; int(field) >= features {
		w.vectors[int(field)-features] = append(w.vectors[int(field)-features], v)
	} else if v != 0 {
		w.batch.Add(field, v)
		w.sums[field] += v
	}
}

// endRow adds the cells that the file's folders give.
func (w *csvWorker) endRow() error {
	f := w.file
	for k, plan := range f.constants {
		if plan.kept {
			w.keep(f.partitions[k])
		}
		if plan.field < 0 {
			continue
		}
		v, err := w.value(plan, f.partitions[k])
		if err != nil {
			return fmt.Errorf("%s: %w", f.heading(len(f.cells)+k), err)
		}
		w.store(plan.field, v)
	}
	w.runs.Add(len(w.batch.Ends), w.line)
	w.batch.EndRow()
	return nil
}

func (f *csvFile) keepsRowNames() bool { return slices.Contains(f.kept, -1) }

func (w *csvWorker) keep(cell []byte) {
	w.keptText = append(w.keptText, cell...)
	w.keptEnds = append(w.keptEnds, len(w.keptText))
}

func (w *csvWorker) word(field int32, cell []byte) float64 {
	if w.words[field] == nil {
		w.words[field] = &frame.Dictionary{}
	}
	if len(cell) == 0 {
		w.emptyCells++
	}
	return frame.WordCell(w.words[field].Add(cell))
}

func (w *csvWorker) notePoint(field int32, cell []byte) {
	if w.marks[field].Point == 0 {
		for _, c := range cell {
			if c == '.' {
				w.marks[field].Point = w.line
			}
		}
	}
}

var thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)

// value reads a number in any spelling, or else a word.
func (w *csvWorker) value(plan cellPlan, cell []byte) (float64, error) {
	if plan.asText {
		return w.word(plan.field, cell), nil
	}
	if marked := w.file.frame.Markers.Has(cell); marked && w.file.numbersOnly == nil {
		return w.word(plan.field, cell), nil
	} else if marked && len(cell) > 0 {
		return 0, fmt.Errorf("%s is missing (%w)", numeral.Quote(cell), w.file.numbersOnly)
	}
	w.spelling = spelling.PlainSpelling(w.spelling[:0], cell)
	if v, end := numeral.Float(w.spelling, 0); end > 0 && end == len(w.spelling) {
		if w.notePoint(plan.field, cell); bytes.IndexByte(cell, ',') >= 0 {
			m := &w.marks[plan.field]
			m.Comma, m.SurelyDecimal = cmp.Or(m.Comma, w.line), m.SurelyDecimal || !thousands.Match(cell)
		}
		return v, nil
	}
	if w.file.numbersOnly == nil {
		return w.word(plan.field, cell), nil
	}
	if v, err := numeral.Number(w.spelling, w.file.in.AllowInf); err == nil {
		return v, nil
	}
	return 0, fmt.Errorf("%w (%w)", frame.NotNumber(cell), w.file.numbersOnly)
}
