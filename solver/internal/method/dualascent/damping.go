package dualascent

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// damping preconditions the ascent. In word counts a few common columns make up most
// of each row's norm, and so keep the steps short. Many rows determine such a
// column, so it can bear a proximal term that pulls it to its value at the start of
// the pass. Then x = factors∘(−Aᵀu/l2) + (1−factors)∘centre, and rows seem shorter.
//
// Rows that step at once also overshoot in whatever they share, and above all along
// their mean. That direction, the lean, then gets a proximal term too.
type damping struct {
	factors compute.Cols // 0 until they are fitted
	// paid says that the factors have shortened the rows by much.
	paid bool
	// The lean's entry for the intercept, and its product with what lies beyond x.
	interceptLean, beyondLean float64

	pull, lastDrag float64
	// The passes on end in which the drag was steady and most of the gap, and whether
	// the pull has been eased for that.
	dragging int
	eased    bool
}

const (
	// The pull is the proximal term, as a share of the curvature that the rows give a
	// column. A strong one makes the centres slow, which matters less the slower the
	// rows are. So it grows with the passes.
	pullPerPass, strongestPull = 0.03, 0.5
	// lastPull is tried before Newton steps take over.
	lastPull = 0.25
	// More than fewBlocks that step at once need damping from the start, with this pull.
	fewBlocks, crowdedPull = 2, 0.15
	// Columns that depend on each other, as the levels of categories do, settle only as
	// fast as their factors let them. Those are raised until the rows resist this much more.
	slack = 0.05
	// Where that is too little, the drag stands still while the rest of the gap closes.
	// After some passes at this many times the rest, the pull is divided by easing.
	onlyDrag, dragPasses, easing = 3, 3, 8
	// A factor above lightest is left at 1.
	lightest = 0.9
	// Damping slows a visit, so it must shrink the rows' resistance to this share.
	worthDamping = 0.75
	// interceptShare of a row's mean square is that of the intercept's column. A short
	// column disturbs the rows least.
	interceptShare = 0.03
)

// crowded reports whether the blocks that step at once get in each other's way. Even two ranks
// do, since their rows are no fair samples: in a sorted file, each holds one class.
func (m *dualAscent) crowded() bool { return m.traits.Blocks > fewBlocks || m.p.Team.Size() > 1 }

// watch takes the two parts of the gap after a pass.
func (d *damping) watch(drag, rest float64) {
	const steady = 0.15 // a drag that comes from the rows' own noise varies far more
	d.dragging++
	if !(drag > onlyDrag*rest && math.Abs(drag/d.lastDrag-1) < steady) {
		d.dragging = 0
	}
	d.lastDrag = drag
}

// reviewDamping fits it afresh, if that is due after a pass.
func (m *dualAscent) reviewDamping() {
	switch d := &m.damping; {
	case d.dragging >= dragPasses && m.estimate > m.goal:
		d.eased = true
		m.damp(d.pull / easing)
		m.since = len(m.gaps)
	case !m.dampingIsDue():
	case d.eased:
		m.damp(d.pull)
	default:
		m.damp(min(strongestPull, max(d.pull, pullPerPass*float64(len(m.gaps)))))
	}
}

// damp fits the damping to the rows that are now free to move.
func (m *dualAscent) damp(pull float64) {
	d := &m.damping
	if !m.traits.Damps && !m.crowded() {
		return
	}
	if d.factors == 0 {
		d.factors, m.steps.Beyond = m.NewCols(), m.NewCols()
		m.p.Dev.Cols().Fill(d.factors, 1)
	}
	if m.traits.Damps && m.fitFactors(pull) {
		m.measureRows()
	} else if !m.crowded() {
		return
	}
	if m.crowded() {
		m.fitLean(min(pull, crowdedPull)) // with the columns' own, a stronger one all but freezes the intercept
	}
	d.pull, d.dragging = pull, 0
}

// yields weighs the rows so that each free one resists a step by 1, through its square and
// the rigidity of its loss. Before the first pass, the slopes say nothing of which are free.
func (m *dualAscent) yields(yields, aligned compute.Rows) *compute.YieldSums {
	sums := new(compute.YieldSums)
	m.run.Yields(yields, aligned, len(m.gaps) == 0, sums)
	m.p.Wait()
	return sums
}

// fitFactors reports whether it has changed them.
func (m *dualAscent) fitFactors(pull float64) bool {
	p, d, cols := m.p, &m.damping, m.p.Dev.Cols()
	yields, factors := m.slopes.U, m.slopes.G // free between checks
	rows := m.yields(yields, 0)
	p.Dev.SetCurvature(yields)
	p.Dev.Moments(0, factors)
	var resistance float64
	m.run.Factors(factors, compute.Damping{Pull: pull, Light: (1/lightest - 1) / pull, Slack: slack, Rigid: rows.Rigid}, &resistance)
	p.Wait()
	// Blocks get in each other's way only through the rows' part of the resistance, and not the loss's.
	overshoots := m.crowded() && float64(m.traits.Blocks)*(rows.Free-rows.Rigid) > rows.Free
	switch resistance += rows.Rigid; {
	case !d.paid && resistance < worthDamping*rows.Free:
		d.paid = true
		m.restart()
	case !d.paid && !overshoots || !(resistance < math.Inf(1)):
		return false
	}
	cols.Combine(d.factors, 1, factors, 0, 0)
	return true
}

// measureRows sizes the steps by the squares of the rows under the factors.
func (m *dualAscent) measureRows() {
	var meanSquare float64
	m.run.Damp(m.damping.factors, &meanSquare)
	m.p.Work.Products++
	m.p.Wait()
	if m.p.Intercept {
		m.steps.Intercept = max(interceptShare*meanSquare, compute.Tiny)
	}
	m.run.SetSteps(&m.steps)
}

// fitLean damps the mean of the rows, each scaled to one length, as if it were a column.
func (m *dualAscent) fitLean(pull float64) {
	p, d, s, cols, rows := m.p, &m.damping, &m.steps, m.p.Dev.Cols(), m.p.Dev.Rows()
	if s.Lean == 0 {
		s.Lean, s.Image = m.NewCols(), m.NewRows()
	}
	yields, aligned, mean := m.slopes.U, m.at.Z, m.slopes.G // free between checks
	m.yields(yields, aligned)
	if p.Intercept {
		p.Dev.SetIntercepts(d.factors, []float64{s.Intercept})
	}
	m.uncentred(func() {
		p.Dev.MulT(mean, aligned)
		cols.Times(s.Lean, d.factors, mean)
		p.Dev.Mul(s.Image, s.Lean)
	})
	var square, curvature float64
	rows.Times(yields, yields, s.Image)
	rows.Dot(yields, s.Image, &curvature)
	cols.Dot(s.Lean, mean, &square)
	cols.Dot(s.Lean, s.Beyond, &d.beyondLean)
	p.Wait()
	d.interceptLean = problem.InterceptOf(p, s.Lean)
	s.Share = (1 - 1/(1+pull*curvature/square)) / square
	if !(s.Share > 0 && s.Share < math.Inf(1)) { // no row is free, or a sum has overflowed
		cols.Fill(s.Lean, 0)
		rows.Fill(s.Image, 0)
		s.Share, d.interceptLean, d.beyondLean = 0, 0, 0
	}
	m.run.SetSteps(s)
}
