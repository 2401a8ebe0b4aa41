package drive

import (
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Under an l1 penalty the gap of a point's own slopes is the root of that point's error. So gradient
// steps reach the optimum in a half or a third of the iterations that they take to prove it. A route's
// prover is a method that supplies a better dual point instead. Its primal points are not used.

// wantsProver reports whether a check has found the objective settled, and the gap far behind.
func (s *stepper) wantsProver(gain float64) bool {
	// Between two checks the objective gains from a tenth of its error to a few times that.
	const settled, farBehind = 10, 10 // goals
	// The further iterations also give x more digits than were asked for, which a short run may as well have.
	const fewestIterations, fewestEntries = 10, 1 << 22
	f, goal, done := s.f, s.tol*s.f.cert.Scale(), s.f.p.Work.Iterations-s.watch.start
	if s.prover == nil || f.plan.ownSlopes || f.goal.provisional || done < fewestIterations || int64(done)*f.p.Dev.Shape().NNZ < fewestEntries {
		return false
	}
	return gain < settled*goal && f.cert.Gap() > farBehind*goal &&
		f.cert.Confined() && f.p.H.Kinked() && f.p.Has(role.Smooth|role.Uncoupled) && f.takes(s.prover)
}

// callProver runs it from the best point, once, and has its slopes checked. Only its products count as the fit's.
func (s *stepper) callProver() {
	const share = 0.5 // of the goal, for its own gap
	f, p, prover := s.f, s.f.p, s.prover
	s.prover, s.proverLast = nil, true
	from := method.Start{Point: f.best, Tolerance: share * f.goal.tol / f.plan.Tol, Budget: inf, Monitor: silent{monitor{f.cert, f}}}
	p.Work.Aside(patience, func() {
		m, _ := prover.method(f, from)
		defer m.Free()
		for outcome := method.Going; outcome != method.Stuck && outcome != method.Outpaced && !p.Work.Exhausted(); {
			outcome = m.Step()
			if outcome == method.Early {
				continue
			}
			at, d := m.Answer()
			f.cert.Submit(at, d)
			p.Wait()
			bound := f.cert.Collect()
			c := method.Check{Gap: at.Objective() - bound, Goal: share * s.tol * f.cert.Scale()}
			if c.Gap <= c.Goal || f.cert.Residual() <= s.tol {
				return
			}
			m.Review(c)
		}
	})
}

// silent keeps a prover's own counts out of the user's sight.
type silent struct{ monitor }

func (silent) Report() {}
