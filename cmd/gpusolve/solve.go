package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/internal/errortable"
	"github.com/gpusolve/gpusolve/solver"
)

func (v *invocation) solve(ctx context.Context, kind request.Kind, args []string) (status int, err error) {
	f := newSolveFlags(kind)
	if err := f.Parse(args, v.out); err != nil {
		return 0, err
	}
	if err := f.complete(); err != nil {
		return 0, err
	}
	v.console.setQuiet(f.quiet)
	h := f.Problem.Penalty
	if given := map[solver.Parameter]float64{solver.OverL1: h.L1 + h.L1Frac, solver.OverL2: h.L2, solver.OverGroup: h.Group, solver.OverTV: h.TV}; given[f.Sweep.Over] > 0 {
		v.Notice(fmt.Sprintf("%s is what varies, so its given value is ignored (see -values, -min-ratio and -vary)", f.Sweep.Over))
	}
	o, err := job.Run(ctx, f.Spec, v.Setting)
	if err != nil {
		return 0, err
	}
	v.printNotes(o)
	if f.json {
		err = printJSON(v.out, o.JSON())
	} else {
		printOutcome(v.out, o.Problem, o)
		if f.explain {
			printStages(v.out, o)
		}
	}
	switch o.Status {
	case solver.Optimal:
	case solver.Infeasible, solver.Unbounded:
		status = exitNoSolution
	default:
		status = exitStopped
	}
	return status, errors.Join(err, o.WriteErr)
}

// printNotes says each thing once. Why a solve fell short is said even under -quiet.
func (v *invocation) printNotes(o *job.Outcome) {
	const most = 10
	said := map[string]bool{}
	for _, note := range errortable.Notes(o.Fits[0].Inference, o.ColumnName) {
		v.Notice(note)
	}
	// The answer comes first: for cv it has notes that its point on the path lacks.
	for _, s := range append([]*solver.Summary{&o.Fits[0].Summary}, o.Summaries()...) {
		say := v.Notice
		if s.Status != solver.Optimal {
			say = v.console.warn
		}
		for _, note := range s.Notes {
			if !said[note] && len(said) < most {
				said[note] = true
				say(note)
			}
		}
	}
}
