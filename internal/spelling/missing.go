package spelling

import "slices"

// sheetErrors are what spreadsheets show in place of a value, in English and German.
var sheetErrors = slices.Concat([]string{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}, FormerLevels)

// FormerLevels are the errors that are text to a schema that is not Typed.
var FormerLevels = []string{
	"#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#EXTERNAL!", "#PYTHON!", "#TIMEOUT!",
	"#GETTING_DATA", "#WERT!", "#BEZUG!", "#ZAHL!",
}

// IsSheetError tells #N/A and its kin.
func IsSheetError(cell []byte) bool {
	return len(cell) > 2 && cell[0] == '#' && slices.Contains(sheetErrors, string(cell))
}

// IsMissing tells the ways in which programs write a missing value. "None" is
// often a level, and "Na" and "Nan" are names, so they are not among them.
func IsMissing(cell []byte) bool {
	switch string(cell) {
	case "", "?", "NA", "na", "N/A", "n/a", "<NA>", "NaN", "nan", "NAN", "-nan", "NaT", "null", "NULL", "Null", `\N`:
		return true
	}
	return IsSheetError(cell)
}

// Markers are values that mean a missing cell whatever a column's type.
type Markers struct {
	// SheetErrors adds those of spreadsheets.
	SheetErrors bool
	// Numbers are the markers that are numbers, which match in any spelling.
	Numbers []float64
	words   map[string]bool
}

// NewMarkers returns the markers that a user has listed.
func NewMarkers(values []string) (m Markers) {
	m.words = make(map[string]bool, len(values))
	for _, value := range values {
		m.words[value] = true
		if v, isNumber := inDigits([]byte(value)); isNumber {
			m.Numbers = append(m.Numbers, v)
		}
	}
	return m
}

// Has tells whether a cell is empty or a marker.
func (m *Markers) Has(cell []byte) bool {
	switch {
	case len(cell) == 0, m.SheetErrors && IsSheetError(cell):
		return true
	case len(m.words) == 0:
		return false
	case m.words[string(cell)], !IsPlain(cell) && m.words[Text(cell)]:
		return true
	}
	v, isNumber := inDigits(cell)
	return isNumber && slices.Contains(m.Numbers, v)
}

// inDigits is Number without TRUE and FALSE.
func inDigits(cell []byte) (float64, bool) {
	v, isNumber := Number(cell)
	return v, isNumber && cell[len(cell)-1] <= '9'
}
