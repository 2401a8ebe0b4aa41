package call

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

// fillCoupling gives a request, which has its matrix, those of the constraints and the differences.
func (arrays Arrays) fillCoupling(r *request.Request, cols int) (err error) {
	d := &r.Problem.Penalty.Differences
	for name, matrix := range map[string]*mat.Matrix{r.Constraints: &r.Problem.Constraints.C, r.Differences: &d.Matrix} {
		if name == "" {
			continue
		}
		if *matrix, _, err = arrays.sparse(name); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	if r.Edges == "" {
		return nil
	}
	var numbers []float64
	if err := take(arrays, r.Edges, &numbers); err != nil {
		return err
	}
	d.Edges = []solver.Edge{}
	for row := range slices.Chunk(numbers, max(1, arrays[r.Edges].Cols)) {
		edge, err := request.EdgeOf(row, cols)
		if err != nil {
			return fmt.Errorf("%s[%d]: %w", r.Edges, len(d.Edges), err)
		}
		d.Edges = append(d.Edges, edge)
	}
	return nil
}
