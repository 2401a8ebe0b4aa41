package frame

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gpusolve/gpusolve/internal/numeral"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// A kind is what a column turns out to hold.
type kind uint8

const (
	numeric kind = iota
	category
	// The rest are left out.
	distinctText
	timestamps
	empty
)

// The rules that docs/tables.md states. Shares are of a column's filled cells.
const (
	strayShare    = 0.1  // up to this share, words among numbers are faults
	levelShare    = 0.2  // from this share, a word may be a level among a few numbers
	distinctShare = 0.75 // above this share of distinct values, text is no category
	fewValues     = 10
	manyValues    = 20
)

var (
	// decorated matches numbers with a currency, a percent sign or thousands separators.
	decorated = regexp.MustCompile(`^[-+(]?[$€£¥]? ?-?(\d{1,3}([,.'’ \x{a0}\x{202f}]\d{3})+|\d+)([.,]\d+)?[ \x{a0}\x{202f}]?[%$€£]?\)?$`)
	timestamp = regexp.MustCompile(`^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([T ]\d{1,2}:\d\d|$)`)
	// address matches what decorated would take for billions.
	address = regexp.MustCompile(`^\d+(\.\d+){3}$`)
)

// A vocabulary describes the distinct words of a column that holds text.
type vocabulary struct {
	Numbers, Words sketch
	Undecorated    bool // some word is no decorated number
	Undated        bool // some word is no date
	Timed          bool // some date has a time of day
	Legacy         bool // some word is not UTF-8
	Fractional     bool // some number is not whole
	WithUnits      int  // the cells that are such as 60 hp
}

func (c *Field) vocabulary() (v vocabulary) {
	for code, meaning := range c.meanings {
		switch word := c.Words.Word(code); meaning {
		case meansMissing:
		case meansText:
			v.Words.add(word)
			v.Legacy = v.Legacy || !utf8.Valid(word)
			v.Undecorated = v.Undecorated || !decorated.Match(word) && !spelling.IsMissing(word) || address.Match(word)
			v.Undated = v.Undated || !timestamp.Match(word)
			v.Timed = v.Timed || !v.Undated && slices.Contains(word, ':')
			if hasUnit(word) {
				v.WithUnits += c.Words.uses[code]
			}
		default:
			v.Numbers.add(word)
			v.Fractional = v.Fractional || meaning != math.Trunc(meaning)
		}
	}
	return v
}

func (v *vocabulary) merge(other vocabulary) {
	v.Numbers.merge(other.Numbers)
	v.Words.merge(other.Words)
	v.Undecorated, v.Undated = v.Undecorated || other.Undecorated, v.Undated || other.Undated
	v.Timed, v.Legacy = v.Timed || other.Timed, v.Legacy || other.Legacy
	v.Fractional, v.WithUnits = v.Fractional || other.Fractional, v.WithUnits+other.WithUnits
}

// A verdict is what is known of a column over all frames.
type verdict struct {
	Heading
	kind                   kind
	numbers, text, missing int
	likeMissing            int // of the text
	distinct               int // values, where some are text
	declaredText           bool
	doubt                  doubt
}

// A doubt is a reason to tell the user what has become of a column.
type doubt uint8

const (
	noDoubt doubt = iota
	numbersAsText
	textAsNumbers
	unitsAsText
)

// hasUnit tells the likes of 60 hp, 1.5kg, $5k and 20 °C from codes such as 4A and from 2nd.
func hasUnit(word []byte) bool {
	const longest = 12
	amount := bytes.TrimLeft(word, "-+~<>$€£¥ ")
	if len(amount) == 0 || amount[0]-'0' > 9 {
		return false
	}
	rest := bytes.TrimLeft(amount, "0123456789.,")
	unit := bytes.TrimSpace(rest)
	first, _ := utf8.DecodeRune(unit)
	switch {
	case len(unit) == 0 || len(unit) > longest || bytes.ContainsAny(unit[:len(unit)-1], "0123456789"):
		return false
	case len(unit) == len(rest) && (slices.Contains([]string{"st", "nd", "rd", "th"}, string(unit)) || len(unit) == 1 && 'A' <= first && first <= 'F'):
		return false
	}
	return unicode.IsLetter(first) || strings.ContainsRune(`°%$€£¥"'`, first)
}

// isNumericWithFaults tells numbers with stray words from codes that are partly
// digits, such as tickets, and from levels such as 2, 3, 4 and "more".
func (c *verdict) isNumericWithFaults(v *vocabulary) bool {
	numbers, words := v.Numbers.count(), v.Words.count()
	switch {
	case !v.Undecorated:
		return true
	case c.numbers == 0 || words > fewValues || words >= fewValues/2 && words == c.text:
		return false
	case c.numbers < c.text:
		return numbers > manyValues
	}
	return numbers > fewValues || c.text < fewValues || float64(c.text) < levelShare*float64(c.numbers+c.text)
}

func (c *verdict) kindOfText(v *vocabulary) kind {
	distinct, filled := c.distinct, c.numbers+c.text
	switch {
	case c.Role != Feature:
	case v.Timed && !v.Undated && distinct > manyValues:
		return timestamps
	case float64(distinct) > distinctShare*float64(filled) && (distinct > manyValues || distinct > 2 && distinct == filled+c.missing):
		return distinctText
	}
	return category
}

// decideKinds finds out what each column holds, from all frames.
func (l *learner) decideKinds() error {
	var textual []int
	for j := range l.columns {
		c := &l.columns[j]
		for _, s := range l.surveys {
			c.text, c.missing = c.text+s.Tallies[j].Text, c.missing+s.Tallies[j].Missing
			c.likeMissing, c.Category = c.likeMissing+s.Tallies[j].LikeMissing, c.Category || s.Headings[j].Category
		}
		c.numbers, c.declaredText = l.rows-c.text-c.missing, l.holdsDeclaredText(j)
		if !c.Category && c.spellsNumbers() && (!c.declaredText || c.Role == Target) {
			l.takeAsNumbers(j)
			continue
		}
		switch {
		case c.Role == Feature && c.missing == l.rows && l.Missing != Refuse:
			c.kind = empty
		case c.Category, c.declaredText && c.missing < l.rows:
			c.kind, textual = category, append(textual, j)
		case c.text == 0:
		case c.Numeric || c.Role.isAmount() || float64(c.text) <= strayShare*float64(c.numbers+c.text):
			return l.strayWord(j)
		default:
			textual = append(textual, j)
		}
	}
	if textual == nil {
		return nil
	}
	err := l.frames.change(func(f *Frame) error {
		return f.promote(slices.DeleteFunc(slices.Clone(textual), func(j int) bool { return f.Fields[j].wordCells == f.Cells.Rows }))
	})
	if err := l.together(err); err != nil {
		return err
	}
	all, err := exchange(l.gather, l.frames, func(f *Frame) (own []vocabulary) {
		for _, j := range textual {
			own = append(own, f.Fields[j].vocabulary())
		}
		return own
	}, func(last *[]vocabulary, next []vocabulary) bool {
		for k := range next {
			(*last)[k].merge(next[k])
		}
		return true
	})
	if err != nil {
		return err
	}
	for k, j := range textual {
		var v vocabulary
		for _, theirs := range all {
			v.merge(theirs[k])
		}
		c := &l.columns[j]
		switch c.distinct = v.Numbers.count() + v.Words.count(); {
		case c.Category:
		case c.declaredText:
			l.decideDeclaredText(j, &v)
		case c.isNumericWithFaults(&v):
			return l.strayWord(j)
		default:
			c.kind = c.kindOfText(&v)
		}
		if c.Role == Feature && !c.Category && 2*v.WithUnits > c.text+c.numbers {
			c.doubt = unitsAsText
		}
		l.legacy = l.legacy || v.Legacy && c.kind == category
	}
	return nil
}

func (l *learner) strayWord(j int) error {
	c := &l.columns[j]
	s := &l.surveys[slices.IndexFunc(l.surveys, func(s survey) bool { return s.Tallies[j].Text > 0 })]
	first := s.Tallies[j].FirstText
	remedy := "correct it, or write NA if it is missing, or list it in -na"
	switch c.Role {
	case Feature:
		remedy += "; or name the column in -categorical or -drop"
	case Target:
		remedy += "; or name the column in -categorical if these are class labels"
	case Weights, Start:
		remedy = fmt.Sprintf("a %s must be one", c.Role)
	case Event:
		remedy = "write 1 for an event, and 0 for a censored row"
	case Offset, Exposure:
		remedy = fmt.Sprintf("an %s must be one", c.Role)
	}
	if !s.Named && c.text == 1 && s.Part == 0 && s.FirstLine == first.Line {
		remedy += "; if this line is a header, give -header yes"
	} else if above := s.Above + first.Line - 1; above > 0 && s.Tallies[j].Text == 1 && s.Part == 0 && s.FirstLine == first.Line {
		remedy += fmt.Sprintf("; if this %s is the header, give -skip %d", s.Unit, above)
	}
	share := ""
	if c.numbers > 0 {
		share = fmt.Sprintf(", though %d of the column's %d filled cells are", c.numbers, c.numbers+c.text)
	}
	cause := NotNumber([]byte(first.Cell))
	if plain := numeral.Quote([]byte(first.Cell)) + " is not a number"; cause.Error() == plain {
		return s.errorf(first.Line, "%s: %w%s: %s", c.Heading, cause, share, remedy)
	}
	return s.errorf(first.Line, "%s: %w (%s)", c.Heading, cause, remedy)
}
