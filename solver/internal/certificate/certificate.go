// Package certificate turns dual points into lower bounds, and says what
// `optimal` means. No other package makes a bound. docs/certificates.md states
// what is proved.
package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

var inf = math.Inf(1)

// Certificate is the best that is known about the distance from a point to the optimum.
type Certificate struct {
	gapScale
	balancer
	arena problem.Arena

	// confined says that h grows in every direction, so that a dual point only
	// needs scaling to be feasible. Otherwise it needs projecting.
	confined bool
	// proved is the best lower bound from a dual point, or −Inf. Until there is
	// one, the estimate stands in for it.
	proved, estimate float64
	// callers is the best from a caller's floor or conjugate. It counts as proved once it suffices, or at the end.
	callers float64
	// slopes is, in a restriction, the dual point that gave the best bound.
	slopes  compute.Rows
	checked bool

	// Witness, if it is set before any check, is kept at the feasible dual point whose value is proved.
	// Normal equations, which have none, must then not be offered.
	Witness compute.Rows

	// Borrow, if set, may return a Gram matrix with the leeway of a problem's slopes
	// for its curvatures. It only steers a projection, whose result is measured.
	Borrow func(*problem.Problem) *quadratic.Model

	// System, if set, is for a projection on more columns than a Gram matrix suits.
	System *hessian.System

	check     check
	estimator estimator
	projector projector
}

func newCertificate(p *problem.Problem, best *problem.Point) *Certificate {
	c := &Certificate{gapScale: gapScale{p: p, best: best}, arena: problem.NewArena(p.Dev)}
	c.balancer, c.estimator.c, c.projector.c = balancer{of: p, vectors: &c.arena}, c, c
	return c
}

// New returns the certificate of a point, which is now the cold start and which
// the caller goes on to improve. atZero says that its features are all 0.
func New(p *problem.Problem, best *problem.Point, atZero bool, tol float64) *Certificate {
	c := newCertificate(p, best)
	c.measure(atZero, tol)
	c.Reset()
	return c
}

// Restrict returns the certificate of a point of a restricted problem. It only
// steers: what counts is the whole problem's.
func (c *Certificate) Restrict(p *problem.Problem, best *problem.Point) *Certificate {
	sub := newCertificate(p, best)
	sub.confined, sub.slopes = c.confined || p.H.Confines(true), sub.arena.NewRows()
	return sub
}

// Resume readies a restriction's certificate for another solve. If approximate, it saves a
// product in each check by leaving the slopes unbalanced.
func (c *Certificate) Resume(whole *Certificate, approximate bool) {
	c.skipBalance = approximate && c.p.Outputs == 1 && c.p.Intercept
	c.sizes, c.proved, c.estimate, c.checked = whole.sizes, -inf, -inf, false
}

// Reset forgets the bound, after the penalty has changed.
func (c *Certificate) Reset() {
	c.confined = c.p.Has(role.Terms) && c.p.H.Confines(c.p.Has(role.Conjugate))
	c.projector.free()
	c.Rescale()
}

// Rescale forgets the bound, after the penalty's strength has changed.
func (c *Certificate) Rescale() {
	c.proved, c.estimate, c.callers, c.projector.credit = -inf, -inf, -inf, 0
	c.measurePenalty()
}

// Free frees the certificate's device vectors.
func (c *Certificate) Free() {
	c.projector.free()
	c.arena.Free()
}

// Submit queues the check of a dual point, which belongs to the given primal one.
func (c *Certificate) Submit(at *problem.Point, d problem.Dual) {
	if !c.p.Sample.HasConjugateAt(d.U) {
		d = c.touching(at, d)
	}
	c.check.at, c.check.dual = at, d
	if c.confined {
		c.check.dual = c.balance(d)
		c.submitBound()
	} else {
		c.estimator.submit()
	}
	c.submitTrim(at)
	if c.p.Coupling.Constrains() {
		c.p.MeasureBreach(at)
		c.p.Stack.PriceSquare(d.U, &c.priceSquare)
	}
}

// Collect completes the check after a Wait, and improves the lower bound with
// it. It returns the dual point's own bound or estimate.
func (c *Certificate) Collect() (bound float64) {
	c.collectTrim(c.check.at)
	before := c.Lower()
	if c.confined {
		bound = c.collectBound() - c.imbalance(c.check.dual, c.Spread())
		prove(c, bound, c.check.scale, c.check.dual.U)
	} else {
		bound = c.estimator.collect()
		c.estimate = bound // an older estimate is no proof
		if c.p.Hosted != nil {
			c.callers = max(c.callers, callersBound(c, c.check.dual))
			if c.best.Objective()-c.callers <= c.Goal() {
				c.proved = c.callers
			}
		}
	}
	if c.slopes != 0 && (bound > before || before == c.floor || !c.confined) {
		c.p.Dev.Rows().Combine(c.slopes, 1, c.check.dual.U, 0, 0)
		c.checked = true
	}
	if c.slopes == 0 && !c.confined && c.projector.worthTrying() {
		c.projector.project(c.check.dual.U)
	}
	return bound
}

// Offer checks a dual point that belongs to the best point.
func (c *Certificate) Offer(d problem.Dual) {
	c.Submit(c.best, d)
	c.p.Wait()
	c.Collect()
}

// Conclude makes a last effort with the slopes that a method has ended on.
func (c *Certificate) Conclude(slopes compute.Rows) {
	if c.p.Work.Exhausted() && c.slopes == 0 && c.Residual() > c.tol {
		c.proved = max(c.proved, c.callers)
	}
	if c.slopes == 0 && (!c.p.Work.Halted() || c.p.Denoises()) && (!c.Bounded() || c.Residual() > c.tol) {
		c.projector.project(slopes)
	}
}

// Slopes is, in a restriction, the best dual point so far, if there has been one.
func (c *Certificate) Slopes() compute.Rows {
	if !c.checked {
		return 0
	}
	return c.slopes
}

// Checked is the dual point of the last check. It is balanced if that gave a bound on the whole problem.
func Checked(c *Certificate) problem.Dual { return c.check.dual }

// Price is the multiplier of the budget in the last check.
func (c *Certificate) Price() float64 { return c.check.price }

// Confined reports whether every check gives a lower bound.
func (c *Certificate) Confined() bool { return c.confined }

// Bounded reports whether Lower is proved. Otherwise it is an estimate.
func (c *Certificate) Bounded() bool {
	return c.confined || c.proved > -inf || c.best.Objective()-c.floor <= c.Goal() || c.Separates()
}

// Lower is the best lower bound or estimate so far.
func (c *Certificate) Lower() float64 {
	if c.Bounded() {
		return max(c.proved, c.floor)
	}
	return max(c.estimate, c.floor)
}

// Gap is the objective less Lower, and the Breach.
func (c *Certificate) Gap() float64 { return max(0, c.best.Objective()-c.Lower()) + c.Breach(c.best) }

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
	return p.Traits.Separation > 0 && c.floor <= 0 && p.Has(role.Terms) && !p.Sample.HasOffsets && !c.confined &&
		c.best.F < p.Traits.Separation*p.Sample.Lightest && p.H.Conic()
}
