package acg

import (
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

// scaled keeps a momentum method's metric near the Hessian: a diagonal, and
// where it pays a term of low rank.
type scaled struct {
	momentumMethod
	inner           *acg
	memory          *Memory
	metric, next    compute.Cols // next is 0 until the first look
	curvatures      compute.Rows
	born, nextVisit int // in iterations
	products        int // that went into the term of low rank
	value           float64
	sums            compute.RatioSums
}

// A run is young for so many iterations. Until then the guesses from its start stand.
const youth = 40

// firstVisit is the iterations after which the curvatures have changed enough to look at.
const firstVisit = 10

// New starts a method on fit + h.
func New(p *problem.Problem, fit *compute.Fit, from method.Start, s Settings, memory *Memory) method.Smooth {
	m := &scaled{memory: memory, metric: p.Metric(), born: p.Work.Iterations, nextVisit: p.Work.Iterations + firstVisit}
	p.Dev.SetMetric(m.metric)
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
	if m.deservesMoreRank() {
		m.refresh()
		m.nextVisit = m.born + youth
	}
	return m
}

func (m *scaled) age() int { return m.inner.p.Work.Iterations - m.born }

// Review looks at the metric each time the iterations have doubled.
func (m *scaled) Review(method.Check) {
	if m.inner.p.Work.Iterations >= m.nextVisit {
		m.nextVisit = m.born + 2*m.age()
		m.refresh()
	}
}

// refresh fits the metric to the best point. A new metric costs the momentum, so it
// has to differ enough to be worth that.
func (m *scaled) refresh() {
	p, fit := m.inner.p, m.inner.fit
	anyMetric := p.Has(role.Scaling|role.Terms) || p.Has(role.Scaling|role.Coordinatewise)
	varies, grow := anyMetric && !p.Traits.Quadratic && fit.Sigma == 0 && !p.WideRidge(), m.deservesMoreRank()
	if !varies && !grow {
		return
	}
	if m.curvatures == 0 {
		m.curvatures = m.inner.NewRows()
	}
	best, _ := m.Answer()
	p.Dev.Evaluate(fit, compute.Mix{Y: best.Z}, 0, m.curvatures, &m.value)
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
	// No entry falls below a share of the natural metric, nor by too much at once, since
	// curvature that has vanished may come back. The entries must move this far apart to be worth the momentum.
	const leastShare, leastJumpingShare, steepestFall, worthARestart = 1e-9, 0.1, 0.03, 3
	p := m.inner.p
	cols, sums := p.Dev.Cols(), &m.sums
	if m.next == 0 {
		m.next, m.metric = m.inner.NewCols(), m.inner.NewCols()
		cols.Combine(m.metric, 1, p.Metric(), 0, 0)
	}
	p.Dev.SetCurvature(m.curvatures)
	p.Dev.Diagonal(m.next, p.Columns.Square)
	cols.Ratios(m.next, p.Columns.Square, sums)
	p.Wait()
	typical := sums.Sum / float64(cols.Len())
	if !(typical > 0 && typical < inf) {
		return false
	}
	least := leastShare
	if p.Traits.CurvatureJumps || p.H.Budget != objective.NoBudget { // little curvature then says little
		least = leastJumpingShare
	}
	cols.Max(m.next, 1/typical, m.next, least, p.Metric())
	cols.Max(m.next, 1, m.next, steepestFall, m.metric)
	cols.Ratios(m.next, m.metric, sums)
	p.Wait()
	changed = sums.Largest*sums.LargestInverse > worthARestart
	if changed {
		m.metric, m.next = m.next, m.metric
		p.Dev.SetMetric(m.metric)
	}
	return changed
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
	if share := sampleShare(p); share < 1 {
		p.Dev.Rows().Ratios(m.curvatures, 0, &m.sums)
		p.Wait()
		p.Dev.Subsample(m.curvatures, m.curvatures, m.sums.Sum/(share*float64(p.Dev.Shape().Rows)))
	}
	p.Dev.SetCurvature(m.curvatures)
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
