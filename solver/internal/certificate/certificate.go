// Package certificate turns dual points into lower bounds, and says what
// `optimal` means. No other package makes a bound. docs/certificates.md states
// what is proved.
package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

var inf = math.Inf(1)

// Certificate is the best that is known about the distance from a point to the optimum.
type Certificate struct {
	p    *problem.Problem
	best *problem.Point // the driver's, and only read here
	tol  float64

	// lower is a lower bound on the optimum if bounded, and else an estimate.
	lower   float64
	bounded bool
	floor   float64 // inf f + inf h, or −Inf if unknown
	cold    float64 // |objective at the cold start|
	// slopes is, in a restriction, the dual point that gave lower.
	slopes compute.Rows

	problem.Arena
	scratch
}

// New returns the certificate of a point, which is now the cold start and
// which the caller goes on to improve.
func New(p *problem.Problem, best *problem.Point, tol float64) *Certificate {
	c := &Certificate{p: p, best: best, tol: tol, cold: math.Abs(best.Objective()), Arena: problem.NewArena(p.Dev)}
	c.floor = c.leastValue()
	// Where the domain excludes 0 the cold start may be absurdly bad, as under
	// exp, and must not make a poor point count as optimal.
	if !vec.IsZero(p.Read(best.X)[:p.H.Features]) {
		if atZero := math.Abs(p.FitAt(c.NewRows())); atZero > 0 {
			c.cold = min(c.cold, atZero)
		}
	}
	p.SetMagnitudes(c.cold, c.floor)
	c.Reset()
	return c
}

// Restrict returns the certificate of a point of a restricted problem. Reset readies it.
func (c *Certificate) Restrict(p *problem.Problem, best *problem.Point) *Certificate {
	sub := &Certificate{p: p, best: best, tol: c.tol, floor: c.floor, cold: c.cold, Arena: problem.NewArena(p.Dev)}
	sub.slopes = sub.NewRows()
	return sub
}

// Reset forgets the bound, after the penalty has changed.
func (c *Certificate) Reset() {
	c.bounded = c.p.Prox == nil && c.p.H.Confines(c.p.Function == nil)
	c.lower = c.floor
}

// Offer improves the lower bound with d, and returns d's own bound.
func (c *Certificate) Offer(d problem.Dual) float64 {
	var bound float64
	switch {
	case !c.bounded:
		bound, c.lower = c.estimate(d), c.floor // an older estimate is no proof
	case c.p.Function != nil:
		h, _ := c.penaltyConjugate(d.G, 1)
		bound = lessRounding(d.Constant-h, math.Abs(d.Constant)+math.Abs(h))
	default:
		d = c.Balance(d)
		bound = c.dualValue(d)
	}
	if c.slopes != 0 && (bound > c.lower || c.lower == c.floor) {
		c.p.Dev.Rows().Combine(c.slopes, 1, d.U, 0, 0)
	}
	c.lower = max(c.lower, bound)
	return bound
}

// Slopes is, in a restriction, the best dual point so far.
func (c *Certificate) Slopes() compute.Rows { return c.slopes }

// Bounded reports whether Lower is proved. Otherwise it is an estimate.
func (c *Certificate) Bounded() bool { return c.bounded }

// Lower is the best lower bound or estimate so far.
func (c *Certificate) Lower() float64 { return c.lower }

// Floor is the least that the objective could be on any data, or −Inf if unknown.
func (c *Certificate) Floor() float64 { return c.floor }

// Gap is the objective less Lower.
func (c *Certificate) Gap() float64 { return max(0, c.best.Objective()-c.lower) }

// Scale is what the gap is measured against.
func (c *Certificate) Scale() float64 { return max(math.Abs(c.best.Objective()), c.tol*c.cold) }

// Goal is the gap at which the point is optimal.
func (c *Certificate) Goal() float64 { return c.tol * c.Scale() }

// Residual is the relative gap.
func (c *Certificate) Residual() float64 {
	if c.Gap() == 0 {
		return 0
	}
	return c.Gap() / c.Scale()
}

// Separates reports whether the point proves that there is no minimiser. A fit
// that small has every row on its right side, and without a penalty any
// multiple of the point is better still.
func (c *Certificate) Separates() bool {
	p := c.p
	return p.Loss().Separation() > 0 && p.Prox == nil && !c.bounded && c.best.F < p.Loss().Separation()*p.Sample.Lightest && p.H.Conic()
}
