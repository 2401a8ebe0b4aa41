package drive

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/initial"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// The errors of Start, besides a Refusal.
var (
	ErrColdOverflow = errors.New("the objective or a column's norm overflows at the start: rescale the data")
	ErrWarmOverflow = errors.New("the objective overflows there")
)

// Refusal says what a problem lacks for the method that was asked for.
type Refusal struct {
	Method string
	Lacks  role.Capability
}

func (r Refusal) Error() string {
	return fmt.Sprintf("%s cannot take this problem: it needs %s", r.Method, r.Lacks)
}

func refusal(f *Fit) error {
	lacks := f.routes[len(f.routes)-1].needs &^ f.offers()
	if slices.Contains(f.routes, &byWorkingSets) && f.takes(&byWorkingSets) { // which may be small enough
		lacks &^= role.SmallGram
	}
	if lacks != role.Scaling { // which then goes without saying
		lacks &^= role.Scaling
	}
	if lacks.Has(role.Uncoupled) { // which is why the fit is not smooth, say
		lacks = role.Uncoupled
	}
	if lacks == 0 || f.plan.Method == Auto {
		return nil
	}
	return Refusal{f.plan.Method, lacks}
}

// Start sets the penalty, measures the cold start, and moves to the warm one, if any.
func (f *Fit) Start(h role.Penalty, warm Warm) error {
	p := f.p
	f.reset(f)
	p.Pose(h)
	if err := refusal(f); err != nil {
		return err
	}
	cold := f.plan.Feasible
	if p.Traits.LogLink() { // which may overflow there
		cold = nil
	}
	atZero := initial.Nearest(p, &f.best, cold, nil, !f.plan.Textbook)
	if !atZero && p.Has(role.Scaling|role.Terms) && p.Traits.LogLink() {
		startNearCounts(f, h)
	}
	if !(math.Abs(f.best.Objective()) < inf) || p.Columns.Largest == inf {
		return ErrColdOverflow
	}
	newCertificate(f, atZero)
	f.warm = warm.Given()
	if !f.warm || f.cert.Gap() == 0 {
		return nil
	}
	warm.moveTo(f)
	if !(math.Abs(f.best.Objective()) < inf) {
		return ErrWarmOverflow
	}
	return nil
}

// newCertificate takes the best point for the cold start.
func newCertificate(f *Fit, atZero bool) {
	p := f.p
	if f.cert != nil {
		f.cert.Free()
	}
	f.cert = certificate.New(p, &f.best, atZero, f.plan.Tol)
	f.cert.Borrow, f.cert.System = f.memory.newton.Model, f.memory.system
	f.cert.Witness = f.witness
	if p.Has(role.Coupled) {
		p.Stack.Calibrate(f.cert.Units())
		p.MeasureBreach(&f.best)
		p.Wait()
	}
	f.latest.forget()
	f.trend.fresh = false
}

// Refit keeps the best point as a warm start, after the loss's parameter has changed.
func Refit(f *Fit) {
	f.reset(f)
	f.p.Revalue(&f.best, 0)
	f.p.Wait()
	newCertificate(f, false)
	f.warm = true
}

// startNearCounts is for constraints that exclude 0, whose nearest point may
// make exp overflow. The feasible least-squares fit to the counts' logarithms is
// then a far better start.
func startNearCounts(f *Fit, h role.Penalty) {
	// A loss that is this much above the one at 0 is absurd, and a rough fit mends it.
	const absurd, roughly = 1e3, 1e-4
	p := f.p
	if f.best.F < absurd+math.Abs(p.FitAt(f.arena.NewRows())) {
		return
	}
	logarithms := initial.OnLogarithms(p)
	var x []float64
	if aside, err := Aside(logarithms, p.H, roughly, nil); err == nil {
		x = aside.Solution().Dense()
		aside.Free()
	}
	logarithms.Sample.Free()
	p.Pose(h)
	before := f.best.Objective()
	initial.Nearest(p, &f.best, x, nil, true)
	if before < f.best.Objective() {
		initial.Nearest(p, &f.best, nil, nil, true)
	}
}

// StartFrom moves to the answer of an auxiliary fit on the same rows, whose constraints are tighter.
func (f *Fit) StartFrom(other *Auxiliary) {
	f.p.Assign(&f.best, &other.best)
	f.best.Fresh = f.best.Fresh && f.p.Has(role.Uncoupled) // the other has left the Coupling's rows out
	f.p.Revalue(&f.best, 0)
	f.p.Dev.Rows().Combine(f.latest.U, 1, other.latest.U, 0, 0)
	f.cert.Complete(&f.latest.Dual)
	f.latest.inherit(&other.latest)
	f.warm = true
}

// Warm is a point to start from, or with the zero value none.
type Warm struct {
	// X is the user's, and so are the Intercepts, which are optional.
	X, Intercepts []float64
	// Or one of these is an earlier Fit's, on an equal sample.
	solution *problem.Solution
	resident compute.Cols
}

// Given reports whether there is a point.
func (w Warm) Given() bool { return w.X != nil || w.solution != nil || w.resident != 0 }

// Keep replaces w by the best point, for a later Fit on the same Data. Where a
// copy would take a wait, the point stays on the Device until that is closed.
// Otherwise it also serves a copy of the Data.
func (f *Fit) Keep(w *Warm) {
	dev := f.p.Dev
	if f.p.Has(role.FreeWaits) {
		*w = Warm{solution: new(f.Solution())}
		return
	}
	if w.resident == 0 {
		*w = Warm{resident: dev.Cols().New()}
	}
	f.Image() // which puts the point on the Device
	dev.Cols().Combine(w.resident, 1, f.best.X, 0, 0)
}

func (w Warm) moveTo(f *Fit) {
	p := f.p
	switch {
	case w.solution != nil:
		intercepts := w.solution.Intercepts
		if p.Outputs == 1 {
			intercepts = []float64{w.solution.Intercept}
		}
		initial.Nearest(p, &f.best, w.solution.Dense(), intercepts, !f.plan.Textbook)
	case w.resident == 0:
		initial.Nearest(p, &f.best, w.X, w.Intercepts, !f.plan.Textbook)
	default:
		p.Dev.Cols().Combine(f.best.X, 1, w.resident, 0, 0)
		f.best.Fresh = false
		p.Revalue(&f.best, 0)
		p.Wait()
	}
}
