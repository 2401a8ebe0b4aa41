// Package report describes a solve on one HTML page that needs no other file
// and no script.
package report

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/solver"
	"github.com/gpusolve/gpusolve/table"
)

// Page is what to report. Set one of Result, Path, CV and Multiclass.
type Page struct {
	// Title is usually the name of the data file.
	Title string
	// Problem gives the loss and the penalty. Its matrix and weights, if it has
	// them, are read only to find the Deviations.
	Problem solver.Problem
	// Deviations are the columns' standard deviations, by which coefficients are
	// ranked. They need to be given only where Problem lacks some of the rows.
	Deviations []float64
	// Schema is that of a table, and names its target and its text labels.
	Schema *table.Schema
	// Notes say how the data were read.
	Notes []string
	// ColumnNames is optional. Without it, columns are numbered from 1, or
	// from 0 if ZeroBased is set.
	ColumnNames []string
	ZeroBased   bool
	// OutputNames is optional, and names several right-hand sides.
	OutputNames []string
	// Trace is what Options.Progress was given, for the plot of the gap.
	Trace []solver.Progress

	Result     *solver.Result
	Path       *solver.PathResult
	CV         *solver.CVResult
	Multiclass *solver.MulticlassResult
}

//go:embed page.html
var pageText string

// Write writes the page to w.
func Write(w io.Writer, p Page) error {
	v, err := p.view()
	if err != nil {
		return err
	}
	page, err := template.New("page").Parse(pageText)
	if err != nil {
		return err
	}
	return page.Execute(w, v)
}

type view struct {
	Title, Verdict string
	Optimal        bool
	Sections       []section
}

type section struct {
	Heading string
	Text    []string
	List    []string
	Figure  template.HTML
	Columns []string
	Rows    [][]string
	Folded  bool // whether the table starts hidden
}

func (p *Page) view() (*view, error) {
	var (
		status solver.Status
		fits   []solver.Result
		lead   string
		path   *solver.PathResult
	)
	switch {
	case p.Result != nil:
		status, fits = p.Result.Status, []solver.Result{*p.Result}
	case p.Multiclass != nil && len(p.Multiclass.Fits) > 0 && len(p.Multiclass.Fits) == len(p.Multiclass.Labels):
		status, fits = worstStatus(p.Multiclass.Fits), p.Multiclass.Fits
	case p.CV != nil && wellFormed(p.CV):
		status, fits = p.CV.Status, []solver.Result{p.CV.Fit}
		lead = "This is the fit to all rows at the value that cross-validation chose."
		if path = p.CV.Path; p.CV.Folds.Validation != nil {
			lead = "This is the fit at the value that scored best on the validation data."
		} else if p.CV.Folds.OneStdErr {
			lead = "This is the fit to all rows at the strongest penalty within one standard error of the best."
		}
	case p.Path != nil && len(p.Path.Points) > 0:
		last := &p.Path.Points[len(p.Path.Points)-1]
		status, fits = p.Path.Status, []solver.Result{{Summary: last.Summary, X: last.X()}}
		lead = "This is the last point of the path, the one with the weakest penalty."
		path = p.Path
	default:
		return nil, errors.New("report: there is no result to describe")
	}
	first := &fits[0].Summary
	cols := len(fits[0].X) / max(first.Outputs, 1)
	if p.ColumnNames != nil && len(p.ColumnNames) != cols {
		return nil, fmt.Errorf("report: there are %d names for %d columns", len(p.ColumnNames), cols)
	}
	if cols*max(first.Outputs, 1) != len(fits[0].X) || len(first.Intercepts) != first.Outputs {
		return nil, fmt.Errorf("report: the coefficients or intercepts do not make %d outputs", first.Outputs)
	}
	if err := p.findDeviations(cols); err != nil {
		return nil, err
	}
	sections := append([]section{p.problemSection(first), p.certificateSection(lead, first)}, p.signalSections(fits)...)
	if len(sections) == 2 || p.observed() == nil { // a signal's largest entries say nothing
		sections = append(sections, p.coefficientSection(fits))
	}
	if sections = append(sections, p.errorSections(&fits[0])...); first.Outputs > 0 {
		sections = append(sections, p.outputTable(&fits[0]))
	}
	switch {
	case path == nil:
		if sections = append(sections, p.traceSections(fits[0].Tol)...); p.Result == nil {
			sections[1] = p.classTable()
		}
	case p.CV != nil && path == p.CV.Path:
		sections = append(sections, cvSection(p.CV))
		fallthrough
	default:
		sections = slices.Concat(sections, []section{p.pathSection(path)}, pathGapSections(path))
	}
	return &view{cmp.Or(p.Title, "gpusolve"), verdicts[status], status == solver.Optimal, sections}, nil
}

func (p *Page) findDeviations(cols int) error {
	if p.Deviations != nil && len(p.Deviations) != cols {
		return fmt.Errorf("report: there are %d deviations for %d columns", len(p.Deviations), cols)
	}
	a, weights := p.Problem.A, p.Problem.Weights
	if sparse, ok := a.(*csr.Matrix); p.Deviations != nil || a == nil || ok && (sparse == nil || sparse.Check() != nil) {
		return nil
	}
	if rows, width := a.Dims(); rows > 0 && width == cols && (weights == nil || len(weights) == rows) {
		p.Deviations = effect.Deviations(a, weights, nil)
	}
	return nil
}

func wellFormed(cv *solver.CVResult) bool {
	n := len(cv.Mean)
	return cv.Path != nil && len(cv.Path.Points) == n && len(cv.StdErr) == n && min(cv.Best, cv.OneStdErr) >= 0 && max(cv.Best, cv.OneStdErr) < n
}

func worstStatus(fits []solver.Result) solver.Status {
	for _, fit := range slices.Backward(fits) {
		if fit.Status != solver.Optimal {
			return fit.Status
		}
	}
	return solver.Optimal
}

func (p *Page) columnName(j int) string {
	switch {
	case j < len(p.ColumnNames) && p.ColumnNames[j] != "":
		return p.ColumnNames[j]
	case p.ZeroBased:
		return fmt.Sprint("column ", j)
	}
	return fmt.Sprint("column ", j+1)
}

// perLabel tells a matrix x with a column for each label from one for several right-hand sides.
func (p *Page) perLabel(s *solver.Summary) bool {
	return s.Outputs > 0 && len(s.Labels) == s.Outputs && p.Problem.Outputs <= 1
}

// outputName names a column of a matrix x, or one of the fits of Multiclass. It
// is empty for a lone vector.
func (p *Page) outputName(s *solver.Summary, k int) string {
	switch {
	case p.perLabel(s):
		return "label " + p.Schema.Label(s.Labels[k])
	case s.Outputs > 0 && k < len(p.OutputNames):
		return p.OutputNames[k]
	case s.Outputs > 0:
		return fmt.Sprint("output ", k+1)
	case p.Result == nil && p.Multiclass != nil && k < len(p.Multiclass.Labels):
		return "label " + p.Schema.Label(p.Multiclass.Labels[k])
	}
	return ""
}

// entryName names a coefficient in full, and in about so many letters.
func (p *Page) entryName(s *solver.Summary, c effect.Coefficient, letters int) (full, short string) {
	column, output := p.columnName(c.Column), p.outputName(s, c.Fit)
	if output == "" {
		return column, shorten(column, letters)
	}
	return fmt.Sprintf("%s (%s)", column, output), fmt.Sprintf("%s (%s)", shorten(column, legendLetters), shorten(output, legendLetters/2+len("label ")))
}
