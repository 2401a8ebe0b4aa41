package workbook

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// The size of a sheet.
const mostRows, mostColumns = 1 << 20, 1 << 14

type kind uint8

const (
	number kind = iota // or a boolean, as 0 or 1
	text
	failure // such as #N/A
	isoDate
)

// A cell holds something. Empty ones are not kept.
type cell struct {
	value  string
	column int32 // from 0
	kind   kind
	format numberFormat
}

type row struct {
	number int // from 1
	cells  []cell
}

// A span is a rectangle of merged cells.
type span struct {
	top, bottom int
	left, right int32
	value       *cell
}

func attribute(e *xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// eachElement visits the starts of elements, but for those that visit has read past.
func eachElement(d *xml.Decoder, visit func(*xml.StartElement) error) error {
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok {
			if err := visit(&start); err != nil {
				return err
			}
		}
	}
}

// content reads to the end of a cell or a shared string. Its value is in v, or in
// runs of t, but for those that give a pronunciation.
func content(d *xml.Decoder) (value string, hasFormula bool, _ error) {
	var all []byte
	for depth, wanted := 1, false; depth > 0; {
		token, err := d.Token()
		if err != nil {
			return "", false, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if name := t.Name.Local; name == "rPh" || name == "extLst" {
				err = d.Skip()
			} else {
				if name == "is" {
					all = all[:0] // it replaces any v
				}
				depth, wanted, hasFormula = depth+1, name == "v" || name == "t", hasFormula || name == "f"
			}
		case xml.EndElement:
			depth, wanted = depth-1, false
		case xml.CharData:
			if wanted {
				all = append(all, t...)
			}
		}
		if err != nil {
			return "", false, err
		}
	}
	return string(all), hasFormula, nil
}

var escapes = regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`)

// unescape undoes _x000D_, by which a workbook holds what XML cannot.
func unescape(value string) string {
	if !strings.Contains(value, "_x") {
		return value
	}
	return escapes.ReplaceAllStringFunc(value, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_x0000_"):] {
			unit, _ := strconv.ParseUint(run[2:6], 16, 16) // the pattern has checked it
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

func (b *book) parseStrings(d *xml.Decoder) error {
	return eachElement(d, func(e *xml.StartElement) error {
		if e.Name.Local != "si" {
			return nil
		}
		value, _, err := content(d)
		if b.strings = append(b.strings, unescape(value)); err != nil {
			return err
		}
		return b.growth.Add(len(value) + 32)
	})
}

// locate reads a reference such as B8.
func locate(reference string) (row int, column int32, _ error) {
	digits := strings.ToUpper(strings.ReplaceAll(reference, "$", ""))
	for ; digits != "" && digits[0]-'A' < 26 && column <= mostColumns; digits = digits[1:] {
		column = 26*column + int32(digits[0]-'A') + 1
	}
	row, err := strconv.Atoi(digits)
	if err != nil || row < 1 || row > mostRows || column < 1 || column > mostColumns {
		return 0, 0, fmt.Errorf("the workbook is damaged: there is no cell %.20q", reference)
	}
	return row, column - 1, nil
}

func cellName(row int, column int32) string {
	name := strconv.Itoa(row)
	for column++; column > 0; column = (column - 1) / 26 {
		name = string('A'+(column-1)%26) + name
	}
	return name
}

func (s *Sheet) parse(d *xml.Decoder) error {
	// A row or a cell with no reference follows the last.
	number, column := 0, int32(-1)
	return eachElement(d, func(e *xml.StartElement) (err error) {
		switch reference := attribute(e, "r"); e.Name.Local {
		case "row":
			previous := number
			if number, column = number+1, -1; reference != "" {
				number, err = strconv.Atoi(reference)
			}
			if err != nil || number < max(previous, 1) || number > mostRows {
				return fmt.Errorf("the workbook is damaged: the row after row %d has the number %.20q", previous, reference)
			}
			s.lastRow = number
		case "c":
			if column++; reference != "" {
				_, column, err = locate(reference)
			}
			if err == nil && (number == 0 || column >= mostColumns) {
				err = errors.New("the workbook is damaged: a cell lies outside the sheet")
			}
			if err == nil {
				err = s.parseCell(d, e, number, column)
			}
		case "mergeCell":
			err = s.parseSpan(attribute(e, "ref"))
		case "worksheet", "sheetData", "mergeCells":
		default:
			err = d.Skip()
		}
		return err
	})
}

func (s *Sheet) parseCell(d *xml.Decoder, e *xml.StartElement, number int, column int32) error {
	value, hasFormula, err := content(d)
	if err != nil {
		return err
	}
	stored := attribute(e, "t")
	if hasFormula {
		s.formulas.note(number, column, value, stored)
	}
	c := cell{value: value, column: column, kind: text}
	switch {
	case value == "":
	case stored == "s":
		k, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || k < 0 || k >= len(s.book.strings) {
			return fmt.Errorf("the workbook is damaged: cell %s has the unknown string %.20q", cellName(number, column), value)
		}
		c.value = s.book.strings[k]
	case stored == "str", stored == "inlineStr":
		c.value = unescape(value)
	default:
		c = s.typedCell(c, stored, attribute(e, "s"))
	}
	switch {
	case s.probing && (c.value != "" || hasFormula):
		return errEnough
	case c.value == "":
		return nil
	case len(s.rows) == 0 || s.rows[len(s.rows)-1].number != number:
		s.rows = append(s.rows, row{number, make([]cell, 0, s.lastLength())})
	}
	last := &s.rows[len(s.rows)-1]
	last.cells, s.width = append(last.cells, c), max(s.width, int(column)+1)
	return s.book.growth.Add(len(value) + 48)
}

// lastLength is a guess at the next row's.
func (s *Sheet) lastLength() int {
	if len(s.rows) == 0 {
		return 0
	}
	return len(s.rows[len(s.rows)-1].cells)
}

// typedCell completes a cell that is not text.
func (s *Sheet) typedCell(c cell, stored, style string) cell {
	c.kind = number
	switch k, _ := strconv.Atoi(style); { // the default style is 0
	case stored == "e":
		if c.kind = failure; s.typed && !spelling.IsSheetError([]byte(c.value)) {
			c.value = "#N/A"
		}
	case stored == "d":
		c.kind = isoDate
	case stored != "b" && k >= 0 && k < len(s.book.formats):
		c.format = s.book.formats[k]
	}
	return c
}

func (s *Sheet) parseSpan(reference string) error {
	first, last, isRange := strings.Cut(reference, ":")
	if !isRange {
		return nil
	}
	top, left, err1 := locate(first)
	bottom, right, err2 := locate(last)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	s.spans = append(s.spans, span{top: min(top, bottom), bottom: max(top, bottom), left: min(left, right), right: max(left, right)})
	return s.book.growth.Add(64)
}

// formulas counts those of a sheet, to tell whether any program has worked them out.
type formulas struct {
	all, unsaved, zero  int
	first, firstUnsaved string
}

func (f *formulas) note(row int, column int32, value, stored string) {
	if f.all++; f.all == 1 {
		f.first = cellName(row, column)
	}
	if value == "0" {
		f.zero++
	} else if value == "" && stored != "str" {
		if f.unsaved++; f.unsaved == 1 {
			f.firstUnsaved = cellName(row, column)
		}
	}
}

// warning is "" unless values are lacking. Some programs write 0 for each, and
// ask for the workbook to be worked out when it is opened.
func (f *formulas) warning(workedOutOnLoad bool) string {
	const remedy = "open the workbook in a spreadsheet program, and save it"
	switch {
	case f.unsaved > 0:
		return fmt.Sprintf("formulas with no saved value are missing cells (%s, from %s on): %s", frame.Count(f.unsaved, "formula"), f.firstUnsaved, remedy)
	case workedOutOnLoad && f.all > 0 && f.zero == f.all:
		return fmt.Sprintf("the formulas seem to have no saved values, as all hold 0 (%s, from %s on): %s", frame.Count(f.all, "formula"), f.first, remedy)
	}
	return ""
}
