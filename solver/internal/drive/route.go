package drive

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/acg"
	"github.com/gpusolve/gpusolve/solver/internal/method/bundle"
	"github.com/gpusolve/gpusolve/solver/internal/method/dualascent"
	"github.com/gpusolve/gpusolve/solver/internal/method/multipliers"
	"github.com/gpusolve/gpusolve/solver/internal/method/newton"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Family is a kind of method.
type Family int

// The families that a Plan can ask for.
const (
	Accelerated Family = iota
	MPB
	Subgradient
)

// Plan says how to solve.
type Plan struct {
	// Auto leaves the choice of method to the driver, with the Family as the last resort.
	Auto   bool
	Family Family
	ACG    acg.Settings
	Bundle bundle.Settings
	// Textbook starts from an intercept of 0, as the methods are printed.
	Textbook bool
	Tol      float64
	// Observe, if set, is called at each check of the gap.
	Observe func(State)
}

// Fastest is the plan for a solve that nobody watches.
func Fastest(p *problem.Problem, tol float64) Plan {
	return Plan{Auto: p.Scaled, ACG: acg.Settings{Variant: acg.Restart}, Tol: tol}
}

// Solve brings the relative gap down to the plan's tolerance, or as near as it can.
func (f *Fit) Solve() {
	if f.holds == nothing {
		f.linearise()
	}
	bySets := f.plan.Auto && suitsWorkingSets(f.p.H)
	if !bySets || f.sets == nil || f.p.Work.Exhausted() { // further along a path, the first round checks soon enough
		f.cert.Offer(f.latest)
		f.Report()
	}
	switch tol := f.plan.Tol; {
	case f.cert.Residual() <= tol:
	case bySets:
		f.solveByWorkingSets(tol)
	default:
		f.solveDirectly(tol)
	}
}

// fewColumns is as many as a bundle can have a cut for each of.
const fewColumns = 50

// solveDirectly runs methods on all of the problem's columns, until one succeeds.
func (f *Fit) solveDirectly(tol float64) {
	p := f.p
	switch {
	case !f.plan.Auto:
	case dualascent.Suits(p) && f.attempt(dualascent.New(p, f.start()), duals, tol, dualascent.MostPasses):
		return
	case p.H.Separable():
		if f.attemptSmooth(tol, func(fit *compute.Fit, from method.Start) method.Smooth { return newton.New(p, fit, from, &f.newton) }) {
			return
		}
		f.sigma = 0 // what stalled Newton steps is too stiff for gradient steps
	case !p.Smooth() && p.H.Features <= fewColumns:
		if f.attempt(bundle.NewMPB(p, f.start(), f.plan.Bundle), slopes, tol, 40*fewColumns) {
			return
		}
	}
	// The paper's methods need no usable Hessian, so they have the last word.
	switch f.plan.Family {
	case MPB:
		f.attempt(bundle.NewMPB(p, f.start(), f.plan.Bundle), slopes, tol, math.MaxInt)
	case Subgradient:
		f.attempt(bundle.NewSubgradient(p, f.start(), f.plan.Bundle), slopes, tol, math.MaxInt)
	case Accelerated:
		f.attemptSmooth(tol, func(fit *compute.Fit, from method.Start) method.Smooth { return acg.New(p, fit, from, f.plan.ACG) })
	}
}

// attemptSmooth runs a smooth method, within the method of multipliers if the
// loss needs that.
func (f *Fit) attemptSmooth(tol float64, start multipliers.Inner) bool {
	if f.p.Smooth() {
		return f.attempt(start(&f.p.Sample.Fit, f.start()), slopes, tol, math.MaxInt)
	}
	m := multipliers.New(f.p, f.start(), f.sigma, start)
	done := f.attempt(m, duals, tol, math.MaxInt)
	f.sigma = m.Sigma()
	return done
}

// attempt runs a method, and reports whether there is nothing left to try.
func (f *Fit) attempt(m method.Method, kind content, tol float64, most int) bool {
	f.drive(m, kind, 0.999*tol, most) // values taken afresh may differ by rounding
	f.p.Place(&f.best, f.p.Read(f.best.X))
	if f.cert.Residual() <= tol || f.p.Work.Exhausted() || f.cert.Separates() {
		return true
	}
	if f.whole == f && f.cert.WithoutBox(f.latest, tol) {
		f.notes = append(f.notes, "The bounds on x are too far away to give a useful lower bound, so the residual stands in for the gap.")
		return true
	}
	return false
}
