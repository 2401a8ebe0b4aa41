package solver

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/internal/survival/survivaltest"
)

func coxProblem(r *rand.Rand, kind, rows, cols int) Problem {
	a, planted := randomMatrix(r, rows, cols, 0.6), make([]float64, cols)
	copy(planted, []float64{0.5, -0.4, 0.3})
	o := survivaltest.Draw(r, product(a, planted), kind)
	p := Problem{A: a, B: o.Stop, Loss: Cox(), Survival: Survival{Event: o.Event, Start: o.Start, Strata: o.Strata, Breslow: o.Breslow}}
	if kind%3 == 1 {
		p.Weights, p.Offset = cycle(rows, 4), normals(r, rows)
	}
	return p
}

// partialLoss is Cox's from its definition, with its gradient in x.
func partialLoss(p Problem, x []float64) (float64, []float64) {
	z, v := product(p.A, x), p.Survival
	if p.Offset != nil {
		floats.Add(z, p.Offset)
	}
	value, slopes := survivaltest.Loss(survival.Outcomes{Stop: p.B, Event: v.Event, Start: v.Start, Strata: v.Strata, Breslow: v.Breslow}, p.Weights, z)
	return value, product(p.A.T(), slopes)
}

func TestCoxBoundsHoldUnderEveryPenalty(t *testing.T) {
	const cols = 9
	penalties := allPenalties(cols)
	penalties["fused"] = Penalty{TV: 0.02, L1: 0.01}
	for k, name := range slices.Sorted(maps.Keys(penalties)) {
		t.Run(name, func(t *testing.T) {
			p := coxProblem(seeded(uint64(k)), k, 90, cols)
			p.Penalty = penalties[name]
			best := optimal(t, p, Options{Tol: 1e-9})
			if !best.Bounded {
				t.Error("there is no bound")
			}
			for _, method := range []Method{Auto, RestartACG} {
				wantSameOptimum(t, optimal(t, p, Options{Method: method}).Summary, best.Summary)
				for _, most := range []int{1, 2, 5} {
					if early := solved(t, p, Options{Method: method, MaxIter: most}); early.LowerBound > best.Objective {
						t.Errorf("%v after %d iterations: the bound %v is above %v", method, most, early.LowerBound, best.Objective)
					}
				}
			}
		})
	}
}

func TestCoxLassoMeetsItsOptimalityConditions(t *testing.T) {
	for kind := range survivaltest.Kinds {
		p := coxProblem(seeded(uint64(kind)), kind, 70, []int{8, 200}[kind/2%2])
		p.Penalty.L1Frac = 0.2
		r := optimal(t, p, Options{Tol: 1e-10})
		_, gradient := partialLoss(p, r.X)
		for j, g := range gradient {
			if r.X[j] != 0 && math.Abs(g+math.Copysign(r.L1, r.X[j])) > 1e-5 || math.Abs(g) > r.L1+1e-5 {
				t.Errorf("kind %d: x[%d] = %v has the slope %v under an l1 of %v", kind, j, r.X[j], g, r.L1)
			}
		}
	}
}

func TestCoxTakesLinearConstraints(t *testing.T) {
	p := coxProblem(seeded(1), 3, 90, 6)
	p.Constraints = Constraints{C: mat.NewDense(1, 6, filled(6, 1)), Lower: []float64{1}, Upper: []float64{1}}
	r := optimal(t, p, Options{Tol: 1e-9})
	if _, gradient := partialLoss(p, r.X); !r.Bounded || floats.Max(gradient)-floats.Min(gradient) > 1e-4 || math.Abs(floats.Sum(r.X)-1) > 1e-7 {
		t.Errorf("x = %v has the gradient %v", r.X, gradient)
	}
}

func TestCoxKeepsItsAnswerWhenRisksDifferByHundredsOfOrders(t *testing.T) {
	p := coxProblem(seeded(2), 6, 80, 5)
	p.Penalty.L1 = 0.01
	want := optimal(t, p, Options{})
	for _, label := range p.Survival.Strata {
		p.Offset = append(p.Offset, 400*label)
	}
	if got := optimal(t, p, Options{}); !near(got.Objective, want.Objective, 2e-6) {
		t.Errorf("%v, want %v", got.Objective, want.Objective)
	}
}

func TestCoxPathsAgreeWithSingleFits(t *testing.T) {
	for kind, penalty := range []Penalty{{}, {L2: 0.01}, {Groups: []int{0, 0, 1, 1, 2, 2, 3, 3, 4, 4}}, {}} {
		p, sweep := coxProblem(seeded(3), 5*kind, 100, 10), Sweep{Points: 12, Over: []Parameter{OverL1, OverL1, OverGroup, OverL2}[kind]}
		p.Penalty = penalty
		path, err := Path(t.Context(), p, sweep, Options{})
		if err != nil || path.Status != Optimal || sweep.Over != OverL2 && (path.Points[0].Nonzeros > 0 || path.Points[1].Nonzeros == 0) {
			t.Fatal(path, err)
		}
		for _, point := range path.Points {
			p.Penalty.L1, p.Penalty.L2, p.Penalty.Group = point.L1, point.L2, point.Group
			wantSameOptimum(t, point.Summary, optimal(t, p, Options{}).Summary)
		}
	}
}

// Each row has a fold of its own, whose own partial likelihood would be empty.
func TestCoxFoldsScoreByWhatTheyAddToTheLikelihood(t *testing.T) {
	const rows, l1 = 24, 0.03
	p := coxProblem(seeded(4), 3, rows, 3)
	cv, err := CrossValidate(t.Context(), p, Sweep{Values: []float64{l1}}, Folds{Count: rows}, Options{Tol: 1e-11})
	if err != nil {
		t.Fatal(err)
	}
	var want float64
	for held := range rows {
		fold := p
		fold.Weights, fold.Penalty.L1 = filled(rows, 1), l1
		fold.Weights[held] = 0
		x := optimal(t, fold, Options{Tol: 1e-11}).X
		all, _ := partialLoss(p, x)
		kept, _ := partialLoss(fold, x)
		want += all - kept*(rows-1)/rows
	}
	if !near(cv.Mean[0], want, 1e-5) || len(cv.Fit.Baseline) != 1 {
		t.Errorf("the score is %v, want %v; %d baselines", cv.Mean[0], want, len(cv.Fit.Baseline))
	}
}

func TestCoxCrossValidatesByConcordance(t *testing.T) {
	cv, err := CrossValidate(t.Context(), coxProblem(seeded(5), 5, 400, 20), Sweep{Points: 10}, Folds{Score: "concordance"}, Options{})
	if err != nil || cv.Status != Optimal || cv.Mean[cv.Best] != floats.Max(cv.Mean) || cv.Mean[cv.Best] < 0.55 {
		t.Fatal(cv, err)
	}
}

func TestCoxStreams(t *testing.T) {
	p := coxProblem(seeded(6), 7, 300, 6000)
	p.Penalty.L1Frac = 0.5
	want := optimal(t, p, Options{})
	p.A = packedtest.Stream(t, p.A)
	got, err := Solve(t.Context(), p, Options{Memory: little})
	if err != nil || got.Passes == 0 {
		t.Fatal(got, err)
	}
	wantSameOptimum(t, got.Summary, want.Summary)
	if a, b := got.Baseline[1].LogCumulative, want.Baseline[1].LogCumulative; !floats.EqualApprox(a, b, 1e-2) {
		t.Errorf("the baseline is %v, want %v", a, b)
	}
	cv, err := CrossValidate(t.Context(), p, Sweep{Points: 4, MinRatio: 0.5}, Folds{Count: 3}, Options{Memory: little})
	if err != nil || cv.Status != Optimal || len(cv.Fit.Baseline) != 3 {
		t.Fatal(cv, err)
	}
}

func TestCoxRefusesImpossibleOutcomes(t *testing.T) {
	for want, c := range map[string]struct {
		spoil func(*Problem)
		index int
	}{
		"a time of 0 or more": {func(p *Problem) { p.B[4] = -1 }, 4},
		"not after its start": {func(p *Problem) { p.Survival.Start[5] = p.B[5] }, 5},
		"no events":           {func(p *Problem) { clear(p.Survival.Event) }, -1},
		"is no status":        {func(p *Problem) { p.Survival.Event[6] = 3 }, 6},
	} {
		p := coxProblem(seeded(7), 2, 20, 2)
		c.spoil(&p)
		_, err := Solve(t.Context(), p, Options{})
		if fault, ok := errors.AsType[*DataError](err); !ok || fault.Index != c.index || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}
