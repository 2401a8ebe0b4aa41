// Package chain solves least squares exactly where each row has one column, and the
// Coupling is the total variation along x, its order, or both.
package chain

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Suits reports whether a problem is such a one. Its l1 terms and bounds must act on all
// entries alike: they then keep the order of any two, and so can be applied afterwards.
func Suits(p *problem.Problem) bool {
	if p.Coupling.Chain == nil || !p.Disjoint || !p.QuadraticLoss() || slices.Contains(p.Columns.Squares(), p.Columns.Least) {
		return false
	}
	h := p.Terms()
	alike := func(v []float64) bool { return v == nil || objective.Uniform(v) }
	return alike(h.Lower) && alike(h.Upper) && (h.L1 == nil || alike(h.L1) && alike(h.L2) && alike(p.Columns.Squares()))
}

type chain struct {
	p *problem.Problem
	problem.Arena
	at     problem.Point
	slopes problem.Dual
}

// New readies the method, whose one step solves the problem.
func New(p *problem.Problem) method.Method {
	m := &chain{p: p, Arena: problem.NewArena(p.Dev)}
	m.at, m.slopes = m.NewPoint(), m.NewDual()
	p.Work.Used("exact-prox")
	return m
}

func (m *chain) Step() method.Outcome {
	p, h, data := m.p, m.p.Terms(), m.p.Bare()
	p.Work.Iterations++
	data.Evaluate(&p.Sample.Fit, compute.Mix{Y: m.at.Z}, m.slopes.U, 0, &m.at.F)
	data.MulT(m.slopes.G, m.slopes.U)
	y, w := p.Read(m.slopes.G), slices.Clone(p.Columns.Squares())
	for j := range y {
		w[j] += vec.Entry(h.L2, j, 0)
		y[j] /= -w[j]
	}
	low, high, direction := -h.Variation, h.Variation, p.Coupling.Chain.Direction
	if direction > 0 {
		low = math.Inf(-1)
	} else if direction < 0 {
		high = math.Inf(1)
	}
	x, v := make([]float64, len(y)), make([]float64, len(y)-1)
	new(Prox).Solve(x, y, w, low, high)
	slopes(v, x, y, w, low, high)
	p.Agree(x, v)
	if h.Kinked() {
		t := h.Term(0)
		t.L2 = 0
		for j := range x {
			x[j] = t.Prox(x[j], 1/w[0])
		}
	}
	p.Dev.Cols().Write(m.at.X, x)
	p.Revalue(&m.at, m.slopes.U)
	for at, b := range p.Coupling.Blocks {
		for j, slope := range v {
			y[j] = max(-h.Variation, min(h.Variation, slope))
			if b.Constrains() {
				y[j] = direction * (y[j] - slope)
			}
		}
		p.Stack.WritePart(at, m.slopes.U, y[:len(v)])
	}
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	return method.Stuck
}

func (m *chain) Answer() (*problem.Point, problem.Dual) { return &m.at, m.slopes }
func (m *chain) Review(method.Check)                    {}
