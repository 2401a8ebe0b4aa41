package solver

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const coupledCols = 12

// couplings has every form of g(K·x). Each penalty of allPenalties has a point that meets their constraints.
func couplings() map[string]func(*Problem) {
	r := seeded(5)
	tv := func(d Differences) func(*Problem) {
		return func(p *Problem) { p.Penalty.TV, p.Penalty.Differences = 0.03, d }
	}
	c, inside := randomMatrix(r, 4, coupledCols, 0.6), filled(coupledCols, 1.0/coupledCols)
	at := product(c, inside)
	limits := Constraints{C: c, Lower: []float64{at[0], at[1] - 0.4, -inf, at[3] - 0.3}, Upper: []float64{at[0], at[1] + 0.1, at[2], inf}}
	return map[string]func(*Problem){
		"fused":      tv(Differences{}),
		"trend":      tv(Differences{Order: 2}),
		"image":      tv(Differences{Height: 3, Width: 4}),
		"bent image": tv(Differences{Height: 4, Width: 3, Order: 2}),
		"isotropic":  tv(Differences{Height: 4, Width: 3, Isotropic: true}),
		"graph":      tv(Differences{Edges: []Edge{{0, 5, 1}, {5, 7, 2}, {7, 0, 0.5}, {2, 3, 1}, {3, 2, 1}, {4, 4, 1}, {1, 9, 0}}}),
		"any D":      tv(Differences{Matrix: randomMatrix(r, 15, coupledCols, 0.3)}),
		"levels":     func(p *Problem) { p.Penalty.TV, p.Sequences = 0.03, [][]int{{3, 1, 2}, {}, {11}, {8, 7, 6, 5}} },
		"sum":        func(p *Problem) { p.Constraints.Sum = new(1.0) },
		"monotone":   func(p *Problem) { p.Constraints.Monotone = Decreasing },
		"limits":     func(p *Problem) { p.Constraints = limits },
		"all at once": func(p *Problem) {
			p.Constraints, p.Penalty.TV = limits, 0.01
			p.Constraints.Sum, p.Constraints.Monotone = new(1.0), Increasing
		},
	}
}

// violationOf is the most by which x breaks a constraint, from the definition.
func violationOf(p Problem, x []float64) (most float64) {
	c := p.Constraints
	if c.Sum != nil {
		most = math.Abs(floats.Sum(x) - *c.Sum)
	}
	for j := range x[1:] {
		most = max(most, float64(c.Monotone)*(x[j]-x[j+1]))
	}
	if c.C != nil {
		for i, v := range product(c.C, x) {
			most = max(most, c.lower(i)-v, v-c.upper(i))
		}
	}
	return most
}

// wantCertified holds a result against a far more accurate one.
func wantCertified(t *testing.T, p Problem, got, want *Result) {
	t.Helper()
	slack := 1.01 * got.Tol * (1 + math.Abs(want.Objective))
	if !got.Bounded || got.LowerBound > want.Objective+2*want.Tol*(1+math.Abs(want.Objective)) || math.Abs(got.Objective-want.Objective) > slack {
		t.Errorf("%s: %v above %v, want %v", got.Method, got.Objective, got.LowerBound, want.Objective)
	}
	if v := violationOf(p, got.X); v > got.Tol || math.Abs(v-got.Violation) > 1e-12 {
		t.Errorf("%s: a violation of %v, given as %v", got.Method, v, got.Violation)
	}
}

func TestCouplingsGoWithEveryLossAndPenalty(t *testing.T) {
	penalties, forms := allPenalties(coupledCols), couplings()
	penalties["ball"] = Penalty{L1Ball: 1.2}
	names := slices.Sorted(maps.Keys(penalties))
	for k, form := range slices.Sorted(maps.Keys(forms)) {
		for l, name := range names {
			loss := allLosses[(k+l)%len(allLosses)]
			t.Run(form+"/"+name+"/"+loss.Name(), func(t *testing.T) {
				p := randomProblem(seeded(uint64(k*100+l)), loss, 70, coupledCols)
				p.Penalty, p.Intercept = penalties[name], l%2 == 0
				forms[form](&p)
				want := optimal(t, p, Options{Tol: 1e-7})
				for _, method := range []Method{Auto, RestartACG, Newton} {
					wantCertified(t, p, optimal(t, p, Options{Method: method}), want)
				}
			})
		}
	}
}

func TestCouplingsByEachMethod(t *testing.T) {
	for form, couple := range couplings() {
		p := randomProblem(seeded(3), Huber(1), 60, coupledCols)
		p.Penalty.L2, p.Weights = 0.05, cycle(60, 3)
		couple(&p)
		want := optimal(t, p, Options{Tol: 1e-8})
		for _, method := range []Method{InteriorPoint, NewtonCG, ACG, FISTA, MPB} {
			o := Options{Method: method, Tol: 1e-3}
			if method == MPB && p.Constraints.given() {
				if _, err := Solve(t.Context(), p, o); !errors.Is(err, ErrSettings) {
					t.Errorf("%s by mpb: %v", form, err)
				}
				continue
			}
			t.Run(form, func(t *testing.T) { wantCertified(t, p, optimal(t, p, o), want) })
		}
	}
}

func TestMultipliersBalanceTheGradient(t *testing.T) {
	for _, method := range []Method{Auto, RestartACG, InteriorPoint} {
		p := randomProblem(seeded(4), Squared(), 50, coupledCols)
		couplings()["limits"](&p)
		r := optimal(t, p, Options{Method: method, Tol: 1e-10})
		balance := product(p.Constraints.C.T(), r.Multipliers)
		floats.AddScaled(balance, 1.0/50, product(p.A.T(), minus(product(p.A, r.X), p.B)))
		if floats.Norm(balance, 2) > 1e-4 || floats.Norm(r.Multipliers, 2) < 0.01 {
			t.Errorf("%s: %v leave %v", method, r.Multipliers, balance)
		}
		for i, v := range product(p.Constraints.C, r.X) {
			if y := r.Multipliers[i]; y > 1e-5 && v < p.Constraints.upper(i)-1e-5 || y < -1e-5 && v > p.Constraints.lower(i)+1e-5 {
				t.Errorf("%s: row %d is %v, within its limits, and has the multiplier %v", method, i, v, y)
			}
		}
	}
}

func TestCouplingsThatContradictAreProvedTo(t *testing.T) {
	ends := mat.NewDense(2, 6, []float64{1, 0, 0, 0, 0, -1, 1, 1, 0, 0, 0, 0})
	twice := mat.NewDense(2, 6, []float64{1, 2, 0, 0, 0, 0, 2, 4, 0, 0, 0, 0})
	for name, c := range map[string]struct {
		h Penalty
		c func(room float64) Constraints // has a point just if room ≥ 0
	}{
		"sum in a box":  {Penalty{Upper: []float64{0.5}}, func(room float64) Constraints { return Constraints{Sum: new(3 - room)} }},
		"sum in a ball": {Penalty{L1Ball: 2}, func(room float64) Constraints { return Constraints{Sum: new(room - 2)} }},
		"parallel rows": {Penalty{L1: 0.1}, func(room float64) Constraints {
			return Constraints{C: twice, Lower: []float64{1, -inf}, Upper: []float64{inf, 2 + room}}
		}},
		"against the order": {Penalty{}, func(room float64) Constraints {
			return Constraints{C: ends, Lower: []float64{-room, -inf}, Monotone: Increasing}
		}},
	} {
		for _, room := range []float64{-1, -1e-3, 0, 1e-3} {
			p := randomProblem(seeded(6), Logistic(), 40, 6)
			p.Penalty, p.Constraints = c.h, c.c(room)
			r, err := Solve(t.Context(), p, Options{})
			if want := map[bool]Status{true: Infeasible, false: Optimal}[room < 0]; err != nil || r.Status != want || (r.Violation > r.Tol) != (room < 0) {
				t.Errorf("%s with room for %v: %+v, %v", name, room, r, err)
			}
		}
	}
}

func TestCouplingsAlongAPath(t *testing.T) {
	for form, couple := range couplings() {
		p := randomProblem(seeded(7), Logistic(), 90, coupledCols)
		p.Intercept, p.Penalty.L2 = true, 0.01
		couple(&p)
		sweep := Sweep{Points: 5, MinRatio: 0.01}
		if p.Penalty.TV > 0 {
			sweep.Over, p.Penalty.TV = OverTV, 0
		}
		cv, err := CrossValidate(t.Context(), p, sweep, Folds{Count: 3}, Options{})
		if err != nil || cv.Status != Optimal {
			t.Fatalf("%s: %+v, %v", form, cv, err)
		}
		for k, point := range cv.Path.Points {
			p.Penalty.TV, p.Penalty.L1 = point.TV, point.L1
			want := optimal(t, p, Options{Tol: 1e-8})
			t.Run(form, func(t *testing.T) { wantCertified(t, p, &Result{Summary: point.Summary, X: point.X()}, want) })
			if varied := variationOf(p, want.X); sweep.Over == OverTV && !p.Constraints.given() && (k == 0 && varied > 1e-3 || k == 4 && varied < 0.1) {
				t.Errorf("%s: point %d varies by %v", form, k, varied)
			}
		}
	}
}

func TestCouplingsHoldForEachOutput(t *testing.T) {
	for form, couple := range couplings() {
		p := randomProblem(seeded(8), Squared(), 40, coupledCols)
		p.Intercept = true
		couple(&p)
		first, second := p.B, normals(seeded(9), 40)
		both := p
		both.Outputs, both.B = 2, nil
		for i := range first {
			both.B = append(both.B, first[i], second[i])
		}
		want := optimal(t, p, Options{Tol: 1e-8}).Objective
		p.B = second
		want += optimal(t, p, Options{Tol: 1e-8}).Objective
		if r, err := Solve(t.Context(), both, Options{}); err != nil || r.Status != Optimal || !near(r.Objective, want, 2e-6) || r.LowerBound > want+1e-7 {
			t.Errorf("%s: %+v, %v, want %v", form, r, err, want)
		}
		p.Loss, p.B, p.Penalty.L2 = Multinomial(), cycle(40, 3), 0.01
		a, errA := Solve(t.Context(), p, Options{})
		b, errB := Solve(t.Context(), p, Options{Method: RestartACG})
		if err := errors.Join(errA, errB); err != nil || a.Status != Optimal || b.Status != Optimal || !near(a.Objective, b.Objective, 2e-6) {
			t.Errorf("%s, multinomial: %+v and %+v, %v", form, a, b, err)
		}
	}
}

func TestSignalsWithKnownAnswers(t *testing.T) {
	for name, c := range map[string]struct {
		p    Problem
		want []float64
	}{
		// Each of two levels moves by tv·rows over its length.
		"step":       {Problem{B: []float64{0, 0, 4, 4, 4, 4}, Penalty: Penalty{TV: 0.25}}, []float64{0.75, 0.75, 3.625, 3.625, 3.625, 3.625}},
		"flat":       {Problem{B: []float64{0, 1, 5}, Penalty: Penalty{TV: 9}}, []float64{2, 2, 2}},
		"thresholds": {Problem{B: []float64{0, 0, 4, 4}, Penalty: Penalty{TV: 0.25, L1: 0.25, Upper: []float64{2.25}}}, []float64{0, 0, 2.25, 2.25}},
		"pooled":     {Problem{B: []float64{1, 4, 2, 0, 7}, Weights: []float64{1, 1, 2, 1, 1}, Constraints: Constraints{Monotone: Increasing}}, []float64{1, 2, 2, 2, 7}},
		"line":       {Problem{B: []float64{0, 2, 1, 3}, Penalty: Penalty{TV: 9, Differences: Differences{Order: 2}}}, []float64{0.3, 1.1, 1.9, 2.7}},
		"inpainted": {
			Problem{B: []float64{1, 1, 1, 1, 99, 1}, Weights: []float64{1, 1, 1, 1, 0, 1}, Penalty: Penalty{TV: 0.1, Differences: Differences{Height: 2, Width: 3, Isotropic: true}}},
			filled(6, 1),
		},
		"projected": {Problem{B: []float64{1, 2, 6}, Constraints: Constraints{Sum: new(0.0)}}, []float64{-2, -1, 3}},
	} {
		c.p.A = Identity(len(c.p.B))
		for _, method := range []Method{Auto, RestartACG, InteriorPoint} {
			if r := optimal(t, c.p, Options{Method: method, Tol: 1e-10}); !floats.EqualApprox(r.X, c.want, 1e-4) {
				t.Errorf("%s by %s: %v, want %v", name, method, r.X, c.want)
			}
		}
	}
}

func TestSignalsTakeTheExactProx(t *testing.T) {
	for seed := range uint64(40) {
		r := seeded(seed)
		n := 2 + r.IntN(60)
		p := Problem{A: Identity(n), B: floats.CumSum(make([]float64, n), normals(r, n)), Penalty: Penalty{TV: math.Exp(2*r.NormFloat64()) / float64(n)}}
		p.Constraints.Monotone = Direction(r.IntN(3) - 1)
		if seed%2 == 0 {
			p.Weights = floats.AddTo(make([]float64, n), cycle(n, 4), filled(n, 0.1))
		}
		if seed%4 == 1 {
			p.Penalty.L1, p.Penalty.L2, p.Penalty.Upper = 0.01, 0.02, []float64{1}
		}
		got := optimal(t, p, Options{Tol: 1e-10})
		if got.Method != "exact-prox" || got.Iterations > 1 {
			t.Errorf("seed %d: %+v", seed, got.Summary)
		}
		wantCertified(t, p, optimal(t, p, Options{Method: InteriorPoint}), got)
	}
}

func TestRoundingDoesNotGrowWithASignalsLength(t *testing.T) {
	const n = 100_000
	p := Problem{A: Identity(n), B: floats.CumSum(make([]float64, n), normals(seeded(1), n)), Constraints: Constraints{Monotone: Increasing}}
	floats.AddConst(1e4, p.B)
	for _, o := range []Options{{Tol: 1e-7}, {Tol: 1e-7, X0: p.B}} { // a start rules the short cut out
		o.MaxIter = 5
		if r, err := Solve(t.Context(), p, o); err != nil || r.Status != Optimal || r.Iterations != 1 {
			t.Errorf("%+v, %v", r.Summary, err)
		}
	}
}

func TestImagesAreDenoisedOnTheDual(t *testing.T) {
	const side = 48
	b := normals(seeded(10), side*side)
	for k := range b {
		b[k] = b[k]/10 + float64(k/side/12^k%side/16)/4
	}
	for _, isotropic := range []bool{false, true} {
		p := Problem{A: Identity(len(b)), B: b, Penalty: Penalty{TV: 0.03 / float64(len(b)), Differences: Differences{Height: side, Width: side, Isotropic: isotropic}}}
		got, err := Solve(t.Context(), p, Options{Tol: 1e-4})
		want, _ := Solve(t.Context(), p, Options{Method: InteriorPoint, Tol: 1e-7})
		if err != nil || got.Status != Optimal || !strings.Contains(got.Method, "dual-acg") || want.Status != Optimal {
			t.Fatalf("%+v and %+v, %v", got.Summary, want.Summary, err)
		}
		wantCertified(t, p, got, want)
	}
}

func TestFusedCoefficientsAreExactlyEqual(t *testing.T) {
	p := randomProblem(seeded(11), Logistic(), 200, coupledCols)
	p.Penalty.TV, p.Sequences = 0.05, [][]int{{4, 5, 6, 7}, {8, 9, 10, 11}}
	for _, method := range []Method{Auto, RestartACG, InteriorPoint} {
		if x := optimal(t, p, Options{Method: method}).X; len(slices.Compact(x[4:])) != 2 {
			t.Errorf("%s: %v", method, x)
		}
	}
}

func TestFaultyCouplingsAreRefused(t *testing.T) {
	c := mat.NewDense(2, 4, []float64{1, 1, 0, 0, 0, 0, 1, 1})
	for want, spoil := range map[string]func(*Problem){
		"has 3 columns, and x has 4":          func(p *Problem) { p.Constraints = Constraints{C: mat.NewDense(1, 3, nil), Lower: []float64{0}} },
		"of row 2 is above its upper limit 1": func(p *Problem) { p.Constraints = Constraints{C: c, Lower: []float64{0, 2}, Upper: []float64{1}} },
		"3 values for 2 rows":                 func(p *Problem) { p.Constraints = Constraints{C: c, Upper: []float64{1, 2, 3}} },
		"is not a lower limit":                func(p *Problem) { p.Constraints = Constraints{C: c, Lower: []float64{math.NaN()}} },
		"no matrix for them":                  func(p *Problem) { p.Constraints.Upper = []float64{1} },
		"sum must be finite":                  func(p *Problem) { p.Constraints.Sum = new(inf) },
		"has 6 pixels, and there are 4":       func(p *Problem) { p.Penalty.Differences = Differences{Height: 2, Width: 3} },
		"so it needs tv-shape":                func(p *Problem) { p.Penalty.Differences.Isotropic = true },
		"not one of the 4 columns":            func(p *Problem) { p.Penalty.Differences.Edges = []Edge{{0, 4, 1}} },
		"-1 is not a finite weight":           func(p *Problem) { p.Penalty.Differences.Edges = []Edge{{0, 1, -1}} },
		"give one":                            func(p *Problem) { p.Penalty.Differences = Differences{Matrix: c, Height: 2, Width: 2} },
		"its columns must differ":             func(p *Problem) { p.Sequences = [][]int{{1, 2, 1}} },
		"tv must":                             func(p *Problem) { p.Penalty.TV = -1 },
	} {
		p := randomProblem(seeded(1), Squared(), 9, 4)
		p.Penalty.TV = 0.1
		spoil(&p)
		if _, err := Solve(t.Context(), p, Options{}); err == nil || errors.Is(err, ErrInternal) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
