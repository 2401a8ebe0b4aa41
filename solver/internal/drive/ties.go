package drive

import (
	"math"

	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Neighbours that are equal at the optimum are only nearly so in an iterate, and so may be out of
// order. Users count such levels, so an optimal point has them made equal where it stays optimal.

// joinTies tries some distances within which neighbours count as equal, the largest first.
func joinTies(f *Fit) {
	p := f.p
	if !p.Has(role.Coupled|role.Terms) || f.cert.Residual() > f.plan.Tol || !p.Coupling.HasDifferences() {
		return
	}
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	x, found, tied := p.Read(f.best.X), scratch.NewPoint(), scratch.NewPoint()
	p.Assign(&found, &f.best)
	for _, share := range []float64{1e-4, 1e-5, 1e-6, 1e-8} { // of the spread, in the predictions
		joined := join(p, x, share*f.cert.Spread())
		if joined == nil {
			return
		}
		p.Dev.Cols().Write(tied.X, joined)
		tied.Fresh = false
		p.Revalue(&tied, 0)
		p.Wait()
		p.Assign(&f.best, &tied)
		if f.cert.Residual() <= f.plan.Tol {
			f.sets.leave()
			return
		}
		p.Assign(&f.best, &found)
	}
}

// join gives each set of near neighbours its mean, or the kink or bound that one of them is on. It returns nil for no change.
func join(p *problem.Problem, x []float64, distance float64) []float64 {
	roots, squares := make([]int32, len(x)), p.Columns.Squares()
	for j := range roots {
		roots[j] = int32(j)
	}
	root := func(j int32) int32 {
		for roots[j] != j {
			roots[j], j = roots[roots[j]], roots[j]
		}
		return j
	}
	changes, scale := false, 1.0
	if p.Disjoint { // then a level's rows move by all of its change, however few they are
		scale = 0
	}
	for d := range p.Coupling.Differences {
		gap := math.Abs(x[d[0]] - x[d[1]])
		if gap*math.Sqrt(scale*min(squares[d[0]], squares[d[1]])+1-scale) <= distance {
			roots[root(d[0])], changes = root(d[1]), changes || gap > 0
		}
	}
	if !changes {
		return nil
	}
	means, counts, h := make([]float64, len(x)), make([]float64, len(x)), p.Terms()
	for j, v := range x {
		r := root(int32(j))
		if !h.Term(j).Interior(v) || v == 0 && h.Groups != nil {
			means[r], counts[r] = v, math.Inf(1)
		}
		counts[r]++
		means[r] += (v - means[r]) / counts[r]
	}
	for j := range counts {
		counts[j] = means[root(int32(j))]
	}
	p.Project(means, counts)
	return means
}
