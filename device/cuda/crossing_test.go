//go:build cuda && !fallback && linux

package cuda

import (
	"context"
	"testing"

	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

type job func(context.Context, solver.Problem, solver.Options) error

func solving(ctx context.Context, p solver.Problem, o solver.Options) error {
	_, err := solver.Solve(ctx, p, o)
	return err
}

func following(ctx context.Context, p solver.Problem, o solver.Options) error {
	_, err := solver.Path(ctx, p, solver.Sweep{Points: 3, MinRatio: 0.3}, o)
	return err
}

func validating(score string) job {
	return func(ctx context.Context, p solver.Problem, o solver.Options) error {
		_, err := solver.CrossValidate(ctx, p, solver.Sweep{Values: []float64{0.02, 0.01}}, solver.Folds{Count: 4, Score: score}, o)
		return err
	}
}

func byTextbook(ctx context.Context, p solver.Problem, o solver.Options) error {
	o.Textbook, o.MaxIter = true, 40
	return solving(ctx, p, o)
}

// crossing counts the vectors that cross the bus after the matrix, by what they
// gain when the problem is padded with empty rows, or else with empty columns.
// Its first column is constant.
func crossing(t *testing.T, run job, p solver.Problem, padRows bool) float64 {
	const padding = 6000
	afterUpload := func(paddings int) float64 {
		random, rows, cols := seeded(), 60, 5000+paddings*padding
		if padRows {
			rows, cols = 60+(1+paddings)*padding, 100
		}
		a := synth.Pattern(random, rows, 100, synth.Normal, func(i, j int) bool { return j == 0 || i < 60 && random.IntN(5) == 0 })
		for a.Cols = cols; rows > 0; rows-- {
			a.Values[a.Offsets[rows-1]] = 3
		}
		p := p
		if p.A, p.B, p.Intercept = a, labelled(a, p.Loss, p.Penalty).B, true; p.Penalty.Weights != nil {
			p.Penalty.Weights = generate(cols, func(j int) float64 { return float64(1 + j%3) })
		}
		if p.Penalty.Group > 0 {
			p.Penalty.Groups = generate(cols, func(j int) int { return j / 20 })
		}
		b, loading := simulatedCard(t), meter()
		mustLoad(t, b, a, true)
		upload, spent := loading().bytes, meter()
		if err := run(t.Context(), p, solver.Options{Backend: b, Tol: 1e-3}); err != nil {
			t.Fatal(err)
		}
		return float64(spent().bytes - upload)
	}
	return (afterUpload(1) - afterUpload(0)) / (8 * padding)
}

// Padding a problem must add to the bytes only what its inputs and its answer gain.
func TestLongVectorsStayOnTheCard(t *testing.T) {
	with := func(loss solver.Loss, h solver.Penalty) solver.Problem { return solver.Problem{Loss: loss, Penalty: h} }
	standardized := func(p solver.Problem) solver.Problem {
		p.Standardize = true
		return p
	}
	lasso, ridge := with(solver.Squared(), solver.Penalty{L1Frac: 0.3}), with(solver.Squared(), solver.Penalty{L2: 1})
	free, classes := with(solver.Squared(), solver.Penalty{}), with(solver.Logistic(), solver.Penalty{})
	for _, c := range []struct {
		name    string
		run     job
		p       solver.Problem
		padRows bool
		vectors float64
	}{
		{"lasso", solving, lasso, false, 0},
		{"ridge", solving, ridge, false, 1},
		{"standardized lasso", solving, standardized(lasso), false, 0},
		{"standardized ridge", solving, standardized(ridge), false, 1},
		{"logistic", solving, with(solver.Logistic(), solver.Penalty{L2: 1}), false, 1},
		{"hinge", solving, with(solver.Hinge(), solver.Penalty{L2: 1}), false, 1},
		{"l1 ball", solving, with(solver.Squared(), solver.Penalty{L1Ball: 0.1}), false, 0},
		{"simplex", solving, with(solver.Squared(), solver.Penalty{Simplex: 0.1}), false, 0},
		{"no penalty, unscaled", byTextbook, free, false, 1},
		{"path", following, classes, false, 1}, // whose first point has no working set
		{"cv of many columns", validating(""), standardized(free), false, 0},
		{"cv of weighted columns", validating(""), with(solver.Squared(), solver.Penalty{Weights: []float64{}}), false, 1},
		{"cv of groups", validating(""), with(solver.Squared(), solver.Penalty{Group: 0.01}), false, 1}, // members, and each one's group
		{"cv of many rows", validating(""), free, true, 2},                                              // the targets and the folds
		{"cv by r2", validating("r2"), free, true, 2},
		{"cv by f1", validating("f1"), classes, true, 2},
		{"cv by auc", validating("auc"), classes, true, 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := crossing(t, c.run, c.p, c.padRows); got > c.vectors+0.4 {
				t.Errorf("%.2f long vectors crossed the bus, want %v", got, c.vectors)
			}
		})
	}
}

// Targets without noise make the weakest penalty the best, so the grid grows to its limit.
func TestAGrowingGridKeepsItsWarmStartsOnTheCard(t *testing.T) {
	var points int
	got := crossing(t, func(ctx context.Context, p solver.Problem, o solver.Options) error {
		p.B, o.Tol = generate(len(p.B), func(i int) float64 { return p.A.At(i, 1) }), 1e-7
		r, err := solver.CrossValidate(ctx, p, solver.Sweep{}, solver.Folds{Count: 2}, o)
		if err == nil {
			points = len(r.Path.Points)
		}
		return err
	}, solver.Problem{Loss: solver.Squared()}, false)
	if got > 1.4 || points <= 100 { // the path's first point has no working set
		t.Errorf("%.2f long vectors crossed the bus for %d points", got, points)
	}
}
