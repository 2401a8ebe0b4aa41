package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// SumError bounds the relative rounding error of a sum over so many rows.
func SumError(rows int) float64 {
	root := math.Sqrt(float64(rows))
	return roundingAllowance * root * (1 + root/100)
}

// mostLowering is the share of the objective beyond which normal equations have
// lost too many of its digits to report it.
const mostLowering = 1e-6

// OfferNormal checks the best point without the rows. Its features are x, where
// the normal equations have the given gradient, value and lowering. They are a sum of
// squares below the fit, so their dual points bound the problem itself. It needs
// a confining h without a budget, and reports whether the point is optimal.
func (c *Certificate) OfferNormal(e *problem.NormalEquations, x, g []float64, value, lowering float64) bool {
	if !(lowering <= mostLowering*c.best.Objective()) {
		return false
	}
	h, inner := c.p.Penalty(), simd.Dot(g, x)
	// The slopes are s times the residuals. Rounding in g is at most another lowering.
	bound := func(s, conjugate float64) float64 {
		fit := compute.ConjugateSums{Value: s*inner - (2-s)*s*value, Magnitude: math.Abs(inner) + value}
		return lessRounding(-fit.Value-conjugate, fit.Magnitude+math.Abs(conjugate)) - lowering
	}
	sums := h.Conjugate(g, x, 1, 0)
	c.proved = max(c.proved, bound(1, sums.Value))
	if sums.Shrink < 1 {
		c.proved = max(c.proved, bound(sums.Shrink, h.Conjugate(g, x, sums.Shrink, 0).Value))
	}
	if c.allowance = 0; c.limit < inf {
		c.trimSomeRows(c.p.Residual(x, e.Intercept))
	}
	return c.Residual() <= c.tol
}

// trimSomeRows adds up only as much of the fit without wild rows as the gap needs,
// which can only make the scale stricter. So does stopping at an ordinary loss,
// which is the least that the scale is if most rows are wild.
func (c *Certificate) trimSomeRows(residual func(i int) float64) {
	needed := min(2*c.Gap()/c.tol, c.ordinary)
	c.trimmed = compute.TrimSums{}
	for i := 0; i < c.p.Rows && c.trimmed.Value < needed; i++ {
		if r := residual(i); r*r/2 <= c.limit {
			c.trimmed.Value = min(c.ordinary, c.trimmed.Value+c.p.Sample.Share(i)*r*r/2)
		}
	}
}
