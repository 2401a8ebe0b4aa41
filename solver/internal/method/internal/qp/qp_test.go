package qp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/objective"
)

func TestMinimiseMeetsTheOptimalityConditions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var solver Solver
	for trial := range 500 {
		n, rank := 1+r.IntN(30), 1+r.IntN(40)
		factor := mat.NewDense(rank, n, nil)
		factor.Apply(func(int, int, float64) float64 { return r.NormFloat64() + 1 }, factor)
		var hessian mat.Dense
		hessian.Mul(factor.T(), factor)
		h := &objective.Penalty{}
		var x, g []float64
		for j := range n {
			hessian.Set(j, j, hessian.At(j, j)+1e-5)
			h.L1, h.L2 = append(h.L1, float64(r.IntN(3))), append(h.L2, float64(r.IntN(4)/3))
			h.Lower = append(h.Lower, []float64{math.Inf(-1), -1, 0, 0.5}[r.IntN(4)])
			h.Upper = append(h.Upper, []float64{math.Inf(1), 0.5, 2}[r.IntN(3)])
			x, g = append(x, h.Term(j).Clamp(float64(r.IntN(2))*r.NormFloat64())), append(g, 3*r.NormFloat64())
		}
		y := make([]float64, n)
		solver.Minimise(y, x, g, hessian.RawMatrix().Data, h)
		move := floats.SubTo(make([]float64, n), y, x)
		for j := range n {
			pull := h.Term(j).Pull(y[j], g[j]+floats.Dot(hessian.RawRowView(j), move))
			if h.Term(j).Clamp(y[j]) != y[j] || !(math.Abs(pull) < 1e-9*(1+floats.Norm(move, 1))) {
				t.Fatalf("trial %d: coordinate %d is at %v with a pull of %v", trial, j, y[j], pull)
			}
		}
	}
}
