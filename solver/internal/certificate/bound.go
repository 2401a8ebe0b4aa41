package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/linesearch"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// scratch is what checks reuse, so that they do not allocate.
type scratch struct {
	balanced   problem.Dual
	curvatures compute.Rows
	values     [2]float64
	signs      compute.SignSums
	penalty    objective.DualSums
	x, g       []float64
}

const (
	// roundingAllowance is taken off each bound, relative to the size of its
	// terms, so that rounding cannot lift it above the optimum.
	roundingAllowance = 4e-15
	// inside keeps a scaled dual point within the feasible set after rounding.
	inside = 1 - 1e-14
)

// lessRounding also turns NaN into the bound that says nothing.
func lessRounding(bound, magnitude float64) float64 {
	if !(magnitude < inf) {
		return -inf
	}
	return bound - roundingAllowance*magnitude
}

// dualValue is −f*(s·u) − h*(−s·g) at the better of s = 1 and the s that brings
// g within the l1 and group thresholds. By weak duality any s gives a bound.
func (c *Certificate) dualValue(d problem.Dual) float64 {
	at := func(s, h float64) float64 {
		if !(h < inf) {
			return -inf
		}
		f := c.p.Conjugate(d.U, s)
		return lessRounding(-f.Value-h, f.Magnitude+math.Abs(h))
	}
	h, ratio := c.penaltyConjugate(d.G, 1)
	bound := at(1, h)
	// Scaling costs about (ratio − 1)·h(x), which may already be too much.
	if ratio > inside && ratio < inf && !(c.best.Objective()-bound < 0.1*(1-1/ratio)*c.best.H) {
		if h = 0; c.p.H.L2 != nil || c.p.H.Lower != nil || c.p.H.Groups != nil { // else the thresholds hold all of g
			h, _ = c.penaltyConjugate(d.G, inside/ratio)
		}
		bound = max(bound, at(inside/ratio, h))
	}
	return bound
}

// Balance makes the slopes sum to zero, as an intercept requires. Every
// conjugate's domain holds 0, so shrinking the heavier sign stays within it.
func (c *Certificate) Balance(d problem.Dual) problem.Dual {
	if !c.p.Intercept {
		return d
	}
	dev := c.p.Dev
	dev.ScaleSigns(0, d.U, 1, 1, &c.signs)
	c.p.Wait()
	up, down := c.signs.Positive, -c.signs.Negative
	if math.Abs(up-down) <= 1e-15*up {
		return d
	}
	if c.balanced.U == 0 {
		c.balanced = c.NewDual()
	}
	if up > down {
		dev.ScaleSigns(c.balanced.U, d.U, down/up, 1, &c.signs)
	} else {
		dev.ScaleSigns(c.balanced.U, d.U, 1, up/down, &c.signs)
	}
	dev.MulT(c.balanced.G, c.balanced.U)
	return c.balanced
}

// penaltyConjugate returns h*(−scale·g), or a little more, and the factor by
// which scale·g exceeds h's thresholds.
func (c *Certificate) penaltyConjugate(g compute.Cols, scale float64) (value, ratio float64) {
	h, sums := c.p.H, &c.penalty
	at := func(multiplier float64) compute.LineSums {
		c.p.Dev.PenaltyConjugate(g, c.best.X, scale, multiplier, sums)
		c.p.Wait()
		price := multiplier * h.Radius
		value := sums.Value + price + roundingAllowance*math.Abs(price)
		return compute.LineSums{Value: value, Slope: h.Radius - sums.Spent}
	}
	origin := at(0)
	if h.Budget == objective.NoBudget {
		return origin.Value, sums.Ratio
	}
	if h.Budget == objective.Ball && origin.Slope >= 0 {
		return origin.Value, 0
	}
	_, least := linesearch.Around(at, origin, sums.Ratio+c.best.H/h.Radius+problem.SmallestSquare, 1e-9)
	return least.Value, 0
}

// leastValue is the bound from the dual point 0, which is always feasible. It
// leaves h out, since h is never negative.
func (c *Certificate) leastValue() float64 {
	switch p := c.p; {
	case p.Function != nil || p.Prox != nil:
		return -inf
	case p.Loss().ZeroFloor():
		return 0
	}
	f := c.p.Conjugate(c.NewRows(), 0)
	return lessRounding(-f.Value, f.Magnitude)
}
