package splitting

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/cholesky"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// anderson speeds up an iteration w ← w + r(w), by the mixture of its last steps whose residual is
// least. Where r is affine, as it is once the prox has found its face, that is GMRES.
type anderson struct {
	metric []float64
	// The last residual and plain result, and the changes in those.
	residual, result   []float64
	residuals, results [][]float64
	gram               [][]float64 // of the former, by rows up to the diagonal
	factor             *cholesky.Factor
}

// depth is the most steps that are mixed.
const depth = 40

func (a *anderson) forget() { a.residual, a.residuals, a.results, a.gram = nil, nil, nil, nil }

// advance replaces w by the next iterate.
func (a *anderson) advance(w, r []float64) {
	const definite = 1 + 1e-10
	simd.Combine(w, 1, w, 1, r)
	scaled := make([]float64, len(w))
	if a.residual != nil {
		if len(a.gram) == depth {
			a.residuals, a.results, a.gram = a.residuals[1:], a.results[1:], a.gram[1:]
			for k := range a.gram {
				a.gram[k] = a.gram[k][1:]
			}
		}
		simd.Combine(a.residual, 1, r, -1, a.residual)
		simd.Combine(a.result, 1, w, -1, a.result)
		a.residuals, a.results = append(a.residuals, a.residual), append(a.results, a.result)
		row := a.project(scaled, a.residual)
		row[len(row)-1] *= definite
		a.gram = append(a.gram, row)
	}
	a.residual, a.result = slices.Clone(r), slices.Clone(w)
	a.factor.Reset()
	a.factor.Grow(len(a.gram), func(dst []float64, row int) { copy(dst, a.gram[row]) })
	weights := a.project(scaled, r)
	a.factor.Solve(weights)
	for k, weight := range weights {
		simd.Combine(w, 1, w, -weight, a.results[k])
	}
}

// project returns a vector's inner products with the changes in the residual.
func (a *anderson) project(scratch, v []float64) []float64 {
	simd.Times(scratch, a.metric, v)
	products := make([]float64, len(a.residuals))
	for k, change := range a.residuals {
		products[k] = simd.Dot(change, scratch)
	}
	return products
}
