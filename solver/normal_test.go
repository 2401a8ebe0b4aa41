package solver

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// tallLeastSquares has columns in mixed units, and now and then one that is
// constant, empty, far from zero or nearly another's twin.
func tallLeastSquares(seed uint64, noise float64) Problem {
	const rows, cols = 600, 9
	r := seeded(seed)
	a, b := mat.NewDense(rows, cols, nil), make([]float64, rows)
	for j := range cols {
		unit, effect, kind := math.Pow(10, float64(r.IntN(5)-2)), r.NormFloat64(), r.IntN(16)
		for i := range rows {
			v := r.NormFloat64()
			b[i] += effect * v * float64(min(1, kind/4))
			a.Set(i, j, [...]float64{0, 3.7, 2000 + v, a.At(i, 0) + 1e-3*v, unit * v}[min(kind, 4)])
		}
	}
	p := Problem{A: a, B: b, Loss: Squared(), Intercept: seed%4 > 0}
	for i := range b {
		if b[i] += noise * r.NormFloat64(); seed%5 == 0 && i%100 == 0 {
			b[i] += 300
		}
	}
	for i := 0; seed%2 == 0 && i < rows; i++ {
		p.Weights = append(p.Weights, float64(r.IntN(3)))
	}
	return p
}

// pathProducts checks points against solves on the rows, and counts the path's products.
func pathProducts(t *testing.T, p Problem, sweep Sweep) (products int) {
	t.Helper()
	path, err := Path(t.Context(), p, sweep, Options{})
	if err != nil || path.Status != Optimal {
		t.Fatalf("%+v, %v", path, err)
	}
	for k, point := range path.Points {
		if products += point.MatVecs; k%8 != 7 {
			continue
		}
		p.Penalty.L1, p.Penalty.L2, p.Penalty.Group = point.L1, point.L2, point.Group
		best, own := solved(t, p, Options{Tol: 1e-11}).Objective, objectiveAt(p, point.X(), point.Intercept)
		if !near(own, point.Objective, 1e-9) || !near(own, best, point.Tol) || point.LowerBound > best {
			t.Errorf("point %d is worth %v, the optimum is %v, and the path says %+v", k, own, best, point.Summary)
		}
	}
	return products
}

func TestATallLeastSquaresPathTakesNoPassForEachPoint(t *testing.T) {
	const seeds, points = 40, 40
	cheap := 0
	for seed := range uint64(seeds) {
		p := tallLeastSquares(seed, 0.5)
		sweep := [...]Sweep{{}, {Over: OverL2}, {L1Ratio: 0.5}, {Over: OverGroup}, {}, {}, {}}[seed%7]
		if sweep.Points = points; sweep.Over == OverGroup {
			p.Penalty.Groups = []int{0, 0, 0, 1, 1, 2, 3, 3, 3}
		} else if seed%7 == 4 {
			p.Penalty.Lower = []float64{0}
		}
		if pathProducts(t, p, sweep) < points {
			cheap++
		}
	}
	if cheap < seeds*3/4 {
		t.Errorf("only %d of %d paths took fewer products than points", cheap, seeds)
	}
}

// withLevels adds two whole categories, each with a rare level, and a column that is the sum of two others.
func withLevels(seed uint64, p Problem) Problem {
	r := seeded(seed)
	rows, cols := p.A.Dims()
	a := p.A.(*mat.Dense).Grow(0, 9).(*mat.Dense)
	for i := range rows {
		row, first, second := a.RawRowView(i)[cols:], min(3, r.IntN(100)/33), min(3, int(r.ExpFloat64()))
		row[first], row[4+second] = 1, 1
		row[8] = row[0] + row[5]
		p.B[i] += float64(first*first - 3*second)
	}
	p.A = a
	return p
}

func TestWholeCategoriesKeepAPathOnItsNormalEquations(t *testing.T) {
	const seeds, points = 40, 40
	cheap := 0
	for seed := range uint64(seeds) {
		p := withLevels(seed, tallLeastSquares(seed, 0.5))
		sweep := [...]Sweep{{}, {Over: OverL2, MinRatio: 1e-4}, {L1Ratio: 0.5}, {Over: OverGroup}, {}, {}, {}}[seed%7]
		if sweep.Points = points; sweep.Over == OverGroup {
			p.Penalty.Groups = []int{0, 0, 0, 1, 1, 2, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 6}
		} else if seed%7 == 4 {
			p.Penalty.Lower = []float64{0}
		}
		if pathProducts(t, p, sweep) < points {
			cheap++
		}
	}
	if cheap < seeds*3/4 {
		t.Errorf("only %d of %d paths took fewer products than points", cheap, seeds)
	}
}

func TestAPathGoesBackToTheRowsWhereNormalEquationsLoseDigits(t *testing.T) {
	for seed := range uint64(8) {
		pathProducts(t, tallLeastSquares(5*seed+1, 1e-4), Sweep{Points: 48, MinRatio: 1e-9})
	}
}

func TestRestartACGAgreesOnACompressedProblem(t *testing.T) {
	for seed := range uint64(24) {
		p := tallLeastSquares(seed, 0.5)
		p.Penalty = [...]Penalty{{L1: 0.01}, {}, {L2: 0.1, Lower: []float64{0}}, {L1Ball: 2}, {Group: 0.01, Groups: []int{0, 0, 0, 1, 1, 2, 3, 3, 3}}}[seed%5]
		got, best := optimal(t, p, Options{Method: RestartACG}), solved(t, p, Options{Tol: 1e-10}).Objective
		if !near(got.Objective, best, got.Tol) || got.LowerBound > best {
			t.Errorf("seed %d: the optimum is %v, and restart ACG says %+v", seed, best, got.Summary)
		}
	}
}
