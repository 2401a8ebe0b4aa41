package request

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/table"
)

// Columns finds those of a matrix by name. A category's name stands for all its levels.
type Columns struct {
	count    int
	features []table.Column // nil unless the matrix is a table's
	names    []string
	spans    []span // of the names
}

// A span is some neighbouring columns, and their position if they are a table's.
type span struct{ first, size, position int }

// NewColumns takes a matrix's names and its schema, which may both be nil.
func NewColumns(count int, names []string, schema *table.Schema) *Columns {
	c := &Columns{count: count}
	if schema != nil {
		c.features = schema.Features
	}
	var isLevel []bool
	for _, f := range c.features {
		c.spans, c.names = append(c.spans, span{len(isLevel), f.Size(), f.Position}), append(c.names, f.String())
		isLevel = append(isLevel, slices.Repeat([]bool{f.Levels != nil}, f.Size())...)
	}
	for j, name := range names {
		if j >= len(isLevel) || isLevel[j] {
			c.spans, c.names = append(c.spans, span{j, 1, 0}), append(c.names, name)
		}
	}
	return c
}

// find gives the size 0 for a name that it does not know. A number counts from 1, among a table's
// columns, and otherwise among the matrix's.
func (c *Columns) find(names []string) []span {
	found := make([]span, len(names))
	for k, place := range colname.Match(names, c.names) {
		if number, err := strconv.Atoi(names[k]); place < 0 && err == nil && number > 0 {
			place = slices.IndexFunc(c.spans[:len(c.features)], func(s span) bool { return s.position == number })
			if len(c.features) == 0 && number <= c.count {
				found[k] = span{number - 1, 1, 0}
			}
		}
		if place >= 0 {
			found[k] = c.spans[place]
		}
	}
	return found
}

func (c *Columns) unknown(name string) error {
	const shown = 10
	switch {
	case c.names == nil:
		return fmt.Errorf("%q is not a number from 1 to %d, and the columns have no names", name, c.count)
	case slices.Contains(c.names, name):
		return fmt.Errorf("%q is named twice", name)
	}
	return fmt.Errorf("the model has no column %q: choose from %s; the nearest is %q", name, colname.List(c.names, shown), colname.Nearest(name, c.names))
}

// FindUnpenalized gives the Problem the columns that -unpenalized has named.
func (r *Request) FindUnpenalized(cols int, names []string, schema *table.Schema) error {
	if r.Unpenalized == nil {
		return nil
	}
	c, h := NewColumns(cols, names, schema), &r.Problem.Penalty
	for k, s := range c.find(r.Unpenalized) {
		if s.size == 0 {
			return fmt.Errorf("-unpenalized: %w", c.unknown(r.Unpenalized[k]))
		}
		for level := range s.size {
			h.Unpenalized = append(h.Unpenalized, s.first+level)
		}
	}
	return nil
}

// A Named value is for a column, or for all levels of a category. Its Place begins a message about it.
type Named struct{ Name, Value, Place string }

// Knows reports whether each name is a column's, and none is only its number.
func (c *Columns) Knows(values []Named) bool {
	return !slices.Contains(colname.Match(namesOf(values), c.names), -1)
}

func namesOf(values []Named) (names []string) {
	for _, v := range values {
		names = append(names, v.Name)
	}
	return names
}

// spread visits the named columns. A level's own value comes after its category's.
func (c *Columns) spread(values []Named, set func(column int, value string) error) error {
	found := c.find(namesOf(values))
	for _, ofCategories := range []bool{true, false} {
		for k, s := range found {
			var err error
			if s.size == 0 {
				err = c.unknown(values[k].Name)
			}
			for level := 0; level < s.size && s.size > 1 == ofCategories && err == nil; level++ {
				err = set(s.first+level, values[k].Value)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", values[k].Place, err)
			}
		}
	}
	return nil
}

// Usual is what a column that is not named has, for each flag that takes numbers by name.
var Usual = map[string]float64{"penalty-weights": 1, "lower": math.Inf(-1), "upper": math.Inf(1)}

// Numbers returns one for each column.
func (c *Columns) Numbers(values []Named, usual float64) ([]float64, error) {
	numbers := slices.Repeat([]float64{usual}, c.count)
	return numbers, c.spread(values, func(column int, value string) (err error) {
		if numbers[column], err = strconv.ParseFloat(value, 64); err != nil || math.IsNaN(numbers[column]) {
			return fmt.Errorf("%.40q is not a number", value)
		}
		return nil
	})
}

// HasCategories reports whether the columns fall into groups with no help.
func (c *Columns) HasCategories() bool {
	return slices.ContainsFunc(c.features, func(f table.Column) bool { return f.Levels != nil })
}

// Groups numbers each column's, from 0. Of those that are not named, a category's levels go together, and a number is alone.
func (c *Columns) Groups(values []Named) ([]int, error) {
	type group struct {
		label string
		first int
	}
	own := make([]group, c.count)
	for j := range own {
		own[j].first = j
	}
	for _, s := range c.spans[:len(c.features)] {
		copy(own[s.first:], slices.Repeat([]group{{first: s.first}}, s.size))
	}
	err := c.spread(values, func(column int, label string) error {
		if own[column] = (group{label, -1}); label == "" {
			return errors.New("the group has no label")
		}
		return nil
	})
	groups, numbers := make([]int, c.count), map[group]int{}
	for j, g := range own {
		numbers[g] = cmp.Or(numbers[g], len(numbers)+1)
		groups[j] = numbers[g] - 1
	}
	return groups, err
}
