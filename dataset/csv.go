package dataset

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
	"github.com/gpusolve/gpusolve/internal/source"
)

// decimalMarks records where a table first uses each kind of decimal mark.
type decimalMarks struct {
	pointLine, commaLine int64
	surelyDecimal        bool // some comma cannot be a thousands separator
}

type csvFile struct {
	labelledRows
	*tableLayout
	decimalMarks
}

func (in *input) readCSV() (*Data, error) {
	s := in.scanner()
	head, err := readTableHead(s)
	if err != nil {
		return nil, err
	}
	layout, first, err := head.layout(&in.Options)
	if err != nil {
		return nil, err
	}
	if first < len(head.records) {
		r := head.records[first]
		unread := head.text[r.offset-head.records[0].offset:]
		s.Reader = source.Buffer(io.MultiReader(bytes.NewReader(unread), s.Reader))
		s.Lines, s.Offset = r.line-1, r.offset
	}
	f := &csvFile{labelledRows: labelledRows{in: in}, tableLayout: layout}
	err = in.scanOwnLines(s, in.textOffset+s.Offset, func(s *textscan.Scanner) error {
		err := s.Blocks(in.Threads, func() textscan.Worker { return &csvWorker{file: f} })
		if err == nil && f.commaLine > 0 && !f.surelyDecimal && f.delimiter != ';' {
			err = textscan.Errorf(f.commaLine, "a number such as 1,234 is ambiguous: write decimal points, and no thousands separators")
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	d := f.data(CSV, f.width-min(f.target+1, 1), f.target >= 0)
	d.ColumnNames, d.Notices = f.names, f.notices
	// The size line of a coordinate matrix ends in the number of lines below it.
	if top := textscan.Fields(head.records[min(first, len(head.records)-1)].text, 4); f.names == nil && len(top) == 3 && string(top[2]) == strconv.Itoa(d.A.Rows-1) {
		d.noticef("this is read as a table: if it is a Matrix Market file, it lacks its banner")
	}
	if f.target >= 0 {
		if d.TargetName = f.targetName(); f.names != nil {
			d.ColumnNames = slices.Delete(f.names, f.target, f.target+1)
		}
	}
	return d, nil
}

type csvWorker struct {
	rowWorker
	decimalMarks
	file     *csvFile
	line     int64
	spelling []byte
}

func (w *csvWorker) Parse(b textscan.Block) error {
	w.decimalMarks, w.done, w.line = decimalMarks{}, w.file.in.meter.Share(), b.FirstLine
	for text := range bytes.Lines(b.Text) {
		if err := w.parseLine(text); err != nil {
			return &textscan.LineError{Line: w.line, Err: err}
		}
		w.line++
	}
	return nil
}

func (w *csvWorker) parseLine(text []byte) error {
	if text[0]-'0' > 9 && text[0] != '-' && (isEmptyRow(text) || isTableComment(text)) {
		return nil
	}
	t := w.file.tableLayout
	rest, more := text, true
	var cell []byte
	for i := range t.skip {
		if cell, rest, more = t.delimiter.cut(rest); len(cell) > 0 && (!t.rowNames || i < t.skip-1) {
			return fmt.Errorf("cell %d is filled here, but is an empty cell on line %d", i+1, t.widthLine)
		}
	}
	column := int32(0)
	for j := range t.width {
		if !more {
			return t.widthError(text)
		}
		v, end := textscan.Float(rest, 0)
		if end > 0 && (rest[end] == byte(t.delimiter) || rest[end] == '\n') {
			cell, more, rest = rest[:end], rest[end] != '\n', rest[end+1:]
		} else {
			cell, rest, more = t.delimiter.cut(rest)
			var err error
			if v, err = w.carefulCell(cell); len(cell) == 0 && t.delimiter == ' ' {
				return t.widthError(text)
			} else if err != nil {
				return fmt.Errorf("%s: %w", t.describe(j), err)
			}
		}
		if w.pointLine == 0 && bytes.IndexByte(cell, '.') >= 0 {
			w.pointLine = w.line
		}
		if j == t.target {
			w.labels = append(w.labels, v)
			continue
		}
		if v != 0 {
			w.batch.Add(column, v)
		}
		column++
	}
	if more && t.delimiter.shape(rest).width > 0 {
		return t.widthError(text)
	}
	w.batch.EndRow()
	return nil
}

func (t *tableLayout) widthError(text []byte) error {
	expected, found, hint := t.skip+t.width, t.delimiter.shape(text).width, ""
	if t.delimiter == ',' && found > expected {
		hint = " (decimal commas need semicolons between the cells)"
	}
	return fmt.Errorf("expected %d cells as on line %d, found %d%s", expected, t.widthLine, found, hint)
}

var thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)

// carefulCell reads a number in any spelling, or says what is wrong with it.
func (w *csvWorker) carefulCell(cell []byte) (float64, error) {
	if len(cell) == 0 {
		return 0, errors.New("the cell is empty: fill in missing values, or remove their rows")
	}
	w.spelling = plainSpelling(w.spelling[:0], cell)
	v, err := textscan.Number(w.spelling, w.file.in.AllowInf)
	switch comma := bytes.IndexByte(cell, ',') >= 0; {
	case err != nil && comma:
		return 0, fmt.Errorf("%s is not a number: write it without units or thousands separators", textscan.Quote(cell))
	case comma:
		w.commaLine = cmp.Or(w.commaLine, w.line)
		w.surelyDecimal = w.surelyDecimal || !thousands.Match(cell)
	}
	return v, err
}

func (w *csvWorker) Commit(b textscan.Block) error {
	f := w.file
	f.pointLine, f.commaLine = cmp.Or(f.pointLine, w.pointLine), cmp.Or(f.commaLine, w.commaLine)
	f.surelyDecimal = f.surelyDecimal || w.surelyDecimal
	if f.pointLine > 0 && f.commaLine > 0 {
		return textscan.Errorf(max(f.pointLine, f.commaLine),
			"the numbers are ambiguous, since some have a comma and some a point: write one decimal mark, and no thousands separators")
	}
	return f.append(&w.rowWorker, b)
}
