package solver

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
)

// onlyOf holds at 0 the coefficients that are 0 in x.
func onlyOf(x []float64, l2 float64) Penalty {
	h := Penalty{L2: l2, Lower: filled(len(x), -inf), Upper: filled(len(x), inf)}
	for j, v := range x {
		if v == 0 {
			h.Lower[j], h.Upper[j] = 0, 0
		}
	}
	return h
}

func TestRelaxRefitsTheSelectedColumns(t *testing.T) {
	const cols = 12
	problems := []Problem{coxProblem(seeded(1), 3, 150, cols)}
	for k, loss := range []Loss{Squared(), Logistic(), Absolute()} {
		problems = append(problems, randomProblem(seeded(uint64(k)), loss, 150, cols))
		problems[k+1].Intercept = true
	}
	for _, p := range problems {
		for _, h := range []Penalty{{L1: 0.06}, {L1: 0.06, L2: 0.1}, {Group: 0.05, Groups: allPenalties(cols)["group"].Groups}} {
			p.Penalty, p.Relax = h, false
			selected := optimal(t, p, Options{})
			p.Penalty = onlyOf(selected.X, h.L2)
			want := optimal(t, p, Options{})
			p.Penalty, p.Relax = h, true
			got, err := Solve(t.Context(), p, Options{})
			if err != nil || got.Nonzeros != selected.Nonzeros || got.Nonzeros == cols {
				t.Fatal(p.Loss.Name(), h, got, err)
			}
			wantSameOptimum(t, got.Summary, want.Summary)
		}
	}
}

func TestRelaxedPathsAndFoldsAreThoseOfRelaxedFits(t *testing.T) {
	const rows = 120
	p := randomProblem(seeded(2), Logistic(), rows, 15)
	p.Intercept, p.Relax, p.Folds = true, true, make([]float64, rows)
	for i := rows / 3; i < rows; i++ {
		p.Folds[i] = -1
	}
	o := Options{Tol: 1e-10}
	for _, streamed := range []bool{false, true} {
		q := p
		if streamed {
			q.A = packedtest.Stream(t, p.A)
		}
		cv, err := CrossValidate(t.Context(), q, Sweep{Values: []float64{0.1, 0.05, 0.02}}, Folds{}, Options{Tol: o.Tol, StdErrors: ModelErrors})
		if err != nil || cv.Fit.Inference == nil || !hasNote(cv.Fit.Summary, "selected by the same data") {
			t.Fatal(cv, err)
		}
		for k, point := range cv.Path.Points {
			single := Problem{A: p.A, B: p.B, Loss: p.Loss, Intercept: true, Relax: true, Penalty: Penalty{L1: point.L1}}
			all, _ := Solve(t.Context(), single, o)
			wantSameOptimum(t, point.Summary, all.Summary)
			single.Weights = slices.Concat(filled(rows/3, 0), filled(rows-rows/3, 1))
			fold, _ := Solve(t.Context(), single, o)
			single.Weights, single.Penalty = minus(filled(rows, 1), single.Weights), Penalty{}
			if want := objectiveAt(single, fold.X, fold.Intercept); !near(cv.Mean[k], want, 1e-4) {
				t.Errorf("point %d scores %v, want %v", k, cv.Mean[k], want)
			}
		}
	}
}

func TestAnInfiniteWeightLeavesAColumnOut(t *testing.T) {
	p := randomProblem(seeded(3), Logistic(), 100, 6)
	p.Penalty.Weights = []float64{inf, 1, 0, inf, 2, 1}
	path, err := Path(t.Context(), p, Sweep{Points: 8}, Options{})
	if err != nil || path.Points[0].Nonzeros != 1 || path.Points[7].Nonzeros != 4 {
		t.Fatal(path, err)
	}
	for _, point := range path.Points {
		p.Penalty = onlyOf([]float64{0, 1, 1, 0, 1, 1}, 0)
		p.Penalty.L1, p.Penalty.Weights = point.L1, []float64{1, 1, 0, 1, 2, 1}
		wantSameOptimum(t, point.Summary, optimal(t, p, Options{}).Summary)
	}
}

func TestValidationRowsTakeThePlaceOfFolds(t *testing.T) {
	for _, draw := range []func(seed uint64) Problem{
		func(seed uint64) Problem { return randomProblem(seeded(seed), Logistic(), 80, 10) },
		func(seed uint64) Problem { return coxProblem(seeded(seed), 7, 80, 10) },
	} {
		p, held := draw(1), draw(2)
		v := &Validation{A: held.A, B: held.B, Weights: held.Weights, Offset: held.Offset, Survival: held.Survival}
		cv, err := CrossValidate(t.Context(), p, Sweep{Points: 8}, Folds{Validation: v}, Options{})
		if err != nil || cv.Best != floats.MinIdx(cv.Mean) || !math.IsNaN(cv.StdErr[0]) {
			t.Fatal(cv, err)
		}
		for k, point := range cv.Path.Points {
			if want := objectiveAt(held, point.X(), 0); !near(cv.Mean[k], want, 1e-12) {
				t.Errorf("%s: point %d scores %v, want %v", p.Loss.Name(), k, cv.Mean[k], want)
			}
		}
	}
}
