package solver_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

// categorical is a table of categories with all their levels, of which the later are rare.
// Each category's columns then sum to the intercept's. It returns their groups too.
func categorical(seed uint64, rows, categories, levels, classes int) (solver.Problem, []int) {
	r, cols := synth.Rand(seed), categories*levels
	a, effects, groups := mat.NewDense(rows, cols, nil), synth.Vector(r, cols*classes), make([]int, cols)
	p := solver.Problem{A: a, Intercept: true, Standardize: true}
	for j := range groups {
		groups[j] = j / levels
	}
	for i := range rows {
		scores := floats.ScaleTo(make([]float64, classes), 2, synth.Vector(r, classes))
		for category := range categories {
			j := category*levels + min(levels-1, int(r.ExpFloat64()*float64(levels)/12))
			a.Set(i, j, 1)
			floats.AddScaled(scores, 1/math.Sqrt(float64(categories)), effects[j*classes:][:classes])
		}
		p.B = append(p.B, float64(floats.MaxIdx(scores)))
	}
	return p, groups
}

// A Gram matrix for each class alone takes many thousands.
func TestAWeakMultinomialLassoOnCategoriesTakesFewSteps(t *testing.T) {
	for seed := range uint64(4) {
		p, _ := categorical(seed, 1500, 8, 8, 4)
		p.Loss, p.Penalty = solver.Multinomial(), solver.Penalty{L1Frac: 5e-4}
		r, err := solver.Solve(t.Context(), p, solver.Options{MaxIter: 600, Threads: 2})
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != solver.Optimal || !r.Bounded {
			t.Errorf("seed %d: %+v", seed, r.Summary)
		}
	}
}

// Here the classes' Gram matrices are dear to join, or too many.
func TestAWeakMultinomialLassoOnManyLevelsLeavesNewtonSteps(t *testing.T) {
	for _, size := range [][3]int{{40, 12, 10}, {12, 100, 12}} {
		p, _ := categorical(1, 3000, size[0], size[1], size[2])
		p.Loss, p.Penalty, p.Standardize = solver.Multinomial(), solver.Penalty{L1Frac: 1e-3}, false
		r, err := solver.Solve(t.Context(), p, solver.Options{MaxIter: 6000, Threads: 2})
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != solver.Optimal || !slices.ContainsFunc(r.Stages, func(s solver.Stage) bool { return s.Method == "newton" && s.Iterations < 400 }) {
			t.Errorf("%v: %+v", size, r.Summary)
		}
	}
}

// A sample of the rows misses the rare levels, and steps by its Gram matrix then gain little.
func TestAGroupPathOnRareLevelsTakesFewSteps(t *testing.T) {
	p, groups := categorical(1, 20000, 9, 20, 2)
	p.Loss, p.Penalty = solver.Logistic(), solver.Penalty{Groups: groups}
	path, err := solver.Path(t.Context(), p, solver.Sweep{Over: solver.OverGroup, Points: 12, MinRatio: 1e-5}, solver.Options{Threads: 2})
	if err != nil {
		t.Fatal(err)
	}
	iterations := 0
	for _, point := range path.Points {
		iterations += point.Iterations
	}
	if path.Status != solver.Optimal || iterations > 500 {
		t.Errorf("%s after %d iterations", path.Status, iterations)
	}
}

// Sorted counts make long runs of equal slopes, whose rounding errors add up.
func TestAQuantileOfTiedCountsIsProved(t *testing.T) {
	for seed, c := range []struct {
		rows, levels, every int
		level               float64
	}{{400_000, 6, 20, 0.97}, {300_000, 6, 20, 0.96}, {50_000, 8, 2, 0.6}, {100_000, 10, 3, 0.8}} {
		r, levels := synth.Rand(uint64(seed+1)), int32(c.levels)
		a, b := &csr.Matrix{Rows: c.rows, Cols: 2 * c.levels, Offsets: []int64{0}}, make([]float64, c.rows)
		for i := range b {
			a.Indices, a.Values = append(a.Indices, r.Int32N(levels), levels+r.Int32N(2)), append(a.Values, 1, 1)
			a.Offsets = append(a.Offsets, int64(len(a.Values)))
			if i < c.rows/c.every {
				b[i] = float64(1 + r.IntN(20)/19)
			}
		}
		got, err := solver.Solve(t.Context(), solver.Problem{A: a, B: b, Loss: solver.Quantile(c.level), Intercept: true}, solver.Options{Threads: 1 + seed%2})
		if err != nil || got.Status != solver.Optimal || !got.Bounded || got.MatVecs > 70 {
			t.Error(c, got.Summary, err)
		}
	}
}

func TestATallQuantileNarrowsItsSmoothingAtOnce(t *testing.T) {
	r := synth.Rand(2)
	a := synth.Dense(r, 30_000, 6, synth.Normal)
	b := synth.Vector(r, a.Rows)
	for i := range b {
		b[i] += 2 * a.At(i, 0)
	}
	got, err := solver.Solve(t.Context(), solver.Problem{A: a, B: b, Loss: solver.Quantile(0.7), Intercept: true}, solver.Options{Threads: 1})
	if err != nil || got.Status != solver.Optimal || got.Iterations > 7 {
		t.Fatal(got.Summary, err)
	}
}
