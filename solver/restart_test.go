package solver

import (
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// posed gives a matrix noisy targets that suit a loss, and in turn an intercept and weights.
func posed(a *csr.Matrix, loss Loss, turn int) Problem {
	r := seeded(uint64(turn))
	p := Problem{A: a, B: make([]float64, a.Rows), Loss: loss, Intercept: turn%2 == 0}
	for i := range p.B {
		switch p.B[i] = a.At(i, 0) - a.At(i, 3) + r.NormFloat64(); {
		case loss.TwoClass():
			p.B[i] = float64(2*min(1, max(0, int(p.B[i]+1))) - 1)
		case loss == Poisson():
			p.B[i] = float64(min(9, max(0, int(p.B[i]+1))))
		}
		if turn%3 == 0 {
			p.Weights = append(p.Weights, float64(r.IntN(4)))
		}
	}
	return p
}

// byRestartACG wants an answer from that method alone, whose certificate agrees with auto's.
func byRestartACG(t *testing.T, p Problem, o Options) *Result {
	t.Helper()
	o.Method = RestartACG
	r, best := optimal(t, p, o), optimal(t, p, Options{Tol: 1e-9})
	if r.LowerBound > best.Objective || best.LowerBound > r.Objective || strings.TrimPrefix(r.Method, "multipliers+") != string(RestartACG) {
		t.Errorf("%s: %+v against %+v", p.Loss.Name(), r.Summary, best.Summary)
	}
	return r
}

// A given Sigma runs the method on the whole problem, with its own slopes and no dense metric.
var unaided = Options{Method: RestartACG, Sigma: 0.9}

func TestRestartACGProvesALassoOnceItsObjectiveHasSettled(t *testing.T) {
	a := synth.Drifting(seeded(1), 1500, 150)
	var aided, plain int
	for turn, loss := range []Loss{Logistic(), Huber(0.7), Poisson()} {
		p := posed(a, loss, turn)
		p.Penalty.L1Frac = []float64{0.01, 0.002, 0.002}[turn]
		aided, plain = aided+byRestartACG(t, p, Options{}).Iterations, plain+optimal(t, p, unaided).Iterations
	}
	if 5*aided > 4*plain {
		t.Errorf("%d iterations, and %d with its own slopes", aided, plain)
	}
}

func TestRestartACGTakesADenseMetricOnFewColumns(t *testing.T) {
	a := synth.Drifting(seeded(2), 500, 60)
	for turn, loss := range allLosses[1:] {
		p := posed(a, loss, turn)
		p.Penalty.L2 = 1e-4
		if r, plain := byRestartACG(t, p, Options{}), optimal(t, p, unaided); 3*r.Iterations > 2*plain.Iterations {
			t.Errorf("%s: %d iterations, and %d without it", loss.Name(), r.Iterations, plain.Iterations)
		}
	}
}

func TestRestartACGInTheRowSpaceTakesAnyLossAndStart(t *testing.T) {
	a := synth.PowerLaw(seeded(3), 80, 20_000, 40, synth.Counts)
	for turn, loss := range allLosses {
		p := posed(a, loss, turn)
		p.Penalty.L2 = 0.05
		for _, o := range []Options{{}, {X0: normals(seeded(4), a.Cols), Tol: 1e-7}} {
			if loss == Poisson() {
				o.X0 = nil // from there its predictions would overflow
			}
			if r := byRestartACG(t, p, o); len(r.Stages) != 1 {
				t.Errorf("%s: the stages are %+v", loss.Name(), r.Stages)
			}
		}
	}
}

func TestADenseMetricNeedsNoCurvatureAtTheStart(t *testing.T) {
	for seed := range 20 {
		p := posed(synth.Correlated(seeded(uint64(seed)), 400, 6), Huber(0.01), 2*seed)
		p.Penalty.L2 = 1e-3
		for i := range p.B {
			p.B[i] = 1000 * (p.B[i] + float64(10*(i%2)-5))
		}
		byRestartACG(t, p, Options{})
	}
}

func TestAPathByRestartACGGoesOnFromABorrowedBound(t *testing.T) {
	p, sweep := posed(synth.Drifting(seeded(1), 1500, 150), Logistic(), 1), Sweep{Points: 6, MinRatio: 0.002}
	want, _ := Path(t.Context(), p, sweep, Options{Tol: 1e-9})
	got, err := Path(t.Context(), p, sweep, Options{Method: RestartACG})
	if err != nil || got.Status != Optimal {
		t.Fatal(got, err)
	}
	for k, point := range got.Points {
		if best := want.Points[k]; point.LowerBound > best.Objective || !near(point.Objective, best.Objective, 1e-6) {
			t.Errorf("point %d: %+v against %v", k, point.Summary, best.Objective)
		}
	}
}
