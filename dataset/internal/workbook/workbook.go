// Package workbook reads a sheet of an xlsx file as text.
package workbook

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gpusolve/gpusolve/dataset/internal/tabletext"
	"github.com/gpusolve/gpusolve/internal/source"
)

// A Sheet is one sheet of an open workbook.
type Sheet struct {
	Name string
	// Others are the other visible sheets that hold anything.
	Others []string

	rows     *excelize.Rows
	width    int
	isDate   map[int]bool // by column
	from1904 bool
}

var raw = excelize.Options{RawCellValue: true}

// Open opens the sheet with a name or number, or else the first visible one
// that holds anything. What the archive expands to is charged to the budget.
func Open(file *io.SectionReader, archive *zip.Reader, name string, budget *source.Budget) (_ *Sheet, err error) {
	defer tabletext.Recover(&err)
	for _, member := range archive.File {
		if err := checkMember(member, budget); err != nil {
			return nil, fmt.Errorf("%.60q: %w", member.Name, err)
		}
	}
	// The sizes have been checked, and a lower limit would have it write temporary files.
	book, err := excelize.OpenReader(io.NewSectionReader(file, 0, file.Size()), excelize.Options{UnzipSizeLimit: math.MaxInt64, UnzipXMLSizeLimit: math.MaxInt64})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	s := &Sheet{isDate: map[int]bool{}}
	if err := s.choose(book, name); err != nil {
		return nil, err
	}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		s.from1904 = *properties.Date1904
	}
	if err := s.measure(book); err != nil {
		return nil, err
	}
	s.rows, err = book.Rows(s.Name)
	return s, err
}

// checkMember reads a member through. The library allocates the size that a
// member claims, and takes a fault in a sheet's XML for the end of its rows.
func checkMember(member *zip.File, budget *source.Budget) error {
	r, err := member.Open()
	if err != nil {
		return source.Explain(err, "xlsx")
	}
	defer r.Close()
	content := budget.Reader(r, "xlsx")
	if strings.Contains(member.Name, "worksheets/") && strings.HasSuffix(member.Name, ".xml") {
		decoder := xml.NewDecoder(content)
		decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
		for err == nil {
			_, err = decoder.Token()
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return fmt.Errorf("the workbook is damaged: %w", syntax)
		} else if source.IsFault(err) {
			return err
		}
	}
	_, err = io.Copy(io.Discard, content)
	return err
}

func (s *Sheet) choose(book *excelize.File, name string) error {
	all := book.GetSheetList()
	if name != "" {
		at := slices.IndexFunc(all, func(sheet string) bool { return strings.EqualFold(sheet, name) })
		if number, err := strconv.Atoi(name); at < 0 && err == nil && number >= 1 && number <= len(all) {
			at = number - 1
		}
		if at < 0 {
			return fmt.Errorf("there is no sheet %q: the workbook has %.40q", name, all[:min(len(all), 12)])
		}
		s.Name = all[at]
		return nil
	}
	filled := slices.DeleteFunc(all, func(sheet string) bool {
		visible, _ := book.GetSheetVisible(sheet) // a sheet that cannot be read is passed over
		return !visible || !holdsAnything(book, sheet)
	})
	if len(filled) == 0 {
		return errors.New("the workbook has no visible sheet with any cells")
	}
	s.Name, s.Others = filled[0], filled[1:]
	return nil
}

func holdsAnything(book *excelize.File, sheet string) bool {
	rows, err := book.Rows(sheet)
	for err == nil && rows.Next() {
		var cells []string
		if cells, err = rows.Columns(raw); len(cells) > 0 {
			return true
		}
	}
	return false
}

var dateOrTime = regexp.MustCompile(`^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b|\d:\d\d|\b(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*\b`)

// measure finds the width from the first rows, and the columns of dates, which
// are stored as numbers and told only by how they are shown.
func (s *Sheet) measure(book *excelize.File) error {
	const sample = 200
	stored, err := book.Rows(s.Name)
	if err != nil {
		return err
	}
	shown, err := book.Rows(s.Name)
	for seen := 0; err == nil && seen < sample && stored.Next() && shown.Next(); {
		values, err1 := stored.Columns(raw)
		texts, err2 := shown.Columns()
		err, s.width, seen = errors.Join(err1, err2), max(s.width, len(values)), seen+min(len(values), 1)
		for j, text := range texts[:min(len(texts), len(values))] {
			if text != values[j] && dateOrTime.MatchString(text) {
				_, s.isDate[j] = s.date(values[j])
			}
		}
	}
	return err
}

func (s *Sheet) date(cell string) (time.Time, bool) {
	const daysTo10000 = 2958466
	days, err := strconv.ParseFloat(cell, 64)
	if err != nil || !(days < daysTo10000) {
		return time.Time{}, false
	}
	t, err := excelize.ExcelDateToTime(days, s.from1904)
	return t.Round(time.Millisecond), err == nil
}

// Text returns the sheet with a line for each of its rows.
func (s *Sheet) Text() io.Reader { return tabletext.Reader(s.appendRow) }

func (s *Sheet) appendRow(line []byte) ([]byte, error) {
	if !s.rows.Next() {
		if err := s.rows.Error(); err != nil {
			return nil, err
		}
		return nil, io.EOF
	}
	cells, err := s.rows.Columns(raw)
	for j := range max(len(cells), s.width, 1) {
		if j < len(cells) && cells[j] != "" {
			line = s.appendCell(line, cells[j], s.isDate[j])
		}
		line = append(line, ',')
	}
	line[len(line)-1] = '\n'
	return line, err
}

func (s *Sheet) appendCell(line []byte, cell string, isDate bool) []byte {
	const mostDigits = 16 // Excel stores 0.1 + 0.2 with 17 digits, where fewer may do
	if isDate {
		if t, ok := s.date(cell); ok && t.Year() < 1900 {
			return t.AppendFormat(line, time.TimeOnly)
		} else if ok {
			return tabletext.AppendTime(line, t)
		}
	}
	if strings.Trim(cell, "0123456789.-+Ee") != "" {
		return tabletext.AppendText(line, cell)
	}
	if len(cell) > mostDigits && strings.Contains(cell, ".") {
		if v, err := strconv.ParseFloat(cell, 64); err == nil {
			return strconv.AppendFloat(line, v, 'g', -1, 64)
		}
	}
	return append(line, cell...)
}
