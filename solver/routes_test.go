package solver

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
)

func TestEachRouteCanBeAskedForByName(t *testing.T) {
	ran := map[Method]int{}
	eachProblem(t, 90, 9, func(t *testing.T, p Problem) {
		best, h := optimal(t, p, Options{Tol: 1e-7}), p.Penalty
		budgeted := h.Simplex+h.L1Ball > 0
		for method, takes := range map[Method]bool{
			Newton:      true,
			NewtonCG:    h.Group == 0 && !budgeted,
			QuasiNewton: p.Loss.Smooth() && !budgeted,
			DualAscent:  h.L2 > 0 && h.L1 == 0 && !budgeted && p.Loss != Poisson(),
		} {
			if !takes {
				if _, err := Solve(t.Context(), p, Options{Method: method}); !errors.Is(err, ErrSettings) {
					t.Errorf("%s was not refused: %v", method, err)
				}
				continue
			}
			r := optimal(t, p, Options{Method: method})
			if r.LowerBound > best.Objective || !near(r.Objective, best.Objective, r.Tol+1e-7) {
				t.Errorf("%s: [%v, %v] against %v", method, r.LowerBound, r.Objective, best.Objective)
			}
			for _, s := range r.Stages {
				if strings.TrimPrefix(s.Method, "multipliers+") != string(method) {
					t.Errorf("%s ran %s", method, s.Method)
				}
				ran[method]++
			}
		}
	})
	if len(ran) != 4 {
		t.Errorf("only %v ran", ran)
	}
}

func TestARouteByNameServesPathsFoldsAndClasses(t *testing.T) {
	p := randomProblem(seeded(1), Logistic(), 60, 400)
	p.Intercept = true
	for method, over := range map[Method]Parameter{Newton: OverL1, NewtonCG: OverL1, QuasiNewton: OverL1, DualAscent: OverL2} {
		sweep := Sweep{Over: over, Points: 5, MinRatio: 0.05}
		want, _ := CrossValidate(t.Context(), p, sweep, Folds{Count: 3}, Options{})
		got, err := CrossValidate(t.Context(), p, sweep, Folds{Count: 3}, Options{Method: method})
		if err != nil || got.Status != Optimal || !floats.EqualApprox(got.Mean, want.Mean, 2e-3) || got.Path.Points[4].Method != string(method) {
			t.Errorf("%s: %+v, %v, against the scores %v", method, got, err, want.Mean)
		}
	}
	for i := range p.B {
		p.B[i] = float64(i % 3)
	}
	p.Loss, p.Penalty.L1 = Multinomial(), 0.03
	want, _ := Solve(t.Context(), p, Options{})
	for _, method := range []Method{Newton, NewtonCG, QuasiNewton} {
		if got, err := Solve(t.Context(), p, Options{Method: method}); err != nil || got.Status != Optimal || !near(got.Objective, want.Objective, 2e-6) {
			t.Errorf("%s: %+v, %v", method, got, err)
		}
	}
}

func TestARefusalSaysWhatIsLacking(t *testing.T) {
	small, wide := randomProblem(seeded(1), Squared(), 20, 6), randomProblem(seeded(1), Squared(), 20, 5000)
	with := func(p Problem, loss Loss, h Penalty) Problem { p.Loss, p.Penalty = loss, h; return p }
	for want, c := range map[string]struct {
		p Problem
		o Options
	}{
		"needs few enough columns":        {with(wide, Squared(), Penalty{L2: 1}), Options{Method: Newton}},
		"needs a separable penalty":       {with(small, Squared(), Penalty{Simplex: 1}), Options{Method: NewtonCG}},
		"needs a smooth loss":             {with(small, Absolute(), Penalty{L1: 1}), Options{Method: QuasiNewton}},
		"needs an l2 penalty alone":       {with(small, Squared(), Penalty{L1: 1, L2: 1}), Options{Method: DualAscent}},
		"needs a matrix whose columns":    {Problem{F: functionOf(small)}, Options{Method: Newton}},
		"needs tv, or a linear":           {small, Options{Method: InteriorPoint}},
		"newton has no cuts: that is for": {small, Options{Method: Newton, Cuts: 5}},
	} {
		if _, err := Solve(t.Context(), c.p, c.o); !errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := Path(t.Context(), small, Sweep{Over: OverL2, Values: []float64{1, 0}}, Options{Method: DualAscent}); !errors.Is(err, ErrSettings) {
		t.Errorf("a path that ends with no penalty: %v", err)
	}
	// Working sets bring a wide lasso within a Gram matrix's reach, unless its support is too large.
	optimal(t, with(wide, Squared(), Penalty{L1Frac: 0.1}), Options{Method: Newton})
	free := filled(5000, 0)
	free[0] = 1
	r := solved(t, with(wide, Squared(), Penalty{L1: 0.01, L2: 1, Weights: free}), Options{Method: Newton})
	if r.Status != Stalled || !strings.Contains(strings.Join(r.Notes, ""), "outgrown newton") {
		t.Errorf("%+v", r.Summary)
	}
}

func TestStagesAddUpToTheFit(t *testing.T) {
	lasso, hinge := randomProblem(seeded(2), Logistic(), 100, 900), randomProblem(seeded(3), Hinge(), 80, 7)
	lasso.Penalty.L1Frac, hinge.Penalty.L2 = 0.02, 0.01
	tall := tallLeastSquares(3, 0.5)
	tall.A, tall.Penalty.L1 = randomMatrix(seeded(4), len(tall.B), 9, 1), 0.01
	for route, c := range map[string]struct {
		p Problem
		o Options
	}{
		"newton": {lasso, Options{Method: Newton}}, "multipliers+fista": {hinge, Options{Method: FISTA}}, "mpb": {hinge, Options{Method: MPB, MaxIter: 3}},
		"merged-rows": {tall, Options{Method: RestartACG}}, "row-space": {alikeRows(seeded(3), Squared(), 40, 500, 0.1), Options{}},
	} {
		r := solved(t, c.p, c.o)
		var sum Stage
		for _, s := range r.Stages {
			sum.Iterations, sum.MatVecs = sum.Iterations+s.Iterations, sum.MatVecs+s.MatVecs
			if s.Ended == "" || s.Columns < 1 || s.Columns > r.Cols {
				t.Errorf("%s: %+v", route, s)
			}
		}
		last := r.Stages[len(r.Stages)-1]
		if !slices.ContainsFunc(r.Stages, func(s Stage) bool { return s.Method == route }) || sum.Iterations != r.Iterations || sum.MatVecs != r.MatVecs || strings.Contains(last.Ended, "limit") != (c.o.MaxIter > 0) {
			t.Errorf("%s: %+v", route, r.Summary)
		}
	}
}

func TestASettingThatChangesWhatAutoRunsSaysSo(t *testing.T) {
	p := randomProblem(seeded(1), Absolute(), 30, 4)
	p.Penalty.L2 = 0.1
	for want, o := range map[string]Options{
		"cuts asks for the paper's methods, so auto runs mpb":          {Cuts: 10},
		"sigma asks for the paper's methods, so auto runs restart-acg": {Sigma: 0.5},
	} {
		if r := optimal(t, p, o); !strings.Contains(strings.Join(r.Notes, ""), want) || !strings.HasSuffix(want, strings.TrimPrefix(r.Method, "multipliers+")) {
			t.Errorf("want %q, got %s and %q", want, r.Method, r.Notes)
		}
	}
	if r := optimal(t, p, Options{Method: MPB, Cuts: 10}); r.Notes != nil {
		t.Errorf("mpb was asked for, and the notes are %q", r.Notes)
	}
}

// faultyBackend has a bug in the Device of the whole problem, or only in those of the folds.
type faultyBackend struct {
	device.Backend
	atOnce bool
}

func (b faultyBackend) Part(int) compute.Backend { return faultyBackend{b.Backend, true} }

func (b faultyBackend) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	if b.atOnce {
		panic("a fault")
	}
	return b.Backend.LoadDense(a, intercept)
}

func TestAPanicIsAnInternalErrorUnlessItIsTheCallers(t *testing.T) {
	p := randomProblem(seeded(1), Squared(), 30, 4)
	_, inSolve := Solve(t.Context(), p, Options{Backend: faultyBackend{cpu.New(2), true}})
	_, inFold := CrossValidate(t.Context(), p, Sweep{Points: 3}, Folds{Count: 4}, Options{Backend: faultyBackend{cpu.New(2), false}})
	for _, err := range []error{inSolve, inFold} {
		if !errors.Is(err, ErrInternal) || errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), "a fault") {
			t.Errorf("got %v", err)
		}
	}
	defer func() {
		if cause := recover(); cause != "the caller's" {
			t.Errorf("recovered %v", cause)
		}
	}()
	_, _ = Solve(t.Context(), p, Options{Progress: func(Progress) { panic("the caller's") }})
}
