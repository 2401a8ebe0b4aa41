package drive

import (
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// Solve brings the relative gap down to the plan's tolerance, or as near as it can.
func (f *Fit) Solve() {
	solve(f)
	joinTies(f)
	certificate.CheckEstimate(f.cert, f.latest.U)
}

func solve(f *Fit) {
	if f.plan.Method != Auto { // what was asked for by name gets its turn at every point of a path
		clear(f.memory.accounts)
	}
	f.memory.lacked = 0
	if f.p.Work.Exhausted() || !checksSoon(f) {
		f.normal.leave()
		f.latest.refresh(f)
		f.cert.Offer(f.latest.Dual)
		f.Report()
		if f.finished() || f.cert.Gap() == 0 {
			return
		}
	}
	f.follow(goal{tol: f.plan.Tol})
}

// checksSoon reports whether a check of the start would be wasted. A reducer from the last point
// of a path makes its own at little cost, and dual ascent has no use for a cold start's gradient.
func checksSoon(f *Fit) bool {
	return f.normal.held() || f.sets.begun && workingSetsPay(f) ||
		!f.warm && f.plan.Method == Auto && f.takes(&byDualAscent) && !f.takes(&byRowSpace) && f.cert.Residual() > f.plan.Tol
}

// follow takes the routes that apply, in turn, until one leaves nothing to try.
func (f *Fit) follow(g goal) {
	f.goal = g
	for i, r := range f.routes {
		last := i == len(f.routes)-1
		done := false
		switch {
		case last && !f.offers().Has(r.needs):
			f.memory.lacked = r.needs &^ f.offers()
		case !last && !f.takes(r):
		case r.reduction != nil:
			done = f.reduce(r)
		default:
			done = f.attempt(r, f.routes[i+1:])
		}
		if done {
			return
		}
	}
}

// takes reports whether a route can take the problem, and pays. A restriction is reduced no further.
func (f *Fit) takes(r *route) bool {
	return f.offers().Has(r.needs) && (r.reduction == nil || f.whole == f) && (r.pays == nil || r.pays(f))
}

func (f *Fit) offers() role.Capability { return f.p.Offers | role.SmallGram.If(quadratic.Fits(f.p)) }

// attempt runs a method for as long as the cheapest of the later routes would take,
// and reports whether there is nothing left to try.
func (f *Fit) attempt(r *route, later []*route) (done bool) {
	b := budgetOf(f, r, later)
	if b.account != nil && b.steps < max(r.fewest, b.account.Expected) {
		return false
	}
	meter := f.p.Work
	before := meter.Iterations
	meter.Begin(r.name, f.p.H.Features/f.p.Outputs)
	end := run(f, r, b.steps)
	meter.End(string(end))

	steps := float64(meter.Iterations - before)
	switch {
	case b.account == nil:
	case end.final():
		b.account.Succeeded(min(steps, b.steps), b.cost, r.step(f.p))
	case end == spent: // of which earlier runs may have taken a part
		b.account.Failed((b.cost.SetUp + b.cost.Solve) / r.step(f.p))
		if b.rival.paidFor != nil {
			b.rival.paidFor(f, steps*r.step(f.p))
		}
	default:
		b.account.Failed(steps)
	}
	return end.final() || end == stuck && f.whole != f // the whole problem's check may already pass
}

// budget is a method's, in its own iterations. It comes from the cost of a later
// route, and that one's account. Without such a route it is infinite.
type budget struct {
	steps   float64
	cost    work.Cost
	account *work.Account
	rival   *route
}

func budgetOf(f *Fit, r *route, later []*route) budget {
	least := budget{steps: inf}
	for _, rival := range later {
		if r.step == nil || rival.cost == nil || !f.takes(rival) {
			continue
		}
		b := budget{cost: rival.cost(f), account: f.memory.account(rival), rival: rival}
		b.steps = b.account.Budget(b.cost, r.step(f.p))
		if b.steps < least.steps {
			least = b
		}
	}
	return least
}

// A reducer solves a smaller problem in place of the whole one. It may keep that
// for the next point of a path.
type reducer interface {
	// enter readies the smaller problem for a round, unless there is none worth solving.
	enter(round int) (entered bool)
	// solve reports whether the smaller problem lacked nothing.
	solve() (complete bool)
	// lift brings its point and its slopes back to the whole problem.
	lift()
	// leave is for when another route is to go on from there.
	leave()
}

// A selfCertifying reduction bounds the whole problem without a pass over its matrix.
type selfCertifying interface{ certify() (proved bool) }

// reduce runs a reduction's rounds. Only the whole problem's certificate ends them
// with an answer. It reports whether there is nothing left to try.
func (f *Fit) reduce(r *route) (done bool) {
	small, complete := r.reduction(f), false
	own, certifiesItself := small.(selfCertifying)
	for round := 0; !f.p.Work.Exhausted() && small.enter(round); round++ {
		complete = small.solve()
		small.lift()
		if certifiesItself {
			done = own.certify()
		} else {
			done = certifyLifted(f, r)
		}
		f.Report()
		if done {
			return true
		}
	}
	if (complete || f.p.Work.Exhausted()) && !certifiesItself { // far from the answer, a projection is dear and proves little
		f.cert.Conclude(f.latest.U)
		if complete {
			f.cert.Polish()
		}
		if f.finished() {
			return true
		}
	}
	small.leave()
	return f.p.Work.Exhausted()
}

func certifyLifted(f *Fit, r *route) (done bool) {
	f.cert.Complete(&f.latest.Dual)
	f.cert.Offer(f.latest.Dual)
	lostDigits := r.squares && f.cert.RoundingDominates()
	return f.cert.Residual() <= f.plan.Tol && !lostDigits || f.cert.Separates()
}

// finished reports whether a point that no method has tried on the whole problem will do.
func (f *Fit) finished() bool {
	return f.p.Work.Exhausted() || f.cert.Residual() <= f.plan.Tol && !f.cert.RoundingDominates()
}
