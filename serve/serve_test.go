package serve_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/serve"
	"github.com/gpusolve/gpusolve/solver"
)

const training = `ward,dose,code,years,kind,cured,count
east,1.5,7,1,a,no,0
west,,8,2,b,yes,3
,3,7,1,c,yes,2
"5"" disk",0,9,2,a,no,1
east,-1,8,1,b,no,0
west,2,9,3,c,yes,5
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fitted(t *testing.T, loss solver.Loss, target, exposure string) (*model.Model, *serve.Model, *dataset.Data) {
	options := dataset.Options{Target: target, Table: dataset.TableOptions{Features: []string{"ward", "dose", "code"}, Categorical: []string{"code", "ward"}, Exposure: exposure}}
	d := must(dataset.ReadFrom(t.Context(), strings.NewReader(training), "training", options))
	p := solver.Problem{A: d.A, B: d.B, Offset: d.Offset, Loss: loss, Intercept: true, Penalty: solver.Penalty{L2: 0.1}, OneAgainstRest: loss.TwoClass() && target == "kind"}
	m := model.ForProblem(&p, must(solver.Solve(t.Context(), p, solver.Options{})))
	m.Schema, m.ColumnNames, m.Target = d.Schema, d.ColumnNames, d.TargetName
	return m, must(serve.Read(bytes.NewReader(must(json.Marshal(m))))), d
}

func TestNamedValuesGetTheCommandsPredictions(t *testing.T) {
	const file = "code,DOSE,ward,years\n7.0,2,east,2\n8,NA,,1\n10,0.5,north,3\n9,1,\"5\"\" disk\",1\n"
	rows := []map[string]any{
		{"code": 7, "dose": "2", "ward": " east", "years": 2}, {"code": 8.0, "DOSE": nil, "ward": math.NaN(), "years": uint8(1)},
		{"code": "10", "dose": new(float32(0.5)), "ward": "north", "years": json.Number("3")}, {"code": int64(9), "dose": true, "ward": `5" disk`, "years": 1, "id": 4},
	}
	for _, c := range []struct {
		loss             solver.Loss
		target, exposure string
	}{{solver.Squared(), "count", ""}, {solver.Poisson(), "count", "years"}, {solver.Logistic(), "cured", ""}, {solver.Logistic(), "kind", ""}, {solver.Multinomial(), "kind", ""}, {solver.Hinge(), "cured", ""}} {
		whole, served, _ := fitted(t, c.loss, c.target, c.exposure)
		d := must(dataset.ReadFrom(t.Context(), strings.NewReader(file), "new", dataset.Options{TargetOptional: true, Table: dataset.TableOptions{Schema: whole.Inputs()}}))
		whole = whole.WithOffset(d.Offset)
		want := must(whole.Predict(d.A))
		chances, lacksChances := whole.Probabilities(d.A)
		var running sync.WaitGroup
		for i, values := range rows {
			running.Go(func() {
				got, err := served.PredictNamed(values)
				if err != nil || math.Abs(got.Value-want[i]) > 1e-12 || c.loss.Classifies() && got.Label != whole.Schema.Label(want[i]) || (got.Probabilities == nil) != (lacksChances != nil) {
					t.Errorf("%s, row %d: %+v and %v, want %v", c.loss, i, got, err, want[i])
				}
				for k, label := range served.Labels() {
					if lacksChances == nil && math.Abs(got.Probabilities[label]-chances.At(i, k)) > 1e-12 {
						t.Errorf("%s, row %d: %v, want %v", c.loss, i, got, chances.RawRowView(i))
					}
				}
			})
		}
		running.Wait()
	}
}

func TestARowTakesNoAllocation(t *testing.T) {
	for _, target := range []string{"cured", "kind"} {
		whole, served, d := fitted(t, solver.Logistic(), target, "")
		row, room := mat.Row(nil, 1, d.A), make([]float64, 0, 3)
		row[len(row)-4] = math.NaN() // the dose, which was missing
		var label float64
		if count := testing.AllocsPerRun(10, func() {
			label, room = must(served.Predict(row)), must(served.Append(room[:0], serve.Probabilities, row, 0))
		}); count > 0 || label != must(whole.Predict(d.A))[1] || !floats.EqualApprox(room, must(whole.Probabilities(d.A)).RawRowView(1), 1e-12) {
			t.Errorf("%s: %v and %v, with %v allocations", target, label, room, count)
		}
	}
}

func TestFaultyRowsAreRefused(t *testing.T) {
	_, counts, _ := fitted(t, solver.Poisson(), "count", "years")
	_, plain, _ := fitted(t, solver.Squared(), "count", "")
	second := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"needs one":             second(counts.Predict(make([]float64, counts.Columns()))),
		"the row has 2":         second(plain.Predict([]float64{1, 2})),
		"not finite":            second(plain.Predict(append(make([]float64, plain.Columns()-1), math.Inf(1)))),
		"give probabilities":    second(plain.Append(nil, serve.Probabilities, nil, 0)),
		`no value named "ward"`: second(plain.PredictNamed(nil)),
		`"lots" is not`:         second(plain.PredictNamed(map[string]any{"ward": "east", "dose": "lots", "code": 7})),
		"must be text":          second(plain.PredictNamed(map[string]any{"ward": []int{1}})),
		"above 0":               second(counts.PredictNamed(map[string]any{"ward": "east", "dose": 1, "code": 7, "years": 0})),
		"truncated":             second(serve.Read(strings.NewReader(`{"format": "gpusolve-model"`))),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestItImportsNeitherTheSolverNorTheReaders(t *testing.T) {
	imports := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	for _, heavy := range []string{"gpusolve/solver", "gpusolve/dataset", "gpusolve/device", "gpusolve/report", "gonum.org", "parquet", "compress"} {
		if strings.Contains(imports, heavy) {
			t.Error("it imports ", heavy)
		}
	}
}
