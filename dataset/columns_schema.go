package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/table"
)

func isNamed(s *table.Schema) bool {
	return slices.ContainsFunc(s.Features, func(c table.Column) bool { return c.Name != "" })
}

// chooseBySchema finds a schema's columns in new data.
func (s *selection) chooseBySchema(o *Options) (err error) {
	if s.schema = o.Table.Schema; len(s.schema.Features) == 0 {
		// The table bounds what is allocated, and a wrong width is refused below.
		plain := table.Schema{Features: make([]table.Column, min(s.schema.Width, s.width+1)), Target: s.schema.Target}
		for k := range plain.Features {
			plain.Features[k].Position = k + 1
		}
		s.schema = &plain
	}
	match := s.matchByPosition
	if s.names != nil && isNamed(s.schema) {
		match = s.matchByName
	}
	columns, err := match(o)
	if err != nil {
		return err
	}
	if s.target >= 0 {
		if err := s.assign(s.target, frame.Target, s.schema.Classes() != nil); err != nil {
			return err
		}
	}
	if err := cmp.Or(s.claimAsTrained(s.schema.Offset, frame.Offset), s.claimAsTrained(s.schema.Exposure, frame.Exposure)); err != nil {
		return err
	}
	if o.Table.Strata != "" && s.schema.Strata == nil {
		return errors.New("-strata-column needs a model that was fitted with one")
	}
	if err := s.claim(o.Table.Strata, "-strata-column", frame.Stratum); err != nil {
		return err
	}
	for k, c := range []*table.Column{s.schema.Event, s.schema.Start, s.schema.Strata} {
		_ = s.claimAsTrained(c, frame.Event+frame.Role(k)) // new data may lack them
	}
	for k, c := range s.schema.Features {
		if !c.Unused {
			s.inSchema = append(s.inSchema, k)
		}
	}
	slices.SortFunc(s.inSchema, func(a, b int) int { return columns[a] - columns[b] })
	for _, k := range s.inSchema {
		if s.isClaimed(columns[k]) {
			return fmt.Errorf("%s is a feature of the model, so it cannot be the %s", s.heading(columns[k]), s.roleOf(columns[k]))
		}
		_ = s.assign(columns[k], frame.Feature, len(s.schema.Features[k].Levels) > 0) // a feature cannot clash
	}
	return nil
}

// claimAsTrained finds the column that had a role in training, unless an option has named one.
func (s *selection) claimAsTrained(c *table.Column, role frame.Role) error {
	if c == nil || slices.ContainsFunc(s.others, func(h frame.Heading) bool { return h.Role == role }) {
		return nil
	}
	column, target := -1, cmp.Or(s.schema.Target, &table.Column{}).Position
	switch named := s.named(c.Name); {
	case s.names != nil && c.Name != "":
		if len(named) == 1 {
			column = named[0]
		}
	case s.width == s.schema.Width && (target == 0 || s.target == target-1):
		column = c.Position - 1
	case s.width == s.schema.Width-1 && target > 0 && s.target < 0:
		if column = c.Position - 1; c.Position > target {
			column--
		}
	}
	if column < 0 || column >= s.width {
		return fmt.Errorf("the model takes its %s from %.40q, which is missing or ambiguous here: name the column with -%[1]s-column, or give -offset", role, c)
	}
	return s.assign(column, role, role.IsLabel())
}

// matchByName sets the target, and returns the column of each feature, or −1
// for an unused one that is absent.
func (s *selection) matchByName(o *Options) ([]int, error) {
	var wanted []string
	for _, c := range s.schema.Features {
		wanted = append(wanted, c.Name)
	}
	// Columns that share a name are matched in order, so the target takes its place among them.
	target := cmp.Or(s.schema.Target, &table.Column{})
	at := slices.IndexFunc(s.schema.Features, func(c table.Column) bool { return c.Position > target.Position })
	if at < 0 {
		at = len(wanted)
	}
	byName := -1
	if target.Name != "" {
		wanted = slices.Insert(wanted, at, target.Name)
	}
	columns := colname.Match(wanted, s.names)
	if target.Name != "" {
		byName, columns = columns[at], slices.Concat(columns[:at], columns[at+1:])
	}
	for k, c := range s.schema.Features {
		if columns[k] >= 0 || c.Unused {
			continue
		}
		if rivals := s.named(c.Name); len(rivals) > 0 {
			return nil, fmt.Errorf("there is no column named %q, which the model uses, and it is not clear that %s is meant: rename one", c.Name, s.list(rivals))
		}
		const shown = 12
		return nil, fmt.Errorf("there is no column named %q, which the model uses: the %d names start with %.40q%s",
			c.Name, s.width, s.names[:min(shown, s.width)], s.skipAdvice(c.Name))
	}
	switch {
	case o.Target != "":
		return columns, s.chooseTarget(o.Target, true, -1, nil)
	case byName >= 0 || target.Name != "" && target.Name != strconv.Itoa(target.Position):
		s.target = byName
	case target.Position > 0 && target.Position <= s.width && !slices.Contains(columns, target.Position-1) && s.width > len(columns):
		s.target = target.Position - 1
	}
	return columns, nil
}

// matchByPosition takes the training table's columns, with or without the
// target, or else the features alone.
func (s *selection) matchByPosition(o *Options) (columns []int, err error) {
	schema, features := s.schema, len(s.schema.Features)
	target := cmp.Or(schema.Target, &table.Column{})
	others := schema.Width - min(target.Position, 1) // the training table's columns but the target
	// A named index comes last, and has no place among the features unless the training table had one too.
	width := s.width
	for s.width != schema.Width && width > 1 && s.declaration(width-1).index {
		width--
	}
	switch {
	case o.Target != "":
		lacking := features
		if width == others {
			lacking = others
		}
		err = s.chooseTarget(o.Target, true, lacking, nil)
	case width == features || width == others:
	case target.Position > 0 && target.Position <= width && (width == schema.Width || schema.Width == 0):
		s.target = target.Position - 1
	case schema.Target == nil && !isNamed(schema):
		s.guessTarget(width != features+1, func(int) bool { return true })
	}
	if err != nil {
		return nil, err
	}
	rest := make([]int, 0, width)
	for j := range width {
		if j != s.target {
			rest = append(rest, j)
		}
	}
	if len(rest) != features && len(rest) != others { // new data may have weights that training had not
		rest = slices.DeleteFunc(rest, func(j int) bool { return s.roleOf(j) == frame.Weights })
	}
	switch len(rest) {
	case features:
		columns = rest
	case others:
		for _, c := range schema.Features {
			j := c.Position - 1
			if target.Position > 0 && c.Position > target.Position {
				j--
			}
			if j < 0 || j >= len(rest) || len(columns) > 0 && rest[j] <= columns[len(columns)-1] {
				return nil, fmt.Errorf("the schema's column %.40q is out of place", c)
			}
			columns = append(columns, rest[j])
		}
	default:
		return nil, s.wrongWidth(o.Table.Schema, len(rest))
	}
	if s.names != nil {
		text := "the model has no column names, so columns are taken by position: " + s.list(columns) + " as the features"
		if s.target >= 0 {
			text += ", and " + s.list([]int{s.target}) + " as the target"
		}
		s.notices = append(s.notices, text)
	} else if isNamed(schema) {
		s.noticef("there is no header, so the model's columns are taken by position")
	}
	return columns, nil
}

func (s *selection) wrongWidth(schema *table.Schema, found int) error {
	features, hint := cmp.Or(len(schema.Features), schema.Width), ""
	switch {
	case isNamed(schema):
		hint = "; with no header they are taken by position, so add one, or give -header yes or -target"
	case s.names != nil:
		hint = "; the model has no column names, so they are taken by position"
	}
	if len(schema.Features) > 0 && schema.Width > features+1 {
		return fmt.Errorf("the model uses %d of a table's %d columns, and the data have %d%s", features, schema.Width, found, hint)
	}
	return fmt.Errorf("the model has %d columns, and the data have %d%s", features, found, hint)
}
