package modelfile

import (
	"strconv"

	"github.com/gpusolve/gpusolve/table"
)

// Table is a table.Schema in the file.
type Table struct {
	Width    int      `json:"width"`
	Features []column `json:"features"`
	Target   *column  `json:"target,omitempty"`
	Offset   *column  `json:"offset,omitempty"`
	Exposure *column  `json:"exposure,omitempty"`
	Event    *column  `json:"event,omitempty"`
	Start    *column  `json:"start,omitempty"`
	Strata   *column  `json:"strata,omitempty"`
	NA       []string `json:"na,omitempty"`
	Typed    bool     `json:"typed,omitempty"`
}

type column struct {
	Name     string   `json:"name,omitempty"`
	Position int      `json:"position"`
	Levels   []string `json:"levels,omitempty"`
	Baseline string   `json:"baseline,omitempty"`
	Mean     *float64 `json:"mean,omitempty"`
	Filled   int      `json:"filled,omitempty"`
	Verbatim bool     `json:"verbatim,omitempty"`
	Unused   bool     `json:"-"`
}

// TableOf is nil for nil, and so is Schema.
func TableOf(s *table.Schema) *Table {
	if s == nil {
		return nil
	}
	t := &Table{Width: s.Width, Target: (*column)(s.Target), Offset: (*column)(s.Offset), Exposure: (*column)(s.Exposure)}
	t.NA, t.Typed, t.Event, t.Start, t.Strata = s.NA, s.Typed, (*column)(s.Event), (*column)(s.Start), (*column)(s.Strata)
	for _, c := range s.Features {
		t.Features = append(t.Features, column(c))
	}
	return t
}

// Schema shares the levels.
func (t *Table) Schema() *table.Schema {
	if t == nil {
		return nil
	}
	s := &table.Schema{Width: t.Width, Target: (*table.Column)(t.Target), Offset: (*table.Column)(t.Offset), Exposure: (*table.Column)(t.Exposure)}
	s.NA, s.Typed, s.Event, s.Start, s.Strata = t.NA, t.Typed, (*table.Column)(t.Event), (*table.Column)(t.Start), (*table.Column)(t.Strata)
	for _, c := range t.Features {
		s.Features = append(s.Features, table.Column(c))
	}
	return s
}

// Inputs is model.Model's.
func (m *File) Inputs() *table.Schema {
	var s table.Schema
	if m.Table != nil {
		s = *m.Table.Schema()
	}
	if s.Target == nil && m.Target != "" {
		s.Target = &table.Column{Name: m.Target}
		if number, err := strconv.Atoi(m.Target); err == nil && number >= 1 && number <= m.Columns+1 {
			s.Target.Position = number
		}
	}
	if len(s.Features) == 0 {
		if s.Width = 0; m.ColumnNames == nil {
			s.Width = m.Columns
		}
		for _, name := range m.ColumnNames {
			s.Features = append(s.Features, table.Column{Name: name})
		}
	}
	first := 0
	for k := range s.Features {
		end := first + s.Features[k].Size()
		s.Features[k].Unused, first = !m.Uses(first, end), end
	}
	return &s
}
