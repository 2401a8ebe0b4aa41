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
	"github.com/gpusolve/gpusolve/solver/internal/method/quasinewton"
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
	// Rescue lets Newton steps finish what the Accelerated family cannot.
	Rescue bool
	// Host, if set, is the CPU, which may take a smaller problem with the same answer.
	Host compute.Backend
	// WorkingSets allows solving on some columns at a time.
	WorkingSets bool
	ACG         acg.Settings
	Bundle      bundle.Settings
	// Textbook starts from an intercept of 0, as the methods are printed.
	Textbook bool
	Tol      float64
	// Observe, if set, is called at each check of the gap.
	Observe func(State)
}

// Solve brings the relative gap down to the plan's tolerance, or as near as it can.
func (f *Fit) Solve() {
	if f.normal != nil && f.solveNormally() {
		return
	}
	bySets := f.suitsWorkingSets()
	// Further along a path, the first round checks soon enough.
	checkLater := bySets && f.sets != nil || f.ascendsFromCold()
	if !checkLater || f.p.Work.Exhausted() {
		f.refreshDual()
		f.cert.Offer(f.latest)
		f.Report()
		if f.cert.Residual() <= f.plan.Tol && (!f.cert.Blurred() || f.cert.Gap() == 0) {
			return
		}
	}
	if f.solveCompressed() || f.solveInRowSpace() {
		return
	}
	if !bySets || !f.solveByWorkingSets() {
		f.solveDirectly(f.plan.Tol)
	}
}

// finished reports whether a smaller problem's answer leaves nothing to try on the whole.
func (f *Fit) finished() bool {
	return f.p.Work.Exhausted() || f.cert.Residual() <= f.plan.Tol && !f.cert.Blurred()
}

// ascendsFromCold reports whether dual ascent, which needs no gradient, comes first,
// under a ridge penalty that is too weak to hold x at the start.
func (f *Fit) ascendsFromCold() bool {
	p := f.p
	return f.plan.Auto && !f.warm && f.holds == nothing && f.cert.Gap() > 0 &&
		dualascent.Suits(p) && p.H.L2[0]*p.Strength().L2 < p.Columns.Largest
}

// refreshDual gives the latest dual point its G.
func (f *Fit) refreshDual() {
	switch {
	case f.holds == gradient || f.latest.Balanced && f.holds != nothing:
	case f.holds == duals:
		f.cert.Complete(&f.latest)
	default:
		f.p.Linearise(&f.latest, &f.best)
		f.holds = gradient
	}
}

// fewColumns is as many as a bundle can have a cut for each of.
const fewColumns = 50

// worthTrying is the fewest gradient steps that may solve a problem.
const worthTrying = 25

// gradientPatience is the iterations that show a problem to be too
// ill-conditioned for gradient steps. Well-posed ones take a small part of that.
const gradientPatience = 20_000

// solveDirectly runs methods on all of the problem's columns, until one succeeds.
func (f *Fit) solveDirectly(tol float64) {
	p := f.p
	accelerated := func(fit *compute.Fit, from method.Start) method.Smooth {
		return acg.New(p, fit, from, f.plan.ACG, &f.whole.acg)
	}
	if f.plan.Auto {
		if f.tryCheapSteps(tol, accelerated) {
			return
		}
		if dualascent.Suits(p) && f.attempt(dualascent.New(p, f.start(tol), f.newtonPrice()), duals, tol, math.MaxInt) {
			return
		}
		if newton.Suits(p) && f.attemptNewton(tol) {
			return
		}
		f.sigma = 0 // what stalled Newton steps is too stiff for gradient steps
		if !p.Smooth() && !p.H.Separable() && p.H.Features <= fewColumns &&
			f.attempt(bundle.NewMPB(p, f.start(tol), f.plan.Bundle), slopes, tol, 40*fewColumns) {
			return
		}
	}
	// The paper's methods need no usable Hessian, so they have the last word.
	switch f.plan.Family {
	case MPB:
		f.attempt(bundle.NewMPB(p, f.start(tol), f.plan.Bundle), slopes, tol, math.MaxInt)
	case Subgradient:
		f.attempt(bundle.NewSubgradient(p, f.start(tol), f.plan.Bundle), slopes, tol, math.MaxInt)
	case Accelerated:
		if !f.plan.Rescue || !newton.Suits(p) {
			f.attemptSmooth(tol, math.MaxInt, accelerated)
		} else if left := gradientPatience - p.Work.Iterations; left <= 0 || !f.attemptSmooth(tol, left, accelerated) {
			if !f.attemptNewton(tol) {
				f.attemptSmooth(tol, math.MaxInt, accelerated)
			}
		}
	}
}

// roughSteps is the most that a provisional round takes before Newton steps do.
const roughSteps = 400

// tryCheapSteps gives quasi-Newton or gradient steps as long as a Gram matrix would
// take, which often suffices. After a failure they get another turn only if that is
// twice as long. Without groups, Newton steps are the faster to the last digits.
func (f *Fit) tryCheapSteps(tol float64, accelerated multipliers.Inner) (done bool) {
	p, steps := f.p, 0
	switch {
	case p.H.Groups != nil && p.Smooth():
		steps = f.newton.Price(p)
	case f.provisional && f.cert.Confined() && quasinewton.Suits(p):
		steps = min(f.newton.Price(p), roughSteps)
	}
	switch {
	case steps < max(worthTrying, 2*f.whole.tooFewSteps):
		return false
	case quasinewton.Suits(p):
		done = f.attempt(quasinewton.New(p, f.start(tol)), slopes, tol, steps)
	default:
		done = f.attemptSmooth(tol, steps, accelerated)
	}
	if !done {
		f.whole.tooFewSteps = steps
	}
	return done
}

// newtonPrice is in iterations. It is known only where one Gram matrix solves the problem.
func (f *Fit) newtonPrice() int {
	if p := f.p; p.Loss().Quadratic() && p.Dev.Cols().Len() <= compute.MaxGram {
		return f.newton.Price(p)
	}
	return math.MaxInt
}

func (f *Fit) attemptNewton(tol float64) bool {
	return f.attemptSmooth(tol, math.MaxInt, func(fit *compute.Fit, from method.Start) method.Smooth { return newton.New(f.p, fit, from, f.newton) })
}

// attemptSmooth runs a smooth method, within the method of multipliers if the
// loss needs that.
func (f *Fit) attemptSmooth(tol float64, most int, start multipliers.Inner) bool {
	if f.p.Smooth() {
		return f.attempt(start(&f.p.Sample.Fit, f.start(tol)), slopes, tol, most)
	}
	m := multipliers.New(f.p, f.start(tol), f.sigma, start)
	done := f.attempt(m, duals, tol, most)
	f.sigma = m.Sigma()
	return done
}

// attempt runs a method, and reports whether there is nothing left to try.
func (f *Fit) attempt(m method.Method, kind content, tol float64, most int) bool {
	f.drive(m, kind, 0.999*tol, most) // values taken afresh may differ by rounding
	if f.whole == f {
		f.p.Revalue(&f.best, 0)
		f.p.Wait()
		f.cert.Conclude(f.latest.U)
	}
	return f.holds == nothing || f.levelled || f.cert.Residual() <= tol || f.p.Work.Exhausted() || f.cert.Separates()
}
