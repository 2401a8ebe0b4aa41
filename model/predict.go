package model

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/linear"
	"github.com/gpusolve/gpusolve/internal/memory"
)

// WithOffset returns the model for rows that have these offsets: one for each
// row, or one for each row and fit, row by row.
func (m *Model) WithOffset(offset []float64) *Model {
	out := *m
	out.offset = offset
	return &out
}

// Values returns aᵢ·x + c + offset for each row of a, with a column for each fit. Here
// and in the other methods, a dense matrix must have the model's width. Sparse
// files often do not state theirs, so a sparse matrix may differ: columns past
// the model's are ignored, and missing ones count as zero.
func (m *Model) Values(a mat.Matrix) (*mat.Dense, error) {
	return m.tabulate(a, len(m.Fits), func(out, z []float64) { copy(out, z) })
}

// tabulate returns a row of the given width for each of a's, which convert makes from its values.
func (m *Model) tabulate(a mat.Matrix, width int, convert func(out, z []float64)) (*mat.Dense, error) {
	rows, err := m.checkRows(a)
	if err == nil {
		err = memory.RequireWhole(fmt.Sprintf("%d × %d predictions", rows, width), 8*float64(rows)*float64(width))
	}
	if err != nil {
		return nil, err
	}
	table := mat.NewDense(rows, width, nil)
	if err := m.linear().Each(a, m.offset, func(i int, z []float64) { convert(table.RawRowView(i), z) }); err != nil {
		return nil, err
	}
	return table, nil
}

func (m *Model) linear() *linear.Map {
	fits := make([]linear.Fit, len(m.Fits))
	for k, f := range m.Fits {
		fits[k] = linear.Fit{Intercept: f.Intercept, Indices: f.Indices, Values: f.Values}
	}
	return linear.New(fits)
}

// checkRows returns their number, if the model can be applied to them.
func (m *Model) checkRows(a mat.Matrix) (int, error) {
	if err := m.check(); err != nil {
		return 0, err
	}
	if a == nil {
		return 0, errors.New("there is no matrix")
	}
	rows, cols := a.Dims()
	if rows < 1 {
		return 0, errors.New("there are no rows")
	}
	if sparse, ok := a.(*csr.Matrix); ok {
		if err := sparse.Check(); err != nil {
			return 0, err
		}
	} else if cols != m.Columns && !isSparse(a) {
		return 0, fmt.Errorf("the model has %d columns, and the dense matrix has %d", m.Columns, cols)
	}
	if m.offset == nil && m.needsOffset() {
		return 0, errors.New("the model was fitted with offsets, so it needs them to predict: give them by WithOffset")
	}
	return rows, nil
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

// Predict returns each row's label for a classifier, its mean exp(z) under a log
// link, its relative risk exp(z) for a Cox model, its share 1/(1 + exp(−z)) for the binomial loss, and otherwise its
// value z. Several outputs go row by row. A tie goes to the smaller label. Schema.Label gives a label's text.
func (m *Model) Predict(a mat.Matrix) ([]float64, error) {
	table, err := m.tabulate(a, m.targets(), m.task().PredictRow)
	if err != nil {
		return nil, err
	}
	return table.RawMatrix().Data, nil
}

// Probabilities returns each row's chance of each label, for the logistic and
// multinomial losses. One-against-the-rest chances are scaled to sum to 1. With
// several outputs, a row has both labels' chances for each in turn.
func (m *Model) Probabilities(a mat.Matrix) (*mat.Dense, error) {
	if !m.task().HasProbabilities() {
		return nil, fmt.Errorf("only the logistic and multinomial losses give probabilities, and this model's is %s", m.Loss.Name())
	}
	return m.tabulate(a, len(m.Labels)*m.targets(), m.task().ChancesOfRow)
}
