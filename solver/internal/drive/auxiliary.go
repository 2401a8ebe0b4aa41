package drive

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Auxiliary is a solved Fit that serves another.
type Auxiliary struct{ *Fit }

// Aside solves an auxiliary problem, silently and by the fastest way. The last argument is the Plan's.
func Aside(p *problem.Problem, h *objective.Penalty, tol float64, feasible []float64) (*Auxiliary, error) {
	const mostIterations = 100_000 // so that a hard one cannot hold up the fit that was asked for
	f := New(p, Plan{Method: Auto, Tol: tol, Feasible: feasible})
	var err error
	p.Work.Aside(mostIterations, func() {
		err = f.Start(role.TermSum{H: h}, Warm{})
		if err == nil {
			f.Solve()
		}
	})
	if err != nil {
		f.Free()
		return nil, err
	}
	return &Auxiliary{f}, nil
}

// A null fit has its penalised coefficients at zero. Its gradient shows how strong
// a penalty has to be to keep them there. These functions leave the Device with
// another penalty, so the null fit is not solved again.

// LargestL1 returns the least factor on h's l1 terms at which, helped by its
// groups, the thresholds absorb the gradient.
func (f *Auxiliary) LargestL1(h *objective.Penalty) float64 {
	p, alone := f.p, *h
	f.cert.Complete(&f.latest.Dual)
	alone.Groups, alone.Budget = nil, objective.NoBudget
	p.Dev.SetPenalty(&alone)
	low, high := 0.0, f.excess(f.latest.G, objective.FullStrength)
	if h.Groups == nil {
		return high
	}
	scratch, g := problem.NewArena(p.Dev), f.latest.G
	defer scratch.Free()
	if slices.Contains(h.L1[:h.Features], 0) { // the null fit has settled those columns
		penalised := make([]float64, len(h.L1))
		for j, l1 := range h.L1 {
			if l1 > 0 {
				penalised[j] = 1
			}
		}
		g = scratch.ColsOf(penalised)
		p.Dev.Cols().Times(g, g, f.latest.G)
	}
	p.Dev.SetPenalty(h)
	absorbs := func(l1 float64) bool { return f.excess(g, objective.Strength{L1: l1, L2: 1, Group: 1}) <= 1 }
	const vanishing, resolution = 1e-100, 1e-13 // shares of the l1 that would do alone
	if absorbs(vanishing * high) {
		return 0
	}
	for high-low > resolution*high {
		middle := (low + high) / 2
		if absorbs(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// LargestGroup returns the least factor on h's groups at which they absorb the gradient.
func (f *Auxiliary) LargestGroup(h *objective.Penalty) float64 {
	const overwhelming = 0x1p500 // so that a group's ratio is never that of its l1 terms
	f.cert.Complete(&f.latest.Dual)
	f.p.Dev.SetPenalty(h)
	return overwhelming * f.excess(f.latest.G, objective.Strength{L1: 1, L2: 1, Group: overwhelming})
}

// excess is the Ratio of g to the Device's thresholds at a strength.
func (f *Auxiliary) excess(g compute.Cols, s objective.Strength) float64 {
	var sums objective.DualSums
	f.p.Dev.SetStrength(s)
	f.p.Dev.PenaltyConjugate(g, f.best.X, new(1.0), 0, &sums)
	f.p.Wait()
	return sums.Ratio
}
