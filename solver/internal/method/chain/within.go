package chain

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// within moves the differences from the fit to the penalty, whose prox the host then takes exactly.
// Any smooth method can solve that problem, and its points have exact ties and an exact order.
type within struct {
	method.Smooth
	p *problem.Problem
	problem.Arena
	prox
	metric []float64
	v      []float64 // of the last prox

	at     problem.Point
	slopes problem.Dual
}

// Within starts a method on that problem, whose h is Alike.
func Within(p *problem.Problem, from method.Start, start func(*problem.Problem, method.Start) method.Smooth) method.Method {
	n := p.H.Features
	m := &within{p: p, Arena: problem.NewArena(p.Dev), v: make([]float64, n)}
	m.at, m.slopes, m.metric = m.NewPoint(), m.NewDual(), p.Columns.Squares()
	if p.H.L1 != nil { // whose prox can follow that of the differences only where the weights are equal
		m.metric = p.Columns.Even(n)
	}
	h := role.Proximal{Features: n, Eval: m.value, Metric: m.metric, Apply: m.apply}
	twin, x := problem.WithHostedPenalty(p, h), p.Read(from.Point.X)
	h.Project(x, p.Read(from.Point.X))
	twin.Dev.Cols().Write(m.at.X, x)
	twin.Revalue(&m.at, 0)
	twin.Wait()
	from.Point, from.Gradient = m.at, 0
	m.Smooth = start(twin, from)
	p.Work.Used("exact-prox")
	return m
}

func (m *within) value(x []float64) float64 {
	var variation float64
	for j, next := range x[1:] {
		variation += math.Abs(next - x[j])
	}
	return m.p.Terms().Variation*variation + m.p.Terms().Value(x)
}

// apply multiplies the terms by the step, which may vanish.
func (m *within) apply(x, y []float64, step float64) {
	h := m.p.Terms()
	t := h.Term(0)
	t.L1, t.L2 = step*t.L1, step*t.L2
	m.solveWith(x, m.v, y, m.metric[:len(y)], t, step*h.Variation, m.p.Coupling.Chain.Direction)
	simd.Scale(m.v, 1/step, m.v)
	m.p.Agree(x, m.v)
}

func (m *within) Answer() (*problem.Point, problem.Dual) {
	p := m.p
	at, d := m.Smooth.Answer()
	p.Dev.Cols().Combine(m.at.X, 1, at.X, 0, 0)
	m.at.Fresh = false
	p.Revalue(&m.at, 0)
	p.Bare().Rows().Combine(m.slopes.U, 1, d.U, 0, 0)
	writeSlopes(p, m.slopes.U, m.v[:len(m.v)-1])
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	return &m.at, m.slopes
}

func (m *within) Free() {
	m.Smooth.Free()
	m.Arena.Free()
}
