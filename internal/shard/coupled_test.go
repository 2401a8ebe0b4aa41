package shard_test

import (
	"math"
	"testing"

	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

func TestConstraintsAndVariationAgreeAcrossRanks(t *testing.T) {
	constrained := func(p solver.Problem, c solver.Constraints) solver.Problem { p.Constraints = c; return p }
	signal := func(d solver.Differences) solver.Problem {
		p := problem(rows, solver.Squared(), solver.Penalty{TV: 0.005, Differences: d})
		p.A, p.Intercept = solver.Identity(rows), false
		for i := range p.Weights {
			p.Weights[i]++
		}
		return p
	}
	limits := solver.Constraints{C: synth.Uniform(synth.Rand(2), 5, 12, 4, synth.Normal), Lower: []float64{0.1}, Upper: []float64{0.3}}
	for name, p := range map[string]solver.Problem{
		"fused":       problem(12, solver.Logistic(), solver.Penalty{TV: 0.01, L1: 0.01}),
		"trend":       problem(12, solver.Quantile(0.3), solver.Penalty{TV: 0.01, Differences: solver.Differences{Order: 2}}),
		"multinomial": problem(12, solver.Multinomial(), solver.Penalty{TV: 0.01, L2: 0.01}),
		"limits":      constrained(problem(12, solver.Squared(), solver.Penalty{L1: 0.01}), limits),
		"sum":         constrained(problem(400, solver.Squared(), solver.Penalty{L1: 0.02}), solver.Constraints{Sum: new(1.0)}),
		"monotone":    constrained(problem(12, solver.Hinge(), solver.Penalty{L2: 0.05}), solver.Constraints{Monotone: solver.Increasing}),
		"signal":      signal(solver.Differences{}),
		"image":       signal(solver.Differences{Height: 6, Width: 10, Isotropic: true}),
	} {
		// A point within the tolerance of a constraint may lie below the optimum, so this one is far nearer.
		want := sharded(t, p, cuts[0], plain, once(t.Context(), solver.Options{Tol: 1e-12}))[0].Objective
		for _, method := range []solver.Method{solver.Auto, solver.RestartACG} {
			for _, cut := range cuts[1:] {
				r := sharded(t, p, cut, plain, once(t.Context(), solver.Options{Method: method}))[0]
				if r.Status != solver.Optimal || !r.Bounded || r.LowerBound > want+1e-11 || math.Abs(r.Objective-want) > r.Tol*want {
					t.Errorf("%s on %v: %+v, want %v", name, cut, r.Summary, want)
				}
			}
		}
	}
	impossible := constrained(problem(12, solver.Squared(), solver.Penalty{Upper: []float64{0.01}}), solver.Constraints{Sum: new(1.0)})
	if r := sharded(t, impossible, cuts[2], plain, once(t.Context(), solver.Options{})); r[0].Status != solver.Infeasible {
		t.Errorf("%+v", r[0].Summary)
	}
}
