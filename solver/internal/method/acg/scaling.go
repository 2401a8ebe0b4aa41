package acg

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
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
	metric          []float64
	curvatures      compute.Rows
	born, nextVisit int // in iterations
}

// New starts a method on fit + h.
func New(p *problem.Problem, fit *compute.Fit, from method.Start, s Settings) method.Smooth {
	m := &scaled{metric: p.UseMetric(p.Columns.Square), born: p.Work.Iterations, nextVisit: p.Work.Iterations + 10}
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
	if !p.Scaled || fit.Loss.Quadratic() || fit.Sigma > 0 || p.Work.Iterations < m.nextVisit {
		return
	}
	m.nextVisit = 2*p.Work.Iterations - m.born
	if m.curvatures == 0 {
		m.curvatures = m.inner.NewRows()
	}
	best, _ := m.Answer()
	p.Evaluate(fit, best.Z, m.curvatures)
	p.Dev.SetCurvature(m.curvatures)
	diagonal := make([]float64, len(m.metric))
	typical := p.HessianDiagonal(diagonal, make([]float64, len(diagonal)))
	if !(typical > 0 && typical < inf) {
		return
	}
	least := 1e-9
	if fit.Loss.CurvatureJumps() { // little of it then says little
		least = 0.1
	}
	for j, d := range diagonal {
		diagonal[j] = max(d, least*typical*p.Columns.Square[j], least*p.H.Term(j).L2, 0.03*typical*m.metric[j], problem.SmallestSquare) / typical
	}
	low, high := inf, 0.0
	for j, d := range p.Metric(diagonal) {
		low, high = math.Min(low, d/m.metric[j]), math.Max(high, d/m.metric[j])
	}
	if high > 3*low {
		m.metric = p.UseMetric(diagonal)
		m.restartAt(best)
	}
}

func (m *scaled) Stationarity() float64 { return math.Sqrt(m.inner.proxSums.DD) / m.inner.prox.Size }

func (m *scaled) Refit() {
	best, _ := m.Answer()
	best.F = m.inner.p.Evaluate(m.inner.fit, best.Z, 0)
	m.restartAt(best)
}
