package frame

import "github.com/gpusolve/gpusolve/internal/spelling"

// holdsDeclaredText tells whether some frame declares a column text, and no other has numbers in it.
func (l *learner) holdsDeclaredText(j int) (declared bool) {
	for _, s := range l.surveys {
		if t := &s.Tallies[j]; s.Headings[j].Text {
			declared = true
		} else if t.Text+t.Missing < s.Rows {
			return false
		}
	}
	return declared
}

// spellsNumbers tells a column whose only words are such as NA.
func (c *verdict) spellsNumbers() bool { return c.numbers > 0 && c.text == c.likeMissing }

// takeAsNumbers makes the words of a column that spellsNumbers missing after all.
func (l *learner) takeAsNumbers(j int) {
	c := &l.columns[j]
	c.kind, c.missing, c.text, c.likeMissing = numeric, c.missing+c.text, 0, 0
	for _, s := range l.surveys {
		t := &s.Tallies[j]
		if t.Text > 0 && (t.Missing == 0 || t.FirstText.Line < t.FirstMissing.Line) {
			t.FirstMissing = t.FirstText
		}
		t.Missing, t.Text = t.Missing+t.Text, 0
	}
	_ = l.frames.change(func(f *Frame) error {
		for code, meaning := range f.Fields[j].meanings {
			if meaning == meansText {
				f.Fields[j].meanings[code] = meansMissing
			}
		}
		return nil
	})
}

// decideDeclaredText keeps text as text. The exception is many different numbers
// with fractions, which are measurements, and would be of no use as levels.
func (l *learner) decideDeclaredText(j int, v *vocabulary) {
	c := &l.columns[j]
	c.kind = c.kindOfText(v)
	switch words := c.text - c.likeMissing; {
	case c.Role != Feature:
	case c.spellsNumbers() && v.Fractional && (c.kind == distinctText || v.Numbers.count() > manyValues):
		l.takeAsNumbers(j)
		c.doubt = textAsNumbers
	case c.numbers > words || words > 0 && !v.Undecorated:
		c.doubt = numbersAsText
	}
}

// hasVerbatimLevel tells whether a level would be another, if it were not declared text.
func hasVerbatimLevel(levels []string) bool {
	for _, level := range levels {
		if word := []byte(level); level != "" && (spelling.IsMissing(word) || spelling.WholeWithPoint.Match(word)) {
			return true
		}
	}
	return false
}
