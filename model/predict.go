package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/solver"
)

// Values returns aᵢ·x + c for each row of a, with a column for each fit. Here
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

// Predict returns each row's label for a classifier, its mean exp(aᵢ·x + c) for
// the Poisson loss, and otherwise its value. A tie goes to the smaller label.
// Schema.Label gives a label's text.
func (m *Model) Predict(a mat.Matrix) ([]float64, error) {
	values, err := m.Values(a)
	if err != nil {
		return nil, err
	}
	return m.decide(values), nil
}

func (m *Model) decide(values *mat.Dense) []float64 {
	out := mat.Col(nil, 0, values)
	poisson := m.Loss == solver.Poisson()
	for i, z := range out {
		switch {
		case len(m.Fits) > 1:
			out[i] = m.Labels[floats.MaxIdx(values.RawRowView(i))]
		case len(m.Labels) > 0 && z > 0:
			out[i] = m.Labels[1]
		case len(m.Labels) > 0:
			out[i] = m.Labels[0]
		case poisson:
			out[i] = math.Exp(z)
		}
	}
	return out
}

// Probabilities returns each row's chance of each label, for the logistic loss.
// A multiclass model's one-against-the-rest chances are scaled to sum to 1.
func (m *Model) Probabilities(a mat.Matrix) (*mat.Dense, error) {
	if m.Loss != solver.Logistic() {
		return nil, fmt.Errorf("only the logistic loss gives probabilities, and this model's is %s", m.Loss.Name())
	}
	values, err := m.Values(a)
	if err != nil {
		return nil, err
	}
	chances := m.logChances(values)
	chances.Apply(func(_, _ int, v float64) float64 { return math.Exp(v) }, chances)
	return chances, nil
}

func (m *Model) logChances(values *mat.Dense) *mat.Dense {
	rows, _ := values.Dims()
	out := mat.NewDense(rows, len(m.Labels), nil)
	for i := range rows {
		z, logs := values.RawRowView(i), out.RawRowView(i)
		if len(z) == 1 {
			logs[0], logs[1] = logSigmoid(-z[0]), logSigmoid(z[0])
			continue
		}
		for k := range z {
			logs[k] = logSigmoid(z[k])
		}
		floats.AddConst(-floats.LogSumExp(logs), logs)
	}
	return out
}

func logSigmoid(z float64) float64 { return min(z, 0) - math.Log1p(math.Exp(-math.Abs(z))) }
