package frame

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/table"
)

const (
	fewNames  = 5  // in a summary
	mostNames = 50 // where the names are the news
)

// Count returns "1 row" or "2 rows".
func Count(n int, noun string) string {
	switch {
	case n == 1:
		return "1 " + noun
	case strings.HasSuffix(noun, "y"):
		return fmt.Sprintf("%d %sies", n, noun[:len(noun)-1])
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// notices says how the table was read. Plain numbers need no word.
func (l *learner) notices(schema *table.Schema) (notices []string) {
	if text := l.summary(schema); text != "" {
		notices = append(notices, text)
	}
	if l.legacy {
		notices = append(notices, "some text is not UTF-8, and is read as Windows-1252")
	}
	if alike := alikeLevels(schema); alike != nil {
		notices = append(notices, "levels that differ only in letter case or a last full stop are kept apart: "+colname.List(alike, fewNames))
	}
	notices = append(notices, l.doubts(schema)...)
	var ids []string
	for _, j := range l.counters {
		ids = append(ids, l.columns[j].Short())
	}
	if ids != nil {
		notices = append(notices, "used as a number, but looks like an id or a row counter: "+colname.List(ids, mostNames)+" (leave it out with -drop)")
	}
	for _, group := range []struct {
		kind   kind
		format string
	}{
		{empty, "left out, as every cell is missing: %s"},
		{timestamps, "left out, as timestamps: %s (keep one with -categorical)"},
		{distinctText, "left out, as text that is nearly all distinct: %s (keep one with -categorical)"},
	} {
		if names := l.namesOf(func(c *verdict) bool { return c.kind == group.kind }); names != nil {
			notices = append(notices, fmt.Sprintf(group.format, colname.List(names, mostNames)))
		}
	}
	return notices
}

func (l *learner) summary(schema *table.Schema) string {
	var categories, levels, filled int
	var filledNames, baselines, parts []string
	for _, c := range schema.Features {
		categories, levels, filled = categories+min(len(c.Levels), 1), levels+len(c.Levels), filled+c.Filled
		if c.Baseline != "" {
			levels, baselines = levels+1, append(baselines, fmt.Sprintf("%.40q in %.40q", c.Baseline, c))
		}
		if c.Filled > 0 {
			filledNames = append(filledNames, Heading{Name: c.Name, Position: c.Position}.Short())
		}
	}
	if classes := schema.Classes(); classes != nil {
		parts = append(parts, "the labels are "+colname.List(quoted(classes), fewNames))
	}
	if baselines != nil {
		parts = append(parts, "the baselines are "+colname.List(baselines, mostNames))
	}
	if filled > 0 {
		parts = append(parts, fmt.Sprintf("%s filled with the mean (in %s)", Count(filled, "missing cell"), colname.List(filledNames, fewNames)))
	}
	if l.unlabelled > 0 {
		parts = append(parts, Count(l.unlabelled, "row")+" with no target left out")
	}
	if l.incomplete > 0 {
		parts = append(parts, Count(l.incomplete, "row")+" with a missing number dropped")
	}
	if dropped := l.surveys[0].Dropped; dropped != nil {
		parts = append(parts, colname.List(dropped, mostNames)+" left out by -drop")
	}
	if parts == nil && categories == 0 {
		return ""
	}
	text := Count(l.rows, "row")
	if !l.surveys[0].Named {
		text += ", with no header,"
	}
	text += " of " + Count(len(schema.Features)-categories, "numeric column")
	if categories > 0 {
		text += fmt.Sprintf(" and %s with %s", Count(categories, "category"), Count(levels, "level"))
	}
	return strings.Join(append([]string{text}, parts...), "; ")
}

// alikeLevels gives, for each category that has one, a pair of levels that may
// be meant as one. Single letters are codes, where case counts.
func alikeLevels(schema *table.Schema) (pairs []string) {
	for _, c := range schema.Features {
		seen := map[string]string{}
		for _, level := range c.Levels {
			key := colname.Fold(strings.TrimSuffix(norm.NFKC.String(level), "."))
			if other, found := seen[key]; found && len(key) > 1 {
				pairs = append(pairs, fmt.Sprintf("%.40q and %.40q in %.40q", other, level, c))
				break
			}
			seen[key] = level
		}
	}
	return pairs
}

func quoted(words []string) []string {
	out := make([]string, len(words))
	for k, word := range words {
		out[k] = fmt.Sprintf("%.40q", word)
	}
	return out
}
