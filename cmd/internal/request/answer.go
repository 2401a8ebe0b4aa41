package request

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gpusolve/gpusolve/report"
	"github.com/gpusolve/gpusolve/solver"
	"github.com/gpusolve/gpusolve/table"
)

// Answer is what a request gives. Of Multiclass and Path at most one is set, and
// CV comes with Path.
type Answer struct {
	Status solver.Status
	// Fits is what -out and -model hold: the solution, one for each class, the
	// last point of a path, or the refit of a cross-validation.
	Fits       []solver.Result
	Multiclass *solver.MulticlassResult
	Path       *solver.PathResult
	CV         *solver.CVResult

	// Schema is nil unless the data are a table, and Notes then say how it was read.
	Schema *table.Schema
	Notes  []string
	// ColumnNames is nil unless the data have some.
	ColumnNames []string
	// ZeroBased says that columns without names are numbered from 0.
	ZeroBased bool
	// OutputNames is nil unless there are several right-hand sides.
	OutputNames []string

	ReadTime, SolveTime time.Duration
}

// ColumnName names a column of the matrix.
func (o *Answer) ColumnName(j int) string {
	switch {
	case j < len(o.ColumnNames) && o.ColumnNames[j] != "":
		return o.ColumnNames[j]
	case o.ZeroBased:
		return fmt.Sprint("column ", j)
	}
	return fmt.Sprint("column ", j+1)
}

// Summaries lists a path's points, or else the fits.
func (o *Answer) Summaries() (all []*solver.Summary) {
	if o.Path != nil {
		for k := range o.Path.Points {
			all = append(all, &o.Path.Points[k].Summary)
		}
		return all
	}
	for k := range o.Fits {
		all = append(all, &o.Fits[k].Summary)
	}
	return all
}

// Whole sums up a run: the point that is written, with the run's status, time
// and work. The classes of a multiclass run count as one separable problem.
func (o *Answer) Whole() *solver.Summary {
	w := o.Fits[0].Summary
	w.Status, w.Elapsed, w.Iterations, w.OuterIterations, w.MatVecs = o.Status, o.SolveTime, 0, 0, 0
	for _, s := range o.Summaries() {
		w.Iterations, w.OuterIterations, w.MatVecs = w.Iterations+s.Iterations, w.OuterIterations+s.OuterIterations, w.MatVecs+s.MatVecs
	}
	if all := o.Summaries(); len(all) > 1 {
		w.Stages = stagesByMethod(all)
	}
	if o.Multiclass == nil {
		return &w
	}
	w.Intercept, w.Labels, w.Notes, w.Outputs = math.NaN(), o.Multiclass.Labels, nil, len(o.Fits)
	for _, s := range o.Fits {
		w.Intercepts = append(w.Intercepts, s.Intercept)
	}
	for _, s := range o.Fits[1:] {
		w.Objective, w.LowerBound, w.Gap = w.Objective+s.Objective, w.LowerBound+s.LowerBound, w.Gap+s.Gap
		w.Residual, w.Violation, w.Nonzeros = max(w.Residual, s.Residual), max(w.Violation, s.Violation), w.Nonzeros+s.Nonzeros
		if s.L1 != w.L1 {
			w.L1 = math.NaN()
		}
	}
	return &w
}

// stagesByMethod adds up the stages of several fits. Each method keeps its most columns and its last ending.
func stagesByMethod(fits []*solver.Summary) (totals []solver.Stage) {
	for _, fit := range fits {
		for _, s := range fit.Stages {
			k := slices.IndexFunc(totals, func(total solver.Stage) bool { return total.Method == s.Method })
			if k < 0 {
				totals = append(totals, s)
				continue
			}
			t := &totals[k]
			t.Iterations, t.MatVecs, t.Elapsed = t.Iterations+s.Iterations, t.MatVecs+s.MatVecs, t.Elapsed+s.Elapsed
			t.Columns, t.Ended = max(t.Columns, s.Columns), s.Ended
		}
	}
	return totals
}

// X returns the fits' coefficients by rows, with a column for each class or output.
func (o *Answer) X() []float64 {
	return o.sideBySide(func(fit *solver.Result) []float64 { return fit.X })
}

// Multipliers returns those of the constraints' rows likewise.
func (o *Answer) Multipliers() []float64 {
	return o.sideBySide(func(fit *solver.Result) []float64 { return fit.Multipliers })
}

func (o *Answer) sideBySide(of func(*solver.Result) []float64) []float64 {
	if len(o.Fits) == 1 {
		return of(&o.Fits[0])
	}
	all := make([]float64, len(o.Fits)*len(of(&o.Fits[0])))
	for k := range o.Fits {
		for j, v := range of(&o.Fits[k]) {
			all[j*len(o.Fits)+k] = v
		}
	}
	return all
}

// Headings names the columns of a matrix x, and is nil for a vector.
func (o *Answer) Headings() (names []string) {
	w := o.Whole()
	if o.OutputNames != nil || w.Outputs == 0 {
		return o.OutputNames
	}
	for _, label := range w.Labels {
		names = append(names, o.Schema.Label(label))
	}
	return names
}

// LeaveOut takes so many rows, which had no weight, off each count of them.
func (o *Answer) LeaveOut(rows int) {
	all := o.Summaries()
	if o.Path != nil {
		all = append(all, &o.Fits[0].Summary)
	}
	for _, s := range all {
		s.Rows, s.NNZ = s.Rows-rows, s.NNZ-int64(rows)*int64(s.Cols)
	}
}

// Page is the report on the answer to a problem.
func (o *Answer) Page(p *solver.Problem) report.Page {
	page := report.Page{Problem: *p, Schema: o.Schema, Notes: o.Notes, ColumnNames: o.ColumnNames, OutputNames: o.OutputNames, Multiclass: o.Multiclass, CV: o.CV}
	if o.CV == nil {
		page.Path = o.Path
	}
	if o.Path == nil && o.Multiclass == nil {
		page.Result = &o.Fits[0]
	}
	return page
}
