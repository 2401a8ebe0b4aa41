package solver

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpusolve/gpusolve/internal/survival/survivaltest"
)

func hasNote(s Summary, phrase string) bool {
	return strings.Contains(strings.Join(s.Notes, " "), phrase)
}

func inverseOf(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var inverse mat.Dense
	if err := inverse.Inverse(a); err != nil {
		t.Fatal(err)
	}
	return &inverse
}

func wantErrors(t *testing.T, got []float64, covariance mat.Matrix) {
	t.Helper()
	for j, v := range got {
		if want := math.Sqrt(covariance.At(j, j)); !near(v, want, 1e-5) {
			t.Errorf("standard error %d is %v, want %v", j, v, want)
		}
	}
}

func TestStandardErrorsOfGLMsFollowTheirFormulas(t *testing.T) {
	const rows, cols, step = 150, 4, 1e-4
	for k, loss := range []Loss{Squared(), Logistic(), Poisson()} {
		p := randomProblem(seeded(uint64(k)), loss, rows, cols)
		p.Intercept, p.Standardize = true, k == 1
		model, robust := optimal(t, p, Options{StdErrors: ModelErrors}), optimal(t, p, Options{StdErrors: RobustErrors})
		information, scatter, squares := mat.NewSymDense(cols+1, nil), mat.NewSymDense(cols+1, nil), 0.0
		for i, z := range product(p.A, model.X) {
			at := func(by float64) float64 { return lossAt(loss, z+model.Intercept+by, p.B[i]) }
			row, slope := mat.NewVecDense(cols+1, append(mat.Row(nil, i, p.A), 1)), (at(step)-at(-step))/(2*step)
			information.SymRankOne(information, (at(step)-2*at(0)+at(-step))/(step*step), row)
			scatter.SymRankOne(scatter, slope*slope, row)
			squares += slope * slope
		}
		inverse, sandwich := inverseOf(t, information), new(mat.Dense)
		sandwich.Product(inverse, scatter, inverse)
		if loss == Squared() {
			inverse.Scale(squares/(rows-cols-1), inverse)
		}
		wantErrors(t, append(model.Inference.X, model.Inference.Intercept), inverse)
		wantErrors(t, append(robust.Inference.X, robust.Inference.Intercept), sandwich)
		if e := model.Inference; loss == Logistic() && (!near(e.Deviance, 2*rows*model.Objective, 1e-9) || !near(e.AIC, e.Deviance+2*(cols+1), 1e-9)) {
			t.Errorf("%+v at the objective %v", e, model.Objective)
		}
	}
}

func TestCoxStandardErrorsInvertTheInformation(t *testing.T) {
	const rows, cols, step = 80, 3, 1e-5
	for kind := range survivaltest.Kinds {
		p := coxProblem(seeded(uint64(kind)), kind, rows, cols)
		r, information, total := optimal(t, p, Options{StdErrors: ModelErrors}), mat.NewDense(cols, cols, nil), float64(rows)
		if p.Weights != nil {
			total = floats.Sum(p.Weights)
		}
		for j := range cols {
			x := slices.Clone(r.X)
			x[j] += step
			_, ahead := partialLoss(p, x)
			x[j] -= 2 * step
			_, behind := partialLoss(p, x)
			information.SetRow(j, minus(ahead, behind))
		}
		information.Scale(total/(2*step), information)
		wantErrors(t, r.Inference.X, inverseOf(t, information))
		if !near(r.Inference.LogLikelihood, -total*r.Objective, 1e-10) {
			t.Errorf("kind %d: the likelihood is %v at the objective %v", kind, r.Inference.LogLikelihood, r.Objective)
		}
	}
}

func TestCollinearAndSeparatedColumnsGetNoErrors(t *testing.T) {
	const rows = 120
	for _, p := range []Problem{randomProblem(seeded(1), Logistic(), rows, 6), coxProblem(seeded(1), 0, rows, 6)} {
		a := mat.DenseCopyOf(p.A)
		for i := range rows {
			a.Set(i, 3, a.At(i, 0)-2*a.At(i, 1))
			a.Set(i, 4, 0)
			if i%5 == 0 && (p.B[i] == -1 || p.Loss == Cox() && p.Survival.Event[i] == 0) {
				a.Set(i, 4, 1)
			}
		}
		p.A, p.Intercept = a, p.Loss != Cox()
		r := solved(t, p, Options{StdErrors: ModelErrors})
		e := r.Inference
		if e == nil || !slices.Equal(e.Collinear, []int{0, 1, 3}) || !slices.Equal(e.Separated, []int{4}) {
			t.Fatalf("%s: %s with %+v %v", p.Loss.Name(), r.Status, e, r.Notes)
		}
		for j, v := range e.X {
			if math.IsNaN(v) == (j == 2 || j == 5) {
				t.Errorf("%s: error %d is %v", p.Loss.Name(), j, v)
			}
		}
	}
}

func TestMisleadingStandardErrorsAreRefused(t *testing.T) {
	for want, p := range map[string]Problem{
		"give relax":        {Penalty: Penalty{L1: 0.1}},
		"held at a limit":   {Penalty: Penalty{Lower: []float64{0}}},
		"need a likelihood": {Loss: Huber(1)},
	} {
		p.A, p.B = Identity(3), []float64{1, 2, 3}
		if _, err := Solve(t.Context(), p, Options{StdErrors: ModelErrors}); !errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func overdispersed(seed uint64, rows int, theta float64) Problem {
	r := seeded(seed)
	p := Problem{A: randomMatrix(r, rows, 4, 0.5), Intercept: true}
	for _, z := range product(p.A, []float64{0.4, -0.3, 0, 0}) {
		p.B = append(p.B, distuv.Poisson{Lambda: math.Exp(1+z) * distuv.Gamma{Alpha: theta, Beta: theta, Src: r}.Rand(), Src: r}.Rand())
	}
	return p
}

func countsLikelihood(p Problem, r *Result, theta float64) (sum float64) {
	logGamma := func(v float64) float64 { v, _ = math.Lgamma(v); return v }
	for i, z := range product(p.A, r.X) {
		b, mean := p.B[i], math.Exp(z+r.Intercept)
		sum += logGamma(b+theta) - logGamma(theta) - logGamma(b+1) + theta*math.Log(theta/(theta+mean)) + b*math.Log(mean/(theta+mean))
	}
	return sum
}

func TestThetaMaximisesTheLikelihood(t *testing.T) {
	for k, theta := range []float64{0.3, 2, 15} {
		p := overdispersed(uint64(k), 1500, theta)
		p.Loss = NegativeBinomial(0)
		r := optimal(t, p, Options{StdErrors: ModelErrors})
		best := countsLikelihood(p, r, r.Theta)
		if !near(best, r.Inference.LogLikelihood, 1e-9) || !near(r.Theta, theta, 0.4) || !hasNote(r.Summary, "at that theta") {
			t.Errorf("theta %v for %v, with a likelihood of %v, want %v %v", r.Theta, theta, r.Inference.LogLikelihood, best, r.Notes)
		}
		for _, factor := range []float64{0.99, 1.01} {
			p.Loss = NegativeBinomial(factor * r.Theta)
			if other := countsLikelihood(p, optimal(t, p, Options{Tol: 1e-10}), factor*r.Theta); other >= best {
				t.Errorf("%v times theta has the likelihood %v, above %v", factor, other, best)
			}
		}
	}
}

func TestEachPointOfAPathHasItsOwnTheta(t *testing.T) {
	p := overdispersed(4, 400, 2)
	p.Loss = NegativeBinomial(0)
	cv, err := CrossValidate(t.Context(), p, Sweep{Points: 6}, Folds{}, Options{})
	if err != nil || cv.Status != Optimal || cv.Best == 0 {
		t.Fatal(cv, err)
	}
	for _, point := range cv.Path.Points {
		p.Penalty.L1 = point.L1
		if want := optimal(t, p, Options{}).Theta; !near(point.Theta, want, 1e-2) {
			t.Errorf("theta is %v at an l1 of %v, want %v", point.Theta, point.L1, want)
		}
	}
}
