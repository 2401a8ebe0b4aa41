package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// A bound rests on the caller's adjoint or gradient, so both are tested before they are trusted.

// callersError is the relative error that a caller's code may have: that of sums in float32.
const callersError = 1e-5

func noise(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for k := range v {
		v[k] = random.NormFloat64()
	}
	return v
}

// checkAdjoint compares yᵀ(A·x) with (Aᵀ·y)ᵀx, in three products. It gives each
// column of A about the same part in them, so that a small one cannot hide.
func checkAdjoint(a compute.Operator) error {
	rows, cols := a.Rows, a.Cols
	random := rand.New(rand.NewPCG(5, 6))
	ys, gs := [2][]float64{noise(random, rows), noise(random, rows)}, [2][]float64{make([]float64, cols), make([]float64, cols)}
	a.MulT(gs[0], ys[0])
	a.MulT(gs[1], ys[1])
	x, image, usual := noise(random, cols), make([]float64, rows), floats.Norm(gs[0], 2)/math.Sqrt(float64(cols))
	for j := range x {
		// Without the floor, a column that is 0 but for the caller's rounding would count in full.
		x[j] = math.Copysign(1, x[j]) / cmp.Or(max(math.Hypot(gs[0][j], gs[1][j]), 1e-3*usual), 1)
	}
	a.Mul(image, x)
	for k, y := range ys {
		forward, backward := floats.Dot(y, image), floats.Dot(gs[k], x)
		size := floats.Norm(image, 2) + floats.Norm(floats.MulTo(make([]float64, cols), gs[k], x), 2)
		switch {
		case !(size < inf):
			return errors.New("the Operator's products of ordinary vectors are not finite")
		case math.Abs(forward-backward) > 10*callersError*size:
			return fmt.Errorf("the Operator's MulVecTrans is not the transpose of its MulVec: for random x and y, yᵀ(A·x) is %.6g and (Aᵀ·y)ᵀx is %.6g", forward, backward)
		}
	}
	return nil
}

// checkColumns compares a few of those that an Operator gives, and their norms, with its product.
func checkColumns(a compute.Operator) error {
	const tried = 8
	if err := (rule{"a norm", func(v float64) bool { return v >= 0 && v < inf }}).check("Operator.ColumnNorms", a.Norms, a.Cols, "columns"); err != nil || a.Column == nil {
		return err
	}
	random := rand.New(rand.NewPCG(9, 10))
	x, sum, column, product := make([]float64, a.Cols), make([]float64, a.Rows), make([]float64, a.Rows), make([]float64, a.Rows)
	for range tried {
		j := random.IntN(a.Cols)
		clear(column)
		a.Column(column, j)
		weight := 1 / cmp.Or(floats.Norm(column, 2), 1)
		x[j] += weight
		floats.AddScaled(sum, weight, column)
	}
	a.Mul(product, x)
	if !(floats.Distance(sum, product, 2) <= tried*callersError) {
		return errors.New("the Operator's Column does not give the columns that its MulVec multiplies")
	}
	return nil
}

// A cut is a Function's value and gradient at a point.
type cut struct {
	x, gradient []float64
	value       float64
}

// gradientWatch passes a Function's evaluations on, and holds each against the one before:
// a convex f lies above each of its cuts. That costs no evaluation.
type gradientWatch struct {
	eval    func(grad, x []float64) float64
	last    cut
	largest float64 // of the values so far, whose rounding may stay in smaller ones
	floor   float64
	// calls counts the evaluations, and infinite those that were not finite.
	calls, infinite int
	err             error
}

func (w *gradientWatch) Eval(grad, x []float64) float64 {
	now := cut{x, grad, w.eval(grad, x)}
	w.calls++
	switch {
	case !(math.Abs(now.value) < inf):
		w.infinite++
		if w.calls == 1 {
			w.err = fmt.Errorf("the Function is %v at the start, and it must be finite everywhere", now.value)
		}
	case floats.HasNaN(grad):
		w.err = cmp.Or(w.err, fmt.Errorf("the Function's gradient is not a number at a point where its value is %.6g", now.value))
	case now.value < w.floor-callersError*math.Abs(w.floor):
		w.err = cmp.Or(w.err, fmt.Errorf("the Function is %.6g at some point, which is below its Floor of %.6g", now.value, w.floor))
	default:
		w.largest = max(w.largest, math.Abs(now.value))
		if w.last.x != nil && w.err == nil {
			w.err = cmp.Or(w.checkAbove(w.last, now), w.checkAbove(now, w.last))
		}
		w.last = cut{append(w.last.x[:0], x...), append(w.last.gradient[:0], grad...), now.value}
	}
	return now.value
}

func (w *gradientWatch) checkAbove(from, to cut) error {
	var rise, terms float64
	for j, g := range from.gradient {
		rise += g * (to.x[j] - from.x[j])
		terms += math.Abs(g) * (math.Abs(to.x[j]) + math.Abs(from.x[j]))
	}
	allowed := callersError*(math.Abs(from.value)+math.Abs(to.value)+terms)/10 + callersError*callersError*w.largest + 100*callersError*math.Abs(rise)
	if got := to.value - from.value; got < rise-allowed {
		return fmt.Errorf("the Function's gradient is wrong, or f is not convex: between two points the gradient promises a change of at least %.6g, and f changes by %.6g", rise, got)
	}
	return nil
}

// probe steps both ways from x along a random direction, at two lengths. A wrong slope shows
// at one of them unless curvature hides it at the longer and rounding at the shorter.
func (w *gradientWatch) probe(x []float64) error {
	n := len(x)
	direction, point, grad := noise(rand.New(rand.NewPCG(7, 8)), n), make([]float64, n), make([]float64, n)
	size := cmp.Or(floats.Norm(x, 2)/math.Sqrt(float64(n)), 1)
	for _, step := range []float64{1e-1, 0, -1e-1, 1e-3, 0, -1e-3} {
		clear(grad)
		w.Eval(grad, floats.AddScaledTo(point, x, step*size, direction))
	}
	return w.err
}

// watchGradients puts the session's own copy of a Function under watch. A fault ends the solve.
func (s *session) watchGradients() {
	f := s.problem.F
	if f == nil {
		return
	}
	s.gradients = &gradientWatch{eval: f.Eval, floor: -inf}
	if f.Floor != nil {
		s.gradients.floor = *f.Floor
	}
	f.Eval = func(grad, x []float64) float64 {
		value := s.gradients.Eval(grad, x)
		if s.gradients.err != nil {
			s.data.Work.Fail(s.gradients.err)
			s.cancel()
		}
		return value
	}
}
