// Package bundle holds the paper's modern proximal bundle method (mpb.go), its
// cutting-plane model (bundle.go), and its simplest case, the subgradient method.
package bundle

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

var inf = math.Inf(1)

// After a step that overflows, λ is divided by the retreat. It stays within a factor of
// mostLambda of 1, so that its products stay finite.
const retreat, mostLambda = 10, 1e280

// Settings fixes the paper's λ and δ, and the most cuts. Those that are 0 are chosen here.
type Settings struct {
	Lambda, Delta float64
	Cuts          int
	// Textbook runs the method as printed.
	Textbook bool
	// Calls and Average are set together, if at all. The first counts the evaluations of f, and the second
	// is kept as the Mixture of MPB's dual point.
	Calls   func() int
	Average *Mixture
}

// affordableCuts keeps the bundle's work near the oracle's, and its memory near
// the matrix's. More cuts than columns add nothing.
func affordableCuts(shape compute.Shape) int {
	// So much work and memory go unnoticed. A few cuts always pay, and beyond the most their own QP dominates.
	const freeWork, freeEntries, fewCuts, mostCuts = 100_000, 1 << 24, 10, 60
	byWork := (2*shape.NNZ + freeWork) / int64(shape.Cols)
	byMemory := max(shape.NNZ, freeEntries) / int64(shape.Rows+shape.Cols)
	return int(max(2, min(max(byWork, fewCuts), byMemory, int64(shape.Cols)+fewCuts, mostCuts)))
}

// polyak guesses how far the objective can fall, and returns the step that
// would take it there along a subgradient with the given squared norm.
func polyak(p *problem.Problem, from *method.Start, square float64) (fall, step float64) {
	fall = min(from.Monitor.Gap(), max(math.Abs(from.Point.Objective()), p.Cold))
	if !(fall > 0) {
		fall = 1
	}
	step = fall / square
	if !(step < inf) {
		step = 1
	}
	return fall, step
}
