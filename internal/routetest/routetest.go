// Package routetest has a small problem for each fast route, so that the tests of every
// back end can hold it to the work that one CPU process takes.
package routetest

import (
	"context"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/internal/synth"
	"github.com/gpusolve/gpusolve/solver"
)

// Case is a problem that needs a route to be solved quickly.
type Case struct {
	Name    string
	Problem solver.Problem
	Method  solver.Method
	// Stage is the one that has to run, and Points is for a path.
	Stage  string
	Points int
}

// Cases have a csr.Matrix and weights.
func Cases() []Case {
	r := synth.Rand(1)
	fit := func(a *csr.Matrix, h solver.Penalty) solver.Problem {
		p := solver.Problem{A: a, B: synth.Vector(r, a.Rows), Intercept: true, Penalty: h}
		for i := range p.B {
			p.B[i] += a.At(i, 0) - a.At(i, 5)
			p.Weights = append(p.Weights, float64(1+i%2))
		}
		return p
	}
	huber := func(p solver.Problem) solver.Problem {
		p.Loss = solver.Huber(1)
		return p
	}
	fours := make([]int, 120)
	for j := range fours {
		fours[j] = j / 4
	}
	return []Case{
		{"quasi-Newton steps", fit(synth.Correlated(r, 60, 120), solver.Penalty{Group: 0.05, Groups: fours}), solver.QuasiNewton, "quasi-newton", 0},
		{"a term of low rank", fit(synth.Correlated(r, 150, 400), solver.Penalty{L2: 1}), solver.RestartACG, "restart-acg", 0},
		{"merged rows", fit(synth.Correlated(r, 900, 20), solver.Penalty{L1: 0.01}), solver.RestartACG, "merged-rows", 0},
		{"the row space", fit(synth.Drifting(r, 40, 500), solver.Penalty{L2: 1e-3}), solver.Auto, "row-space", 0},
		{"normal equations", fit(synth.Correlated(r, 900, 20), solver.Penalty{}), solver.Auto, "normal-equations", 20},
		{"a dense metric", huber(fit(synth.Correlated(r, 600, 30), solver.Penalty{L2: 1e-3})), solver.RestartACG, "restart-acg", 0},
	}
}

// Solve returns the fits of the case, or of a rank's rows of it.
func (c Case) Solve(ctx context.Context, p solver.Problem, backend device.Backend) ([]solver.Summary, error) {
	o := solver.Options{Method: c.Method, Backend: backend}
	if c.Points == 0 {
		r, err := solver.Solve(ctx, p, o)
		if err != nil {
			return nil, err
		}
		return []solver.Summary{r.Summary}, nil
	}
	path, err := solver.Path(ctx, p, solver.Sweep{Points: c.Points}, o)
	if err != nil {
		return nil, err
	}
	var fits []solver.Summary
	for _, point := range path.Points {
		fits = append(fits, point.Summary)
	}
	return fits, nil
}

// Compare wants the case's stage, certificates that agree with the CPU's, and at most half as many products again.
func (c Case) Compare(got, cpu []solver.Summary) error {
	var products, allowed int
	ran := false
	for k, g := range got {
		if g.Status != solver.Optimal || g.LowerBound > cpu[k].Objective || cpu[k].LowerBound > g.Objective {
			return fmt.Errorf("got %+v, against the CPU's %+v", g, cpu[k])
		}
		products, allowed = products+g.MatVecs, allowed+3*cpu[k].MatVecs
		ran = ran || slices.ContainsFunc(g.Stages, func(s solver.Stage) bool { return s.Method == c.Stage })
	}
	if !ran || 2*products > allowed {
		return fmt.Errorf("%d products against the CPU's %d, in the stages %+v", products, allowed/3, got[len(got)-1].Stages)
	}
	return nil
}
