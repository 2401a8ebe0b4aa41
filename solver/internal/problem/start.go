package problem

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/linesearch"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Nearest sets dst to the feasible point nearest to the user's x, which may be
// nil for 0. Its intercept is the one given, or else the best if so asked.
func (p *Problem) Nearest(dst *Point, x []float64, intercept *float64, bestIntercept bool) {
	n, h := p.Dev.Cols().Len(), p.H
	v, feasible := make([]float64, n), make([]float64, n)
	copy(v, x)
	switch {
	case p.Prox != nil:
		p.Prox.Apply(feasible[:h.Features], v[:h.Features], 1e-300)
	case h.Lower == nil:
		feasible = v
	default:
		domain := objective.Penalty{Features: h.Features, Lower: h.Lower, Upper: h.Upper, Budget: h.Budget, Radius: h.Radius}
		domain.Prox(feasible, v, vec.Filled(n, 1), 1)
	}
	if p.Intercept && intercept != nil {
		feasible[n-1] = *intercept - p.Sample.offset + simd.Dot(p.offsets, feasible) + simd.Dot(p.centre, feasible)
	}
	p.Place(dst, feasible)
	if p.Intercept && intercept == nil && bestIntercept {
		p.fitIntercept(dst, feasible)
	}
}

// Place sets dst to a feasible x, with its image and values taken afresh.
func (p *Problem) Place(dst *Point, x []float64) {
	p.Dev.Cols().Write(dst.X, x)
	if vec.IsZero(x) {
		p.Dev.Rows().Write(dst.Z, make([]float64, p.Dev.Rows().Len()))
	} else {
		p.Dev.Mul(dst.Z, dst.X)
	}
	dst.F, dst.H = p.FitAt(dst.Z), p.PenaltyAt(x)
}

func (p *Problem) fitIntercept(dst *Point, x []float64) {
	scratch := NewArena(p.Dev)
	defer scratch.Free()
	ones := scratch.RowsOf(vec.Filled(p.Dev.Rows().Len(), 1))
	at := func(c float64) compute.LineSums { return p.Probe(&p.Sample.Fit, dst.Z, ones, c) }
	sums := at(0)
	shift, known := p.Loss().BestShift(sums.Slope, sums.Curvature)
	if known && shift != 0 && math.Abs(shift) < 20 {
		sums = at(shift)
	} else {
		shift, sums = linesearch.Around(at, sums, p.Loss().Spread(dst.F), 1e-13)
	}
	x[len(x)-1] += shift
	p.Dev.Cols().Write(dst.X, x)
	p.Dev.Rows().Combine(dst.Z, 1, dst.Z, shift, ones)
	dst.F = sums.Value
}

// Coefficients returns a point as the user knows it.
func (p *Problem) Coefficients(at *Point) (x []float64, intercept float64) {
	x = p.Read(at.X)
	if p.Intercept {
		intercept = x[len(x)-1] - simd.Dot(p.centre, x)
	}
	if p.features != nil {
		wide := make([]float64, p.whole.Cols().Len())
		p.Scatter(wide, x)
		x = wide
	}
	x = x[:p.Cols]
	intercept += p.Sample.offset - simd.Dot(p.offsets, x)
	simd.Shift(x, 1, x, 0) // turns −0 into 0
	return x, intercept
}
