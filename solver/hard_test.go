package solver

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
)

func withColumn(p Problem, j int, value func(i int, old float64) float64) Problem {
	a := mat.DenseCopyOf(p.A)
	for i := range p.B {
		a.Set(i, j, value(i, a.At(i, j)))
	}
	p.A = a
	return p
}

// Each change below leaves the optimal value as it is.
func TestDegenerateColumnsAndRowsLeaveTheOptimumAlone(t *testing.T) {
	for _, loss := range []Loss{Squared(), Logistic(), Poisson(), Absolute(), Hinge()} {
		for _, l1 := range []float64{0, 0.01} {
			p := randomProblem(seeded(1), loss, 80, 6)
			p.Intercept, p.Penalty.L1 = true, l1
			p = withColumn(p, 5, func(int, float64) float64 { return 0 })
			changed := map[string]Problem{
				"constant":  withColumn(p, 5, func(int, float64) float64 { return 0.3 }),
				"duplicate": withColumn(p, 5, func(i int, _ float64) float64 { return p.A.At(i, 0) }),
				"offset":    withColumn(p, 1, func(_ int, v float64) float64 { return v + 1e4 }),
			}
			for name, scale := range map[string]float64{"tiny": 1e-8, "huge": 1e8} {
				q := withColumn(p, 0, func(_ int, v float64) float64 { return v * scale })
				q.Penalty.Weights = []float64{scale, 1, 1, 1, 1, 1}
				changed[name] = q
			}
			ignored := p
			ignored.A, ignored.B = mat.DenseCopyOf(p.A).Grow(1, 0), append(slices.Clone(p.B), 1)
			ignored.A.(*mat.Dense).Set(80, 0, 1e6)
			ignored.Weights = append(filled(80, 3), 0)
			changed["weightless row"] = ignored

			want := optimal(t, p, Options{Tol: 1e-7})
			for name, q := range changed {
				for _, method := range []Method{Auto, RestartACG} {
					t.Run(loss.Name()+"/"+name, func(t *testing.T) {
						if r := optimal(t, q, Options{Method: method}); !near(r.Objective, want.Objective, r.Tol+1e-7) {
							t.Errorf("%s, l1 = %v: %v, not %v", method, l1, r.Objective, want.Objective)
						}
					})
				}
			}
		}
	}
}

func TestTargetsOfAnyScaleOrOffset(t *testing.T) {
	for _, loss := range []Loss{Squared(), Quantile(0.9)} {
		p := randomProblem(seeded(2), loss, 50, 5)
		p.Intercept = true
		want, degree := optimal(t, p, Options{}), 1.0
		if loss.Smooth() {
			degree = 2
		}
		for _, c := range []struct{ scale, offset float64 }{{1e-8, 0}, {1e8, 0}, {1, 1e8}, {0, 0}, {0, 0.1}} {
			q := p
			q.B = floats.ScaleTo(slices.Clone(p.B), c.scale, p.B)
			floats.AddConst(c.offset, q.B)
			for _, method := range []Method{Auto, RestartACG} {
				r, err := Solve(t.Context(), q, Options{Method: method})
				if err != nil || r.Status != Optimal || !near(r.Objective, want.Objective*math.Pow(c.scale, degree), 2*r.Tol) {
					t.Errorf("%s, %s, %+v: %+v, %v", loss, method, c, r, err)
				}
			}
		}
	}
}

func TestOneRowOrColumnAndNoEntries(t *testing.T) {
	for _, loss := range allLosses {
		for _, shape := range [][2]int{{1, 1}, {1, 6}, {12, 1}} {
			for _, h := range []Penalty{{L1: 0.05}, {L2: 0.1}, {Simplex: 1}} {
				p := randomProblem(seeded(3), loss, shape[0], shape[1])
				p.Penalty = h
				optimal(t, p, Options{})
				p.A = mat.NewDense(shape[0], shape[1], nil)
				optimal(t, p, Options{Method: RestartACG})
			}
		}
	}
}

func TestRowsTimesColumnsPast2To31(t *testing.T) {
	const n = 50_000
	a := &csr.Matrix{Rows: n, Cols: n, Offsets: make([]int64, n+1), Indices: []int32{n - 1}, Values: []float64{2}}
	a.Offsets[n] = 1
	r, err := Solve(t.Context(), Problem{A: a, B: filled(n, 1), Penalty: Penalty{L1: 1.0 / n}}, Options{Tol: 1e-10})
	if err != nil || r.Status != Optimal || !near(r.X[n-1], 0.25, 1e-4) {
		t.Errorf("%+v, %v", r.Summary, err)
	}
}

func TestLargestL1IsWhereXBecomesZero(t *testing.T) {
	penalties := allPenalties(9)
	for _, loss := range []Loss{Squared(), Logistic(), Poisson(), Quantile(0.33)} {
		for _, name := range []string{"l1", "l1 with free", "elastic net", "nonnegative l1", "sparse group"} {
			p := randomProblem(seeded(4), loss, 70, 9)
			p.Intercept, p.Penalty = true, penalties[name]
			penalised := func(frac float64) (count int) {
				p.Penalty.L1, p.Penalty.L1Frac = 0, frac
				for j, v := range optimal(t, p, Options{Tol: 1e-8}).X {
					if math.Abs(v) > 1e-6 && entry(p.Penalty.Weights, j, 1) > 0 {
						count++
					}
				}
				return count
			}
			if above, at, below := penalised(5), penalised(1.0001), penalised(0.97); above+at > 0 || below == 0 {
				t.Errorf("%s, %s: %d, %d and %d nonzeros above, at and below the largest l1", loss, name, above, at, below)
			}
		}
	}
}

// A direction that hardly moves the predictions can still hold most of the fit.
func TestNearlyCollinearColumnsGiveNoFalseOptimal(t *testing.T) {
	for _, closeness := range []float64{1e-3, 1e-5, 1e-7, 1e-9} {
		r := seeded(5)
		p := randomProblem(r, Squared(), 60, 4)
		want := optimal(t, p, Options{}).Objective
		q := withColumn(p, 1, func(i int, v float64) float64 { return p.A.At(i, 0) + closeness*v })
		for _, o := range []Options{{Method: Auto}, {Method: RestartACG}, {Method: FISTA, Textbook: true}, {Method: MPB}} {
			o.MaxIter = 3000
			got, err := Solve(t.Context(), q, o)
			if err != nil || (got.Status == Optimal && !near(got.Objective, want, 1e-5)) {
				t.Errorf("%s at %v: %+v, not %v (%v)", o.Method, closeness, got, want, err)
			}
			if o.Method == Auto && closeness >= 1e-5 && got.Status != Optimal {
				t.Errorf("auto at %v: %s", closeness, got.Status)
			}
		}
	}
}

func TestRunsWithoutProgressStall(t *testing.T) {
	separable := Problem{A: mat.NewDense(4, 2, []float64{1, 2, 2, 1, -1, -3, -2, 1}), B: []float64{1, 1, -1, -1}, Loss: Logistic()}
	for _, method := range []Method{Auto, RestartACG, MPB} {
		r := solved(t, separable, Options{Method: method})
		if r.Status != Stalled || r.Iterations > 100 || !strings.Contains(strings.Join(r.Notes, ""), "separable") {
			t.Errorf("%s on separable classes: %+v", method, r.Summary)
		}
	}
	p, _ := plantedLasso(seeded(6), 20, 10)
	for _, o := range []Options{{Tol: 1e-30}, {Tol: 1e-30, Method: RestartACG}, {Method: FISTA, Lipschitz: 1e-3}} {
		if r := solved(t, p, o); r.Status != Stalled || r.Iterations > 20_000 {
			t.Errorf("%+v: %s after %d iterations", o, r.Status, r.Iterations)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Problem, *Options){
		"B: 2 values for 3 rows":          func(p *Problem, _ *Options) { p.B = p.B[:2] },
		"B[1]: NaN":                       func(p *Problem, _ *Options) { p.B[1] = math.NaN() },
		"B[2]: the logistic loss takes":   func(p *Problem, _ *Options) { p.Loss = Logistic() },
		"B[0]: -1 is not a count":         func(p *Problem, _ *Options) { p.Loss = Poisson() },
		"Weights[2]: -1":                  func(p *Problem, _ *Options) { p.Weights = []float64{1, 1, -1} },
		"weights add up to 0":             func(p *Problem, _ *Options) { p.Weights = []float64{0, 0, 0} },
		"is above the upper bound":        func(p *Problem, _ *Options) { p.Penalty = Penalty{Lower: []float64{1}, Upper: []float64{2, 0}} },
		"below the simplex's":             func(p *Problem, _ *Options) { p.Penalty = Penalty{Simplex: 1, Upper: []float64{0.1}} },
		"1 labels for 2 columns":          func(p *Problem, _ *Options) { p.Penalty = Penalty{Group: 1, Groups: []int{0}} },
		"X0: 1 values":                    func(_ *Problem, o *Options) { o.X0 = []float64{1} },
		"row 1, column 0: +Inf":           func(p *Problem, _ *Options) { p.A.(*mat.Dense).Set(1, 0, inf) },
		"overflows":                       func(p *Problem, _ *Options) { p.B[0] = 1e200 },
		"exactly one of":                  func(p *Problem, _ *Options) { p.A = nil },
		"cannot be read":                  func(p *Problem, _ *Options) { p.A = (*mat.Dense)(nil) },
		"! group cannot be combined with": func(p *Problem, _ *Options) { p.Penalty = Penalty{Group: 1, Simplex: 1} },
		"! l1 must be":                    func(p *Problem, _ *Options) { p.Penalty.L1 = -1 },
		"! quantile must":                 func(p *Problem, _ *Options) { p.Loss = Quantile(1) },
		"! unknown method":                func(_ *Problem, o *Options) { o.Method = "lbfgs" },
		"! need a global L":               func(p *Problem, o *Options) { p.Loss, o.Textbook = Poisson(), true },
	} {
		p, o := Problem{A: mat.NewDense(3, 2, []float64{1, 2, 3, 4, 5, 7}), B: []float64{-1, 1, 2}}, Options{}
		spoil(&p, &o)
		want, inSettings := strings.CutPrefix(want, "! ")
		if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, ErrSettings) != inSettings {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

// With zero penalty weights, a fit near zero or a start far away must not pass
// for optimal too soon.
func TestBoundSeesALargePenaltyBesideASmallFit(t *testing.T) {
	for _, loss := range []Loss{Quantile(0.5), Squared()} {
		p := randomProblem(seeded(7), loss, 20, 50)
		p.Penalty = Penalty{L1: 1e-4, Weights: filled(50, 1)}
		p.Penalty.Weights[0] = 1e-6
		want := optimal(t, p, Options{})
		p.Penalty.Weights[0] = 0
		for _, x0 := range [][]float64{nil, filled(50, 1e8)} {
			if r := optimal(t, p, Options{X0: x0}); !r.Bounded || !near(r.Objective, want.Objective, 2e-4) {
				t.Errorf("%s: %+v, want %v", loss, r.Summary, want.Objective)
			}
		}
	}
}

func TestBadlyScaledOperatorIsNotCalledOptimalEarly(t *testing.T) {
	p := randomProblem(seeded(8), Squared(), 40, 4)
	want := optimal(t, p, Options{}).Objective
	for _, scale := range []float64{1e-8, 1e8} {
		q := withColumn(p, 0, func(_ int, v float64) float64 { return v * scale })
		r := solved(t, Problem{Operator: denseOperator{q.A}, B: p.B}, Options{MaxIter: 500})
		if r.Status == Optimal && !near(r.Objective, want, 1e-5) {
			t.Errorf("at scale %v: %+v, want %v", scale, r.Summary, want)
		}
	}
}

func TestExtremeSettingsStillEndOptimal(t *testing.T) {
	scaled := func(loss Loss, scale float64, h Penalty) Problem {
		p := withColumn(randomProblem(seeded(9), loss, 60, 6), 0, func(_ int, v float64) float64 { return v * scale })
		p.Penalty = h
		return p
	}
	groups := Penalty{Group: 0.01, Groups: []int{0, 0, 0, 1, 1, 1}}
	largeTargets, noTargets := scaled(Huber(1), 1, Penalty{}), scaled(Squared(), 1, Penalty{})
	floats.Scale(1e8, largeTargets.B)
	clear(noTargets.B)
	for name, p := range map[string]Problem{
		"mixed scales in a group": scaled(Squared(), 1e6, groups),
		"a weak group penalty":    scaled(Hinge(), 1, Penalty{Group: 1e-5, Groups: groups.Groups}),
		"an extreme quantile":     scaled(Quantile(0.99), 1, Penalty{L1Ball: 1e3}),
		"bounds for infinity":     scaled(Squared(), 1, Penalty{Lower: []float64{-1e20}, Upper: []float64{1e20}}),
		"an absurd cold start":    scaled(Poisson(), 60, Penalty{Simplex: 2}),
		"huber on large targets":  largeTargets,
		"zero targets":            noTargets,
	} {
		t.Run(name, func(t *testing.T) {
			r := optimal(t, p, Options{MaxIter: 20_000, X0: filled(6, 0.01)})
			if r.Bounded && r.Gap > r.Tol*math.Abs(r.Objective) {
				t.Errorf("%+v", r.Summary)
			}
		})
	}
}

func TestLargestL1ForTheHingeLossWithAClassOnTheKink(t *testing.T) {
	p := randomProblem(seeded(10), Squared(), 80, 5)
	for i, b := range p.B {
		p.B[i] = math.Copysign(1, 3*p.A.At(i, 0)+b-0.5)
	}
	p.Loss, p.Intercept = Hinge(), true
	for frac, zero := range map[float64]bool{1: true, 0.9: false} {
		p.Penalty.L1Frac = frac
		if r := optimal(t, p, Options{Tol: 1e-7}); (floats.Norm(r.X, 1) < 1e-4) != zero {
			t.Errorf("at %v of the largest l1, x is %v", frac, r.X)
		}
	}
}

// Single precision cannot see what these columns differ by, so a rough Gram matrix has to give way to an exact one.
func TestATallLassoOnNearlyEqualColumnsTakesFewSteps(t *testing.T) {
	const rows, cols = 3000, 160
	for _, difference := range []float64{1, 1e-2, 1e-4} {
		r := seeded(7)
		a, b := mat.NewDense(rows, cols, nil), make([]float64, rows)
		for i := range rows {
			shared := r.NormFloat64()
			for j := range cols {
				own := r.NormFloat64()
				a.Set(i, j, shared+difference*own)
				b[i] += own * float64(j%3-1)
			}
			b[i] += r.NormFloat64()
		}
		got := solved(t, Problem{A: a, B: b, Loss: Squared(), Intercept: true, Penalty: Penalty{L1: 0.1 * difference}}, Options{})
		if got.Iterations > 20 || got.Objective > 0.3*cols {
			t.Errorf("columns that differ by %v: %+v", difference, got.Summary)
		}
	}
}

func TestARidgePenaltyThatHoldsTheStartTakesNoIteration(t *testing.T) {
	for _, loss := range []Loss{Squared(), Logistic(), Hinge()} {
		p := randomProblem(seeded(1), loss, 30, 200)
		p.Penalty.L2 = 1e12
		if r := optimal(t, p, Options{}); r.Iterations != 0 {
			t.Errorf("%s: %d iterations of %s", loss.Name(), r.Iterations, r.Method)
		}
	}
}
