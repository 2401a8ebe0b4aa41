package frame

import (
	"fmt"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/gpusolve/gpusolve/dataset/internal/textscan"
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
}

func (c *Field) vocabulary() (v vocabulary) {
	for code, meaning := range c.meanings {
		switch word := c.Words.Word(code); meaning {
		case meansMissing:
		case meansText:
			v.Words.add(word)
			v.Legacy = v.Legacy || !utf8.Valid(word)
			v.Undecorated = v.Undecorated || !decorated.Match(word) || address.Match(word)
			v.Undated = v.Undated || !timestamp.Match(word)
			v.Timed = v.Timed || !v.Undated && slices.Contains(word, ':')
		default:
			v.Numbers.add(word)
		}
	}
	return v
}

func (v *vocabulary) merge(other vocabulary) {
	v.Numbers.merge(other.Numbers)
	v.Words.merge(other.Words)
	v.Undecorated, v.Undated = v.Undecorated || other.Undecorated, v.Undated || other.Undated
	v.Timed, v.Legacy = v.Timed || other.Timed, v.Legacy || other.Legacy
}

// A verdict is what is known of a column over all frames.
type verdict struct {
	Heading
	kind                   kind
	numbers, text, missing int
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
	distinct, filled := v.Numbers.count()+v.Words.count(), c.numbers+c.text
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
		}
		c.numbers = l.rows - c.text - c.missing
		switch {
		case c.Role == Feature && c.missing == l.rows && l.Missing != Refuse:
			c.kind = empty
		case c.Category:
			c.kind, textual = category, append(textual, j)
		case c.text == 0:
		case c.Role.isAmount() || float64(c.text) <= strayShare*float64(c.numbers+c.text):
			return l.strayWord(j)
		default:
			textual = append(textual, j)
		}
	}
	if textual == nil {
		return nil
	}
	all, err := exchange(l.gather, l.frames, func(f *Frame) (own []vocabulary) {
		f.promote(slices.DeleteFunc(slices.Clone(textual), func(j int) bool { return f.Fields[j].wordCells == f.Cells.Rows }))
		for _, j := range textual {
			own = append(own, f.Fields[j].vocabulary())
		}
		return own
	})
	if err != nil {
		return err
	}
	for k, j := range textual {
		var v vocabulary
		for _, theirs := range all {
			v.merge(theirs[k])
		}
		if c := &l.columns[j]; !c.Category {
			if c.isNumericWithFaults(&v) {
				return l.strayWord(j)
			}
			c.kind = c.kindOfText(&v)
		}
		l.legacy = l.legacy || v.Legacy && l.columns[j].kind == category
	}
	return nil
}

func (l *learner) strayWord(j int) error {
	c := &l.columns[j]
	s := &l.surveys[slices.IndexFunc(l.surveys, func(s survey) bool { return s.Tallies[j].Text > 0 })]
	first := s.Tallies[j].FirstText
	remedy := "correct it, or write NA if it is missing"
	switch c.Role {
	case Feature:
		remedy += "; or name the column in -categorical or -drop"
	case Target:
		remedy += "; or name the column in -categorical if these are class labels"
	case Weights:
		remedy = "a weight must be one"
	case Offset, Exposure:
		remedy = fmt.Sprintf("an %s must be one", c.Role)
	}
	if !s.Named && c.text == 1 && s.Part == 0 && s.FirstLine == first.Line {
		remedy += "; if this line is a header, give -header yes"
	}
	share := ""
	if c.numbers > 0 {
		share = fmt.Sprintf(", though %d of the column's %d filled cells are", c.numbers, c.numbers+c.text)
	}
	cause := NotNumber([]byte(first.Cell))
	if plain := textscan.Quote([]byte(first.Cell)) + " is not a number"; cause.Error() == plain {
		return s.errorf(first.Line, "%s: %w%s: %s", c.Heading, cause, share, remedy)
	}
	return s.errorf(first.Line, "%s: %w (%s)", c.Heading, cause, remedy)
}
