package request

import (
	"cmp"

	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/solver"
)

// These say how much a request asks for, once its Problem has its vectors.

// The solver's defaults.
const defaultPoints, defaultFolds = 100, 5

// Classes counts those that are fitted apart, and is 1 for any other request.
func (r *Request) Classes() int {
	if r.Kind != Multiclass {
		return 1
	}
	return distinct(r.Problem.B)
}

// Outputs counts the columns of one fit's x.
func (r *Request) Outputs() int {
	if p := &r.Problem; r.Kind != Multiclass && (p.OneAgainstRest || p.Loss == solver.Multinomial()) {
		return distinct(p.B)
	}
	return max(r.Problem.Outputs, 1)
}

// Points counts the penalties that are asked for.
func (r *Request) Points() int {
	if r.Kind != Path && r.Kind != CV {
		return 1
	}
	return cmp.Or(len(r.Sweep.Values), r.Sweep.Points, defaultPoints)
}

// FoldCount is 0 but for a cross-validation.
func (r *Request) FoldCount() int {
	if r.Kind != CV {
		return 0
	}
	return cmp.Or(r.Folds.Count, distinct(r.Problem.Folds), defaultFolds)
}

// Dims needs the matrix too, or what stands for it.
func (r *Request) Dims() (rows, cols int) {
	switch p := &r.Problem; {
	case p.F != nil:
		return 0, p.F.Dim
	case p.Operator != nil:
		return p.Operator.Dims()
	}
	return r.Problem.A.Dims()
}

// Workload does too, and takes the count of its nonzeros.
func (r *Request) Workload(nonzeros int64) hardware.Workload {
	// An image's differences have two rows and four entries for each pixel.
	const rowsPerPixel, entriesPerPixel = 2, 4
	rows, cols := r.Dims()
	if r.Problem.Penalty.Differences.Height > 0 {
		rows, nonzeros = rows+rowsPerPixel*cols, nonzeros+entriesPerPixel*int64(cols)
	}
	return hardware.Workload{
		Rows: int64(rows), Cols: int64(cols), Nonzeros: nonzeros,
		Sweeps: r.Classes() * (r.FoldCount() + 1), Points: r.Points(), Outputs: r.Outputs(),
		LeastSquares: r.Problem.Loss == solver.Squared(),
	}
}

// distinct counts labels, up to more than the solver takes.
func distinct(labels []float64) int {
	const enough = 1 << 14
	seen := map[float64]bool{}
	for _, label := range labels {
		if seen[label] = true; len(seen) == enough {
			break
		}
	}
	return len(seen)
}
