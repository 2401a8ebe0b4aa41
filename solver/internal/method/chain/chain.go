// Package chain holds the methods that rest on the exact prox of the total variation along a
// sequence, of its order, or of both: denoising that sequence (this file), and the prox within a
// method for any smooth fit (within.go).
package chain

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Alike reports whether h is the same on all features. Its prox then keeps the order
// of any two, and so can follow that of the differences.
func Alike(p *problem.Problem) bool {
	h := p.Terms()
	alike := func(v []float64) bool { return v == nil || objective.Uniform(v[:h.Features]) }
	return h.Separable() && alike(h.Lower) && alike(h.Upper) && alike(h.L1) && alike(h.L2)
}

// Denoises reports whether New can take a problem whose rows are a Chain.
func Denoises(p *problem.Problem) bool {
	return p.Denoises() && Alike(p) && (p.H.L1 == nil || objective.Uniform(p.Columns.Squares()))
}

// writeSlopes gives each block its share of those of the differences.
func writeSlopes(p *problem.Problem, dst compute.Rows, v []float64) {
	variation, part := p.Terms().Variation, make([]float64, len(v))
	for at, b := range p.Coupling.Blocks {
		for j, slope := range v {
			part[j] = max(-variation, min(variation, slope))
			if b.Constrains() {
				part[j] = p.Coupling.Chain.Direction * (part[j] - slope)
			}
		}
		p.Stack.WritePart(at, dst, part)
	}
}

type exact struct {
	p *problem.Problem
	problem.Arena
	at     problem.Point
	slopes problem.Dual
}

// New readies the method whose one step denoises a sequence.
func New(p *problem.Problem) method.Method {
	m := &exact{p: p, Arena: problem.NewArena(p.Dev)}
	m.at, m.slopes = m.NewPoint(), m.NewDual()
	p.Work.Used("exact-prox")
	return m
}

func (m *exact) Step() method.Outcome {
	p := m.p
	p.Work.Iterations++
	p.Bare().Evaluate(&p.Sample.Fit, compute.Mix{Y: m.at.Z}, m.slopes.U, 0, &m.at.F)
	p.Bare().MulT(m.slopes.G, m.slopes.U)
	y := p.Read(m.slopes.G)
	for j, square := range p.Columns.Squares() {
		y[j] /= -square
	}
	x, v := Solve(y, p.Columns.Squares(), p.Terms().Term(0), p.Terms().Variation, p.Coupling.Chain.Direction)
	p.Agree(x, v)
	p.Dev.Cols().Write(m.at.X, x)
	p.Revalue(&m.at, m.slopes.U)
	writeSlopes(p, m.slopes.U, v)
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	return method.Stuck
}

func (m *exact) Answer() (*problem.Point, problem.Dual) { return &m.at, m.slopes }
func (m *exact) Review(method.Check)                    {}

// Solve minimises Σ wⱼ(xⱼ − yⱼ)²/2 + t(xⱼ) + variation·|xⱼ₊₁ − xⱼ|, in the order of any direction. The
// weights are positive, or one for all, and equal if t has an L1. It also returns the slope of each difference.
func Solve(y, w []float64, t objective.Term, variation, direction float64) (x, v []float64) {
	x, v = make([]float64, len(y)), make([]float64, len(y))
	new(prox).solveWith(x, v, y, w, t, variation, direction)
	return x, v[:len(y)-1]
}
