package solver

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
)

// little is the memory for a few hundred columns of a file.
const little = 9 << 18

// wantSameOptimum holds each answer's objective against the other's bound.
func wantSameOptimum(t *testing.T, got, want Summary) {
	t.Helper()
	slack := 1e-12 * math.Abs(want.Objective)
	if got.Status != Optimal || got.Bounded != want.Bounded || got.LowerBound > want.Objective+slack || got.Objective < want.LowerBound-slack ||
		got.Objective > want.Objective+1.01*got.Tol*math.Abs(want.Objective) || got.Cols != want.Cols || got.Rows != want.Rows {
		got.Stages, want.Stages = nil, nil
		t.Fatalf("%+v, want %+v", got, want)
	}
}

func TestStreamedFitsAgreeForEveryLossAndPenalty(t *testing.T) {
	const cols = 30
	penalties := allPenalties(cols)
	penalties["fused"] = Penalty{TV: 0.02, L1: 0.01}
	for k, name := range slices.Sorted(maps.Keys(penalties)) {
		for l := range 3 {
			p := randomProblem(seeded(uint64(k)), allLosses[(k+3*l)%len(allLosses)], 120, cols)
			p.Penalty, p.Intercept, p.Standardize = penalties[name], l > 0, l == 2
			t.Run(name+"/"+p.Loss.Name(), func(t *testing.T) {
				want := optimal(t, p, Options{})
				p.A = packedtest.Stream(t, p.A)
				got, err := Solve(t.Context(), p, Options{})
				if err != nil || got.Passes == 0 {
					t.Fatal(got, err)
				}
				wantSameOptimum(t, got.Summary, want.Summary)
			})
		}
	}
}

// wideFiles has a packed file and a .bed, each several times the little memory.
func wideFiles(t *testing.T, loss Loss) (inMemory []Problem, streamed []mat.Matrix) {
	p := randomProblem(seeded(1), loss, 300, 6000)
	calls, counts := packedtest.Calls(t, seeded(2), 300, 12_000)
	q := p
	q.A = counts
	return []Problem{p, q}, []mat.Matrix{packedtest.Stream(t, p.A), calls}
}

func TestStreamedPathsTakeFewPasses(t *testing.T) {
	for k, loss := range []Loss{Squared(), Logistic(), Huber(0.5)} {
		problems, files := wideFiles(t, loss)
		for f, p := range problems {
			_, cols := p.A.Dims()
			p.Intercept, p.Standardize = true, k == 1
			if k == 0 {
				p.Weights, p.Penalty = cycle(300, 3), Penalty{Unpenalized: []int{4000, 7}, Weights: floats.AddTo(make([]float64, cols), cycle(cols, 2), filled(cols, 1)), Lower: []float64{-0.05}}
			}
			sweep := Sweep{Points: 30, MinRatio: 0.2}
			want, _ := Path(t.Context(), p, sweep, Options{})
			p.A = files[f]
			got, err := Path(t.Context(), p, sweep, Options{Memory: little})
			if err != nil || len(got.Points) != 30 {
				t.Fatal(got, err)
			}
			for at, point := range got.Points {
				p.A, p.Penalty.L1 = problems[f].A, point.L1
				if at%10 != 9 {
					continue
				}
				wantSameOptimum(t, point.Summary, optimal(t, p, Options{X0: want.Points[at].X()}).Summary)
				if !near(point.L1, want.Points[at].L1, 1e-5) || !p.Standardize && !near(objectiveAt(p, point.X(), point.Intercept), point.Objective, 1e-9) || point.Passes > 10 {
					t.Fatalf("%s, point %d of file %d: l1 = %v against %v, in %d passes", loss, at, f, point.L1, want.Points[at].L1, point.Passes)
				}
			}
		}
	}
}

func TestStreamedFoldsShareTheirPasses(t *testing.T) {
	problems, files := wideFiles(t, Logistic())
	for f, p := range problems {
		p.Intercept, p.Standardize = true, true
		sweep, folds := Sweep{Points: 20, MinRatio: 0.3, L1Ratio: 0.9}, Folds{Seed: 3}
		want, _ := CrossValidate(t.Context(), p, sweep, folds, Options{Tol: 1e-10})
		p.A = files[f]
		done := 0
		got, err := CrossValidate(t.Context(), p, sweep, folds, Options{Tol: 1e-10, Memory: little, Progress: func(at Progress) {
			if at.Done < done || at.Done >= at.Total {
				t.Errorf("%d of %d fits are done, after %d", at.Done, at.Total, done)
			}
			done = at.Done
		}})
		if err != nil || got.Status != Optimal || got.Best != want.Best || got.Fit.Passes > 20 || !floats.EqualApprox(got.Mean, want.Mean, 1e-4) {
			t.Fatalf("%v in %d passes, want %v: %v", got.Mean, got.Fit.Passes, want.Mean, err)
		}
	}
}

func TestStreamedClassesAndOutputs(t *testing.T) {
	problems, files := wideFiles(t, Squared())
	for f, p := range problems {
		p.Intercept, p.Penalty.L1Frac = true, 0.6
		several, classes, rest := p, p, p
		several.Outputs, several.B = 2, normals(seeded(5), 600)
		classes.Loss, classes.B = Multinomial(), cycle(300, 3)
		rest.Loss, rest.B = SquaredHinge(), classes.B
		uneven := several
		uneven.B = floats.MulTo(make([]float64, 600), several.B, slices.Repeat([]float64{1, 1e-3}, 300))
		for _, q := range []Problem{several, uneven, classes} {
			want, _ := Solve(t.Context(), q, Options{})
			q.A, q.Penalty = files[f], Penalty{L1: want.L1}
			got, err := Solve(t.Context(), q, Options{Memory: 2 * little})
			if err != nil || got.Passes > 5 || len(got.X) != len(want.X) {
				t.Fatal(got, err)
			}
			wantSameOptimum(t, got.Summary, want.Summary)
		}
		want, _ := SolveMulticlass(t.Context(), rest, Options{})
		rest.A = files[f]
		got, err := SolveMulticlass(t.Context(), rest, Options{Memory: little})
		for k := 0; err == nil && k < 3; k++ {
			if g, w := got.Fits[k], want.Fits[k]; g.Status != Optimal || g.Passes > 5 || !near(g.L1, w.L1, 1e-6) || !near(g.Objective, w.Objective, 2e-6) {
				t.Errorf("class %d: %+v, want %+v", k, g.Summary, w.Summary)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestAStreamedRidgeOnTallDataTakesFewPasses(t *testing.T) {
	p := randomProblem(seeded(6), Squared(), 8000, 60)
	p.Intercept, p.Penalty.L2 = true, 0.01
	want := optimal(t, p, Options{})
	p.A = packedtest.Stream(t, p.A)
	got, err := Solve(t.Context(), p, Options{Memory: 4 << 20})
	if err != nil || got.Passes > 10 {
		t.Fatal(got.Summary, err)
	}
	wantSameOptimum(t, got.Summary, want.Summary)
}

func TestAStreamedFitThatOutgrowsTheMemoryGoesOn(t *testing.T) {
	p := randomProblem(seeded(7), Squared(), 700, 900)
	p.Penalty = Penalty{L1: 1e-3, L2: 0.5}
	want := optimal(t, p, Options{})
	p.A = packedtest.Stream(t, p.A)
	got, err := Solve(t.Context(), p, Options{Memory: little})
	if err != nil || !strings.Contains(strings.Join(got.Notes, ""), "More memory") {
		t.Fatal(got.Summary, err)
	}
	wantSameOptimum(t, got.Summary, want.Summary)
	if _, err := Solve(t.Context(), p, Options{Memory: 1 << 17}); !errors.As(err, new(*memory.Error)) {
		t.Error(err)
	}
}

func TestAStreamedStopClaimsNoBoundThatAPassHasNotProved(t *testing.T) {
	problems, files := wideFiles(t, Squared())
	p := problems[0]
	p.Penalty.L1Frac = 0.1
	want := optimal(t, p, Options{Tol: 1e-10})
	p.A, p.Penalty = files[0], Penalty{L1: want.L1}
	for checks := 0; ; checks++ {
		ctx, stop := context.WithCancel(t.Context())
		left := checks
		r, err := Solve(ctx, p, Options{Memory: little, Progress: func(at Progress) {
			if at.LowerBound > want.Objective {
				t.Errorf("a bound of %v on the way to %v", at.LowerBound, want.Objective)
			}
			left--
			if left < 0 {
				stop()
			}
		}})
		stop()
		own := p
		own.A = problems[0].A
		if err != nil || r.LowerBound > want.Objective || !near(objectiveAt(own, r.X, 0), r.Objective, 1e-9) {
			t.Fatalf("after %d checks: %+v, %v", checks, r, err)
		}
		if r.Status != Interrupted {
			wantSameOptimum(t, r.Summary, want.Summary)
			return
		}
	}
}
