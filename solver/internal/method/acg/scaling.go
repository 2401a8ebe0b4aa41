package acg

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// momentumMethod is a variant under way.
type momentumMethod interface {
	Step() method.Outcome
	Answer() (*problem.Point, problem.Dual)
	Free()
	// restartAt drops all momentum, and goes on from a point.
	restartAt(*problem.Point)
}

// Memory is what outlives a run, and serves the next working set or penalty on
// the same rows. Its zero value is ready for use.
type Memory struct {
	iterations int // of the last run
	// flat says that no direction of the Hessian stood out when that was last tried.
	flat bool
}

// scaled keeps a momentum method's metric near the Hessian: a diagonal, and where
// it pays a term of low rank or a dense matrix.
type scaled struct {
	momentumMethod
	inner           *acg
	memory          *Memory
	mayFactor       bool
	pace            pace
	metric, next    compute.Cols // next is 0 until the first look
	born, nextVisit int          // in iterations
	products        int          // that went into the term of low rank
	// curvatures are those that the metric is fitted to, shares are the rows' weights, and sample is scratch.
	curvatures, shares, sample compute.Rows
	value                      float64
	sums                       compute.RatioSums
}

// A run is young for so many iterations. Until then the guesses from its start stand.
const youth = 40

// firstVisit is the iterations after which the curvatures have changed enough to look at.
const firstVisit = 10

// Curvature that has vanished may come back, so a metric keeps this share of the one before.
const steepestFall = 0.03

// Constructor is New or NewInRowSpace.
type Constructor func(*problem.Problem, *compute.Fit, method.Start, Settings, *Memory) method.Smooth

// New starts a method on fit + h.
func New(p *problem.Problem, fit *compute.Fit, from method.Start, s Settings, memory *Memory) method.Smooth {
	p.Dev.SetMetric(p.Metric())
	return start(p, fit, from, s, memory, p.Metric())
}

// start takes the Device's diagonal metric. With none, the run fits none either.
func start(p *problem.Problem, fit *compute.Fit, from method.Start, s Settings, memory *Memory, metric compute.Cols) *scaled {
	m := &scaled{memory: memory, metric: metric, mayFactor: s.MayFactor, born: p.Work.Iterations, nextVisit: p.Work.Iterations + firstVisit}
	m.inner = newACG(p, fit, &from.Point, s)
	m.inner.y.F = p.Evaluate(fit, m.inner.y.Z, 0)
	switch s.Variant {
	case Restart:
		m.momentumMethod = newRestartACG(m.inner, s)
	case FISTA:
		m.momentumMethod = newFISTA(m.inner, s)
	case Plain:
		m.momentumMethod = m.inner
	}
	p.Work.Used(string(s.Variant))
	switch {
	case m.deservesDense():
		m.fitDense()
	case m.deservesMoreRank():
		m.refresh()
		m.nextVisit = m.born + youth
	}
	return m
}

func (m *scaled) age() int { return m.inner.p.Work.Iterations - m.born }

// Review looks at the metric ever more rarely, and not when the run is about to end.
func (m *scaled) Review(c method.Check) {
	m.pace.note(m.age(), c.Gap/c.Goal)
	switch {
	case m.inner.p.Work.Iterations < m.nextVisit || m.pace.endsWithin(m.age()/2):
	case m.deservesDense():
		m.fitDense()
	default:
		m.nextVisit = m.born + 2*m.age()
		m.refresh()
	}
}

// takeCurvatures returns the best point, and keeps its curvatures. Where those jump, a cold start may
// have none, so the rows begin with a share of their largest.
func (m *scaled) takeCurvatures() (best *problem.Point) {
	const kinkShare, jumpShare = 0.3, 0.01
	// Rows go in and out of a kink's smoothing, but one that has left a margin seldom returns.
	const kinkFall, jumpFall = 0.15, 0.001
	p, fit, rows := m.inner.p, m.inner.fit, m.inner.p.Dev.Rows()
	first, fall := 0.0, steepestFall
	if fit.Sigma > 0 {
		first, fall = kinkShare*fit.Sigma, kinkFall
	} else if p.Traits.CurvatureJumps {
		first, fall = jumpShare*p.Traits.MaxCurvature, jumpFall
	}
	if m.curvatures == 0 {
		m.curvatures, m.sample, m.next = m.inner.NewRows(), m.inner.NewRows(), m.inner.NewCols()
		if first > 0 {
			m.shares = p.Sample.Shares(&m.inner.Arena)
			rows.Combine(m.curvatures, first/fall, m.shares, 0, 0)
		}
	}
	best, _ = m.Answer()
	p.Dev.Evaluate(fit, compute.Mix{Y: best.Z}, 0, m.sample, &m.value)
	rows.Max(m.curvatures, 1, m.sample, fall, m.curvatures)
	if m.inner.dense != nil && fit.Sigma == 0 && first > 0 { // every row may be linear for good, and an intercept has no ridge
		const lastingShare = 1e-6
		rows.Max(m.curvatures, 1, m.curvatures, lastingShare*p.Traits.MaxCurvature, m.shares)
	}
	return best
}

// takeDiagonal sets next to the Hessian's.
func (m *scaled) takeDiagonal() {
	p := m.inner.p
	p.Dev.SetCurvature(m.curvatures)
	p.Dev.Diagonal(m.next, p.Columns.Square)
}

// useSample gives the Device the Hessian of a share of the rows.
func (m *scaled) useSample(share float64) {
	p := m.inner.p
	if share == 1 {
		p.Dev.SetCurvature(m.curvatures)
		return
	}
	p.Dev.Rows().Ratios(m.curvatures, 0, &m.sums)
	p.Wait()
	p.Dev.Subsample(m.sample, m.curvatures, m.sums.Sum/(share*float64(p.Dev.Shape().Rows)))
	p.Dev.SetCurvature(m.sample)
}

// refresh fits the metric to the best point. A new metric costs the momentum, so it
// has to differ enough to be worth that.
func (m *scaled) refresh() {
	p, fit := m.inner.p, m.inner.fit
	anyMetric := m.metric != 0 && (p.Has(role.Terms) || p.Has(role.Coordinatewise))
	varies := anyMetric && !p.Traits.Quadratic && fit.Sigma == 0
	if anyMetric && p.WideRidge() { // whose natural metric knows nothing of the loss
		varies = !p.Traits.Quadratic || m.next == 0
	}
	grow := m.deservesMoreRank()
	if !varies && !grow {
		return
	}
	best := m.takeCurvatures()
	changed := varies && m.fitDiagonal()
	if before := m.inner.lowRank.rank(); grow || changed && before > 0 {
		m.fitLowRank()
		changed = changed || before+m.inner.lowRank.rank() > 0
	}
	if changed {
		m.restartAt(best)
	}
}

func (m *scaled) fitDiagonal() (changed bool) {
	// No entry falls below a share of the natural metric. The entries must move this far apart to be worth the momentum.
	const leastShare, leastJumpingShare, worthARestart = 1e-9, 0.1, 3
	p := m.inner.p
	cols, sums := p.Dev.Cols(), &m.sums
	m.takeDiagonal()
	cols.Ratios(m.next, p.Columns.Square, sums)
	p.Wait()
	typical := sums.Sum / float64(cols.Len())
	if !(typical > 0 && typical < inf) {
		return false
	}
	if p.WideRidge() {
		cols.Max(m.next, 1, m.next, leastShare*typical, p.Columns.Square)
		problem.LevelDiagonal(p, m.next, m.ridgeLevel())
		cols.Combine(m.next, 1/typical, m.next, 0, 0)
	} else {
		least := leastShare
		if p.Traits.CurvatureJumps || p.H.Budget != objective.NoBudget { // little curvature then says little
			least = leastJumpingShare
		}
		cols.Max(m.next, 1/typical, m.next, least, p.Metric())
		cols.Max(m.next, 1, m.next, steepestFall, m.metric)
	}
	cols.Ratios(m.next, m.metric, sums)
	p.Wait()
	if !(sums.Largest*sums.LargestInverse > worthARestart) {
		return false
	}
	m.metric, m.next = m.next, m.metric
	if m.next == p.Metric() {
		m.next = m.inner.NewCols()
	}
	p.Dev.SetMetric(m.metric)
	return true
}

// ridgeLevel is the curvature, over the ridge, above which a wide problem's column is scaled. Most
// losses flatten as a run goes on, so a first guess scales fewer.
func (m *scaled) ridgeLevel() float64 {
	const level, flattening = 30, 10
	if m.age() == 0 && !m.inner.p.Traits.Quadratic {
		return flattening * level
	}
	return level
}

// deservesMoreRank reports whether the run is now long enough for twice the products.
func (m *scaled) deservesMoreRank() bool {
	return suitsLowRank(m.inner.p, m.inner.fit) && m.productsDeserved() >= 2*m.products && (!m.memory.flat || m.age() >= youth)
}

// productsDeserved takes a quarter of the time that the run is expected to.
func (m *scaled) productsDeserved() int {
	const iterationsPerProduct = 4
	p, expected := m.inner.p, float64(max(m.age(), m.memory.iterations, iterationsPerProduct*fewestProducts))
	return int(min(expected/iterationsPerProduct/sampleShare(p), float64(max(fewestProducts, affordableRank(p)))))
}

func (m *scaled) fitLowRank() {
	p, lowRank := m.inner.p, &m.inner.lowRank
	m.useSample(sampleShare(p))
	if m.products == 0 {
		lowRank.init(p, &m.inner.Arena)
	}
	m.products = m.productsDeserved()
	L := lowRank.fit(m.metric, m.products)
	m.memory.flat = lowRank.rank() == 0
	if !m.memory.flat {
		m.inner.L = max(L, plungeL*m.inner.L) // far from the data, a loss may seem to have no curvature
	}
}

// deservesDense reports whether that metric, and the few iterations that it leaves, take less time than the run is expected to.
func (m *scaled) deservesDense() bool {
	const usualIterations, denseIterations, fits = 100, 20, 2
	p := m.inner.p
	if m.inner.dense != nil || !m.mayFactor || !suitsDense(p) {
		return m.inner.dense != nil
	}
	fit, iteration := denseTimes(p)
	expected := float64(max(usualIterations, m.age(), m.memory.iterations))
	return fits*fit+denseIterations*iteration <= expected*iterationTime(p, m.inner.lowRank.rank())
}

// fitDense is due again once the iterations have grown by half, and have taken as long as it does.
func (m *scaled) fitDense() {
	const sampledL = 1.5 // is about how far the Hessian exceeds its sample
	p := m.inner.p
	if m.inner.dense == nil {
		m.inner.dense = newDense(p)
	}
	best := m.takeCurvatures()
	m.takeDiagonal()
	diagonal := p.Read(m.next)
	m.useSample(denseShare(p))
	m.inner.dense.fit(diagonal)
	m.inner.L = sampledL
	m.restartAt(best)
	fit, iteration := denseTimes(p)
	m.nextVisit = p.Work.Iterations + max(m.age()/2, int(fit/iteration))
	if p.Traits.Quadratic {
		m.nextVisit = math.MaxInt
	}
}

func (m *scaled) Stationarity() float64 { return m.inner.stationarity }

func (m *scaled) Refit() {
	best, _ := m.Answer()
	best.F = m.inner.p.Evaluate(m.inner.fit, best.Z, 0)
	m.restartAt(best)
}

func (m *scaled) Free() {
	m.memory.iterations = m.age()
	m.momentumMethod.Free()
}
