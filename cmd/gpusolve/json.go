package main

import (
	"encoding/json"
	"io"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/solver"
)

func printJSON(w io.Writer, v any) error { return json.NewEncoder(w).Encode(v) }

// jsonNumber is null where JSON has no number for it.
type jsonNumber float64

func (r jsonNumber) MarshalJSON() ([]byte, error) {
	if !finite(float64(r)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(r))
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

type jsonFit struct {
	Status          solver.Status `json:"status"`
	Objective       jsonNumber    `json:"objective"`
	LowerBound      jsonNumber    `json:"lower_bound"`
	Gap             jsonNumber    `json:"gap"`
	Residual        jsonNumber    `json:"residual"`
	Intercept       jsonNumber    `json:"intercept"`
	Nonzeros        int           `json:"nonzeros"`
	Method          string        `json:"method"`
	Device          string        `json:"device"`
	Iterations      int           `json:"iterations"`
	OuterIterations int           `json:"outer_iterations"`
	MatVecs         int           `json:"matvecs"`
	Rows            int           `json:"rows"`
	Cols            int           `json:"cols"`
	NNZ             int64         `json:"nnz"`
	ReadSeconds     float64       `json:"read_seconds"`
	SolveSeconds    float64       `json:"solve_seconds"`
	L1              jsonNumber    `json:"l1"`
	L2              jsonNumber    `json:"l2"`
	Tol             jsonNumber    `json:"tol"`
	Labels          []any         `json:"labels,omitempty"`
	Notes           []string      `json:"notes,omitempty"`

	Label    any         `json:"label,omitempty"`
	CVMean   *jsonNumber `json:"cv_mean,omitempty"`
	CVStdErr *jsonNumber `json:"cv_stderr,omitempty"`
}

// jsonRun is the whole run in the keys of one fit, and its parts.
type jsonRun struct {
	jsonFit
	Classes []jsonFit        `json:"classes,omitempty"`
	Vary    solver.Parameter `json:"vary,omitempty"`
	*jsonChoice
	Points []jsonFit `json:"points,omitempty"`
}

type jsonChoice struct {
	BestL1      jsonNumber `json:"best_l1"`
	BestL2      jsonNumber `json:"best_l2"`
	OneStdErrL1 jsonNumber `json:"one_se_l1"`
	OneStdErrL2 jsonNumber `json:"one_se_l2"`
}

func jsonOutcome(o *job.Outcome) jsonRun {
	labels := func(targets []float64) (labels []any) {
		for _, target := range targets {
			if o.Schema.Classes() != nil {
				labels = append(labels, o.Schema.Label(target))
			} else {
				labels = append(labels, target)
			}
		}
		return labels
	}
	fit := func(s *solver.Summary) jsonFit {
		return jsonFit{
			Status: s.Status, Objective: jsonNumber(s.Objective), LowerBound: jsonNumber(s.LowerBound), Gap: jsonNumber(s.Gap), Residual: jsonNumber(s.Residual),
			Intercept: jsonNumber(s.Intercept), Nonzeros: s.Nonzeros, Method: s.Method, Device: s.Device,
			Iterations: s.Iterations, OuterIterations: s.OuterIterations, MatVecs: s.MatVecs, Rows: s.Rows, Cols: s.Cols, NNZ: s.NNZ,
			ReadSeconds: o.ReadTime.Seconds(), SolveSeconds: s.Elapsed.Seconds(),
			L1: jsonNumber(s.L1), L2: jsonNumber(s.L2), Tol: jsonNumber(s.Tol), Labels: labels(s.Labels), Notes: s.Notes,
		}
	}
	run := jsonRun{jsonFit: fit(whole(o))}
	run.Notes = slices.Concat(o.Notes, run.Notes)
	var parts []jsonFit
	for _, s := range summaries(o) {
		parts = append(parts, fit(s))
	}
	if o.Multiclass != nil {
		for k := range parts {
			parts[k].Label, parts[k].Labels = run.Labels[k], nil
		}
		run.Classes = parts
	}
	if o.Path != nil {
		run.Vary, run.Points = o.Path.Over, parts
	}
	if cv := o.CV; cv != nil {
		for k := range parts {
			parts[k].CVMean, parts[k].CVStdErr = (*jsonNumber)(&cv.Mean[k]), (*jsonNumber)(&cv.StdErr[k])
		}
		best, simple, none := parts[cv.Best], parts[cv.OneStdErr], jsonNumber(math.NaN())
		if run.jsonChoice = (&jsonChoice{best.L1, best.L2, simple.L1, simple.L2}); math.IsNaN(cv.Mean[cv.Best]) {
			run.jsonChoice = &jsonChoice{none, none, none, none}
		}
	}
	return run
}

// whole sums up a run: the point that is written, with the run's status, time
// and work. The classes of a multiclass run count as one separable problem.
func whole(o *job.Outcome) *solver.Summary {
	w := o.Fits[0].Summary
	w.Status, w.Elapsed, w.Iterations, w.OuterIterations, w.MatVecs = o.Status, o.SolveTime, 0, 0, 0
	for _, s := range summaries(o) {
		w.Iterations, w.OuterIterations, w.MatVecs = w.Iterations+s.Iterations, w.OuterIterations+s.OuterIterations, w.MatVecs+s.MatVecs
	}
	if o.Multiclass == nil {
		return &w
	}
	w.Intercept, w.Labels, w.Notes = math.NaN(), o.Multiclass.Labels, nil
	for _, s := range o.Fits[1:] {
		w.Objective, w.LowerBound, w.Gap = w.Objective+s.Objective, w.LowerBound+s.LowerBound, w.Gap+s.Gap
		w.Residual, w.Nonzeros = max(w.Residual, s.Residual), w.Nonzeros+s.Nonzeros
		if s.L1 != w.L1 {
			w.L1 = math.NaN()
		}
	}
	return &w
}
