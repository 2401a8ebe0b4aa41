package bundle

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

var minus, squared = methodtest.Minus, methodtest.Square

func TestMPBMeetsLemma31WithModelsBelowF(t *testing.T) {
	for seed, o := range []Settings{
		{Textbook: true, Cuts: 2, Delta: 1e-2, Lambda: 0.5},
		{Textbook: true, Cuts: 20, Delta: 1e-3, Lambda: 2},
		{Cuts: 5, Lambda: 1}, // keeps its bundle, and adapts δ
	} {
		r := synth.Rand(uint64(seed))
		p := methodtest.Plant(r, objective.Absolute, 40, 12, 0.05, 0)
		f, phi, best, b := p.Fit, p.Phi, p.X, p.Load(t, false)
		m, lambda, work := NewMPB(b.Problem, b.Start, o).(*mpb), o.Lambda, b.Problem.Work
		x0 := m.p.Read(m.x0.X)
		xTilde := x0
		psi := func(u []float64) float64 { return phi(u) + squared(minus(u, x0))/(2*lambda) }
		for work.Outer < 15 && work.Iterations < 3000 {
			outer, delta := work.Outer, m.delta
			m.Step()
			x := m.p.Read(m.x.X)
			if psi(x) < psi(xTilde) {
				xTilde = x
			}
			for _, cut := range m.cuts {
				for _, y := range [][]float64{best, x, methodtest.Normals(r, 12)} {
					if floats.Dot(m.p.Read(cut.G), y)+cut.Constant > f(y)+1e-12 {
						t.Fatalf("%+v: a cut is above f", o)
					}
				}
			}
			tj := psi(xTilde) - m.m
			if moved := work.Outer > outer; moved != (tj <= delta) || tj < -1e-12 {
				t.Fatalf("%+v: tⱼ = %v and δ = %v, but moved = %v", o, tj, delta, moved)
			} else if !moved {
				continue
			}
			u := floats.ScaleTo(slices.Clone(x), 1/lambda, minus(x0, x))
			eta := phi(xTilde) - (m.m - squared(minus(x, x0))/(2*lambda)) + floats.Dot(u, minus(x, xTilde))
			p.CheckSubgradient(t, r, xTilde, u, eta)
			miss := floats.AddScaledTo(slices.Clone(x), minus(xTilde, x0), lambda, u)
			if math.Abs(squared(miss)+2*lambda*eta-2*lambda*tj) > 1e-12 {
				t.Fatalf("%+v: the identity with 2λtⱼ fails", o)
			}
			if x0 = m.p.Read(m.x0.X); !slices.Equal(x0, x) || (o.Textbook && len(m.cuts) != 1) {
				t.Fatalf("%+v: the centre is not xⱼ, or the bundle was not reset", o)
			}
			xTilde = x0
		}
		if work.Outer < 15 {
			t.Errorf("%+v: only %d outer steps", o, work.Outer)
		}
	}
}

func TestAnIterationTakesTwoProductsAndNoAllocation(t *testing.T) {
	for _, start := range []func(*problem.Problem, method.Start, Settings) method.Method{NewMPB, NewSubgradient} {
		b := methodtest.Plant(synth.Rand(1), objective.Absolute, 200, 50, 0.01, 0).Load(t, true)
		b.TakesTwoProducts(t, start(b.Problem, b.Start, Settings{Cuts: 10}))
	}
}
