package report_test

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/report"
	"github.com/gpusolve/gpusolve/solver"
	"github.com/gpusolve/gpusolve/table"
)

const markup = `</text><script>"&`

var embedded = regexp.MustCompile(`src="data:image/png;base64,[^"]*"`)

func problem() solver.Problem {
	return solver.Problem{
		A:    mat.NewDense(6, 3, []float64{1, 0, 2, 0, 1, 1, 3, 1, 0, 1, 1, 1, 0, 2, 1, 2, 0, 0}),
		B:    []float64{1, 2, 1, 2, 2, 1},
		Loss: solver.Logistic(), Intercept: true, Penalty: solver.Penalty{L1: 0.01, L2: 0.1},
	}
}

// pages solves in each of the four ways.
func pages(t *testing.T, ctx context.Context, p solver.Problem, sweep solver.Sweep) map[string]report.Page {
	all := map[string]report.Page{}
	for _, kind := range []string{"solve", "path", "cv", "multiclass"} {
		page := report.Page{Title: markup, Problem: p, ColumnNames: []string{markup, "two\nlines\x00\xff", strings.Repeat("long ", 40)}}
		o := solver.Options{Progress: func(step solver.Progress) { page.Trace = append(page.Trace, step) }}
		var err error
		switch kind {
		case "solve":
			page.Result, err = solver.Solve(ctx, p, o)
		case "path":
			page.Path, err = solver.Path(ctx, p, sweep, o)
		case "cv":
			page.CV, err = solver.CrossValidate(ctx, p, sweep, solver.Folds{Count: 2}, o)
		default:
			page.Multiclass, err = solver.SolveMulticlass(ctx, p, o)
		}
		if err != nil {
			t.Fatal(kind, err)
		}
		all[kind] = page
	}
	return all
}

// render checks what must hold for any page, and returns it with the text of its figures.
func render(t *testing.T, page report.Page) (html string, figures []string) {
	t.Helper()
	var out strings.Builder
	if err := report.Write(&out, page); err != nil {
		t.Fatal(err)
	}
	html = out.String()
	if found := regexp.MustCompile(`<script|\b(src|href)=|url\(|NaN|[+-]Inf`).FindString(embedded.ReplaceAllString(html, "")); found != "" {
		t.Errorf("the page holds %q", found)
	}
	for _, svg := range regexp.MustCompile(`(?s)<svg.*?</svg>`).FindAllString(html, -1) {
		text := ""
		for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal("a figure is malformed: ", err)
			}
			if data, ok := token.(xml.CharData); ok {
				text += string(data)
			}
		}
		figures = append(figures, text)
	}
	return html, figures
}

func TestEachKindOfPageHasItsFiguresAndKeepsNamesAsText(t *testing.T) {
	want := map[string]int{"solve": 2, "path": 3, "cv": 4, "multiclass": 2}
	for kind, page := range pages(t, t.Context(), problem(), solver.Sweep{Points: 5}) {
		html, figures := render(t, page)
		if len(figures) != want[kind] || !strings.Contains(figures[0], markup) {
			t.Errorf("%s: figures %q", kind, figures)
		}
		if !strings.Contains(html, "Solved to the tolerance") || !strings.Contains(html, "feasible dual point") {
			t.Errorf("%s: no certificate in words", kind)
		}
	}
}

func TestCoefficientsAreRankedByEffectAndTheTableIsNamed(t *testing.T) {
	p := problem()
	p.A = mat.NewDense(2, 2, []float64{0, 0, 2, 2000})
	html, figures := render(t, report.Page{
		Problem: p, ColumnNames: []string{"flag", "income"}, Notes: []string{"left out: " + markup},
		Schema: &table.Schema{Target: &table.Column{Name: "left" + markup, Levels: []string{"stays", "goes" + markup}}},
		Result: &solver.Result{X: []float64{1, -0.004}, Summary: solver.Summary{Labels: []float64{0, 1}}},
	})
	rows := "<td>income</td><td>-0.004</td><td>-4</td></tr>\n<tr><td>flag</td><td>1</td><td>1</td>"
	for _, phrase := range []string{rows, "The target is “left&lt;", "favours the label “goes&lt;", "<li>left out: &lt;"} {
		if !strings.Contains(html, phrase) || !strings.Contains(figures[0], "standardized effect") {
			t.Errorf("no %q in\n%s", phrase, html)
		}
	}
}

func TestACrossValidationShowsTheNotesOfItsFitAndAGapForEachPoint(t *testing.T) {
	page := pages(t, t.Context(), problem(), solver.Sweep{Points: 5})["cv"]
	page.CV.Fit.Notes = []string{"the best value is the last"}
	if html, _ := render(t, page); !strings.Contains(html, "the best value is the last") ||
		!strings.Contains(html, "The gap at each point") || strings.Contains(html, "Gap against time") {
		t.Error(html)
	}
}

func TestAnInterruptedRunSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for kind, page := range pages(t, ctx, problem(), solver.Sweep{Points: 5}) {
		if html, _ := render(t, page); !strings.Contains(html, "Interrupted") || strings.Contains(html, "Solved to") {
			t.Errorf("%s: the wrong verdict", kind)
		}
	}
}

func TestAwkwardRangesAreDrawn(t *testing.T) {
	for _, values := range [][]float64{{0.01}, {0}, {0.01, 0}, {1e6, 1e5}, {1e300, 1e-300}, {0.01, math.Nextafter(0.01, 1)}} {
		for _, page := range pages(t, t.Context(), problem(), solver.Sweep{Values: values}) {
			render(t, page)
		}
	}
	for _, size := range []float64{5e-324, 1e-200, 1e200, math.MaxFloat64} {
		render(t, report.Page{Result: &solver.Result{X: []float64{size, -size}}})
	}
}

func TestNoProofIsClaimedWithoutABound(t *testing.T) {
	html, _ := render(t, report.Page{Result: &solver.Result{Summary: solver.Summary{Status: solver.Optimal, LowerBound: math.Inf(-1)}}})
	if strings.Contains(html, "proves") || !strings.Contains(html, "no lower bound") {
		t.Error(html)
	}
}

func TestIncompletePagesAreRefused(t *testing.T) {
	for _, page := range []report.Page{
		{}, {Path: &solver.PathResult{}}, {CV: &solver.CVResult{}}, {Multiclass: &solver.MulticlassResult{}},
		{Result: &solver.Result{X: []float64{1}}, ColumnNames: []string{"a", "b"}},
	} {
		if report.Write(io.Discard, page) == nil {
			t.Errorf("%+v was accepted", page)
		}
	}
}

func TestAMatrixXIsReportedByLabelOrOutput(t *testing.T) {
	p := problem()
	p.B, p.Loss, p.Offset = []float64{0, 1, 2, 0, 1, 2}, solver.Multinomial(), make([]float64, 6)
	cv, err := solver.CrossValidate(t.Context(), p, solver.Sweep{Values: []float64{0.1, 0.01}, L1Ratio: 0.5}, solver.Folds{Count: 2, Score: "accuracy"}, solver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	classes := report.Page{Problem: p, CV: cv, Schema: &table.Schema{Target: &table.Column{Levels: []string{markup, "b", "c"}}}}
	p.B, p.Loss, p.Outputs = append(p.B, p.B...), solver.Squared(), 2
	r, err := solver.Solve(t.Context(), p, solver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for page, phrases := range map[*report.Page][]string{
		&classes: {"over 3 labels", "held-out accuracy is highest", "as lambda varies", "<td>label b</td>", "its own offset"},
		{Problem: p, Result: r, OutputNames: []string{markup, "rent"}}: {"summed over 2 outputs", "column 1 (rent)"},
	} {
		html, _ := render(t, *page)
		for _, phrase := range phrases {
			if !strings.Contains(html, phrase) {
				t.Errorf("no %q in the page", phrase)
			}
		}
	}
}
