package solver_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

// plainObjective evaluates a problem without a weighted or standardized penalty, from the definitions.
func plainObjective(p solver.Problem, r *solver.Result) float64 {
	rows, cols := p.A.Dims()
	k, intercepts := max(1, r.Outputs), r.Intercepts
	if k == 1 {
		intercepts = []float64{r.Intercept}
	}
	var z mat.Dense
	z.Mul(p.A, mat.NewDense(cols, k, r.X))
	var fit, total float64
	for i := range rows {
		row, w := z.RawRowView(i), 1.0
		if floats.Add(row, intercepts); p.Weights != nil {
			w = p.Weights[i]
		}
		if p.Offset != nil {
			floats.Add(row, p.Offset[i*k:][:k])
		}
		if total += w; p.Loss == solver.Multinomial() {
			fit += w * (floats.LogSumExp(row) - row[slices.Index(r.Labels, p.B[i])])
			continue
		}
		for output, z := range row {
			b, power := p.B[i*k+output], p.Loss.Parameter()
			fit += w * map[string]float64{
				"squared": (z - b) * (z - b) / 2, "absolute": math.Abs(z - b), "hinge": max(0, 1-b*z), "logistic": math.Log1p(math.Exp(-b * z)),
				"poisson": math.Exp(z) - b*z, "gamma": b*math.Exp(-z) + z,
				"tweedie": math.Exp((2-power)*z)/(2-power) - b*math.Exp((1-power)*z)/(1-power),
			}[p.Loss.Name()]
		}
	}
	value := fit/total + r.L1*floats.Norm(r.X, 1) + r.L2*floats.Dot(r.X, r.X)/2
	for row := range slices.Chunk(r.X, k) {
		value += r.Group * math.Sqrt(float64(k)) * floats.Norm(row, 2)
	}
	return value
}

// modelProblem has columns of unequal sizes and means, weights and offsets.
func modelProblem(seed uint64, loss solver.Loss, rows, cols, outputs int) solver.Problem {
	r := synth.Rand(seed)
	a, z := mat.NewDense(rows, cols, synth.Vector(r, rows*cols)), new(mat.Dense)
	z.Mul(a.Slice(0, rows, 0, 3), mat.NewDense(3, outputs, synth.Vector(r, 3*outputs)))
	a.Apply(func(_, j int, v float64) float64 { return (v + float64(j%3)) * float64(1+j%4) }, a)
	p := solver.Problem{A: a, Loss: loss, Intercept: seed%4 != 3, Offset: synth.Vector(r, rows*outputs), Outputs: outputs}
	for i := range rows {
		row := z.RawRowView(i)
		floats.AddScaled(row, 2, synth.Vector(r, outputs))
		if p.Weights = append(p.Weights, float64(r.IntN(5))); loss == solver.Multinomial() {
			p.B, p.Outputs = append(p.B, float64(10*floats.MaxIdx(row))), 0
			continue
		}
		for _, v := range row {
			switch {
			case loss.TwoClass():
				v = math.Copysign(1, v)
			case loss == solver.Gamma():
				v = 1e4 * math.Exp(v/3)
			case loss.LogLink():
				v = math.Floor(math.Exp(v / 3))
			}
			p.B = append(p.B, v)
		}
	}
	return p
}

func solveModel(t *testing.T, p solver.Problem, o solver.Options) *solver.Result {
	t.Helper()
	r, err := solver.Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	if want := plainObjective(p, r); r.Status != solver.Optimal || math.Abs(r.Objective-want) > 1e-11*math.Abs(want) {
		t.Fatalf("the coefficients score %v, and the result is %+v", want, r.Summary)
	}
	return r
}

// Each method's bound has to lie below what a far tighter solve reaches.
func TestModelsByEveryMethod(t *testing.T) {
	type model struct {
		loss    solver.Loss
		outputs int
	}
	var seed uint64
	for _, m := range []model{
		{solver.Gamma(), 1}, {solver.Tweedie(1.2), 1}, {solver.Tweedie(1.8), 2}, {solver.Poisson(), 1}, {solver.Logistic(), 1}, {solver.Hinge(), 1},
		{solver.Multinomial(), 2}, {solver.Multinomial(), 5}, {solver.Squared(), 3}, {solver.Logistic(), 3}, {solver.Absolute(), 2},
	} {
		for _, h := range []solver.Penalty{{}, {L2: 0.01}, {L1: 0.03}, {L1: 0.1, L2: 0.01}, {Group: 0.1}, {Lower: []float64{0}}, {L1Ball: 1}} {
			seed++
			p := modelProblem(seed, m.loss, 150, 8, m.outputs)
			if h.L1 >= 0.1 || h.Group > 0 {
				p = modelProblem(seed, m.loss, 60, 260, m.outputs)
			}
			if p.Penalty = h; h.Group > 0 && m.outputs == 1 {
				continue
			}
			t.Run(fmt.Sprint(m, h), func(t *testing.T) {
				tight := solveModel(t, p, solver.Options{Tol: 1e-9})
				for _, o := range []solver.Options{{}, {Method: solver.RestartACG}, {Method: solver.FISTA, Tol: 1e-3}, {Method: solver.MPB, Tol: 0.1}} {
					if o.Method != "" && h.L1+h.L2+h.Group == 0 {
						continue
					}
					r := solveModel(t, p, o)
					if !r.Bounded || r.LowerBound > tight.Objective || r.Objective-tight.Objective > r.Tol*max(math.Abs(r.Objective), r.Tol) {
						t.Errorf("the optimum is %v, and %s gives %+v", tight.Objective, o.Method, r.Summary)
					}
				}
			})
		}
	}
}

func TestOutputsAreSeparateProblems(t *testing.T) {
	p := modelProblem(1, solver.Logistic(), 200, 10, 3)
	p.Penalty.L1 = 0.02
	joint := solveModel(t, p, solver.Options{Tol: 1e-11})
	for k := range p.Outputs {
		one := p
		one.Outputs, one.B, one.Offset = 0, mat.Col(nil, k, mat.NewDense(200, 3, p.B)), mat.Col(nil, k, mat.NewDense(200, 3, p.Offset))
		if r := solveModel(t, one, solver.Options{Tol: 1e-11}); !floats.EqualApprox(r.X, mat.Col(nil, k, mat.NewDense(10, 3, joint.X)), 1e-5) {
			t.Errorf("output %d alone gives %v, and all together %v", k, r.X, joint.X)
		}
	}
}

func TestTwoClassMultinomialIsLogistic(t *testing.T) {
	p := modelProblem(2, solver.Logistic(), 200, 10, 1)
	p.Offset, p.Penalty.L2 = nil, 0.01
	logistic := solveModel(t, p, solver.Options{Tol: 1e-10})
	p.Loss, p.Penalty.L2 = solver.Multinomial(), 0.02
	if r := solveModel(t, p, solver.Options{Tol: 1e-10}); math.Abs(r.Objective-logistic.Objective) > 1e-9 || math.Abs(2*r.Intercepts[1]-logistic.Intercept) > 1e-4 {
		t.Errorf("got %+v, want %+v", r.Summary, logistic.Summary)
	}
}

func TestBalancedClassesHaveEqualIntercepts(t *testing.T) {
	p := modelProblem(1, solver.Multinomial(), 90, 4, 4)
	p.Offset, p.BalanceClasses, p.Penalty.L1Frac = nil, true, 1
	r, err := solver.Solve(t.Context(), p, solver.Options{})
	if err != nil || r.Nonzeros != 0 || floats.Norm(r.Intercepts, 1) > 1e-9 || math.Abs(r.Objective-math.Log(4)) > 1e-12 {
		t.Errorf("got %+v, %v", r, err)
	}
}

// The first point is exactly zero and the second is not, and each point is what a solve alone gives.
func TestPathsOverGroupsAndRatios(t *testing.T) {
	for _, sweep := range []solver.Sweep{{Over: solver.OverGroup}, {L1Ratio: 0.3}} {
		for _, loss := range []solver.Loss{solver.Squared(), solver.Multinomial()} {
			p := modelProblem(5, loss, 70, 300, 3)
			sweep.Points, sweep.MinRatio = 30, 0.1
			path, err := solver.Path(t.Context(), p, sweep, solver.Options{})
			if err != nil || path.Status != solver.Optimal || path.Points[0].Nonzeros != 0 || path.Points[1].Nonzeros == 0 {
				t.Fatalf("%v over %+v: %+v, %v", loss, sweep, path, err)
			}
			last := path.Points[29]
			p.Penalty = solver.Penalty{L1: last.L1, L2: last.L2, Group: last.Group}
			alone, own := solveModel(t, p, solver.Options{}), plainObjective(p, &solver.Result{Summary: last.Summary, X: last.X()})
			if math.Abs(own-alone.Objective) > 1e-6*own || math.Abs(last.L1*0.7-last.L2*0.3) > 1e-15 {
				t.Errorf("%v over %+v: the last point is %+v, and alone %+v", loss, sweep, last.Summary, alone.Summary)
			}
		}
	}
}

func TestTargetsOutsideTheDomainAreLocated(t *testing.T) {
	for loss, bad := range map[solver.Loss]float64{solver.Gamma(): 0, solver.Tweedie(1.5): -1} {
		p := modelProblem(1, loss, 9, 3, 1)
		p.B[4] = bad
		_, err := solver.Solve(t.Context(), p, solver.Options{})
		if fault, ok := errors.AsType[*solver.DataError](err); !ok || fault.Field != "B" || fault.Index != 4 {
			t.Errorf("%v: got %v", loss, err)
		}
	}
}

// The levels of a category add up to the intercept's column.
func TestDependentColumnsDoNotDriftAtATightTolerance(t *testing.T) {
	for seed := range uint64(40) {
		r, loss := synth.Rand(seed), []solver.Loss{solver.Poisson(), solver.Logistic(), solver.Gamma(), solver.Squared()}[seed%4]
		p := modelProblem(4*seed, loss, 120, 10, 1)
		for i := range 120 {
			levels := p.A.(*mat.Dense).RawRowView(i)[3:]
			clear(levels)
			levels[r.IntN(3)], levels[3+r.IntN(4)] = 1, 1
		}
		if got := solveModel(t, p, solver.Options{Tol: 1e-12}); floats.Norm(got.X, math.Inf(1)) > 1e3 {
			t.Errorf("seed %d: x is %v", seed, got.X)
		}
	}
}

// correlated makes every column mostly the first.
func correlated(p solver.Problem) solver.Problem {
	a := p.A.(*mat.Dense)
	first := mat.Col(nil, 0, a)
	a.Apply(func(i, _ int, v float64) float64 { return v/20 + first[i] }, a)
	return p
}

// Conjugate gradients alone take many hundreds of iterations on these.
func TestGramBlocksServeManyOutputs(t *testing.T) {
	for _, loss := range []solver.Loss{solver.Multinomial(), solver.Squared(), solver.Logistic()} {
		for _, h := range []solver.Penalty{{L2: 1e-5}, {L1: 1e-3}} {
			p := correlated(modelProblem(1, loss, 3000, 50, 6))
			p.Penalty = h
			if r := solveModel(t, p, solver.Options{}); r.Iterations > 150 || !r.Bounded {
				t.Errorf("%v with %+v: %+v", loss, h, r.Summary)
			}
		}
	}
}

func TestFitsAtOnceAreThoseOfOneThreadAndAreReportedInOrder(t *testing.T) {
	p := modelProblem(1, solver.Multinomial(), 90, 6, 5)
	p.Loss, p.Offset, p.Penalty.L1 = solver.Logistic(), nil, 0.01
	run := func(threads int) (xs [][]float64, done []int) {
		o := solver.Options{Threads: threads, Progress: func(p solver.Progress) { done = append(done, p.Done) }}
		r, err := solver.SolveMulticlass(t.Context(), p, o)
		if err != nil {
			t.Fatal(err)
		}
		for _, fit := range r.Fits {
			xs = append(xs, fit.X)
		}
		joint := p
		joint.OneAgainstRest = true
		cv, err := solver.CrossValidate(t.Context(), joint, solver.Sweep{Points: 4, MinRatio: 0.1}, solver.Folds{}, o)
		if err != nil {
			t.Fatal(err)
		}
		return append(xs, cv.Mean), done
	}
	want, wantDone := run(1)
	for _, threads := range []int{2, 3, 8} {
		if got, done := run(threads); !slices.EqualFunc(got, want, func(a, b []float64) bool { return floats.EqualApprox(a, b, 1e-4) }) ||
			!slices.Equal(slices.Compact(done), slices.Compact(slices.Clone(wantDone))) {
			t.Errorf("%d threads give %v, reported as %v; want %v", threads, got, done, want)
		}
	}
}

// An intercept, or a column of ones, absorbs a constant offset, so the optimum is that without it.
func TestHugeOffsetsBuyNoSlack(t *testing.T) {
	for loss, offsets := range map[solver.Loss][]float64{
		solver.Gamma(): {-800, -100, 300}, solver.Tweedie(1.5): {-300, 300}, solver.Poisson(): {100}, solver.Logistic(): {1e6}, solver.Hinge(): {1e7},
	} {
		for _, outputs := range []int{1, 2} {
			p := modelProblem(1, loss, 150, 4, outputs)
			want := solveModel(t, p, solver.Options{})
			for _, offset := range offsets {
				for _, intercept := range []bool{true, false} {
					shifted := p
					shifted.Offset, shifted.Intercept = slices.Clone(p.Offset), intercept
					floats.AddConst(offset, shifted.Offset)
					if !intercept {
						var a mat.Dense
						a.Augment(p.A, mat.NewVecDense(150, slices.Repeat([]float64{1}, 150)))
						shifted.A = &a
					}
					r, err := solver.Solve(t.Context(), shifted, solver.Options{MaxIter: 1000})
					if err != nil && !intercept && offset == -800 { // which overflows
						continue
					}
					if err != nil || intercept && r.Status != solver.Optimal || r.Status == solver.Optimal && math.Abs(r.Objective-want.Objective) > 2*r.Tol*math.Abs(want.Objective) {
						t.Errorf("%v, offset %v, intercept %v: want %v, got %+v, %v", loss, offset, intercept, want.Objective, r, err)
					}
				}
			}
		}
	}
}

func TestASmallOutputIsAsGoodAsAlone(t *testing.T) {
	for _, loss := range []solver.Loss{solver.Absolute(), solver.Poisson(), solver.Squared()} {
		alone := modelProblem(1, loss, 150, 4, 1)
		alone.Offset, alone.Penalty.L1 = nil, 0.01
		want, both := solveModel(t, alone, solver.Options{}), alone
		both.B, both.Outputs = nil, 2
		for _, b := range alone.B {
			both.B = append(both.B, b, 1e7*b)
		}
		path, err := solver.Path(t.Context(), both, solver.Sweep{Values: []float64{1, 0.01}}, solver.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, x := range [][]float64{solveModel(t, both, solver.Options{}).X, path.Points[1].X()} {
			if got := mat.Col(nil, 0, mat.NewDense(4, 2, x)); !floats.EqualApprox(got, want.X, 0.02) {
				t.Errorf("%v: got %v beside a larger output, and %v alone", loss, got, want.X)
			}
		}
	}
}

func TestAnElasticNetPathStartsWithOnlyItsFreeColumns(t *testing.T) {
	p := modelProblem(1, solver.Squared(), 100, 6, 1)
	p = correlated(p)
	p.Penalty.Weights = []float64{0, 1, 1, 0, 1, 1}
	path, err := solver.Path(t.Context(), p, solver.Sweep{Points: 2, MinRatio: 0.95, L1Ratio: 0.5}, solver.Options{Tol: 1e-10})
	if err != nil || path.Points[0].Nonzeros != 2 || path.Points[1].Nonzeros == 2 {
		t.Errorf("got %+v, %v", path, err)
	}
}

// Beside such columns the penalty is next to nothing, so the margin is all but hard.
func TestANearlyHardMarginFinishes(t *testing.T) {
	for _, seed := range []uint64{0, 1, 2, 18} {
		r := synth.Rand(seed)
		a, scales := synth.Uniform(r, 40, 300, 45, synth.Normal), synth.Vector(r, 300)
		for k, j := range a.Indices {
			a.Values[k] *= math.Pow(10, 2+1.3*scales[j])
		}
		p := solver.Problem{A: a, B: synth.Vector(r, 40), Loss: solver.SquaredHinge(), Penalty: solver.Penalty{L2: 1}}
		for i, b := range p.B {
			p.B[i] = math.Copysign(1, b)
		}
		if got, err := solver.Solve(t.Context(), p, solver.Options{MaxIter: 10_000}); err != nil || got.Status != solver.Optimal {
			t.Errorf("seed %d: %+v, %v", seed, got.Summary, err)
		}
	}
}
