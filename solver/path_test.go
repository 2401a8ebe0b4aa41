package solver

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
)

type countingLoads struct {
	compute.Backend
	loads int
}

func (b *countingLoads) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	b.loads++
	return b.Backend.Load(a, intercept)
}

func (b *countingLoads) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	b.loads++
	return b.Backend.LoadDense(a, intercept)
}

func TestEachPathPointIsThatProblemsSolution(t *testing.T) {
	for seed, loss := range []Loss{Squared(), Logistic(), Hinge(), Absolute()} {
		for _, over := range []Parameter{OverL1, OverL2} {
			p := randomProblem(seeded(uint64(seed)), loss, 40, 300)
			p.Intercept = true
			path, err := Path(t.Context(), p, Sweep{Points: 6, Over: over, MinRatio: 0.02}, Options{})
			if err != nil || path.Status != Optimal || len(path.Points) != 6 {
				t.Fatalf("%s over %s: %+v, %v", loss, over, path, err)
			}
			if first, last := path.Points[0], path.Points[5]; over == OverL1 && (first.Nonzeros != 0 || !near(last.L1, 0.02*first.L1, 1e-12)) {
				t.Errorf("%s: from %+v to %+v", loss, first, last)
			}
			for _, point := range path.Points {
				p.Penalty = Penalty{L1: point.L1, L2: point.L2}
				alone := optimal(t, p, Options{})
				if !near(objectiveAt(p, point.X(), point.Intercept), point.Objective, 1e-10) ||
					!near(point.Objective, alone.Objective, point.Tol) || point.LowerBound > alone.Objective {
					t.Errorf("%s: %+v against %v", loss, point.Summary, alone.Objective)
				}
			}
		}
	}
}

func TestCrossValidationScoresHeldOutRowsOnOneUpload(t *testing.T) {
	p := randomProblem(seeded(1), Logistic(), 63, 12)
	p.Intercept, p.Weights = true, filled(63, 1)
	p.Weights[3] = 4
	backend, folds := &countingLoads{Backend: cpu.New(1)}, Folds{Count: 4, Seed: 9}
	cv, err := CrossValidate(t.Context(), p, Sweep{Points: 8, MinRatio: 0.01}, folds, Options{Backend: backend, Tol: 1e-9})
	if err != nil || cv.Status != Optimal || backend.loads != 1 {
		t.Fatalf("%+v, %v, %d uploads", cv, err, backend.loads)
	}
	if cv.Best != floats.MinIdx(cv.Mean) || cv.OneStdErr > cv.Best || cv.Mean[cv.OneStdErr] > cv.Mean[cv.Best]+cv.StdErr[cv.Best] ||
		cv.Fit.L1 != cv.Path.Points[cv.Best].L1 {
		t.Errorf("best %d and %d of %v", cv.Best, cv.OneStdErr, cv.Mean)
	}
	foldOf, _ := foldsOf(p, folds)
	var heldOut float64
	for fold := range int32(4) {
		train := p
		train.Weights, train.Penalty.L1 = slices.Clone(p.Weights), cv.Fit.L1
		var size, positives float64
		for i, f := range foldOf {
			if f == fold {
				train.Weights[i], size, positives = 0, size+1, positives+max(0, p.B[i])
			}
		}
		if all := (floats.Sum(p.B) + 63) / 2; math.Abs(positives-all/4) >= 1 || math.Abs(size-63.0/4) >= 1 {
			t.Errorf("fold %d has %v rows and %v of %v positives", fold, size, positives, all)
		}
		r := optimal(t, train, Options{Tol: 1e-9})
		for i, z := range product(p.A, r.X) {
			heldOut += (p.Weights[i] - train.Weights[i]) * lossAt(p.Loss, z+r.Intercept, p.B[i]) / floats.Sum(p.Weights)
		}
	}
	if !near(cv.Mean[cv.Best], heldOut, 1e-5) {
		t.Errorf("held-out loss %v, by hand %v", cv.Mean[cv.Best], heldOut)
	}
	if other, _ := foldsOf(p, Folds{Count: 4, Seed: 10}); slices.Equal(other, foldOf) {
		t.Error("the seed changes nothing")
	}
}

func TestInterruptedCrossValidationKeepsWhatItHas(t *testing.T) {
	p := randomProblem(seeded(2), Squared(), 40, 8)
	for stopAt, scored := range map[int]bool{2: false, 17: true} {
		ctx, cancel := context.WithCancel(t.Context())
		cv, err := CrossValidate(ctx, p, Sweep{Points: 5}, Folds{}, Options{Progress: func(at Progress) {
			if at.Done == stopAt {
				cancel()
			}
		}})
		cancel()
		if err != nil || cv.Status != Interrupted || len(cv.Fit.X) != 8 || math.IsNaN(cv.Mean[0]) == scored {
			t.Errorf("stopped at fit %d: %+v, %v", stopAt, cv, err)
		}
	}
}

func TestStandardizeEqualsScalingTheColumnsByHand(t *testing.T) {
	penalties := allPenalties(9)
	for k, name := range []string{"elastic net", "sparse group", "l1"} {
		p := randomProblem(seeded(3), Huber(1), 50, 9)
		p.Penalty, p.Intercept, p.Weights = penalties[name], k != 2, filled(50, 1)
		p.Weights[0] = 7
		byHand, deviations := p, make([]float64, 9)
		for j := range deviations {
			deviations[j] = stat.PopStdDev(mat.Col(nil, j, p.A), p.Weights)
			byHand = withColumn(byHand, j, func(_ int, v float64) float64 { return v / deviations[j] })
		}
		p.Standardize = true
		got, want := optimal(t, p, Options{Tol: 1e-10}), optimal(t, byHand, Options{Tol: 1e-10})
		if floats.Div(want.X, deviations); !floats.EqualApprox(got.X, want.X, 1e-4) || !near(got.Objective, want.Objective, 1e-9) {
			t.Errorf("%s: %v, by hand %v", name, got.X, want.X)
		}
	}
}

func TestMulticlassIsEachLabelAgainstTheRest(t *testing.T) {
	p := randomProblem(seeded(4), Squared(), 60, 8)
	for i, b := range p.B {
		p.B[i] = 10 + max(-1, min(1, math.Round(b)))
	}
	p.Loss, p.Intercept, p.Penalty.L2 = SquaredHinge(), true, 0.1
	backend := &countingLoads{Backend: cpu.New(1)}
	all, err := SolveMulticlass(t.Context(), p, Options{Backend: backend})
	if err != nil || !slices.Equal(all.Labels, []float64{9, 10, 11}) || backend.loads != 1 {
		t.Fatalf("%+v, %v", all, err)
	}
	for k, label := range all.Labels {
		one := p
		one.B = signs(p.B, label).Values
		if want := optimal(t, one, Options{}); !near(all.Fits[k].Objective, want.Objective, 1e-6) {
			t.Errorf("label %v: %v, alone %v", label, all.Fits[k].Objective, want.Objective)
		}
	}
}
