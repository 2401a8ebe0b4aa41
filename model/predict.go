package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
)

// WithOffset returns the model for rows that have these offsets: one for each
// row, or one for each row and fit, row by row.
func (m *Model) WithOffset(offset []float64) *Model {
	out := *m
	out.offset = offset
	return &out
}

func (m *Model) addOffset(z []float64, fit int) error {
	rows, fits := len(z), len(m.Fits)
	switch {
	case m.offset == nil && m.needsOffset():
		return errors.New("the model was fitted with offsets, so it needs them to predict: give them by WithOffset")
	case m.offset == nil:
	case len(m.offset) == rows:
		floats.Add(z, m.offset)
	case len(m.offset) == rows*fits:
		for i := range z {
			z[i] += m.offset[i*fits+fit]
		}
	default:
		return fmt.Errorf("there are %d offsets for %d rows", len(m.offset), rows)
	}
	return nil
}

// Values returns aᵢ·x + c + offset for each row of a, with a column for each fit. Here
// and in the other methods, a dense matrix must have the model's width. Sparse
// files often do not state theirs, so a sparse matrix may differ: columns past
// the model's are ignored, and missing ones count as zero.
func (m *Model) Values(a mat.Matrix) (*mat.Dense, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if a == nil {
		return nil, errors.New("there is no matrix")
	}
	rows, cols := a.Dims()
	if rows < 1 {
		return nil, errors.New("there are no rows")
	}
	if sparse, ok := a.(*csr.Matrix); ok {
		if err := sparse.Check(); err != nil {
			return nil, err
		}
	} else if cols != m.Columns && !isSparse(a) {
		return nil, fmt.Errorf("the model has %d columns, and the dense matrix has %d", m.Columns, cols)
	}
	values, z := mat.NewDense(rows, len(m.Fits), nil), make([]float64, rows)
	for k := range m.Fits {
		m.Fits[k].apply(z, a)
		if err := m.addOffset(z, k); err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(z, func(v float64) bool { return !finite(v) }); i >= 0 {
			return nil, fmt.Errorf("row %d: the prediction is not finite", i+1)
		}
		values.SetCol(k, z)
	}
	return values, nil
}

func isSparse(a mat.Matrix) bool {
	if transposed, ok := a.(mat.Untransposer); ok {
		a = transposed.Untranspose()
	}
	_, counts := a.(interface{ NNZ() int })
	_, visits := a.(mat.NonZeroDoer)
	_, dense := a.(mat.Triangular)
	return counts || visits && !dense
}

func (f *Fit) apply(z []float64, a mat.Matrix) {
	_, cols := a.Dims()
	used, _ := slices.BinarySearch(f.Indices, cols)
	clear(z)
	defer floats.AddConst(f.Intercept, z)
	if used == 0 {
		return
	}
	switch a := a.(type) {
	case *csr.Matrix:
		if a.NNZ() == 0 {
			return
		}
		// The length follows the entries, since a file may claim any width.
		x := f.dense(int(slices.Max(a.Indices)) + 1)
		for i := range z {
			columns, values := a.Row(i)
			for k, j := range columns {
				z[i] += values[k] * x[j]
			}
		}
	case mat.NonZeroDoer:
		x := f.dense(cols)
		a.DoNonZero(func(i, j int, v float64) { z[i] += v * x[j] })
	default:
		for i := range z {
			for k, j := range f.Indices[:used] {
				z[i] += a.At(i, j) * f.Values[k]
			}
		}
	}
}

func (f *Fit) dense(n int) []float64 {
	x := make([]float64, n)
	for k, j := range f.Indices {
		if j < n {
			x[j] = f.Values[k]
		}
	}
	return x
}

// Predict returns each row's label for a classifier, its mean exp(z) for the
// Poisson, gamma and Tweedie losses, and otherwise its value z. Several outputs
// go row by row. A tie goes to the smaller label. Schema.Label gives a label's text.
func (m *Model) Predict(a mat.Matrix) ([]float64, error) {
	values, err := m.Values(a)
	if err != nil {
		return nil, err
	}
	task, out := m.task(), make([]float64, 0, values.RawMatrix().Rows*m.targets())
	for z := range slices.Chunk(values.RawMatrix().Data, len(m.Fits)/m.targets()) {
		out = append(out, task.Predict(z))
	}
	return out, nil
}

// Probabilities returns each row's chance of each label, for the logistic and
// multinomial losses. One-against-the-rest chances are scaled to sum to 1. With
// several outputs, a row has both labels' chances for each in turn.
func (m *Model) Probabilities(a mat.Matrix) (*mat.Dense, error) {
	if !m.task().HasProbabilities() {
		return nil, fmt.Errorf("only the logistic and multinomial losses give probabilities, and this model's is %s", m.Loss.Name())
	}
	values, err := m.Values(a)
	if err != nil {
		return nil, err
	}
	task, labels := m.task(), len(m.Labels)
	chances := mat.NewDense(values.RawMatrix().Rows, labels*m.targets(), nil)
	rest := chances.RawMatrix().Data
	for z := range slices.Chunk(values.RawMatrix().Data, len(m.Fits)/m.targets()) {
		task.LogChances(rest[:labels], z)
		rest = rest[labels:]
	}
	chances.Apply(func(_, _ int, v float64) float64 { return math.Exp(v) }, chances)
	return chances, nil
}
