package bundle

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// mpb is the modern proximal bundle method of the paper's section 3: inexact
// proximal point steps, each found by cutting planes. A step here is an inner
// iteration, with one call of the oracle.
type mpb struct {
	*bundle
	monitor                 method.Monitor
	textbook                bool
	lambda, delta           float64
	adaptLambda, adaptDelta bool

	x0, x, best problem.Point
	psiBest     float64 // ψ(x̃), the least of ψ = φ + ‖· − x₀‖²/(2λ) since the centre moved
	m           float64
	inner       int // iterations at this centre

	// The aggregate cuts' slopes add up to the path of the centres over λ, so
	// their average tends to dual feasibility. An epoch is one value of δ.
	average     cut
	epochLambda float64
	epochSteps  int
	epochBest   float64
}

const (
	// λ grows after fewer inner iterations than shortRun, and shrinks after more than longRun.
	// Each change is gentle, since the bundle is kept. A run that is too long starts again with half of λ.
	shortRun, longRun, adaptation, tooLongRun = 3, 20, 1.3, 60
	// δ starts at a share of the fall that is to come. It stays above shares of the goal and of the gap.
	firstDelta, deltaOfGoal, deltaOfGap = 0.1, 0.1, 0.01
	// The textbook form cannot adapt, so it has a small δ and a λ of many Polyak steps.
	textbookDelta, textbookLambda = 1e-3, 10
	// With each new δ, the older and coarser cuts keep this share of their weight in the average.
	forgetting = 0.25
	// δ halves after this many outer steps that gain less than δ in all.
	epochLength = 5
)

// NewMPB starts the method.
func NewMPB(p *problem.Problem, from method.Start, s Settings) method.Method {
	cuts := cmp.Or(s.Cuts, affordableCuts(p.Dev.Shape()))
	m := &mpb{bundle: newBundle(p, cuts), monitor: from.Monitor, textbook: s.Textbook}
	m.x0, m.x, m.best, m.average.Dual = m.NewPoint(), m.NewPoint(), m.NewPoint(), m.NewDual()
	p.Assign(&m.best, &from.Point)
	p.Assign(&m.x0, &from.Point)
	m.calls, m.average.mixture = s.Calls, s.Average
	m.add(&m.x0)
	m.addAggregate(&m.average, 1)
	m.psiBest, m.epochBest = m.x0.Objective(), m.x0.Objective()

	fall, step := polyak(p, &from, m.gram[0][0])
	m.lambda, m.adaptLambda = cmp.Or(s.Lambda, step), s.Lambda == 0 && !s.Textbook
	m.delta, m.adaptDelta = cmp.Or(s.Delta, firstDelta*fall), s.Delta == 0 && !s.Textbook
	if s.Textbook {
		m.lambda, m.delta = cmp.Or(s.Lambda, textbookLambda*step), cmp.Or(s.Delta, textbookDelta*fall)
	}
	p.Work.Used("mpb")
	return m
}

func (m *mpb) Step() method.Outcome {
	var distance float64
	m.m, distance = m.minimise(&m.x, m.x0.X, m.lambda, max(m.psiBest, m.m+m.delta))
	m.p.Dev.Mul(m.x.Z, m.x.X)
	m.add(&m.x)
	m.p.Work.Iterations++
	m.inner++
	if !(math.Abs(m.x.Objective()) < inf) {
		m.drop(len(m.cuts) - 1) // f overflowed: the step was far too long
		m.lambda /= retreat
		if !m.adaptLambda || m.lambda < 1/mostLambda {
			return method.Stuck
		}
		return method.Going
	}
	if m.x.Objective() < m.best.Objective() {
		m.p.Assign(&m.best, &m.x)
	}
	m.psiBest = min(m.psiBest, m.x.Objective()+distance/(2*m.lambda))
	if m.psiBest-m.m <= m.delta {
		m.moveCentre()
	} else if m.adaptLambda && m.inner >= tooLongRun {
		m.recentre(&m.best, m.lambda/2)
	}
	return method.Going
}

// moveCentre is the HPE step w = x₀ − λ·u, with u = (x₀ − x)/λ.
func (m *mpb) moveCentre() {
	m.p.Work.Outer++
	m.epochLambda += m.lambda
	m.addAggregate(&m.average, m.lambda/m.epochLambda)
	lambda := m.lambda
	switch {
	case !m.adaptLambda:
	case m.inner < shortRun:
		lambda *= adaptation
	case m.inner > longRun:
		lambda /= adaptation
	}
	m.recentre(&m.x, min(lambda, mostLambda))
	if m.textbook {
		m.keepNewest()
	}
	m.epochSteps++
	if m.best.Objective() < m.epochBest-m.delta {
		m.epochSteps, m.epochBest = 0, m.best.Objective()
	}
	// Steps with error δ cannot get nearer than about δ.
	if m.adaptDelta && m.epochSteps >= epochLength {
		least := deltaOfGoal * m.monitor.Goal()
		if m.monitor.Bounded() { // far below the gap, δ only forces a small λ
			least = max(least, deltaOfGap*m.monitor.Gap())
		}
		m.delta = max(m.delta/2, min(m.delta, least))
		m.epochSteps, m.epochBest = 0, m.best.Objective()
		m.epochLambda *= forgetting
	}
}

func (m *mpb) recentre(at *problem.Point, lambda float64) {
	m.p.Assign(&m.x0, at)
	m.lambda, m.psiBest, m.inner = lambda, at.Objective(), 0
}

func (m *mpb) Answer() (*problem.Point, problem.Dual) {
	m.average.Step = m.lambda
	return &m.best, m.average.Dual
}

func (m *mpb) Review(c method.Check) {
	if m.adaptDelta {
		m.delta = min(m.delta, max(m.monitor.Gap(), c.Goal)/2)
	}
}
