// Package multipliers holds the proximal method of multipliers, for a nonsmooth loss and for
// the terms g(K·x) that are stacked under any loss.
package multipliers

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/internal/rescale"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Method smooths the loss around the current multipliers, and has an inner
// method minimise that and supply the proximal term in x. The smoothed slopes
// are the next multipliers, and also a dual point of the original problem.
type Method struct {
	p *problem.Problem
	problem.Arena
	inner     method.Smooth
	smoothed  compute.Fit
	monitor   method.Monitor
	lastSigma *float64

	// The terms of the slopes' minorant at the answer.
	product   float64
	conjugate compute.ConjugateSums

	plain, current problem.Point // the inner answer with the original loss, and after rescaling
	slopes         problem.Dual
	rescaler       rescale.Rescaler
	// slack is how far the slopes were from subgradients at the last update.
	slack      float64
	innerStuck bool
	began      int // the count of iterations at the last update
	patience   int // iterations without an update, after which σ falls
	idle       int // updates in a row that the inner method could not use
}

// Inner starts a smooth method on a fit.
type Inner func(fit *compute.Fit, from method.Start) method.Smooth

const (
	// growSigma is how σ grows when an update has not halved the slack.
	growSigma = 3
	// A subproblem that takes more than firstPatience iterations, with next to no
	// slack, is too stiff. Weak penalties make for that: their multipliers are tiny.
	firstPatience = 200
	// Next to none is this many times less than the rest. Then σ falls as many times, and the patience grows.
	stiffness, patienceGrowth = 10, 1.25
	// A slack below this share of the goal needs no update.
	smallSlack = 0.25
	// mostSigma, over the spread or times a smooth loss's curvature, leaves the smoothed slopes a few digits.
	mostSigma = 1e12
	// The method is stuck after so many updates that the inner one could not use.
	mostIdle = 30
)

var one = 1.0

// New starts the method. It leaves its last σ for the next run, which goes on a
// little more smoothly. Before the first, that is 0.
func New(p *problem.Problem, from method.Start, lastSigma *float64, inner Inner) *Method {
	m := &Method{p: p, Arena: problem.NewArena(p.Dev), smoothed: p.Sample.Fit, monitor: from.Monitor, lastSigma: lastSigma, slack: math.Inf(1)}
	m.smoothed.Anchor = m.NewRows()
	if from.Multipliers != 0 {
		p.Dev.Rows().Combine(m.smoothed.Anchor, 1, from.Multipliers, 0, 0)
	}
	m.smoothed.Sigma = *lastSigma / (growSigma * growSigma)
	if *lastSigma == 0 {
		m.smoothed.Sigma = firstSigma(p, m.monitor.Reach())
	}
	m.began, m.patience = p.Work.Iterations, firstPatience
	m.rescaler = rescale.New(p, &m.Arena)
	p.Work.Used("multipliers")
	from.Gradient = 0 // that of another fit
	m.inner = inner(&m.smoothed, from)
	return m
}

// firstSigma smooths the loss over about the spread of the predictions. With
// an l2 penalty a row's multiplier moves its own prediction by a known amount,
// and a step far beyond undoing that only makes the subproblem harder.
func firstSigma(p *problem.Problem, reach float64) float64 {
	if p.Traits.Smooth { // then only the stacked rows are smoothed, which start somewhat stiffer than the fit
		const stiffer = 10
		return stiffer * p.Stack.Units().Curvature
	}
	sigma := 2 * p.Sample.Fit.Loss.TypicalSlope() / reach
	if !p.WideRidge() {
		return sigma
	}
	return min(sigma, float64(p.Dev.Shape().Rows)/p.TraceOverL2())
}

// tallSigma is for the first update, once a step has found the residuals' spread. A few rows for each
// column must stay within the smoothing, and on tall data those lie in a small part of that spread.
// A margin gains nothing by it, since whole cells of a table sit on that kink.
func tallSigma(p *problem.Problem, reach, goalsLeft float64) float64 {
	const rowsPerColumn, most = 25, 100
	const perRoot = 3 // of the goals that are left, since the slack falls with the square of the width
	narrowing := min(most, float64(p.Dev.Shape().Rows)/float64(rowsPerColumn*p.Dev.Cols().Len()), perRoot*math.Sqrt(goalsLeft))
	if !(narrowing > 1) || p.Traits.TwoClass() {
		return 0
	}
	return narrowing * firstSigma(p, reach)
}

// Step takes an inner iteration.
func (m *Method) Step() method.Outcome {
	state := m.inner.Step()
	m.innerStuck = state == method.Stuck
	if !m.innerStuck {
		m.idle = 0
		return state
	}
	m.idle++
	if m.idle > mostIdle {
		return method.Stuck
	}
	return method.WorthChecking
}

// Answer is the inner method's, valued by the original loss.
func (m *Method) Answer() (*problem.Point, problem.Dual) {
	at, d := m.inner.Answer()
	d.Fit = &m.smoothed
	m.p.Dev.Rows().Dot(d.U, at.Z, &m.product)
	m.p.Dev.FitConjugate(&m.p.Sample.Fit, d.U, &one, &m.conjugate)
	plainFit := m.p.FitAt(at.Z)
	d.Constant = -m.conjugate.Value
	m.plain, m.slopes = *at, d
	m.plain.F = plainFit
	m.current = *m.rescaler.Improve(&m.plain)
	return &m.current, d
}

// Review splits the gap in two. The slack closes only with new multipliers, and
// the rest only with inner steps, so the larger part gets the work.
func (m *Method) Review(c method.Check) {
	p, spread := m.p, m.monitor.Reach()
	slack := m.plain.F - (m.product - m.conjugate.Value)
	if p.Has(role.Unconstrained) { // otherwise a violation can make it negative
		slack = max(0, slack)
	}
	gap := c.Gap + m.plain.Objective() - m.current.Objective()
	rest := min(gap-slack, m.inner.Stationarity()*spread)
	slack = max(slack, c.Breach)
	stiff := p.Work.Iterations-m.began > m.patience && rest > stiffness*slack
	if !m.innerStuck && !stiff && (rest > slack/2 || slack < smallSlack*c.Goal) {
		m.inner.Review(c)
		return
	}
	p.Dev.Rows().Combine(m.smoothed.Anchor, 1, m.slopes.U, 0, 0)
	switch {
	case stiff:
		m.smoothed.Sigma, m.patience = m.smoothed.Sigma/stiffness, int(patienceGrowth*float64(m.patience))
	case slack > m.slack/2 && slack > smallSlack*c.Goal:
		m.smoothed.Sigma = min(growSigma*m.smoothed.Sigma, m.mostSigma())
	}
	if first := math.IsInf(m.slack, 1); first && !stiff && p.Has(role.Uncoupled) {
		m.smoothed.Sigma = max(m.smoothed.Sigma, tallSigma(p, spread, min(slack, m.monitor.Gap())/c.Goal))
	}
	m.slack, m.began = slack, p.Work.Iterations
	p.Work.Outer++
	m.inner.Refit()
}

func (m *Method) mostSigma() float64 {
	if m.p.Traits.Smooth {
		return mostSigma * m.p.Stack.Units().Curvature
	}
	return mostSigma / m.monitor.Spread()
}

// Free frees the inner method too.
func (m *Method) Free() {
	*m.lastSigma = m.smoothed.Sigma
	m.inner.Free()
	m.Arena.Free()
}
