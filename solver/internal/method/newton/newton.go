// Package newton holds a proximal point method that takes one semismooth Newton
// step on each subproblem, and a line search along it. The step comes from a
// Gram matrix (gram.go) or from conjugate gradients (cg.go), whichever the
// Device's costs favour (choice.go, plan.go).
package newton

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

var inf = math.Inf(1)

// Memory is what outlives a run, and serves the next working set or penalty on
// the same rows. Its zero value is ready for use.
type Memory struct {
	choice
	gram gramMemory
	// trials and batch are what the last line search and the last run of
	// conjugate gradients needed, and so what a card is next given to do at once.
	trials, batch int
	// blindFace is the order of the face on which the last run gave up its blocks, or 0.
	blindFace float64
}

// Model returns the Gram matrix of a quadratic fit on all of p's columns, if there is one.
func (m *Memory) Model(p *problem.Problem) *quadratic.Model {
	if model := m.gram.model; model != nil && p.Traits.Quadratic && p.Outputs == 1 && p.Features == nil && model.Covers(p) {
		return model
	}
	return nil
}

// ExpectPath says that a Gram matrix will serve too many penalties to save on its digits, or much on its rows.
func (m *Memory) ExpectPath() { m.gram.exactOnly, m.gram.onPath = true, true }

// Free frees the Memory's device vectors.
func (m *Memory) Free() {
	m.gram.model.Free()
	m.gram.arena.Free()
}

type newton struct {
	p   *problem.Problem
	fit *compute.Fit
	problem.Arena
	monitor method.Monitor
	memory  *Memory
	solver  Solver
	// iteration is the nanoseconds of one of conjugate gradients.
	iteration float64
	// active is about the share of the Device's costs that the rows with curvature take.
	active float64

	at         problem.Point
	slopes     problem.Dual
	curvatures compute.Rows
	descent    compute.Cols // minus the least subgradient
	sums       compute.SubgradientSums
	// state says how far the derivatives at the current point have got.
	state state

	segment             compute.Segment
	line                compute.Line
	search, trendSearch compute.SearchSums
	last                *stepRecord // nil once it has been judged
	record              stepRecord

	// damping sets the proximal term: no step is longer than reach/damping.
	damping float64
	// need is the share of the gap that may remain at the end.
	need float64
	// contraction is what the last step made of the subgradient's norm.
	norm, contraction float64
	longest           float64 // ‖x‖², since the image was last taken afresh
	failures          int     // steps in a row that achieved nothing
	flat              int     // steps in a row that left the objective as it was
	unchecked         int     // steps since the last check

	// For rememberCurvature: the largest recent curvatures, each less by its age, and scratch.
	faded, secants, moves compute.Rows
	ahead                 float64
	steps                 int

	cg   cgStep
	gram gramStep
}

type state int

const (
	moved state = iota
	queued
	known
)

// stepRecord is what it takes to judge a step once its results have arrived.
type stepRecord struct{ objective, norm float64 }

const (
	// The least damping leaves a quadratic's step exact, and a singular Hessian solvable. Slight
	// damping keeps a factor for a warm start, and a kinked one keeps steps from crossing many kinks.
	leastDamping, slightDamping, usualDamping, kinkedDamping, mostDamping = 1e-12, 1e-6, 1e-2, 1, 1e3
	// A step of this length counts as whole, and divides the damping by the easing.
	// A shorter one raises it in proportion, but counts as no less than the shortest.
	wholeStep, easing, shortestStep = 0.7, 4, 0.1
	// longestStep is for flat directions, along which the damped step is far too short.
	longestStep = 1e6
	// The method is stuck after more steps in a row than this have achieved nothing.
	mostFailures = 4
	// After more flat steps than this, a long one would only follow rounding errors along dependent columns.
	mostFlat = 2
	// After more blind steps than this, the face has flat directions that the blocks do not see.
	mostBlind = 2
)

// New starts the method on fit + h.
func New(p *problem.Problem, fit *compute.Fit, from method.Start, solver Solver, memory *Memory) method.Smooth {
	switch {
	case !p.Has(role.Separable):
		solver = Gram
	case !quadratic.Fits(p):
		solver = CG
	}
	m := &newton{p: p, fit: fit, Arena: problem.NewArena(p.Dev), monitor: from.Monitor, memory: memory, solver: solver, contraction: 1}
	m.iteration, m.cg.m, m.gram = p.Dev.Costs().Iteration, m, gramStep{m: m, gramMemory: &memory.gram}
	m.at, m.slopes, m.curvatures, m.descent = m.NewPoint(), m.NewDual(), m.NewRows(), m.NewCols()
	m.segment = compute.Segment{X: m.at.X, Z: m.at.Z, Gradient: m.slopes.G, Target: m.NewCols(), Way: m.NewCols(), Image: m.NewRows()}
	p.Assign(&m.at, &from.Point)
	memory.blindFace = 0
	m.need = from.Tolerance * m.monitor.Goal() / m.monitor.Gap()
	if from.Trend != 0 {
		m.follow(from.Trend, from.Gradient)
		from.Gradient = 0
	}
	m.differentiate(from.Gradient)
	m.settle()
	m.countActiveRows()
	memory.beginRun(m)
	memory.decide(m)
	switch {
	case p.H.Kinked() && !memory.usingGram:
		m.damping = kinkedDamping
	case p.Traits.Quadratic:
		m.damping = leastDamping
	case memory.usingGram && m.gram.reusable() && m.gram.model != nil:
		m.damping = slightDamping
	default:
		m.damping = usualDamping
	}
	return m
}

// countActiveRows is for a loss whose curvature is either 0 or its largest. A CPU's products leave out the rows that have none.
func (m *newton) countActiveRows() {
	const overhead = 0.15 // of a whole product, for the vectors
	p := m.p
	m.active = 1
	if p.Traits.CurvatureJumps && p.Has(role.Smooth|role.FreeWaits|role.OneOutput) {
		var sums compute.RatioSums
		p.Dev.Rows().Ratios(m.curvatures, 0, &sums)
		p.Wait()
		m.active = min(1, overhead+sums.Sum/p.Traits.MaxCurvature)
	}
	m.iteration *= m.active
}

// follow goes on along a path's trend, which does the work of a first step for a
// fraction of its products.
func (m *newton) follow(trend, gradient compute.Cols) {
	dev, segment := m.p.Dev, m.segment
	segment.Gradient, segment.Fit, segment.Limit, segment.Trials = gradient, m.at.F, 1, 1
	dev.Cols().Combine(m.descent, -1, trend, 0, 0) // so that what has just reached a kink stays there
	dev.Project(&compute.CG{X: m.at.X, Descent: m.descent, Solution: trend}, 1, &segment, &m.line)
	dev.Mul(segment.Image, segment.Way)
	dev.Search(m.fit, &segment, &m.line, &m.trendSearch)
	dev.Move(&segment, &m.trendSearch.Length)
	dev.PenaltyValue(m.at.X, &m.at.H, nil)
	m.at.Fresh = false
}

// differentiate queues the fit's value and derivatives at the current point.
func (m *newton) differentiate(knownGradient compute.Cols) {
	p := m.p
	p.Dev.Evaluate(m.fit, compute.Mix{Y: m.at.Z}, m.slopes.U, m.curvatures, &m.at.F)
	if knownGradient != 0 {
		p.Dev.Cols().Combine(m.slopes.G, 1, knownGradient, 0, 0)
	} else {
		p.Dev.MulT(m.slopes.G, m.slopes.U)
	}
	m.gram.fetched = false
	if m.memory.usingGram || m.solver == Gram {
		m.gram.fetch()
	} else {
		p.Dev.Subgradient(m.descent, m.at.X, m.slopes.G, p.Columns.Square, &m.sums)
	}
	m.state = queued
}

// settle waits for the derivatives at the current point, and judges the step that led there.
func (m *newton) settle() {
	m.Answer()
	if m.state == known {
		return
	}
	m.p.Wait()
	if m.gram.fetched {
		m.gram.measure()
	}
	m.cg.collect()
	m.state, m.norm = known, math.Sqrt(m.sums.DescentSquare)
	// The carried image keeps the rounding errors of the largest x that it has seen.
	const shrunk = 1e-4 // of ‖x‖², which has cost two digits
	m.longest = max(m.longest, m.sums.XSquare)
	if m.sums.XSquare < shrunk*m.longest && !m.at.Fresh {
		m.p.Dev.Mul(m.at.Z, m.at.X)
		m.longest, m.state = 0, moved
		m.settle()
	} else if m.last != nil {
		m.judge(*m.last)
	}
}

func (m *newton) judge(last stepRecord) {
	m.last, m.contraction = nil, m.norm/last.norm
	if m.unchecked > 0 { // then the gap has to be guessed
		m.need /= m.contraction
		if !m.p.H.Kinked() {
			m.need /= m.contraction
		}
	}
	m.memory.trials = max(int(m.search.Trials)+1, m.memory.trials/2)
	if m.search.Unfinished != 0 {
		const moreTrials = 3 // times, since each retry costs a wait
		m.memory.trials *= moreTrials
		return
	}
	taken := m.search.Length
	if taken > wholeStep {
		m.damping = max(m.damping/easing, leastDamping)
	} else {
		m.damping = min(m.damping/max(taken, shortestStep), mostDamping)
	}
	m.failures++
	m.flat++
	if last.objective-m.at.Objective() > m.noise(last.objective) {
		m.failures, m.flat = 0, 0
	} else if m.contraction < poorContraction {
		m.failures = 0
	}
	if m.flat > mostFlat {
		m.damping = max(m.damping, usualDamping)
	}
}

// noise grows with x, whose terms cancel in the predictions. A fall within it may
// be only the rounding of dependent columns, which a longer x would follow for ever.
func (m *newton) noise(objective float64) float64 {
	const roundings = 30 // that Noise allows for already
	return m.p.Noise(objective) * max(1, math.Sqrt(m.sums.XSquare)/(roundings*m.monitor.Reach()))
}

func (m *newton) Step() method.Outcome {
	p := m.p
	m.settle()
	p.Work.Iterations++
	p.Work.Outer++
	if m.failures > mostFailures || !(m.norm > 0 && m.norm < inf) {
		m.failures = 0
		return method.Stuck
	}
	if m.gram.blind > mostBlind && m.solver == Either {
		m.memory.blindFace = m.sums.OnFace
		return method.Outpaced
	}
	m.rememberCurvature()
	m.record = stepRecord{objective: m.at.Objective(), norm: m.norm}
	m.last, m.state, m.segment.Fit, m.segment.Limit = &m.record, moved, m.at.F, longestStep
	if p.H.Kinked() || m.flat > mostFlat {
		m.segment.Limit = 1
	}
	solved := m.takeStep()
	if solved {
		return method.Solved
	}
	return m.checkOrWait()
}

func (m *newton) takeStep() (solved bool) {
	if m.search.Unfinished != 0 {
		m.searchAndMove()
		return false
	}
	m.memory.decide(m)
	if !m.memory.usingGram {
		taken := m.cg.step()
		if taken {
			return false
		}
	}
	return m.gram.step()
}

// checkOrWait says Early if the gap is still too wide even if it has shrunk with the
// square of the subgradient.
func (m *newton) checkOrWait() method.Outcome {
	// A few checks in a row are left out at most, and only by a margin. No rough step does better than the best.
	const mostUnchecked, margin, bestContraction = 3, 4, 0.05
	m.unchecked++
	need, early := m.allowance(), false
	switch {
	case m.fit.Sigma > 0 || m.unchecked > mostUnchecked || !m.monitor.Bounded() || !m.p.Has(role.Separable):
	case m.p.Has(role.FreeWaits):
		m.settle()
		early = margin*need < m.contraction*m.contraction && m.failures == 0
	default: // it does not pay to look, and only a rough step is sure to fall short
		early = m.cg.pending && need < bestContraction*bestContraction/margin
	}
	if early {
		return method.Early
	}
	return method.WorthChecking
}

// excess is for a loss whose bound suffers much more from a gradient that is a little too long than from one that is a
// little too short. Steps then aim at the minimiser of (1 + excess)·f + h, whose gap is about excess·h.
func (m *newton) excess() float64 {
	const shareOfGoal, most = 0.4, 0.01
	if h := m.p.H; !m.p.Traits.JoinsRows || h.L2 != nil || !m.p.Has(role.NoBudget) || m.p.Coupling != nil || !m.monitor.Bounded() || !(m.at.H > 0) {
		return 0
	}
	return min(most, shareOfGoal*m.monitor.Goal()/m.at.H)
}

// allowance is the share of the subgradient that may remain, if the gap is linear in that.
func (m *newton) allowance() float64 {
	return m.need * max(1, m.gram.excess*math.Abs(m.at.F)/m.monitor.Goal())
}

// sufficient is about the factor by which the subgradient has yet to shrink.
func (m *newton) sufficient() float64 {
	if m.monitor.Bounded() && !m.p.H.Kinked() {
		return math.Sqrt(m.need) / 2 // with l2 the gap is quadratic in the gradient
	}
	return m.allowance() / 2
}

// rememberCurvature is for a loss whose curvature jumps, once a run has proved long. Each
// step is then cut short by rows that the model takes for linear. So a row's curvature becomes
// at least its mean within the last whole step of here, and fades only slowly.
func (m *newton) rememberCurvature() {
	const ordinaryRun, fading = 20, 0.5 // steps, and the share that is left after each
	m.steps++
	if m.steps <= ordinaryRun || !m.p.Traits.CurvatureJumps || m.search.Length == 0 {
		return
	}
	if m.faded == 0 {
		m.faded, m.secants, m.moves = m.NewRows(), m.NewRows(), m.NewRows()
	}
	rows, step := m.p.Dev.Rows(), m.segment.Image
	rows.Max(m.faded, 1, m.curvatures, fading, m.faded)
	rows.Combine(m.moves, 1, m.at.Z, 1, step)
	m.p.Dev.Evaluate(m.fit, compute.Mix{Y: m.moves}, m.secants, 0, &m.ahead)
	rows.Combine(m.moves, 1, m.at.Z, -1, step)
	m.p.Dev.Evaluate(m.fit, compute.Mix{Y: m.moves}, m.curvatures, 0, &m.ahead)
	// A secant is Δu·Δz/Δz², whose divisor can be kept positive.
	rows.Combine(m.secants, 0.5, m.secants, -0.5, m.curvatures)
	rows.Times(m.secants, m.secants, step)
	rows.Times(m.moves, step, step)
	rows.Fill(m.curvatures, compute.Tiny)
	rows.Max(m.moves, 1, m.moves, 1, m.curvatures)
	rows.Over(m.secants, m.secants, m.moves)
	rows.Max(m.faded, 1, m.faded, 1, m.secants)
	rows.Combine(m.curvatures, 1, m.faded, 0, 0)
}

// proximal is the weight of the proximal term, in the natural metric.
func (m *newton) proximal() float64 {
	return m.damping * m.norm / m.monitor.Reach()
}

// searchAndMove goes the best length along the segment, whose Image is set.
func (m *newton) searchAndMove() {
	m.segment.Trials = max(2, m.memory.trials)
	m.p.Dev.Search(m.fit, &m.segment, &m.line, &m.search)
	m.p.Dev.Move(&m.segment, &m.search.Length)
	m.at.Fresh = false
}

func (m *newton) Answer() (*problem.Point, problem.Dual) {
	if m.state == moved {
		m.p.Dev.PenaltyValue(m.at.X, &m.at.H, nil)
		m.differentiate(0)
	}
	return &m.at, m.slopes
}

func (m *newton) Point() *problem.Point { return &m.at }

func (m *newton) Review(c method.Check) { m.need, m.unchecked = c.Goal/c.Gap, 0 }

func (m *newton) Refit() {
	m.settle()
	m.search.Unfinished = 0
	m.differentiate(0)
}

func (m *newton) Stationarity() float64 {
	m.settle()
	return m.norm
}

func (m *newton) Free() {
	m.cg.collect()
	m.memory.endUnit(m)
	m.Arena.Free()
}
