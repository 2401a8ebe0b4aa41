package acg

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Variant is one of the three methods, by its name.
type Variant string

// The variants.
const (
	Restart Variant = "restart-acg"
	Plain   Variant = "acg"
	FISTA   Variant = "fista"
)

// Settings fixes the paper's λ, its 0.9 and L. Those that are 0 are chosen here.
type Settings struct {
	Variant                  Variant
	Lambda, Sigma, Lipschitz float64
	// Textbook runs the method as printed.
	Textbook bool
}

// momentumMethod is a variant under way.
type momentumMethod interface {
	Step() method.Outcome
	Answer() (*problem.Point, problem.Dual)
	Free()
	// restartAt drops all momentum, and goes on from a point.
	restartAt(*problem.Point)
}

// scaled keeps a momentum method's metric near the Hessian's diagonal.
type scaled struct {
	momentumMethod
	inner           *acg
	metric, next    compute.Cols // next is 0 until the first look
	curvatures      compute.Rows
	born, nextVisit int // in iterations
	value           float64
	sums            compute.RatioSums
}

// New starts a method on fit + h.
func New(p *problem.Problem, fit *compute.Fit, from method.Start, s Settings) method.Smooth {
	m := &scaled{metric: p.Metric(), born: p.Work.Iterations, nextVisit: p.Work.Iterations + 10}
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
	return m
}

// Review looks at the metric each time the iterations have doubled. A new
// metric costs the momentum, so it has to differ enough to be worth that.
func (m *scaled) Review(method.Check) {
	p, fit := m.inner.p, m.inner.fit
	if !p.Scaled || fit.Loss.Quadratic() || fit.Sigma > 0 || p.WideRidge() || p.Work.Iterations < m.nextVisit {
		return
	}
	m.nextVisit = 2*p.Work.Iterations - m.born
	cols, sums := p.Dev.Cols(), &m.sums
	if m.curvatures == 0 {
		m.curvatures, m.next, m.metric = m.inner.NewRows(), m.inner.NewCols(), m.inner.NewCols()
		cols.Combine(m.metric, 1, p.Metric(), 0, 0)
	}
	best, _ := m.Answer()
	p.Dev.Evaluate(fit, compute.Mix{Y: best.Z}, 0, m.curvatures, &m.value)
	p.Dev.SetCurvature(m.curvatures)
	p.Dev.Diagonal(m.next, p.Columns.Square)
	cols.Ratios(m.next, p.Columns.Square, sums)
	p.Wait()
	typical := sums.Sum / float64(cols.Len())
	if !(typical > 0 && typical < inf) {
		return
	}
	least := 1e-9
	if fit.Loss.CurvatureJumps() || p.H.Budget != objective.NoBudget { // little curvature then says little
		least = 0.1
	}
	cols.Max(m.next, 1/typical, m.next, least, p.Metric())
	cols.Max(m.next, 1, m.next, 0.03, m.metric)
	cols.Ratios(m.next, m.metric, sums)
	if p.Wait(); sums.Largest*sums.LargestInverse > 3 {
		m.metric, m.next = m.next, m.metric
		p.Dev.SetMetric(m.metric)
		m.restartAt(best)
	}
}

func (m *scaled) Stationarity() float64 { return m.inner.stationarity }

func (m *scaled) Refit() {
	best, _ := m.Answer()
	best.F = m.inner.p.Evaluate(m.inner.fit, best.Z, 0)
	m.restartAt(best)
}
