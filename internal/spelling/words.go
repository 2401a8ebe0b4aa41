// Package spelling says what a table's cell means: a number, a missing value or a level.
package spelling

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/gpusolve/gpusolve/internal/numeral"
)

// PlainSpelling appends a cell to buffer as the number parser reads it.
func PlainSpelling(buffer, cell []byte) []byte {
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

// Number reads a finite number in any spelling.
func Number(cell []byte) (float64, bool) {
	var buffer [64]byte
	plain := PlainSpelling(buffer[:0], cell)
	v, end := numeral.Float(plain, 0)
	return v, end > 0 && end == len(plain)
}

var unescape = strings.NewReplacer(`""`, `"`, "\r\n", "\n", "\r", "\n")

// IsPlain tells whether Text would leave a cell as it is.
func IsPlain(cell []byte) bool { return utf8.Valid(cell) && !bytes.ContainsAny(cell, "\"\r") }

// Text decodes a cell. What is not UTF-8 is taken as Windows-1252, which cannot
// change a number.
func Text(cell []byte) string {
	if IsPlain(cell) {
		return string(cell)
	}
	if !utf8.Valid(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().Bytes(cell) // every byte decodes
	}
	return unescape.Replace(string(cell))
}

// WholeWithPoint matches the likes of 3.0.
var WholeWithPoint = regexp.MustCompile(`^(-?\d+)\.0+$`)

// IsPlainNumber tells a number that is no code. In declared text, 007, +44, TRUE and 1,5 are words.
func IsPlainNumber(number []byte) bool {
	digits := bytes.TrimPrefix(number, []byte("-"))
	padded := len(digits) > 1 && digits[0] == '0' && digits[1] != '.'
	return (digits[0] == '.' || digits[0]-'0' <= 9) && !padded && !bytes.ContainsAny(digits, ",dD")
}

// LevelOf returns the level that a filled cell names. pandas writes 3 as 3.0 once
// a column has a missing cell, so those are one level.
func LevelOf(word []byte) string {
	if word[len(word)-1] == '0' {
		if parts := WholeWithPoint.FindSubmatch(word); parts != nil {
			word = parts[1]
		}
	}
	return Text(word)
}

// AppendNumber spells a number as a level.
func AppendNumber(text []byte, v float64) []byte {
	if v == 0 {
		return append(text, '0') // not −0
	}
	return strconv.AppendFloat(text, v, 'f', -1, 64)
}

// looseKey is the same for the spellings of a level that another program may
// give it: 007 and 7, or TRUE and True.
func looseKey(level string) string {
	// Longer identifiers would merge if they were rounded.
	if v, isNumber := Number([]byte(level)); isNumber && math.Abs(v) < 1<<53 {
		return string(AppendNumber(nil, v))
	}
	return VisibleKey(level)
}

// VisibleKey is the same for levels that differ only in how an accent or a space is encoded.
func VisibleKey(level string) string {
	return strings.ReplaceAll(norm.NFC.String(level), "\u00a0", " ")
}

// A LevelIndex finds levels as they are spelt, or else by their loose keys. Several goroutines may use it.
type LevelIndex struct {
	levels       []string
	exact, loose map[string]int32
	loosened     sync.Once
}

// NewLevelIndex keeps the levels.
func NewLevelIndex(levels []string) *LevelIndex {
	x := &LevelIndex{levels: levels, exact: make(map[string]int32, len(levels))}
	for k, level := range levels {
		x.exact[level] = int32(k)
	}
	return x
}

// Len counts the levels.
func (x *LevelIndex) Len() int { return len(x.levels) }

// Has tells whether a level has just this spelling.
func (x *LevelIndex) Has(level string) bool {
	_, found := x.exact[level]
	return found
}

// FindCell returns the place of the level that a filled cell names, or −1.
func (x *LevelIndex) FindCell(word []byte) int32 {
	if k, found := x.exact[Text(word)]; found {
		return k
	}
	return x.Find(LevelOf(word))
}

// Find returns the place of a level, or −1.
func (x *LevelIndex) Find(level string) int32 {
	if k, found := x.exact[level]; found {
		return k
	}
	x.loosened.Do(func() {
		x.loose = make(map[string]int32, len(x.levels))
		for k, known := range x.levels {
			x.loose[looseKey(known)] = int32(k)
		}
	})
	if k, found := x.loose[looseKey(level)]; found {
		return k
	}
	return -1
}
