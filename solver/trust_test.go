package solver

import (
	"encoding/json"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
)

// A robust loss sees only the sign of a wild target's residual, so the solution
// is the same however wild it is.
func TestWildTargetsBuyNoSlack(t *testing.T) {
	for _, loss := range []Loss{Quantile(0.5), Absolute(), Huber(1), EpsilonInsensitive(0.1)} {
		for _, h := range []Penalty{{}, {L1: 0.001}, {L2: 0.001}} {
			p := randomProblem(seeded(11), loss, 200, 4)
			p.Intercept, p.Penalty, p.B[0], p.B[1] = true, h, 20, -20
			want := optimal(t, p, Options{Tol: 1e-9})
			for _, size := range []float64{1e4, 1e8} {
				q := p
				q.B = slices.Concat([]float64{size, -size / 3}, p.B[2:])
				r := optimal(t, q, Options{})
				if excess := objectiveAt(p, r.X, r.Intercept)/want.Objective - 1; excess > 2*r.Tol {
					t.Errorf("%s, %+v, outliers of %v: the tame problem's value is %.2g too high", loss, h, size, excess)
				}
			}
		}
	}
}

func TestLargeCountsBuyNoSlack(t *testing.T) {
	deviance := func(p Problem, x []float64, intercept float64) (mean float64) {
		for i, z := range product(p.A, x) {
			off := z + intercept - math.Log(p.B[i])
			mean += 2 * p.B[i] * (math.Expm1(off) - off) / float64(len(p.B))
		}
		return mean
	}
	for _, level := range []float64{1e3, 1e6, 1e9} {
		for _, h := range []Penalty{{}, {L1: 1e-3}, {L2: 1e-3}} {
			r := seeded(12)
			p, x := Problem{A: randomMatrix(r, 300, 5, 1), Loss: Poisson(), Intercept: true, Penalty: h}, []float64{0.1, -0.1, 0.05, 0, 0}
			for _, z := range product(p.A, x) {
				mean := level * math.Exp(z)
				p.B = append(p.B, math.Round(mean+math.Sqrt(mean)*r.NormFloat64()))
			}
			if fit := optimal(t, p, Options{}); deviance(p, fit.X, fit.Intercept) > deviance(p, x, math.Log(level)) {
				t.Errorf("%+v, counts near %v: a deviance of %v is worse than the truth's", h, level, deviance(p, fit.X, fit.Intercept))
			}
		}
	}
}

func TestUnpenalisedColumnsHaveALowerBound(t *testing.T) {
	for _, loss := range allLosses {
		for _, name := range []string{"none", "nonnegative", "l1 with free"} {
			p := randomProblem(seeded(13), loss, 150, 9)
			p.Intercept, p.Penalty = true, allPenalties(9)[name]
			best := solved(t, p, Options{Tol: 1e-11}).Objective
			if r := optimal(t, p, Options{}); !r.Bounded || r.LowerBound > best {
				t.Errorf("%s, %s: the bound is %v, and there is a point at %v", loss, name, r.LowerBound, best)
			}
		}
	}
}

// What rounding leaves of a copy in other units is a column like any other.
func TestARoundedCopyOfAColumnIsNotOverlooked(t *testing.T) {
	for _, loss := range []Loss{Squared(), Logistic(), Poisson(), Quantile(0.9)} {
		for name, round := range map[string]func(float64) float64{
			"float32":    func(v float64) float64 { return float64(float32(v)) },
			"six digits": func(v float64) float64 { return math.Round(1e5*v) / 1e5 },
		} {
			p := randomProblem(seeded(14), loss, 80, 5)
			twin := withColumn(p, 4, func(i int, _ float64) float64 { return round(2.54 * p.A.At(i, 0)) })
			apart := withColumn(twin, 4, func(i int, v float64) float64 { return 1e6 * math.FMA(-2.54, p.A.At(i, 0), v) })
			want := optimal(t, apart, Options{Tol: 1e-8}).Objective
			for _, method := range []Method{Auto, RestartACG} {
				r, err := Solve(t.Context(), twin, Options{Method: method, MaxIter: 3000})
				if err != nil || r.LowerBound > want || (r.Status == Optimal || method == Auto) && !near(r.Objective, want, r.Tol) {
					t.Errorf("%s, %s, %s: %+v, want %v (%v)", loss, name, method, r, want, err)
				}
			}
		}
	}
}

func TestWideUnscaledProblemsFinish(t *testing.T) {
	penalties := allPenalties(120)
	penalties["ball and ridge"] = Penalty{L1Ball: 1, L2: 0.07}
	for _, loss := range []Loss{Squared(), SquaredHinge(), Absolute()} {
		for _, name := range []string{"ball", "ball and ridge", "group", "nonnegative l1"} {
			r := seeded(15)
			p := randomProblem(r, loss, 30, 120)
			scales := normals(r, 120)
			p.A.(*mat.Dense).Apply(func(_, j int, v float64) float64 { return v * math.Pow(10, scales[j]) }, p.A)
			p.Intercept, p.Penalty = true, penalties[name]
			t.Run(loss.Name()+"/"+name, func(t *testing.T) { optimal(t, p, Options{MaxIter: 20_000}) })
		}
	}
}

func TestPoissonWhereTheConstraintsExcludeZero(t *testing.T) {
	for name, h := range map[string]Penalty{"simplex": {Simplex: 1}, "bounds": {L2: 1e-3, Lower: []float64{0.5, -inf, -inf, -inf}}} {
		p := randomProblem(seeded(16), Poisson(), 60, 4)
		p = withColumn(p, 0, func(_ int, v float64) float64 { return 4000 + 10*v })
		p.Intercept, p.Penalty = name == "bounds", h
		if r := optimal(t, p, Options{}); !r.Bounded || r.Objective > 1e3 {
			t.Errorf("%s: %+v", name, r.Summary)
		}
	}
}

func TestAPathStartsWithOnlyItsFreeColumns(t *testing.T) {
	for seed := range uint64(30) {
		p := randomProblem(seeded(seed), []Loss{Squared(), Logistic(), Poisson()}[seed%3], 100, 9)
		p.Intercept, p.Penalty = true, allPenalties(9)["l1 with free"]
		path, err := Path(t.Context(), p, Sweep{Points: 2}, Options{})
		if err != nil || !slices.Equal(path.Points[0].Columns, []int{0, 3, 6}) {
			t.Errorf("seed %d: %v, %v", seed, path.Points[0].Columns, err)
		}
	}
}

func TestCrossValidationExtendsADefaultGridAndNamesALastBest(t *testing.T) {
	r := seeded(17)
	p := Problem{A: randomMatrix(r, 100, 5, 1)}
	p.B = product(p.A, []float64{1000, 1, 0.01, 0, 0})
	floats.AddScaled(p.B, 1e-2, normals(r, 100))
	for name, sweep := range map[string]Sweep{"default": {}, "given": {Points: 100}} {
		cv, err := CrossValidate(t.Context(), p, sweep, Folds{}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		points, noted := len(cv.Path.Points), strings.Contains(strings.Join(cv.Fit.Notes, ""), "last of the grid")
		if given := name == "given"; noted != given || (cv.Best == points-1) != given || (points == 100) != given || len(cv.Mean) != points {
			t.Errorf("%s: the best is %d of %d, with the notes %q", name, cv.Best, points, cv.Fit.Notes)
		}
	}
}

func TestClassesThatCannotFitInMemoryAreRefusedByName(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the free memory is not known here")
	}
	const classes, cols = 10_000, 1 << 23 // 671 GB
	p := Problem{A: &csr.Matrix{Rows: classes, Cols: cols, Offsets: make([]int64, classes+1)}, Loss: Logistic(), Penalty: Penalty{L1: 1}}
	p.B = floats.Span(make([]float64, classes), 1, classes)
	if _, err := SolveMulticlass(t.Context(), p, Options{}); err == nil || !strings.Contains(err.Error(), "10000 classes") {
		t.Errorf("got %v", err)
	}
}

func TestAResultWithNoBoundIsValidJSON(t *testing.T) {
	p := randomProblem(seeded(18), Squared(), 20, 3)
	r := optimal(t, Problem{F: functionOf(p)}, Options{})
	text, err := json.Marshal(r)
	var back struct {
		LowerBound, Gap *float64
		X               []float64
		Objective       float64
	}
	if err != nil || json.Unmarshal(text, &back) != nil || back.LowerBound != nil || back.Gap != nil || !slices.Equal(back.X, r.X) || back.Objective != r.Objective {
		t.Errorf("%s, %v", text, err)
	}
}
