package qp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// randomPenalty has l1, l2 and bounds, and by turns groups, a ball or a simplex.
func randomPenalty(r *rand.Rand, n, kind int) *objective.Penalty {
	inf := math.Inf(1)
	h := &objective.Penalty{Features: n}
	for range n {
		lower, upper := []float64{-inf, -1, 0, 0.5}[r.IntN(4)], []float64{inf, 0.5, 2}[r.IntN(3)]
		l2 := float64(r.IntN(4) / 3)
		switch kind {
		case 1:
			lower, upper, l2 = []float64{-inf, 0}[r.IntN(2)], inf, 0.1
		case 2:
			lower, upper, h.Budget, h.Radius = -2, 2, objective.Ball, 2
		case 3:
			lower, upper, h.Budget, h.Radius = 0, 2, objective.Simplex, 2
		}
		h.L1, h.L2, h.Lower, h.Upper = append(h.L1, float64(r.IntN(3))), append(h.L2, l2), append(h.Lower, lower), append(h.Upper, upper)
	}
	if kind == 1 {
		h.Groups = &objective.Groups{Offsets: []int32{0}, Scales: slices.Repeat([]float64{1}, n)}
		for j := range n {
			if h.Groups.Members = append(h.Groups.Members, int32(j)); j == n-1 || r.IntN(3) == 0 {
				h.Groups.Offsets, h.Groups.Weights = append(h.Groups.Offsets, int32(j+1)), append(h.Groups.Weights, 0.1+2*r.Float64())
			}
		}
	}
	return h
}

// A minimiser is a fixed point of the proximal gradient step. Each matrix serves
// two problems, so that the second starts from the first one's factor.
func TestMinimiseFindsAFixedPoint(t *testing.T) {
	r, solver := synth.Rand(1), New(nil, 0.1, nil)
	for trial := range 600 {
		n, rank := 1+r.IntN(30), 1+r.IntN(40)
		factor := mat.NewDense(rank, n, nil)
		factor.Apply(func(int, int, float64) float64 { return r.NormFloat64() + 1 }, factor)
		var hessian mat.Dense
		hessian.Mul(factor.T(), factor)
		q, ones := Quadratic{hessian.RawMatrix().Data, slices.Repeat([]float64{1e-5}, n)}, slices.Repeat([]float64{1}, n)
		h, x, y, next := randomPenalty(r, n, trial%4), make([]float64, n), make([]float64, n), make([]float64, n)
		solver.Forget()
		for range 2 {
			g := floats.ScaleTo(make([]float64, n), 3, synth.Vector(r, n))
			h.Prox(x, synth.Vector(r, n), ones, 1)
			solver.Minimise(y, x, g, q, h, 0)
			move, aim := floats.SubTo(make([]float64, n), y, x), make([]float64, n)
			for j := range n {
				aim[j] = y[j] - g[j] - floats.Dot(hessian.RawRowView(j), move) - q.Ridge[j]*move[j]
			}
			h.Prox(next, aim, ones, 1)
			if distance := floats.Distance(next, y, math.Inf(1)); !(distance < 1e-7*(1+floats.Norm(move, 1))) {
				t.Fatalf("trial %d: a prox step moves the answer by %v", trial, distance)
			}
		}
	}
}

// The second matrix has the first one's diagonal, so the factor is kept, and is wrong.
func TestASpoiltFactorIsTakenAgain(t *testing.T) {
	const n = 40
	r, solver := synth.Rand(2), New(nil, 0.1, nil)
	solver.Slight = math.Inf(1)
	for _, correlation := range []float64{0.5, 0.9999} {
		q, g, y := Quadratic{make([]float64, n*n), make([]float64, n)}, make([]float64, n), make([]float64, n)
		for i := range n {
			g[i] = r.NormFloat64()
			for j := range n {
				q.Matrix[i*n+j] = math.Pow(correlation, math.Abs(float64(i-j)))
			}
		}
		for range 2 {
			x, slope := slices.Clone(y), slices.Clone(g)
			for i := range n {
				slope[i] += floats.Dot(q.Matrix[i*n:][:n], x)
			}
			solver.Minimise(y, x, slope, q, &objective.Penalty{Features: n}, 1e-6)
		}
		for i := range n {
			if slope := g[i] + floats.Dot(q.Matrix[i*n:][:n], y); math.Abs(slope) > 1e-6 {
				t.Fatalf("at a correlation of %v, slope %d is %v", correlation, i, slope)
			}
		}
	}
}
