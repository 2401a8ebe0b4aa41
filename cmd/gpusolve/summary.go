package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/internal/errortable"
	"github.com/gpusolve/gpusolve/solver"
)

func printOutcome(w io.Writer, p *solver.Problem, o *job.Outcome) {
	if o.Path != nil || o.Multiclass != nil {
		printParts(w, o)
	}
	line := func(name, format string, args ...any) {
		fmt.Fprintf(w, "%-12s%s\n", name, fmt.Sprintf(format, args...))
	}
	s := o.Whole()
	line("status", "%s", s.Status)
	switch cv := o.CV; {
	case cv != nil && !math.IsNaN(cv.Mean[cv.Best]):
		line("best", "%s = %.6g, with a held-out %s of %.6g", o.Path.Name(), o.Path.Value(cv.Best), cv.Folds.Score, cv.Mean[cv.Best])
		kept := ""
		if cv.Folds.OneStdErr {
			kept = ", which is the point below"
		}
		if cv.Folds.Validation == nil {
			line("within 1 se", "%s = %.6g%s", o.Path.Name(), o.Path.Value(cv.OneStdErr), kept)
		}
	case cv != nil:
		line("best", "unknown: no fold was scored, so what follows is the path's last point")
	case o.Path != nil:
		line("last point", "%s = %.6g", o.Path.Name(), o.Path.Value(len(o.Path.Points)-1))
	}
	line("objective", "%.10g", s.Objective)
	if finite(s.LowerBound) {
		line("gap", "%.2g above the lower bound %.10g (relative %.2g, tol %.2g)", s.Gap, s.LowerBound, s.Residual, s.Tol)
	} else if s.Status != solver.Infeasible && s.Status != solver.Unbounded {
		line("residual", "%s (tol %.2g); there is no lower bound", shown(s.Residual, 2), s.Tol)
	}
	if c := &p.Constraints; c.Sum != nil || c.Monotone != 0 || c.C != nil {
		line("violation", "%.2g", s.Violation)
	}
	line("nonzeros", "%d of %d", s.Nonzeros, s.Cols*max(s.Outputs, 1))
	if p.Intercept && s.Outputs > 0 {
		const most = 8
		var values []string
		for k, name := range o.Headings() {
			values = append(values, fmt.Sprintf("%.20s: %.4g", printable(name), s.Intercepts[k]))
		}
		line("intercepts", "%s", colname.List(values, most))
	} else if p.Intercept {
		line("intercept", "%.10g", s.Intercept)
	}
	if s.Theta > 0 && p.Loss.Parameter() == 0 {
		line("theta", "%.8g, estimated; the gap is for the coefficients at this value", s.Theta)
	}
	if s.Inference != nil {
		line("deviance", "%s", errortable.Fit(s.Inference))
	}
	line("problem", "%s; %d × %d with %d entries", describeProblem(p, s), s.Rows, s.Cols, s.NNZ)
	line("method", "%s on %s: %d iterations, %d products", s.Method, s.Device, s.Iterations, s.MatVecs)
	if s.Passes > 0 {
		line("passes", "%d over the file", s.Passes)
	}
	line("time", "%.3f s reading, %.3f s solving", o.ReadTime.Seconds(), o.SolveTime.Seconds())
	if o.CV != nil {
		for _, note := range o.CV.Fit.Notes {
			line("note", "%s", printable(note))
		}
	}
	if s.Inference != nil {
		printErrors(w, errortable.Of(p, &o.Fits[0], o.ColumnName))
	} else {
		printLargest(w, o)
	}
}

func printErrors(w io.Writer, t errortable.Table) {
	const most, longestName = 100, 60
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\n%s\n", strings.Join(t.Columns, "\t"))
	for _, row := range t.Rows[:min(most, len(t.Rows))] {
		fmt.Fprintf(table, "%s\t%s\n", printable(fmt.Sprintf("%.*s", longestName, row[0])), strings.Join(row[1:], "\t"))
	}
	table.Flush()
	if len(t.Rows) > most {
		fmt.Fprintf(w, "and %d more, which -coefficients writes\n", len(t.Rows)-most)
	}
}

// printStages has a line for each stage, or in a run of several fits for each method.
func printStages(w io.Writer, o *job.Outcome) {
	stages, first, last := o.Whole().Stages, "stage", "ended because"
	if len(stages) == 0 {
		fmt.Fprint(w, "\nno method ran, since the solve ended at its start\n")
		return
	}
	if fits := len(o.Summaries()); fits > 1 {
		first, last = fmt.Sprintf("over %d fits", fits), "last ended because"
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\n%s\tcolumns\titerations\tproducts\tseconds\t%s\n", first, last)
	for _, s := range stages {
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%.4f\t%s\n", s.Method, s.Columns, s.Iterations, s.MatVecs, s.Elapsed.Seconds(), s.Ended)
	}
	table.Flush()
}

// printLargest lists the coefficients that move the prediction most.
func printLargest(w io.Writer, o *job.Outcome) {
	const most, longestName = 10, 60
	var fits [][]float64
	for _, fit := range o.Fits {
		fits = append(fits, fit.X)
	}
	largest := effect.Largest(fits, o.Fits[0].Outputs, o.Deviations, most)
	if len(largest) == 0 {
		return
	}
	heading, columns, kind := "largest coefficients", o.Headings(), "label "
	if o.OutputNames != nil {
		kind = ""
	}
	if labels := o.Fits[0].Labels; (columns == nil || o.OutputNames != nil) && len(labels) == 2 {
		heading += fmt.Sprintf(", towards %.*s", longestName, printable(o.Schema.Label(labels[1])))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\n%s\tvalue\teffect of 1 sd\n", heading)
	for _, c := range largest {
		name := fmt.Sprintf("%.*s", longestName, o.ColumnName(c.Column))
		if columns != nil {
			name += fmt.Sprintf(" (%s%.*s)", kind, longestName, columns[c.Fit])
		}
		fmt.Fprintf(table, "%s\t% .5g\t% .3g\n", printable(name), c.Value, c.Effect)
	}
	table.Flush()
}

func describeProblem(p *solver.Problem, s *solver.Summary) string {
	parts := []string{p.Loss.String() + " loss"}
	names := []string{"l1", "l2", "group", "tv", "simplex", "l1-ball"}
	for k, v := range []float64{s.L1, s.L2, s.Group, s.TV, p.Penalty.Simplex, p.Penalty.L1Ball} {
		if v > 0 {
			parts = append(parts, fmt.Sprintf("%s = %.6g", names[k], v))
		}
	}
	if p.Relax {
		parts = append(parts, "relaxed")
	}
	return strings.Join(parts, ", ")
}

// printParts prints a line for each point or class.
func printParts(w io.Writer, o *job.Outcome) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	first := "label"
	if o.Path != nil {
		first = o.Path.Name()
	}
	if fmt.Fprint(table, first, "\tnonzeros\tobjective\tgap\tstatus"); o.CV != nil {
		fmt.Fprint(table, "\theld-out ", o.CV.Folds.Score)
	}
	for k, s := range o.Summaries() {
		if o.Path != nil {
			first = shown(o.Path.Value(k), 4)
		} else {
			first = printable(o.Schema.Label(o.Multiclass.Labels[k]))
		}
		fmt.Fprintf(table, "\n%s\t%d\t%.8g\t%s\t%s", first, s.Nonzeros, s.Objective, shown(s.Gap, 2), s.Status)
		if cv := o.CV; cv != nil && !math.IsNaN(cv.Mean[k]) {
			if fmt.Fprintf(table, "\t%s", shown(cv.Mean[k], 5)); cv.Folds.Validation == nil {
				fmt.Fprintf(table, " ± %s", shown(cv.StdErr[k], 2))
			}
			switch k {
			case cv.Best:
				fmt.Fprint(table, "  ← best")
			case cv.OneStdErr:
				fmt.Fprint(table, "  ← within 1 se")
			}
		}
	}
	fmt.Fprint(table, "\n\n")
	table.Flush()
}

func shown(v float64, digits int) string {
	if !finite(v) {
		return "-"
	}
	return fmt.Sprintf("%.*g", digits, v)
}

func printJSON(w io.Writer, v any) error { return json.NewEncoder(w).Encode(v) }

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
