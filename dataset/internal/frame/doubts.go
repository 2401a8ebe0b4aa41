package frame

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// doubts names the columns that may not be meant as they are read.
func (l *learner) doubts(schema *table.Schema) (notices []string) {
	for _, group := range []struct {
		doubt  doubt
		format string
	}{
		{numbersAsText, "read as text, as the file stores it, though it looks like numbers: %s (-numeric reads it as numbers)"},
		{textAsNumbers, "read as numbers, though the file stores it as text: %s (-categorical reads it as levels)"},
		{unitsAsText, "read as text, though it looks like numbers with units: %s (remove the units to read it as numbers)"},
	} {
		if names := l.namesOf(func(c *verdict) bool { return c.doubt == group.doubt }); names != nil {
			notices = append(notices, fmt.Sprintf(group.format, colname.List(names, mostNames)))
		}
	}
	return slices.Concat(notices, levelsLikeMissing(schema), l.numbersLikeMissing())
}

func (l *learner) namesOf(chosen func(*verdict) bool) (names []string) {
	for j := range l.columns {
		if c := &l.columns[j]; chosen(c) {
			names = append(names, c.Short())
		}
	}
	return names
}

func levelsLikeMissing(schema *table.Schema) []string {
	var found []string
	look := func(c *table.Column) {
		if c == nil || !c.Verbatim {
			return
		}
		if k := slices.IndexFunc(c.Levels, func(level string) bool { return level != "" && spelling.IsMissing([]byte(level)) }); k >= 0 {
			found = append(found, fmt.Sprintf("%q in %.40q", c.Levels[k], c))
		}
	}
	for k := range schema.Features {
		look(&schema.Features[k])
	}
	if look(schema.Target); found == nil {
		return nil
	}
	return []string{"a level, and no missing cell, as the file stores it as text: " + colname.List(found, fewNames) + " (-na makes it missing)"}
}

func (l *learner) numbersLikeMissing() []string {
	var found, codes []string
	for j, c := range l.columns {
		if c.kind != numeric {
			continue
		}
		all := NoExtent
		for _, s := range l.surveys {
			all.Merge(s.Tallies[j].Extent)
		}
		for _, code := range all.outlyingCodes() {
			text := string(spelling.AppendNumber(nil, code))
			if found = append(found, text+" in "+c.Short()); !slices.Contains(codes, text) {
				codes = append(codes, text)
			}
		}
	}
	if found == nil {
		return nil
	}
	return []string{fmt.Sprintf("used as a number, but far from the others: %s (give -na %s if it means a missing cell)", colname.List(found, fewNames), strings.Join(codes, ","))}
}
