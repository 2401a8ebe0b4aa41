package solver_test

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/solver"
)

// With A = I, each group of b shrinks by rows·Group·weight.
func TestGroupWeightsReplaceTheRootsOfTheSizes(t *testing.T) {
	p := solver.Problem{
		A: mat.NewDiagDense(3, []float64{1, 1, 1}), B: []float64{3, 10, 4},
		Penalty: solver.Penalty{Group: 1.0 / 3, Groups: []int{1, 0, 1}, GroupWeights: []float64{7, 2.5}},
	}
	r, err := solver.Solve(t.Context(), p, solver.Options{Tol: 1e-12})
	if err != nil || r.Status != solver.Optimal || !floats.EqualApprox(r.X, []float64{1.5, 3, 2}, 1e-5) {
		t.Fatal(r, err)
	}
	for _, p.Penalty.GroupWeights = range [][]float64{{7}, {7, 0}, {-1, 1}} {
		_, err := solver.Solve(t.Context(), p, solver.Options{})
		if _, refused := errors.AsType[*solver.DataError](err); !refused {
			t.Errorf("weights %v gave %v", p.Penalty.GroupWeights, err)
		}
	}
}
