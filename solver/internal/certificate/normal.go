package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/reduction"
)

// Beyond the square of this in rows, rounding errors of one sign outgrow the random ones.
const driftRoots = 100

// SumError bounds the relative rounding error of a sum over so many rows.
func SumError(rows int) float64 {
	root := math.Sqrt(float64(rows))
	return roundingAllowance * root * (1 + root/driftRoots)
}

// mostLowering is the share of the objective beyond which normal equations have
// lost too many of its digits to report it.
const mostLowering = 1e-6

// OfferNormal checks the best point without the rows. Its features are x, where
// the normal equations have the given gradient, value and lowering. They are a sum of
// squares below the fit, but for what has been raised, so their dual points bound the
// problem itself. It needs a confining h without a budget, and reports whether the point is optimal.
func (c *Certificate) OfferNormal(e *reduction.NormalEquations, x, g []float64, value, lowering float64) bool {
	if !(lowering <= mostLowering*c.best.Objective()) {
		return false
	}
	h, inner := c.p.Terms(), simd.Dot(g, x)
	// The slopes are s times the residuals. Rounding in g is at most another lowering.
	bound := func(s, conjugate float64) float64 {
		fit := compute.ConjugateSums{Value: s*inner - (2-s)*s*value, Magnitude: math.Abs(inner) + value}
		return lessRounding(-fit.Value-conjugate, fit.Magnitude+math.Abs(conjugate)) - lowering
	}
	sums := h.Conjugate(g, x, 1, 0)
	s, conjugate := 1.0, sums.Value
	if sums.Shrink < 1 {
		if shrunk := h.Conjugate(g, x, sums.Shrink, 0).Value; bound(sums.Shrink, shrunk) > bound(s, conjugate) {
			s, conjugate = sums.Shrink, shrunk
		}
	}
	weakened := func(share float64) float64 { return bound(share*s, share*conjugate) }
	proved := []float64{weakened(1) - c.mostRaising(e, lowering, weakened)}
	c.p.Agree(proved)
	if proved[0] > c.proved {
		c.proved = proved[0]
	}
	c.allowance = 0
	if c.limit < inf {
		c.trimSomeRows(c.Gap(), e.Residuals(c.p, x))
	}
	return c.Residual() <= c.tol
}

// mostRaising bounds Σ Raisedⱼxⱼ²/2 at the minimiser, by way of a level of h that it cannot pass.
// Where h is at that level, the objective is at least a bound with a weakened h, plus the rest
// of the level, less that sum. If this is above the best point's, convexity keeps the minimiser inside.
func (c *gapScale) mostRaising(e *reduction.NormalEquations, lowering float64, weakened func(share float64) float64) float64 {
	if e.Raised == nil {
		return 0
	}
	upper := c.best.Objective() + lowering
	slack, rest := c.tol*upper, min(0.5, math.Sqrt(c.tol))
	level := min(upper+slack-e.Least, (upper+slack-weakened(1-rest))/rest)
	if most := c.p.Terms().MostSquares(e.Raised, level) / 2; most < slack && c.best.H < level {
		return most
	}
	return inf
}
