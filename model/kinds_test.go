package model_test

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/solver"
)

// wide is a matrix x of one row.
func wide(x, intercepts []float64, labels ...float64) *solver.Result {
	return &solver.Result{X: x, Summary: solver.Summary{Outputs: len(x), Intercepts: intercepts, Labels: labels}}
}

func TestMultinomialGivesTheSoftmax(t *testing.T) {
	m := model.New(solver.Multinomial(), wide([]float64{-1, 0, 1}, []float64{0, math.Ln2, 0}, 3, 5, 9))
	a := column(-2000, 0, 2)
	if got := must(m.Predict(a)); !slices.Equal(got, []float64{3, 5, 9}) {
		t.Errorf("labels %v", got)
	}
	if p := must(m.Probabilities(a)); !floats.EqualApprox(p.RawMatrix().Data[:6], []float64{1, 0, 0, 0.25, 0.5, 0.25}, 1e-15) {
		t.Errorf("probabilities %v", mat.Formatted(p))
	}
	if got := must(m.Scores(column(0, 0), []float64{5, 9})); math.Abs(got["log_loss"]-1.5*math.Ln2) > 1e-15 || got["accuracy"] != 0.5 {
		t.Errorf("scores %v", got)
	}
}

func TestOutputsArePredictedSideBySide(t *testing.T) {
	m := model.ForProblem(&solver.Problem{Outputs: 2}, wide([]float64{1, 2}, []float64{0, 10}))
	if got := must(m.Predict(column(1, 3))); !slices.Equal(got, []float64{1, 12, 3, 16}) {
		t.Errorf("values %v", got)
	}
	if got := must(m.Scores(column(1, 3), []float64{1, 10, 3, 18})); got["mse"] != 2 || got["r2"] != 0.875 {
		t.Errorf("scores %v", got)
	}
	// Two outputs with two labels are not two classes.
	m = model.ForProblem(&solver.Problem{Loss: solver.Logistic(), Outputs: 2}, wide([]float64{1, 2}, []float64{0, -3}, 0, 1))
	if got := must(m.Predict(column(1, 3))); !slices.Equal(got, []float64{1, 0, 1, 1}) {
		t.Errorf("labels %v", got)
	}
}

func TestAModelWithOffsetsNeedsThem(t *testing.T) {
	m := model.ForProblem(&solver.Problem{Loss: solver.Gamma(), Offset: []float64{0}}, &solver.Result{X: []float64{1}})
	for _, without := range []*model.Model{m, m.WithOffset([]float64{1})} {
		if _, err := without.Predict(column(0, 1)); err == nil || !strings.Contains(err.Error(), "offsets") {
			t.Errorf("it gave %v", err)
		}
	}
	if got := must(m.WithOffset([]float64{math.Ln2, -1}).Predict(column(0, 1))); !floats.EqualApprox(got, []float64{2, 1}, 1e-15) {
		t.Errorf("means %v", got)
	}
	classes := model.New(solver.Multinomial(), wide([]float64{0, 0}, []float64{0, 0}, 1, 2))
	if got := must(classes.WithOffset([]float64{0, 1, 1, 0}).Predict(column(0, 0))); !slices.Equal(got, []float64{2, 1}) {
		t.Errorf("labels %v", got)
	}
}

func TestWhatVersion1WouldMisreadIsVersion2(t *testing.T) {
	one, path := &solver.Result{X: []float64{1}}, filepath.Join(t.TempDir(), "m.json")
	for name, m := range map[string]*model.Model{
		"offset":      model.ForProblem(&solver.Problem{Offset: []float64{0}}, one),
		"tweedie":     model.New(solver.Tweedie(1.2), one),
		"outputs":     model.ForProblem(&solver.Problem{Loss: solver.Logistic(), Outputs: 2}, wide([]float64{1, 2}, []float64{3, 4}, 0, 1)),
		"multinomial": model.New(solver.Multinomial(), wide([]float64{1, 2}, []float64{3, 4}, 0, 1)),
	} {
		if err := m.Save(path); err != nil {
			t.Fatal(name, err)
		}
		if back := must(model.Load(path)); !reflect.DeepEqual(back, m) || !strings.Contains(string(must(os.ReadFile(path))), `"version":2`) {
			t.Errorf("%s: %+v from %s", name, back, must(os.ReadFile(path)))
		}
	}
}
