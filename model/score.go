package model

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/score"
)

func (m *Model) task() score.Task {
	return score.Task{Loss: m.Loss.Name(), Parameter: m.Loss.Parameter(), Labels: m.Labels, PerLabel: len(m.Fits) > m.targets()}
}

// targets is how many a row has.
func (m *Model) targets() int { return max(len(m.Outputs), 1) }

// Scores compares the predictions for a with the targets b, which with several
// outputs go row by row. docs/model.md lists the keys. A score that these
// targets leave undefined is left out, and a label that the model does not know
// counts as an error. A row with a target that is NaN is not scored.
func (m *Model) Scores(a mat.Matrix, b []float64) (map[string]float64, error) {
	values, err := m.Values(a)
	if err != nil {
		return nil, err
	}
	rows, width := values.Dims()
	if n := m.targets(); len(b) != rows*n && n > 1 {
		return nil, fmt.Errorf("there are %d targets for %d rows of %d outputs", len(b), rows, n)
	} else if len(b) != rows*n {
		return nil, fmt.Errorf("there are %d targets for %d rows", len(b), rows)
	}
	sample := score.Sample{Task: m.task(), Z: values.RawMatrix().Data, Width: width, B: b, Weights: make([]float64, rows)}
	for i := range rows {
		if !slices.ContainsFunc(b[i*m.targets():][:m.targets()], math.IsNaN) {
			sample.Weights[i] = 1
		}
	}
	scores := map[string]float64{}
	for _, name := range sample.Names() {
		if v := sample.Score(name); finite(v) {
			scores[name] = v
		}
	}
	return scores, nil
}
