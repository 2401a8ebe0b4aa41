// Package errortable words a fit's standard errors, for the summary and the report.
package errortable

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/solver"
)

// Intercept is what the intercept is called among the columns.
const Intercept = "(intercept)"

// Table has a row for each column in the fit.
type Table struct {
	Columns []string
	Rows    [][]string
}

const confidence = 0.95

// ratioOf names exp of a coefficient, if that means something.
func ratioOf(loss solver.Loss) string {
	switch {
	case loss == solver.Cox():
		return "hazard ratio"
	case loss.LogLink():
		return "rate ratio"
	case loss == solver.Logistic() || loss == solver.Binomial():
		return "odds ratio"
	}
	return ""
}

// Of takes a result that has an Inference, and what each column is called.
func Of(p *solver.Problem, r *solver.Result, name func(column int) string) Table {
	in, ratio := r.Inference, ratioOf(p.Loss)
	t := Table{Columns: []string{"coefficient", "value", string(in.Kind) + " std error", "z", "p", "95% interval"}}
	if ratio != "" {
		t.Columns = append(t.Columns, ratio, "95% interval")
	}
	add := func(column int, name string, e solver.Estimate) {
		low, high := e.Interval(confidence)
		row := []string{name, fmt.Sprintf("%.5g", e.Value), fmt.Sprintf("%.4g", e.StdError), fmt.Sprintf("%.2f", e.Z()), fmt.Sprintf("%.2g", e.P()), interval(low, high)}
		if ratio != "" && column >= 0 {
			row = append(row, fmt.Sprintf("%.4g", math.Exp(e.Value)), interval(math.Exp(low), math.Exp(high)))
		}
		switch {
		case slices.Contains(in.Collinear, column):
			row = []string{name, "", "collinear"}
		case slices.Contains(in.Separated, column):
			row = []string{name, "", "separated"}
		case math.IsNaN(e.StdError) && e.Value == 0: // it was left out
			return
		case math.IsNaN(e.StdError):
			row = append(row[:2], "unknown")
		}
		t.Rows = append(t.Rows, append(row, make([]string, len(t.Columns)-len(row))...))
	}
	add(-1, Intercept, solver.Estimate{Value: r.Intercept, StdError: in.Intercept})
	for j, standard := range in.X[:min(len(in.X), len(r.X))] {
		add(j, name(j), solver.Estimate{Value: r.X[j], StdError: standard})
	}
	return t
}

func interval(low, high float64) string { return fmt.Sprintf("%.4g to %.4g", low, high) }

// Names lists some columns of an Inference.
func Names(columns []int, name func(column int) string) (names []string) {
	for _, j := range columns {
		if j < 0 {
			names = append(names, Intercept)
		} else {
			names = append(names, name(j))
		}
	}
	return names
}

// Notes names the columns that have no standard error, with the reason.
func Notes(in *solver.Inference, name func(column int) string) (notes []string) {
	const most = 20
	if in == nil {
		return nil
	}
	if in.Collinear != nil {
		notes = append(notes, "These columns are collinear, so the data do not decide their coefficients, and they have no standard errors: "+
			colname.List(Names(in.Collinear, name), most)+". Drop one of each dependent set; -baseline first does that for categories.")
	}
	if in.Separated != nil {
		notes = append(notes, "Some rows are separated from the rest, so these coefficients grow without end, and have no standard errors: "+
			colname.List(Names(in.Separated, name), most)+". Merge rare levels, or add a small l2 penalty.")
	}
	return notes
}

// Fit words the numbers that describe the whole fit.
func Fit(in *solver.Inference) string {
	text := fmt.Sprintf("%.8g", in.Deviance)
	if !math.IsNaN(in.AIC) {
		text += fmt.Sprintf(", with a log likelihood of %.8g and an AIC of %.8g", in.LogLikelihood, in.AIC)
	}
	if in.Dispersion != 1 && !math.IsNaN(in.Dispersion) {
		text += fmt.Sprintf("; the dispersion is %.5g", in.Dispersion)
	}
	return text
}
