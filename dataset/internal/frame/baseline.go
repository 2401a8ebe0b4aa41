package frame

import (
	"cmp"
	"slices"
	"strconv"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/gpusolve/gpusolve/table"
)

// takeBaseline leaves out the level that R's factor would put first: the least if all are numbers, and otherwise
// the first in dictionary order, in which "<25" comes before "25-29" and "a" before "B". That of missing cells stays.
func takeBaseline(c *table.Column) {
	levels := slices.DeleteFunc(slices.Clone(c.Levels), func(level string) bool { return level == "" })
	if len(c.Levels) < 2 {
		return
	}
	numbers, order := map[string]float64{}, collate.New(language.Und).CompareString
	for _, level := range levels {
		if number, err := strconv.ParseFloat(level, 64); err == nil {
			numbers[level] = number
		}
	}
	if len(numbers) == len(levels) {
		order = func(a, b string) int { return cmp.Compare(numbers[a], numbers[b]) }
	}
	c.Baseline = slices.MinFunc(levels, order)
	c.Levels = slices.DeleteFunc(c.Levels, func(level string) bool { return level == c.Baseline })
}
