package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linesearch"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// check is a pair of points under way, and the sums that the Device owes for them.
type check struct {
	at   *problem.Point
	dual problem.Dual
	// The conjugates at the dual point, and at that point shrunk into h's thresholds.
	fit     [2]compute.ConjugateSums
	penalty [2]objective.DualSums
	// scale says which of those gave the better bound.
	price, scale float64
}

// roundingAllowance is taken off each bound, relative to the size of its
// terms, so that rounding cannot lift it above the optimum.
const roundingAllowance = 4e-15

var one = 1.0

// lessRounding also turns NaN into the bound that says nothing.
func lessRounding(bound, magnitude float64) float64 {
	if !(magnitude < inf) {
		return -inf
	}
	return bound - roundingAllowance*magnitude
}

// scalings says which dual points are worth taking: the one given, and the one
// shrunk into the l1 and group thresholds. With l1 alone, h* is 0 at the second
// and infinite at the first, unless the two are the same.
func scalings(p *problem.Problem) (given, shrunk bool) {
	h := p.H
	if !p.Has(role.Conjugate) || h.Budget != objective.NoBudget || h.L1 == nil && h.Groups == nil {
		return true, false
	}
	return h.L2 != nil || h.Lower != nil, true
}

// submitBound queues the terms of −f*(s·u) − h*(−s·g). By weak duality any s gives a bound.
func (c *Certificate) submitBound() {
	dev, fit, k := c.p.Dev, &c.p.Sample.Fit, &c.check
	given, shrunk := scalings(c.p)
	dev.PenaltyConjugate(k.dual.G, k.at.X, &one, 0, &k.penalty[0])
	if given && c.p.Has(role.Conjugate) {
		dev.FitConjugate(fit, k.dual.U, &one, &k.fit[0])
	}
	if shrunk {
		dev.FitConjugate(fit, k.dual.U, &k.penalty[0].Shrink, &k.fit[1])
	}
	k.penalty[1].Value = 0
	if given && shrunk {
		dev.PenaltyConjugate(k.dual.G, k.at.X, &k.penalty[0].Shrink, 0, &k.penalty[1])
	}
}

func (c *Certificate) collectBound() float64 {
	k, bound := &c.check, -inf
	if !c.p.Has(role.Conjugate) {
		k.fit[0] = compute.ConjugateSums{Value: -k.dual.Constant, Magnitude: math.Abs(k.dual.Constant)}
	}
	given, shrunk := scalings(c.p)
	k.scale = 1
	if given {
		bound = c.value(k.fit[0], c.priceBudget(&one, &k.penalty[0]), 0)
	}
	if shrunk && k.penalty[0].Ratio < inf {
		if own := c.value(k.fit[1], k.penalty[1].Value, 0); own > bound {
			bound, k.scale = own, k.penalty[0].Shrink
		}
	}
	return bound
}

// value is −f* − h*, less what rounding may have added and a further allowance.
func (c *Certificate) value(fit compute.ConjugateSums, penalty, further float64) float64 {
	bound := lessRounding(-fit.Value-penalty, fit.Magnitude+math.Abs(penalty)) - further
	if !(bound > -inf) {
		return -inf
	}
	if bound > c.proved {
		c.allowance = roundingAllowance*(fit.Magnitude+math.Abs(penalty)) + further
	}
	return bound
}

// priceBudget returns h*(−scale·g), or a little more, given the sums at a price of 0.
func (c *Certificate) priceBudget(scale *float64, sums *objective.DualSums) float64 {
	h, k := c.p.H, &c.check
	k.price = 0
	if h.Budget == objective.NoBudget || h.Budget == objective.Ball && sums.Spent <= h.Radius {
		return sums.Value
	}
	line := func(price float64) compute.LineSums {
		charge := price * h.Radius
		return compute.LineSums{Value: sums.Value + charge + roundingAllowance*math.Abs(charge), Slope: h.Radius - sums.Spent}
	}
	const flat = 1e-9 // leaves the bound far nearer its best than any tolerance
	var least compute.LineSums
	k.price, least = linesearch.Around(func(price float64) compute.LineSums {
		c.p.Dev.PenaltyConjugate(k.dual.G, k.at.X, scale, price, sums)
		c.p.Wait()
		return line(price)
	}, line(0), sums.Ratio+k.at.H/h.Radius+compute.Tiny, flat)
	return least.Value
}

// measurePenalty takes inf h, which is −h*(0).
func (c *Certificate) measurePenalty() {
	if h := c.p.H; !c.atZero && c.p.Has(role.Terms) && (h.L1 != nil || h.L2 != nil) {
		scratch := problem.NewArena(c.p.Dev)
		defer scratch.Free()
		c.check.at, c.check.dual.G = c.best, scratch.NewCols()
		c.p.Dev.PenaltyConjugate(c.check.dual.G, c.best.X, &one, 0, &c.check.penalty[0])
		c.p.Wait()
		c.penaltyFloor = max(0, -c.priceBudget(&one, &c.check.penalty[0]))
	}
}

// prove takes the bound of a multiple of some slopes.
func prove(c *Certificate, bound, scale float64, slopes compute.Rows) {
	if bound > c.proved && c.Witness != 0 {
		c.p.Dev.Rows().Combine(c.Witness, scale, slopes, 0, 0)
	}
	c.proved = max(c.proved, bound)
}

// Witnessed reports whether a dual point has given a bound.
func (c *Certificate) Witnessed() bool { return c.proved > -inf }
