// Package drive solves a problem. It takes the routes of a table (route.go) in
// one loop (loop.go), keeps the best point, has the certificate check it, and
// decides when to stop.
package drive

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/acg"
	"github.com/gpusolve/gpusolve/solver/internal/method/bundle"
	"github.com/gpusolve/gpusolve/solver/internal/method/newton"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

var inf = math.Inf(1)

// Plan says how to solve.
type Plan struct {
	// Method is Auto, or the name of a method.
	Method string
	// Alone runs that method on the whole problem, and nothing else.
	Alone bool
	// Textbook starts from an intercept of 0, as the methods are printed.
	Textbook bool
	ACG      acg.Settings
	Bundle   bundle.Settings
	Tol      float64
	// Feasible is the cold start, if the constraints of a Coupling exclude the usual one.
	Feasible []float64
	// Thorough seeks a lower bound however many columns are free, as any problem with a Coupling does.
	Thorough bool
	// Witnessed keeps the dual point of each bound.
	Witnessed bool
	// Observe, if set, is called at each check of the gap.
	Observe func(State)

	// ownSlopes is for a stand-in, whose point must be good enough for its own slopes to prove.
	ownSlopes bool
}

// Fit is a problem being solved: the whole problem, or a restriction of it.
type Fit struct {
	p      *problem.Problem
	plan   *Plan
	routes []*route
	arena  problem.Arena
	whole  *Fit // itself, unless this is a restriction
	memory *memory

	goal    goal
	best    problem.Point
	latest  latestDual
	cert    *certificate.Certificate
	witness compute.Rows
	trend   trend
	ray     rayWatch
	warm    bool // the start was given, or is an earlier answer

	reductions
}

// memory outlives a run, and serves the next working set or penalty on the same rows.
type memory struct {
	newton   newton.Memory
	acg      acg.Memory
	system   *hessian.System // nil unless the problem is coupled, or the plan thorough
	accounts map[*route]*work.Account
	// lacked is what the method that was asked for has missed, if it could not go on.
	lacked role.Capability
}

func (m *memory) account(of *route) *work.Account {
	if m.accounts[of] == nil {
		m.accounts[of] = new(work.Account)
	}
	return m.accounts[of]
}

// reductions is what a Fit keeps of each, under one penalty.
type reductions struct {
	sets     workingSets
	normal   normalEquations
	merged   mergedRows
	rowSpace rowSpace
}

// reset frees them, and readies them for another penalty.
func (r *reductions) reset(f *Fit) {
	r.sets.leave()
	r.normal.free()
	r.merged.free()
	r.rowSpace.free()
	*r = reductions{workingSets{whole: f}, normalEquations{whole: f}, mergedRows{standIn: standIn{whole: f}}, rowSpace{standIn: standIn{whole: f}}}
}

// New returns a Fit that Start then readies.
func New(p *problem.Problem, plan Plan) *Fit {
	f := &Fit{p: p, plan: &plan, routes: itineraries[plan.Method], arena: problem.NewArena(p.Dev)}
	if plan.Alone {
		f.routes = f.routes[len(f.routes)-1:]
	}
	f.whole, f.memory = f, &memory{accounts: map[*route]*work.Account{}}
	if p.Coupling != nil || plan.Thorough {
		f.memory.system = hessian.New(p)
	}
	f.best, f.latest.Dual = f.arena.NewPoint(), f.arena.NewDual()
	if plan.Witnessed {
		f.witness = f.arena.NewRows()
	}
	return f
}

// Free frees the device vectors of the Fit and its problem.
func (f *Fit) Free() {
	f.reset(f)
	if f.cert != nil {
		f.cert.Free()
	}
	if f.whole == f {
		f.memory.newton.Free()
		f.memory.system.Free()
	}
	f.arena.Free()
	f.p.Free()
}

// SetPenalty makes h the penalty, and keeps the best point as a warm start. It may return a Refusal.
func (f *Fit) SetPenalty(h role.Penalty) error {
	f.normal.leave()
	f.reset(f)
	f.p.SetPenalty(h)
	f.revaluePenalty()
	f.p.Wait()
	f.cert.Reset()
	f.warm = true
	return refusal(f)
}

// SetStrength scales the penalty, and keeps the best point as a warm start. Its
// value is pending until Solve.
func (f *Fit) SetStrength(s objective.Strength) {
	p := f.p
	p.SetStrength(s)
	if !f.normal.held() {
		f.revaluePenalty()
	}
	f.cert.Rescale()
	// One Newton step solves least squares, with or without a trend.
	if f.plan.Method == Auto && p.Has(secondOrder|role.Smooth|role.Separable) && !p.Has(role.Quadratic) {
		f.trend.extend(f)
	}
}

// revaluePenalty makes the best point's pending. That on differences is a part of the fit.
func (f *Fit) revaluePenalty() {
	if f.p.Has(role.Coupled) {
		f.p.Revalue(&f.best, 0)
	} else {
		f.p.Dev.PenaltyValue(f.best.X, &f.best.H, nil)
	}
}

// Unbounded reports whether the objective has been seen to fall without end.
func (f *Fit) Unbounded() bool { return f.ray.found }

// Slopes is the dual point that was last checked.
func (f *Fit) Slopes() compute.Rows { return f.latest.U }

// Witness is that of the bound, if the plan is Witnessed and there is one, and otherwise the Slopes.
func (f *Fit) Witness() compute.Rows {
	if f.witness != 0 && f.cert.Witnessed() {
		return f.witness
	}
	return f.latest.U
}

// Expect says how many penalties of a path are still to be solved for, after the first.
func (f *Fit) Expect(points int) {
	f.memory.newton.ExpectPath()
	f.normal.points = points
}

// Best is the best point so far.
func (f *Fit) Best() *problem.Point { return &f.best }

// Certificate says how good the best point is.
func (f *Fit) Certificate() *certificate.Certificate { return f.cert }

// Image returns that of the best point. Its values may be pending.
func (f *Fit) Image() compute.Rows {
	f.normal.upload()
	return f.best.Z
}

// Solution returns the best point. Every rank calls it.
func (f *Fit) Solution() problem.Solution {
	switch {
	case f.normal.held():
		return f.normal.solution()
	case f.sets.copy.X != nil:
		return f.sets.solution()
	}
	var best problem.Copy
	best.Fetch(f.p, f.best.X)
	f.p.Wait()
	return best.Solution(f.p)
}

// Lacked is what a method that was asked for by name has missed in the last Solve,
// because its working sets outgrew it.
func (f *Fit) Lacked() role.Capability { return f.memory.lacked }

// start is where the next method begins.
func (f *Fit) start() method.Start {
	from := method.Start{Point: f.best, Tolerance: f.goal.tol / f.plan.Tol, Monitor: monitor{f.cert, f}}
	f.latest.seed(&from)
	if f.trend.fresh {
		from.Trend, from.Gradient, f.trend.fresh = f.trend.move, f.latest.G, false
	}
	return from
}

// monitor is all that a method can see of a Fit.
type monitor struct {
	cert *certificate.Certificate
	f    *Fit
}

func (m monitor) Gap() float64    { return m.cert.Gap() }
func (m monitor) Goal() float64   { return m.cert.Goal() }
func (m monitor) Bounded() bool   { return m.cert.Confined() }
func (m monitor) Spread() float64 { return m.cert.Spread() }
func (m monitor) Reach() float64  { return m.cert.Reach() }
func (m monitor) Report()         { m.f.Report() }

// State is a Fit at a check of the gap, in terms of the whole problem.
type State struct {
	// LowerBound is −Inf while there is none.
	Objective, LowerBound, Residual float64
	fit                             *Fit
}

// Solution returns the best point. Every rank calls it.
func (s State) Solution() problem.Solution { return s.fit.Solution() }

// Report tells the plan's observer how the solve stands.
func (f *Fit) Report() {
	if f.plan.Observe == nil || f.p.Work.Err() != nil {
		return
	}
	s, whole := State{Objective: f.best.Objective(), LowerBound: -inf, fit: f}, f.whole.cert
	if gap := max(0, s.Objective-whole.Lower()) + f.cert.Breach(&f.best); gap > 0 {
		s.Residual = gap / f.cert.Scale()
	}
	if whole.Bounded() {
		s.LowerBound = min(whole.Lower(), s.Objective)
	}
	f.plan.Observe(s)
}
