package quasinewton

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver/internal/method/methodtest"
)

func TestFewStepsSolveALasso(t *testing.T) {
	for seed := range uint64(5) {
		b := methodtest.Plant(synth.Rand(seed), objective.Squared, 60, 90, 0.3, 0.01*float64(seed)).Load(t, true)
		if !Suits(b.Problem) {
			t.Fatal("the problem does not suit the method")
		}
		b.Converges(t, New(b.Problem, b.Start), 30)
	}
}

func TestAStepTakesTwoProducts(t *testing.T) {
	b := methodtest.Plant(synth.Rand(1), objective.Squared, 60, 61, 1e-4, 0).Load(t, true)
	b.TakesTwoProducts(t, New(b.Problem, b.Start))
}

// Each column is nearly its neighbour, as markers along a chromosome are.
func TestCorrelatedColumnsDoNotShortenMostSteps(t *testing.T) {
	const steps = 120
	r, last := synth.Rand(3), 0.0
	p := methodtest.Plant(r, objective.Squared, 150, 400, 0.002, 0)
	p.A = synth.Dense(r, 150, 400, synth.Normal)
	for k, v := range p.A.Values {
		last = 0.9*last + 0.45*v
		p.A.Values[k] = last
	}
	b := p.Load(t, true)
	m, shortened := New(b.Problem, b.Start).(*quasiNewton), 0
	for range steps {
		if m.Step(); m.shortened {
			shortened++
		}
	}
	if 2*shortened > steps {
		t.Errorf("%d of %d steps were shortened", shortened, steps)
	}
}

// The tilt's equations hold the prox's Jacobian, which differences must confirm.
func TestTheJacobianIsThatOfTheProx(t *testing.T) {
	const n = 12
	r := synth.Rand(2)
	positive := func() []float64 {
		v := make([]float64, n)
		for j := range v {
			v[j] = 0.5 + r.Float64()
		}
		return v
	}
	scales := positive()
	groups := &objective.Groups{Offsets: []int32{0, 1, 5, 9, n}, Members: []int32{3, 0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11}, Weights: []float64{0.3, 1, 50, 0.7}, Scales: scales}
	for name, h := range map[string]*objective.Penalty{
		"elastic net":  {Features: n, L1: positive(), L2: positive()},
		"groups":       {Features: n, Groups: groups},
		"sparse group": {Features: n, Groups: groups, L1: positive(), L2: floats.MulTo(make([]float64, n), scales, scales)},
	} {
		var b secants
		b.begin(positive(), 1)
		step := synth.Vector(r, n)
		b.learn(step, floats.MulTo(make([]float64, n), step, positive()))
		metric, aim := floats.ScaleTo(make([]float64, n), b.gamma, b.diagonal), floats.ScaleTo(make([]float64, n), 2, synth.Vector(r, n))
		prox := func(push float64, along []float64) []float64 {
			y, v := make([]float64, n), floats.DivTo(make([]float64, n), along, metric)
			h.Prox(y, floats.AddScaledTo(v, aim, push, v), metric, 1)
			return y
		}
		system := make([]float64, 4)
		b.subtractJacobian(system, prox(0, step), h)
		for k := range 2 {
			for l := range k + 1 {
				want := (floats.Dot(b.u[k], prox(-1e-5, b.u[l])) - floats.Dot(b.u[k], prox(1e-5, b.u[l]))) / 2e-5
				if want == 0 || !methodtest.Near(system[2*k+l], want, 1e-6) {
					t.Errorf("%s: entry %d, %d is %v, want %v", name, k, l, system[2*k+l], want)
				}
			}
		}
	}
}

func TestEveryIterateIsWithinItsBounds(t *testing.T) {
	const cols, bound = 90, 0.013
	shortened := 0
	for seed := range uint64(40) {
		b := methodtest.Plant(synth.Rand(seed), objective.Squared, 20, cols, 0.01, 0).Load(t, true)
		h := *b.Problem.H
		h.Lower, h.Upper = slices.Repeat([]float64{-bound}, cols), slices.Repeat([]float64{bound}, cols)
		b.Problem.Pose(&h)
		m := New(b.Problem, b.Start).(*quasiNewton)
		for range 12 {
			m.gamma /= 30 // which makes the search step back
			if m.Step(); !m.at.Fresh {
				shortened++
			}
			if x := b.Problem.Read(m.at.X); floats.Norm(x, math.Inf(1)) > bound {
				t.Fatalf("seed %d: an entry is %v", seed, floats.Norm(x, math.Inf(1)))
			}
		}
	}
	if shortened == 0 {
		t.Error("no step was shortened")
	}
}
