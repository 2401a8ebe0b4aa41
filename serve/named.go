package serve

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/link"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// inputs says how named values become a row.
type inputs struct {
	features []feature // that some fit uses
	markers  spelling.Markers
	means    []float64 // of each column, or NaN. It is nil without a table.
}

type feature struct {
	table.Column
	first  int
	levels *spelling.LevelIndex // nil for a number
}

func newInputs(m *Model) *inputs {
	in, columns := new(inputs), []table.Column(nil)
	if m.schema != nil {
		in.markers, columns = spelling.NewMarkers(m.schema.NA), m.schema.Features
	}
	for k := 0; k < len(m.file.ColumnNames) && (m.schema == nil || m.schema.Features == nil); k++ {
		columns = append(columns, table.Column{Name: m.file.ColumnNames[k]})
	}
	first := 0
	for _, c := range columns {
		f, mean := feature{Column: c, first: first}, math.NaN()
		if c.Mean != nil {
			mean = *c.Mean
		}
		if first += c.Size(); m.file.Uses(f.first, first) {
			if len(c.Levels) > 0 {
				f.levels = spelling.NewLevelIndex(c.Levels)
			}
			in.features = append(in.features, f)
		}
		in.means = append(in.means, slices.Repeat([]float64{mean}, c.Size())...)
	}
	return in
}

// A Prediction is what a model of one output says of named values.
type Prediction struct {
	// Value is what Predict returns, and Label that as text for a classifier.
	Value float64
	Label string
	// Probabilities is by label, for the logistic and multinomial losses.
	Probabilities map[string]float64
}

// PredictNamed predicts from a table's cells, as Row takes them.
func (m *Model) PredictNamed(values map[string]any) (p Prediction, _ error) {
	row, offset, err := m.Row(values)
	switch {
	case err != nil:
		return p, err
	case m.file.Outputs != nil:
		return p, errOutputs
	case m.file.Offset && (m.schema == nil || m.schema.Offset == nil && m.schema.Exposure == nil):
		return p, errOffset
	}
	numbers, err := m.Append(nil, Predictions, row, offset)
	if err != nil {
		return p, err
	}
	if p.Value = numbers[0]; len(m.file.Labels) > 0 {
		p.Label = m.Label(p.Value)
	}
	if link.HasChances(m.file.Loss) {
		numbers, _ = m.Append(numbers[:0], Probabilities, row, offset) // of values that have passed
		p.Probabilities = make(map[string]float64, len(numbers))
		for k, label := range m.file.Labels {
			p.Probabilities[m.Label(label)] = numbers[k]
		}
	}
	return p, nil
}

// Row encodes a table's cells by their columns' names, as gpusolve predict does. A cell is text, a number or a
// bool, and nil or NaN if it is missing. Only the columns that the model uses are needed. A level that it
// has not seen counts as zeros. The offset comes from the columns that gave it in training, if any did.
func (m *Model) Row(values map[string]any) (row []float64, offset float64, err error) {
	if m.inputs.means == nil || slices.ContainsFunc(m.inputs.features, func(f feature) bool { return f.Name == "" }) {
		return nil, 0, errors.New("the model's columns have no names: give a row of numbers")
	}
	row = make([]float64, m.file.Columns)
	for _, f := range m.inputs.features {
		cell, err := cellOf(values, f.Name)
		if err == nil && f.levels == nil {
			row[f.first], err = m.inputs.number(f.Column, cell)
		}
		if err != nil {
			return nil, 0, err
		}
		if level := m.inputs.level(f, cell); level >= 0 {
			row[f.first+level] = 1
		}
	}
	offset, err = m.offsetIn(values)
	return row, offset, err
}

func (m *Model) offsetIn(values map[string]any) (offset float64, _ error) {
	if m.schema == nil {
		return 0, nil
	}
	for _, c := range []*table.Column{m.schema.Offset, m.schema.Exposure} {
		if c == nil {
			continue
		}
		var v float64
		cell, err := cellOf(values, c.Name)
		if err == nil {
			v, err = m.inputs.number(*c, cell)
		}
		switch {
		case err != nil:
			return 0, err
		case c == m.schema.Offset:
			offset += v
		case v <= 0:
			return 0, fmt.Errorf("%q: an exposure must be above 0, not %v", c.Name, v)
		default:
			offset += math.Log(v)
		}
	}
	return offset, nil
}

// cellOf spells a value as a file would. Its name may differ in letter case, if only one does.
func cellOf(values map[string]any, name string) ([]byte, error) {
	value, found := values[name]
	if !found {
		alike := 0
		for other, v := range values {
			if colname.Fold(other) == colname.Fold(name) {
				value, alike = v, alike+1
			}
		}
		if alike != 1 {
			return nil, fmt.Errorf("there is no value named %q, which the model uses: give nil if it is missing", name)
		}
	}
	switch v := reflect.Indirect(reflect.ValueOf(value)); {
	case !v.IsValid(), v.CanFloat() && math.IsNaN(v.Float()):
		return nil, nil
	case v.CanFloat():
		return spelling.AppendNumber(nil, v.Float()), nil
	case v.CanInt():
		return fmt.Append(nil, v.Int()), nil
	case v.CanUint():
		return fmt.Append(nil, v.Uint()), nil
	case v.Kind() == reflect.Bool:
		return fmt.Append(nil, v.Bool()), nil
	case v.Kind() == reflect.String:
		return []byte(strings.ReplaceAll(strings.TrimSpace(v.String()), `"`, `""`)), nil
	}
	return nil, fmt.Errorf("%q is a %T, and must be text, a number or a bool", name, value)
}

func (in *inputs) number(c table.Column, cell []byte) (float64, error) {
	if in.markers.Has(cell) || spelling.IsMissing(cell) {
		if c.Mean == nil {
			return 0, fmt.Errorf("%q is missing, and the model has no mean to fill it with", c.Name)
		}
		return *c.Mean, nil
	}
	if v, isNumber := spelling.Number(cell); isNumber {
		return v, nil
	}
	return 0, fmt.Errorf("%q: %.40q is not a finite number", c.Name, cell)
}

// level is −1 for a number, and for a level that the model has not seen.
func (in *inputs) level(f feature, cell []byte) int {
	switch {
	case f.levels == nil:
		return -1
	case in.markers.Has(cell), spelling.IsMissing(cell) && !f.levels.Has(string(cell)):
		return int(f.levels.Find(""))
	}
	return int(f.levels.FindCell(cell))
}
