// Package rescale improves an answer for the hinge loss by lengthening it. Where
// the classes nearly separate, tiny misses of the margin outweigh the whole
// objective, and a slightly longer x mends them all at once.
package rescale

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linesearch"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

const (
	// firstGuess is a lengthening.
	firstGuess = 0.1
	// Beside a loss of so many times the penalty, a few misses are nothing.
	largeLoss = 3
	// The search ends where doubling x would gain under this share of the objective.
	smallGain = 0.3
)

// Rescaler does nothing on a problem that it does not suit.
type Rescaler struct {
	p      *problem.Problem
	longer problem.Point
	last   float64 // the last lengthening, which is the next first guess
}

// New takes its vectors from an arena.
func New(p *problem.Problem, arena *problem.Arena) Rescaler {
	if !p.Traits.HardMargin() || p.H.Lower != nil || !p.Has(role.Terms|role.Uncoupled) {
		return Rescaler{}
	}
	return Rescaler{p, arena.NewPoint(), firstGuess}
}

// Improve returns a point, or a better multiple of it.
func (r *Rescaler) Improve(at *problem.Point) *problem.Point {
	p := r.p
	if p == nil || at.F > largeLoss*at.H {
		return at
	}
	quadratic := 0.0 // the part of h that grows with the square of the length
	if p.H.L2 != nil {
		quadratic = at.H
		if p.H.L1 != nil || p.H.Groups != nil {
			var whole float64
			p.Dev.PenaltyValue(at.X, &whole, &quadratic)
			p.Wait()
		}
	}
	h := func(more float64) float64 { return (1 + more) * (at.H + more*quadratic) }
	line := linesearch.Search{First: r.last, Limit: 1, At: func(more float64) compute.LineSums {
		f := p.Probe(&p.Sample.Fit, at.Z, at.Z, more)
		return compute.LineSums{Value: f.Value + h(more), Slope: f.Slope + at.H + (1+2*more)*quadratic}
	}}
	line.Origin = line.At(0)
	line.Flat = -smallGain * line.Origin.Value / line.Origin.Slope
	if !(line.Flat > 0 && line.Flat < 1) {
		return at
	}
	more, sums := line.Minimum()
	if !(sums.Value < line.Origin.Value) {
		return at
	}
	p.Combine(&r.longer, 1+more, at, 0, &problem.Point{})
	r.longer.F, r.longer.H, r.last = max(0, sums.Value-h(more)), h(more), more
	return &r.longer
}
