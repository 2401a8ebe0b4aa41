package modelfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/table"
)

// Check refuses a model that is not consistent.
func (m *File) Check() error {
	loss, err := objective.ParseLoss(m.Loss, m.LossParameter)
	if err != nil {
		return err
	}
	switch classifier := loss.TwoClass() || loss.Kind == objective.Multinomial; {
	case m.IndexBase == nil:
		return errors.New("it has no index_base")
	case m.Columns < 1 || m.Columns >= math.MaxInt32:
		return fmt.Errorf("a model cannot have %d columns", m.Columns)
	case m.ColumnNames != nil && len(m.ColumnNames) != m.Columns:
		return fmt.Errorf("there are %d names for %d columns", len(m.ColumnNames), m.Columns)
	case *m.IndexBase != 0 && *m.IndexBase != 1:
		return fmt.Errorf("the index base is %d, not 0 or 1", *m.IndexBase)
	case classifier && len(m.Labels) < 2, !classifier && len(m.Labels) > 0:
		return fmt.Errorf("the %s loss cannot have %d labels", m.Loss, len(m.Labels))
	case !increasing(m.Labels) || !finite(m.Labels...):
		return errors.New("the labels are not finite and increasing")
	case m.Outputs != nil:
		if len(m.Fits) != len(m.Outputs) || len(m.Fits) < 2 || loss.Kind == objective.Cox || classifier && (!loss.TwoClass() || len(m.Labels) > 2) {
			return fmt.Errorf("%d fits and %d labels cannot make %d outputs of the %s loss", len(m.Fits), len(m.Labels), len(m.Outputs), m.Loss)
		}
	case len(m.Fits) != max(len(m.Labels), 1) && (len(m.Fits) != 1 || len(m.Labels) != 2 || !loss.TwoClass()):
		return fmt.Errorf("there are %d fits for %d labels", len(m.Fits), len(m.Labels))
	}
	for k, f := range m.Fits {
		switch n := len(f.Indices); {
		case n != len(f.Values):
			return fmt.Errorf("fit %d has %d indices for %d values", k+1, n, len(f.Values))
		case !increasing(f.Indices) || n > 0 && (f.Indices[0] < 0 || f.Indices[n-1] >= m.Columns):
			return fmt.Errorf("the indices of fit %d do not increase within 0 to %d", k+1, m.Columns-1)
		case !finite(f.Values...) || !finite(*f.Intercept):
			return fmt.Errorf("fit %d has a coefficient that is not finite", k+1)
		}
	}
	return cmp.Or(m.checkBaseline(), m.checkSchema())
}

func increasing[T cmp.Ordered](v []T) bool {
	for k := 1; k < len(v); k++ {
		if v[k-1] >= v[k] {
			return false
		}
	}
	return true
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func (m *File) checkSchema() error {
	s := m.Table.Schema()
	if s == nil {
		return nil
	}
	columns, position := 0, 0
	for _, c := range s.Features {
		switch {
		case !increasing(c.Levels):
			return fmt.Errorf("the levels of %.40q are not distinct and sorted", c)
		case c.Mean != nil && !finite(*c.Mean):
			return fmt.Errorf("the mean of %.40q is not finite", c)
		case s.Width != 0 && (c.Position <= position || c.Position > s.Width):
			return fmt.Errorf("the position of %.40q is out of order, or outside the table's %d columns", c, s.Width)
		}
		columns, position = columns+c.Size(), c.Position
	}
	if len(s.Features) > 0 && columns != m.Columns {
		return fmt.Errorf("the table's features make %d columns, and the model has %d", columns, m.Columns)
	}
	if s.Strata != nil && (len(s.Strata.Levels) == 0 || !increasing(s.Strata.Levels)) {
		return errors.New("the strata are not distinct and sorted")
	}
	classes := s.Classes()
	if len(classes) == 0 {
		return nil
	}
	isClass := func(label float64) bool {
		return label == float64(int(label)) && label >= 0 && int(label) < len(classes)
	}
	if !increasing(classes) || len(m.Labels) == 0 || slices.ContainsFunc(m.Labels, func(label float64) bool { return !isClass(label) }) {
		return errors.New("the target's levels do not go with the labels")
	}
	return nil
}

// version is the oldest whose readers would not misread the model or its data.
func (m *File) version() int {
	switch s := m.Table.Schema(); {
	case m.Loss == "binomial", m.Loss == "negative-binomial", m.Loss == "cox", s != nil && (len(s.NA) > 0 || s.Target != nil && s.Target.Verbatim || slices.ContainsFunc(s.Features, func(c table.Column) bool { return c.Verbatim })):
		return 3
	case m.needsVersion2():
		return 2
	}
	return 1
}

// needsVersion2 tells whether a reader of version 1, which ignores the keys
// that it does not know, would misread or refuse the model or its data.
func (m *File) needsVersion2() bool {
	if newLoss := []string{"multinomial", "gamma", "tweedie"}; m.Offset || m.Outputs != nil || slices.Contains(newLoss, m.Loss) {
		return true
	}
	s := m.Table.Schema()
	if s == nil {
		return false
	}
	named := slices.ContainsFunc(s.Features, func(c table.Column) bool { return c.Name != "" })
	others := s.Width - len(s.Features)
	if s.Target != nil {
		others--
	}
	return len(s.Classes()) > 0 || !named && len(s.Features) > 0 && others > 0 ||
		slices.ContainsFunc(s.Features, func(c table.Column) bool { return len(c.Levels) > 0 || c.Filled > 0 })
}
