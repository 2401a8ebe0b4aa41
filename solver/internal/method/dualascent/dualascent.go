// Package dualascent holds dual coordinate ascent, for ridge problems.
package dualascent

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/internal/rescale"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// dualAscent is coordinate ascent on the dual of a ridge problem: the method of
// multipliers one row at a time, with x = −Aᵀu/l2 kept exact unless it is
// damped. The rows of wide data are nearly orthogonal, so a few dozen passes often
// suffice. An iteration is one pass of the Device in random order, with its revisits.
type dualAscent struct {
	p *problem.Problem
	problem.Arena
	l2 float64

	run     compute.Ascent
	traits  compute.AscentTraits
	steps   compute.AscentSteps
	batches int
	damping damping
	// The intercept is a column whose only penalty pulls it to its value at the start of
	// the pass. Imbalance is −Σu/l2, its entry of what lies beyond x.
	intercept, imbalance float64

	schedule
	monitor method.Monitor

	// The passes move the features of at.X.
	at       problem.Point
	slopes   problem.Dual
	rescaler rescale.Rescaler
}

const (
	// Rows are revisited after so many passes. In the first, every row has far to go.
	firstRevisit = 2
	// Batches that have to be shortened below this mean length are halved in size, until
	// there are mostBatches times as many as suit the Device.
	shortBatches, mostBatches = 0.75, 8
)

// New starts the method, on an even ridge penalty.
func New(p *problem.Problem, from method.Start) method.Method {
	m := &dualAscent{p: p, Arena: problem.NewArena(p.Dev), l2: p.H.L2[0] * p.Strength.L2, traits: p.Dev.AscentTraits(), monitor: from.Monitor}
	m.schedule = newSchedule(from.Tolerance*from.Monitor.Goal()/from.Point.Objective(), p, from.Budget)
	m.at, m.slopes, m.rescaler, m.batches = m.NewPoint(), m.NewDual(), rescale.New(p, &m.Arena), m.traits.Batches
	if p.Intercept {
		m.intercept = problem.InterceptOf(p, from.Point.X) - m.offsetOf(from.Point.X)
	}
	if from.Multipliers != 0 {
		m.uncentred(func() { p.Dev.MulT(m.at.X, from.Multipliers) })
		p.Dev.Cols().Combine(m.at.X, -1/m.l2, m.at.X, 0, 0)
		m.imbalance = problem.InterceptOf(p, m.at.X)
	}
	m.run = p.Dev.StartAscent(&compute.AscentStart{Fit: &p.Sample.Fit, L2: m.l2, U: from.Multipliers, X: m.at.X})
	m.measureRows()
	if m.crowded() {
		m.damp(crowdedPull)
	}
	p.Work.Used("dual-ascent")
	return m
}

func (m *dualAscent) Free() {
	m.run.Free()
	m.Arena.Free()
}

// uncentred takes products with the columns as they are, which is how a pass sees them.
func (m *dualAscent) uncentred(products func()) {
	if m.p.Centred() {
		m.p.Dev.SetCentre(0)
		defer m.p.Dev.SetCentre(m.p.Columns.Mean)
	}
	products()
}

// offsetOf is what the centre takes off each prediction.
func (m *dualAscent) offsetOf(x compute.Cols) float64 {
	offset := []float64{0}
	m.p.Dev.Offsets(offset, x)
	m.p.Wait()
	return offset[0]
}

// Step takes the passes up to the next check, which costs several.
func (m *dualAscent) Step() method.Outcome {
	if m.outpaced && !m.damping.paid {
		m.damp(lastPull)
	}
	if m.outpaced {
		return method.Outpaced
	}
	for {
		m.note(m.pass())
		m.reviewDamping()
		if m.checkIsDue() || m.p.Work.Exhausted() {
			return method.WorthChecking
		}
		m.monitor.Report()
	}
}

// pass returns an estimate of the objective and the gap, from what it has met on the way.
func (m *dualAscent) pass() (value, gap float64) {
	p, d := m.p, &m.damping
	m.intercept += m.steps.Intercept * m.imbalance
	leaning := -m.steps.Share * (d.beyondLean + d.interceptLean*m.imbalance)
	var sums compute.PassSums
	m.run.Pass(&compute.Pass{Batches: m.batches, Intercept: m.intercept, Leaning: leaning, Revisit: len(m.gaps) >= firstRevisit}, &sums)
	if m.steps.Lean != 0 {
		p.Dev.Cols().Dot(m.steps.Lean, m.steps.Beyond, &d.beyondLean)
	}
	p.Work.Iterations++
	p.Work.Products += 2
	p.Wait()
	m.intercept += m.steps.Intercept*sums.Total + sums.Leaning*d.interceptLean
	m.imbalance += sums.Total
	if sums.Length < shortBatches {
		m.batches = min(2*m.batches, mostBatches*m.traits.Batches)
	}
	drag := m.l2 / 2 * sums.Drag
	d.watch(drag, sums.Gap)
	return sums.Loss + m.l2/2*sums.Square, sums.Gap + drag
}

// Answer takes both products afresh, so that the certificate owes nothing to
// the running sums.
func (m *dualAscent) Answer() (*problem.Point, problem.Dual) {
	p := m.p
	m.run.Slopes(m.slopes.U)
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	if p.Intercept {
		p.Dev.SetIntercepts(m.at.X, []float64{m.intercept + m.offsetOf(m.at.X)})
	}
	m.at.Fresh = false
	p.Revalue(&m.at, 0)
	p.Wait()
	return m.rescaler.Improve(&m.at), m.slopes
}
