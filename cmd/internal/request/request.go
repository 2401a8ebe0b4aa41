// Package request is what the command and the C library share: the flags that
// describe a solve, the solve, and its JSON. It reads and writes no files.
package request

import (
	"context"
	"time"

	"github.com/gpusolve/gpusolve/cmd/internal/hardware"
	"github.com/gpusolve/gpusolve/solver"
)

// Kind is what a request solves.
type Kind int

// The kinds of request.
const (
	Solve Kind = iota
	Multiclass
	Path
	CV
)

// Request describes a solve.
type Request struct {
	Kind Kind
	// These name the arrays that the caller must put in Problem and Options: files
	// for the command. An empty name means none.
	Weights, Offset, FoldFile, PenaltyWeights, Groups, Lower, Upper, X0 string
	Event, Start, Strata, Validation                                    string
	// Unpenalized is as the user wrote it, until FindUnpenalized.
	Unpenalized []string
	Coupling
	// Identity says that A is, so that there is no matrix to read.
	Identity bool

	// Problem and Options lack the data, those arrays and the back end.
	Problem solver.Problem
	Options solver.Options
	Sweep   solver.Sweep
	Folds   solver.Folds
	Device  hardware.Choice
	Cells   Cells
}

// HasMatrixX reports whether one problem's x has a column for each class or
// output. The Problem must have its Outputs.
func (r *Request) HasMatrixX() bool {
	p := &r.Problem
	return p.Outputs > 1 || p.OneAgainstRest || p.Loss == solver.Multinomial()
}

// NeedsGroups reports whether there is a group penalty whose groups are neither
// named nor the rows of a matrix x.
func (r *Request) NeedsGroups() bool {
	return (r.Problem.Penalty.Group > 0 || r.Sweep.Over == solver.OverGroup) && r.Groups == "" && !r.HasMatrixX()
}

// StartAtIntercepts gives the warm start its intercepts, if the Problem has any.
func (r *Request) StartAtIntercepts(intercepts []float64) {
	switch {
	case !r.Problem.Intercept:
	case len(intercepts) == 1:
		r.Options.Intercept0 = &intercepts[0]
	case len(intercepts) > 1:
		r.Options.Intercepts0 = intercepts
	}
}

// Solve needs the Problem and Options to be whole.
func (r *Request) Solve(ctx context.Context) (o *Answer, err error) {
	o = &Answer{Status: solver.Optimal}
	began := time.Now()
	switch r.Kind {
	case Solve:
		var fit *solver.Result
		if fit, err = solver.Solve(ctx, r.Problem, r.Options); err == nil {
			o.Status, o.Fits = fit.Status, []solver.Result{*fit}
		}
	case Multiclass:
		if o.Multiclass, err = solver.SolveMulticlass(ctx, r.Problem, r.Options); err == nil {
			o.Fits = o.Multiclass.Fits
		}
		for _, fit := range o.Fits {
			if fit.Status != solver.Optimal {
				o.Status = fit.Status // a stop shows in the last classes
			}
		}
	case Path:
		if o.Path, err = solver.Path(ctx, r.Problem, r.Sweep, r.Options); err == nil {
			last := &o.Path.Points[len(o.Path.Points)-1]
			o.Status, o.Fits = o.Path.Status, []solver.Result{{Summary: last.Summary, X: last.X()}}
		}
	case CV:
		if o.CV, err = solver.CrossValidate(ctx, r.Problem, r.Sweep, r.Folds, r.Options); err == nil {
			o.Status, o.Fits, o.Path = o.CV.Status, []solver.Result{o.CV.Fit}, o.CV.Path
		}
	}
	o.SolveTime = time.Since(began)
	return o, err
}
