package jacobian

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func TestDifferencesOfTheProxConfirmTheJacobian(t *testing.T) {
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
		const gamma = 1.3
		diagonal, u := positive(), [][]float64{synth.Vector(r, n), synth.Vector(r, n)}
		metric, aim := floats.ScaleTo(make([]float64, n), gamma, diagonal), floats.ScaleTo(make([]float64, n), 2, synth.Vector(r, n))
		prox := func(push float64, along []float64) []float64 {
			y, v := make([]float64, n), floats.DivTo(make([]float64, n), along, metric)
			h.Prox(y, floats.AddScaledTo(v, aim, push, v), metric, 1)
			return y
		}
		system := make([]float64, 4)
		new(Prox).Subtract(system, u, gamma, diagonal, prox(0, u[0]), h)
		for k := range 2 {
			for l := range k + 1 {
				want := (floats.Dot(u[k], prox(-1e-5, u[l])) - floats.Dot(u[k], prox(1e-5, u[l]))) / 2e-5
				if want == 0 || !scalar.EqualWithinRel(system[2*k+l], want, 1e-6) {
					t.Errorf("%s: entry %d, %d is %v, want %v", name, k, l, system[2*k+l], want)
				}
			}
		}
	}
}
