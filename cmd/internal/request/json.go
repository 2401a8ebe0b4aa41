package request

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/errortable"
	"github.com/gpusolve/gpusolve/solver"
)

// jsonNumber is null where JSON has no number for it.
type jsonNumber float64

func (r jsonNumber) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(r)) || math.IsInf(float64(r), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(r))
}

type jsonFit struct {
	Status          solver.Status `json:"status"`
	Objective       jsonNumber    `json:"objective"`
	LowerBound      jsonNumber    `json:"lower_bound"`
	Gap             jsonNumber    `json:"gap"`
	Residual        jsonNumber    `json:"residual"`
	Violation       jsonNumber    `json:"violation"`
	Intercept       jsonNumber    `json:"intercept"`
	Intercepts      []jsonNumber  `json:"intercepts,omitempty"`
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
	Group           jsonNumber    `json:"group"`
	TV              jsonNumber    `json:"tv"`
	Tol             jsonNumber    `json:"tol"`
	Theta           float64       `json:"theta,omitempty"`
	Labels          []any         `json:"labels,omitempty"`
	Notes           []string      `json:"notes,omitempty"`
	Stages          []jsonStage   `json:"stages"`

	Label    any          `json:"label,omitempty"`
	Lambda   *float64     `json:"lambda,omitempty"`
	CVScores []jsonNumber `json:"cv_scores,omitempty"`
	CVMean   *jsonNumber  `json:"cv_mean,omitempty"`
	CVStdErr *jsonNumber  `json:"cv_stderr,omitempty"`
}

type jsonStage struct {
	Method     string  `json:"method"`
	Columns    int     `json:"columns"`
	Iterations int     `json:"iterations"`
	MatVecs    int     `json:"matvecs"`
	Seconds    float64 `json:"seconds"`
	Ended      string  `json:"ended"`
}

// jsonStages is a list even where there are none.
func jsonStages(stages []solver.Stage) []jsonStage {
	list := make([]jsonStage, len(stages))
	for k, s := range stages {
		list[k] = jsonStage{s.Method, s.Columns, s.Iterations, s.MatVecs, s.Elapsed.Seconds(), s.Ended}
	}
	return list
}

// JSON is the whole run in the keys of one fit, and its parts.
type JSON struct {
	jsonFit
	// Passes is null for a matrix in memory.
	Passes  *int             `json:"passes"`
	Classes []jsonFit        `json:"classes,omitempty"`
	Vary    solver.Parameter `json:"vary,omitempty"`
	L1Ratio float64          `json:"l1_ratio,omitempty"`
	Outputs []string         `json:"outputs,omitempty"`
	*jsonChoice
	*jsonInference
	Points []jsonFit `json:"points,omitempty"`
}

type jsonInference struct {
	Kind              solver.StdErrors `json:"std_error_kind"`
	InterceptStdError jsonNumber       `json:"intercept_std_error"`
	Deviance          jsonNumber       `json:"deviance"`
	LogLikelihood     jsonNumber       `json:"log_likelihood"`
	AIC               jsonNumber       `json:"aic"`
	Dispersion        jsonNumber       `json:"dispersion"`
	Collinear         []string         `json:"collinear"`
	Separated         []string         `json:"separated"`
}

func (o *Answer) jsonInference(in *solver.Inference) *jsonInference {
	if in == nil {
		return nil
	}
	names := func(columns []int) []string { return append([]string{}, errortable.Names(columns, o.ColumnName)...) }
	return &jsonInference{
		in.Kind, jsonNumber(in.Intercept), jsonNumber(in.Deviance), jsonNumber(in.LogLikelihood), jsonNumber(in.AIC), jsonNumber(in.Dispersion),
		names(in.Collinear), names(in.Separated),
	}
}

type jsonChoice struct {
	Score          string     `json:"score"`
	Select         string     `json:"select"`
	BestL1         jsonNumber `json:"best_l1"`
	BestL2         jsonNumber `json:"best_l2"`
	BestGroup      jsonNumber `json:"best_group"`
	BestTV         jsonNumber `json:"best_tv"`
	OneStdErrL1    jsonNumber `json:"one_se_l1"`
	OneStdErrL2    jsonNumber `json:"one_se_l2"`
	OneStdErrGroup jsonNumber `json:"one_se_group"`
	OneStdErrTV    jsonNumber `json:"one_se_tv"`
}

func jsonNumbers(values []float64) (numbers []jsonNumber) {
	for _, v := range values {
		numbers = append(numbers, jsonNumber(v))
	}
	return numbers
}

// JSON returns the value that -json prints.
func (o *Answer) JSON() JSON {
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
		intercept := s.Intercept
		if s.Outputs > 0 {
			intercept = math.NaN()
		}
		return jsonFit{
			Status: s.Status, Objective: jsonNumber(s.Objective), LowerBound: jsonNumber(s.LowerBound), Gap: jsonNumber(s.Gap), Residual: jsonNumber(s.Residual),
			Intercept: jsonNumber(intercept), Intercepts: jsonNumbers(s.Intercepts), Nonzeros: s.Nonzeros, Method: s.Method, Device: s.Device,
			Iterations: s.Iterations, OuterIterations: s.OuterIterations, MatVecs: s.MatVecs, Rows: s.Rows, Cols: s.Cols, NNZ: s.NNZ,
			ReadSeconds: o.ReadTime.Seconds(), SolveSeconds: s.Elapsed.Seconds(),
			L1: jsonNumber(s.L1), L2: jsonNumber(s.L2), Group: jsonNumber(s.Group), Tol: jsonNumber(s.Tol), Labels: labels(s.Labels), Notes: s.Notes,
			Violation: jsonNumber(s.Violation), TV: jsonNumber(s.TV), Stages: jsonStages(s.Stages), Theta: s.Theta,
		}
	}
	run := JSON{jsonFit: fit(o.Whole()), Outputs: o.OutputNames, jsonInference: o.jsonInference(o.Fits[0].Inference)}
	if passes := o.Fits[0].Passes; passes > 0 {
		run.Passes = &passes
	}
	run.Notes = slices.Concat(o.Notes, errortable.Notes(o.Fits[0].Inference, o.ColumnName), run.Notes)
	var parts []jsonFit
	for _, s := range o.Summaries() {
		parts = append(parts, fit(s))
	}
	if o.Multiclass != nil {
		for k := range parts {
			parts[k].Label, parts[k].Labels = run.Labels[k], nil
		}
		run.Classes = parts
	}
	if o.Path != nil {
		run.Vary, run.L1Ratio, run.Points = o.Path.Over, o.Path.L1Ratio, parts
		for k := 0; k < len(parts) && run.L1Ratio > 0; k++ {
			parts[k].Lambda = new(o.Path.Value(k))
		}
		run.Lambda = parts[len(parts)-1].Lambda
	}
	if o.CV != nil {
		run.addCV(o.CV)
	}
	return run
}

func (run *JSON) addCV(cv *solver.CVResult) {
	for k := range run.Points {
		point := &run.Points[k]
		point.CVMean, point.CVStdErr, point.CVScores = (*jsonNumber)(&cv.Mean[k]), (*jsonNumber)(&cv.StdErr[k]), jsonNumbers(cv.Scores[k])
	}
	best, simple, rule := run.Points[cv.Best], run.Points[cv.OneStdErr], "best"
	if run.Lambda = run.Points[cv.Chosen()].Lambda; cv.Folds.OneStdErr {
		rule = "one-se"
	}
	if none := jsonNumber(math.NaN()); math.IsNaN(cv.Mean[cv.Best]) {
		best = jsonFit{L1: none, L2: none, Group: none, TV: none}
		simple = best
	}
	run.jsonChoice = &jsonChoice{cv.Folds.Score, rule, best.L1, best.L2, best.Group, best.TV, simple.L1, simple.L2, simple.Group, simple.TV}
}
