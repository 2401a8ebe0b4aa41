package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/gpusolve/gpusolve/internal/cases"
	"github.com/gpusolve/gpusolve/solver"
)

const (
	target = 1e-6 // for smooth problems
	// smallestError ends a run, and is the bottom of the plots.
	smallestError = 1e-7
	// patience is the multiple of restart ACG's products at which a rival is cut off.
	patience        = 12
	nonsmoothBudget = 3000
)

var (
	smoothLabels    = []string{"restart ACG", "tuned FISTA", "ACG", "plain FISTA, scaled", "textbook FISTA", "textbook restart ACG (best λL)"}
	nonsmoothLabels = []string{"MPB", "MPB, two cuts", "subgradient", "multipliers", "textbook MPB (best λ)", "textbook subgradient (best λ)"}
)

type experiment struct {
	cases.Case
	problem solver.Problem
	curves  []curve     // in the order of the labels
	sweeps  []lambdaRun // of the textbook forms
}

// curve is the best relative error (Y) against products (X).
type curve struct {
	plotter.XYs
	remark string
}

// lambdaRun is a method's score (Y) against λ (X); lower is better.
type lambdaRun struct {
	plotter.XYs
	label string
}

func (c curve) finalError() float64 { return c.XYs[len(c.XYs)-1].Y }

// productsToTarget interpolates the error's logarithm between two checks.
func (c curve) productsToTarget() (products float64, reached bool) {
	for k, to := range c.XYs {
		if to.Y <= target && k > 0 {
			from := c.XYs[k-1]
			return from.X + (to.X-from.X)*math.Log(from.Y/target)/math.Log(from.Y/to.Y), true
		}
	}
	return c.XYs[len(c.XYs)-1].X, false
}

// trace runs a method for a budget of products, not counting those of its
// set-up, such as a textbook method's search for L.
func (e *experiment) trace(ctx context.Context, o solver.Options, budget float64) (curve, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var c curve
	var setUp int
	o.Tol, o.MaxIter, o.Threads = 1e-12, int(budget/2), 1
	o.Progress = func(p solver.Progress) {
		if p.Iterations <= 1 {
			setUp = p.MatVecs - 2*p.Iterations
		}
		relative := (p.Objective - e.Optimum) / math.Abs(e.Optimum)
		if ctx.Err() == nil {
			c.XYs = append(c.XYs, plotter.XY{X: float64(max(1, p.MatVecs-setUp)), Y: max(relative, smallestError/10)})
		}
		if relative <= smallestError {
			stop()
		}
	}
	_, err := solver.Solve(ctx, e.problem, o)
	return c, err
}

func (e *experiment) add(ctx context.Context, budget float64, options ...solver.Options) error {
	for _, o := range options {
		c, err := e.trace(ctx, o, budget)
		if err != nil {
			return err
		}
		e.curves = append(e.curves, c)
	}
	return nil
}

// sweep tries λ = unit·multiple for each multiple, and keeps the best curve.
func (e *experiment) sweep(ctx context.Context, o solver.Options, unit float64, multiples []float64, budget float64, score func(curve) float64) error {
	run := lambdaRun{label: "textbook " + string(o.Method)}
	var curves []curve
	for _, multiple := range multiples {
		o.Stepsize = unit * multiple
		c, err := e.trace(ctx, o, budget)
		if err != nil {
			return err
		}
		c.remark = fmt.Sprintf(" (%g)", multiple)
		curves, run.XYs = append(curves, c), append(run.XYs, plotter.XY{X: multiple, Y: score(c)})
	}
	e.sweeps = append(e.sweeps, run)
	e.curves = append(e.curves, slices.MinFunc(curves, func(a, b curve) int {
		return cmp.Or(cmp.Compare(score(a), score(b)), cmp.Compare(a.finalError(), b.finalError()))
	}))
	return nil
}

// paperSigma is the default too. Giving it turns off the working sets that the rivals lack.
const paperSigma = 0.9

func (e *experiment) runSmooth(ctx context.Context) error {
	if err := e.add(ctx, 1e6, solver.Options{Method: solver.RestartACG, Sigma: paperSigma}); err != nil {
		return err
	}
	ours, _ := e.curves[0].productsToTarget()
	budget := patience * ours
	if err := e.add(ctx, budget, solver.Options{Method: solver.FISTA}, solver.Options{Method: solver.ACG}); err != nil {
		return err
	}
	plain, scaled, err := measure(e.problem)
	if err != nil || math.IsInf(plain.lipschitz, 0) {
		return err
	}
	textbook := solver.Options{Method: solver.FISTA, Textbook: true, Lipschitz: plain.lipschitz}
	withScaling := solver.Options{Method: solver.FISTA, Textbook: true, Lipschitz: scaled.lipschitz, Backend: scaled}
	if err := e.add(ctx, budget, withScaling, textbook); err != nil {
		return err
	}
	products := func(c curve) float64 {
		if products, reached := c.productsToTarget(); reached {
			return products
		}
		return budget
	}
	textbook.Method = solver.RestartACG
	if err := e.sweep(ctx, textbook, 1/plain.lipschitz, []float64{1, 1e2, 1e4, 1e6}, budget, products); err != nil {
		return err
	}
	level := products(e.curves[len(e.curves)-2])
	e.sweeps = append(e.sweeps, lambdaRun{plotter.XYs{{X: 1, Y: level}, {X: 1e6, Y: level}}, "textbook fista"})
	return nil
}

func (e *experiment) runNonsmooth(ctx context.Context) error {
	if err := e.add(ctx, nonsmoothBudget,
		solver.Options{Method: solver.MPB}, solver.Options{Method: solver.MPB, Cuts: 2},
		solver.Options{Method: solver.Subgradient}, solver.Options{Method: solver.RestartACG, Sigma: paperSigma},
	); err != nil {
		return err
	}
	plain, _, err := measure(e.problem)
	if err != nil {
		return err
	}
	multiples := []float64{1e-3, 1e-2, 1e-1, 1, 1e1, 1e2, 1e3}
	for _, o := range []solver.Options{
		{Method: solver.MPB, Textbook: true, Delta: 3e-3 * math.Abs(e.Optimum)},
		{Method: solver.Subgradient, Textbook: true},
	} {
		if err := e.sweep(ctx, o, plain.polyak, multiples, nonsmoothBudget, curve.finalError); err != nil {
			return err
		}
	}
	return nil
}
