package drive

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// goal is how far to solve.
type goal struct {
	tol float64 // of the relative gap
	// provisional is for a restriction that still lacks many columns. Its last digits
	// are of no use, so it ends once the objective levels off.
	provisional bool
	// unchecked takes a method's word that it has solved a restriction, since the whole
	// problem's check follows anyway.
	unchecked bool
}

// Converged is how a stage ends that has solved the problem.
const Converged = "the gap was within the tolerance"

// An ending says why a stage has ended, in the words that the result gives.
type ending string

const (
	running      ending = ""
	converged    ending = Converged
	setConverged ending = "the working set was solved as far as this round needed"
	levelled     ending = "the objective levelled off while the working set still lacked columns"
	separable    ending = "the classes were shown to be separable"
	unbounded    ending = "the objective was found to fall without end"
	limited      ending = "the iteration limit was reached"
	halted       ending = "the time was up, or the solve was interrupted"

	// After these, another route may do better.
	spent     ending = "it had cost as much as the next route was expected to"
	outpaced  ending = "the next route was expected to finish sooner"
	stuck     ending = "no further step was possible"
	stagnated ending = "neither the gap nor the objective was improving"
	recounted ending = "the gap was too wide once the point was valued afresh"
)

func (e ending) final() bool {
	return !slices.Contains([]ending{spent, outpaced, stuck, stagnated, recounted}, e)
}

// run takes a route's method from the best point to its ending.
func run(f *Fit, r *route, budget float64) (end ending) {
	p, from := f.p, f.start()
	most := math.MaxInt
	from.Budget = budget
	if !r.forecasts && budget < math.MaxInt32 {
		most = int(budget)
	}
	p.Work.Within(most, func() {
		m, dual := r.method(f, from)
		defer m.Free()
		end = newStepper(f, m, dual, r.prover).run()
	})
	if f.whole == f {
		p.Revalue(&f.best, 0)
		p.Wait()
		f.cert.Conclude(f.latest.U)
		if end == stuck || end == stagnated {
			f.cert.Polish()
		}
	}
	switch {
	case end == setConverged || end == levelled || end == unbounded:
		return end
	case f.cert.Separates():
		return separable
	case f.cert.Residual() <= f.goal.tol:
		return success(f)
	case p.Work.Halted():
		return halted
	case p.Work.Exhausted():
		return limited
	case end == converged:
		return recounted
	case end != spent:
		f.latest.sigma = 0 // what has stalled one method is too stiff for the next
	}
	return end
}

func success(f *Fit) ending {
	if f.whole == f {
		return converged
	}
	return setConverged
}

const (
	// A provisional round ends at a step that gains less than this share of what the round
	// has. First-order steps find the zeros long after the objective has levelled, and a
	// support that is too large would swell the next working set.
	newtonLevelling, firstOrderLevelling = 0.15, 0.01
	// A check costs about an iteration. After k of those the next comes in about √k, which
	// balances that against running past the goal.
	leastSpacing, spacingPerRoot = 3, 1.5
	// margin is the share of the tolerance to aim for, since values taken afresh differ by rounding.
	margin = 0.999
)

// stepper steps a method, and has its answers checked.
type stepper struct {
	f      *Fit
	m      method.Method
	origin origin // of its dual points
	exact  method.Exact
	// prover is nil once it has been called. While proverLast holds, the certificate's last check was of vectors that are now freed.
	prover     *route
	proverLast bool

	tol, levelling float64
	first, last    float64 // the objective at the start, and at the last check
	watch          stallWatch
}

func newStepper(f *Fit, m method.Method, dual origin, prover *route) *stepper {
	s := &stepper{f: f, m: m, origin: dual, prover: prover, tol: margin * f.goal.tol, levelling: firstOrderLevelling}
	s.first, s.last, s.watch.start = f.best.Objective(), f.best.Objective(), f.p.Work.Iterations
	if exact, ok := m.(method.Exact); ok {
		s.exact, s.levelling = exact, newtonLevelling
	}
	return s
}

func (s *stepper) run() ending {
	f, meter := s.f, s.f.p.Work
	for nextCheck := meter.Iterations + 1; !meter.Exhausted(); {
		outcome := s.m.Step()
		tooSoon := outcome == method.Going && meter.Iterations < nextCheck || outcome == method.Early && !f.goal.provisional
		if tooSoon && !meter.Exhausted() {
			continue
		}
		if s.exact != nil && outcome == method.Solved && f.goal.unchecked {
			f.p.Assign(&f.best, s.exact.Point())
			f.latest.forget()
			return setConverged
		}
		d, c := s.check()
		end := s.judge(outcome)
		if end != running {
			if end == converged && !s.proverLast && f.trend.previous != 0 && f.cert.Confined() && !f.p.Has(role.Coupled) {
				f.latest.keepChecked(f, s.origin)
			} else {
				f.latest.keep(f.p, d.U, s.origin)
			}
			return end
		}
		s.m.Review(c)
		done := float64(meter.Iterations - s.watch.start)
		nextCheck = meter.Iterations + max(leastSpacing, int(spacingPerRoot*math.Sqrt(done)))
	}
	return spent
}

// check has the certificate check the method's answer, and keeps the better point.
func (s *stepper) check() (problem.Dual, method.Check) {
	f, p := s.f, s.f.p
	at, d := s.m.Answer()
	s.proverLast = false
	if !p.Has(role.Conjugate) && p.Has(role.Smooth) { // a gradient from elsewhere would need its own constant
		f.latest.Step = d.Step
		p.Linearise(&f.latest.Dual, at)
		d = f.latest.Dual
	}
	f.cert.Submit(at, d)
	p.Wait()
	if f.cert.Prefers(at) {
		p.Assign(&f.best, at)
	}
	bound := f.cert.Collect()
	f.Report()
	return d, method.Check{Gap: at.Objective() - bound, Goal: s.tol * f.cert.Scale(), Breach: f.cert.Breach(at)}
}

// judge follows a check.
func (s *stepper) judge(outcome method.Outcome) ending {
	f, now := s.f, s.f.best.Objective()
	gain := s.last - now
	s.last = now
	if s.wantsProver(gain) {
		s.callProver()
	}
	s.watch.observe(f)
	f.ray.look(f)
	switch {
	case f.ray.found:
		return unbounded
	case f.cert.Residual() <= s.tol:
		return success(f)
	case f.goal.provisional && gain > 0 && gain < s.levelling*(s.first-now):
		return levelled
	case f.cert.Separates():
		return separable
	case outcome == method.Stuck:
		return stuck
	case outcome == method.Outpaced:
		return outpaced
	case s.watch.stalled(f):
		return stagnated
	case f.p.Work.Exhausted():
		return spent
	}
	return running
}

// stallWatch ends a solve that got nowhere in the last two thirds of its iterations.
type stallWatch struct {
	start, since   int
	gap, objective float64 // when progress was last seen
}

const (
	// patience is the fewest iterations without progress that count as a stall.
	patience = 5000
	// Progress is a gap that has shrunk to this share, or an objective that has fallen by
	// a share of the goal and by many times its rounding.
	narrowing, shareOfGoal, aboveNoise = 0.95, 0.01, 100
)

func (w *stallWatch) observe(f *Fit) {
	objective, gap := f.best.Objective(), f.cert.Gap()
	worthwhile := max(shareOfGoal*f.cert.Goal(), aboveNoise*f.p.Noise(objective))
	if w.since == 0 || gap < narrowing*w.gap || objective < w.objective-worthwhile {
		if w.since == 0 || gap < w.gap {
			w.gap = gap
		}
		w.since, w.objective = f.p.Work.Iterations-w.start, objective
	}
}

func (w *stallWatch) stalled(f *Fit) bool {
	return f.p.Work.Iterations-w.start-w.since > max(patience, 2*w.since)
}
