package main

import (
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// These tests pin what scripts written against a release rely on. Their lists
// may grow, and nothing may leave them.

func TestReleasedFlagsKeepTheirNamesAndValues(t *testing.T) {
	const (
		reading = "-data f -rhs f -target last -format csv -index-base 0 -max-rows 2e9 -max-cols 9 -max-line 9 -max-bytes 9 -threads 0 -json -quiet " +
			"-format auto -format mtx -format libsvm -format tsv -format npy -format npz -format tar -index-base 1 -index-base auto "
		fitting = reading + "-weights f -loss huber -huber-delta 2 -quantile 0.9 -epsilon 0 -intercept " +
			"-l1 0 -l1-frac 0.1 -penalty-weights f -l2 1 -group 1 -groups f -standardize -lower -inf -lower f -upper 1 -upper f -simplex 1 -l1-ball 1 " +
			"-method mpb -device auto -device cpu -device cuda -device cuda:1 -tol 1e-3 -max-iter 1e6 -timeout 30s -x0 f " +
			"-stepsize 1 -sigma 0.5 -delta 1 -lipschitz 1 -cuts 2 -textbook " +
			"-out f -model f -report f -trace f -checkpoint f -checkpoint-every 1m "
		sweeping = fitting + "-vary l1 -vary l2 -points 5 -min-ratio 0.1 -values 1,0.1 -path-out f "
	)
	for _, line := range []string{
		fitting + "-multiclass", "solve " + fitting, "path " + sweeping, "cv " + sweeping + "-folds 3 -seed 7",
		"predict " + reading + "-model f -out f -type value -type label -type probability -type mean",
		"selftest -device cpu -threads 1 -nonzeros 1e5", "devices", "version",
	} {
		gpusolve(t, line+" -help").want(0) // every flag before it has been parsed
	}
	gpusolve(t, "-no-such-flag -help").want(2)
}

func TestReleasedLossesAndMethodsKeepTheirNames(t *testing.T) {
	workspace(t, "tiny.svm", "0 1:1 2:2\n1 1:-1\n1 2:1\n0 1:2\n")
	for loss := range strings.FieldsSeq("squared logistic squared-hinge huber poisson hinge absolute quantile epsilon-insensitive") {
		solved(t, "-data tiny.svm -l2 1 -loss "+loss)
	}
	for method := range strings.FieldsSeq("restart-acg acg fista mpb subgradient") {
		if got := solved(t, "-data tiny.svm -l2 1 -tol 1e-3 -method "+method)["method"]; got != method {
			t.Errorf("-method %s ran %v", method, got)
		}
	}
}

// wantTyped checks that v has each key, with a value of type T.
func wantTyped[T any](t *testing.T, v object, keys string) {
	t.Helper()
	for key := range strings.FieldsSeq(keys) {
		if _, ok := v[key].(T); !ok {
			t.Errorf("%q is %#v, want a %T", key, v[key], *new(T))
		}
	}
}

func TestReleasedJSONKeysKeepTheirTypes(t *testing.T) {
	workspace(t)
	folder := filepath.Join(root, "cmd/gpusolve/testdata/format1") + "/"
	table := "-data " + folder + "table.csv -target cured -loss logistic -l2 0.1 "
	wantFit := func(fit object) {
		t.Helper()
		wantTyped[string](t, fit, "status method device")
		wantTyped[float64](t, fit, "objective lower_bound gap residual tol nonzeros l1 l2 "+
			"iterations outer_iterations matvecs rows cols nnz read_seconds solve_seconds")
	}
	one, path, cv := solved(t, table), solved(t, "path -points 3 "+table), solved(t, "cv -points 3 -folds 2 -data "+folder+"counts.svm")
	classes := solved(t, "-multiclass -loss hinge -l2 1 -data "+folder+"classes.svm")
	for _, fit := range []object{one, path, path.list("points")[2], cv, cv.list("points")[0], classes.list("classes")[0]} {
		wantFit(fit)
		wantTyped[float64](t, fit, "intercept")
	}
	wantFit(classes)
	if intercept, there := classes["intercept"]; !there || intercept != nil {
		t.Errorf("the intercept of several classes is %v, want null", intercept)
	}
	wantTyped[string](t, path, "vary")
	wantTyped[float64](t, cv, "best_l1 best_l2 one_se_l1 one_se_l2")
	wantTyped[float64](t, cv.list("points")[0], "cv_mean cv_stderr")
	wantTyped[float64](t, classes.list("classes")[0], "label")
	if labels, _ := one["labels"].([]any); len(labels) != 2 || labels[0] != 2.0 || labels[1] != 7.0 {
		t.Errorf("the labels are %#v", one["labels"])
	}
	wantTyped[[]any](t, solved(t, "-loss absolute -l2 1 -method fista -data "+folder+"counts.svm"), "notes")

	for data, scores := range map[string]string{
		"table.csv": "accuracy balanced_accuracy log_loss precision recall f1 auc", "counts.svm": "mse rmse mae r2 deviance",
	} {
		model := strings.TrimSuffix(data, filepath.Ext(data)) + ".json"
		predicted := solved(t, "predict -model "+folder+model+" -data "+folder+data)
		wantTyped[float64](t, predicted, "rows")
		wantTyped[string](t, predicted, "type")
		wantTyped[float64](t, predicted["scores"].(map[string]any), scores)
	}
}

func TestReleasedExitStatusesKeepTheirMeanings(t *testing.T) {
	workspace(t, "bad.svm", "1 1:x\n", "separable.svm", "1 1:1\n-1 1:-1\n")
	gpusolve(t, "-data bad.svm").want(1)
	gpusolve(t, "-data absent.svm").want(1)
	gpusolve(t, sparseSignal+"-l2 -1").want(2)
	gpusolve(t, sparseSignal+"-method none").want(2)
	for line, want := range map[string]struct {
		exit   int
		status string
	}{
		sparseSignal:                         {0, "optimal"},
		slow + "-max-iter 3":                 {3, "iteration-limit"},
		slow + "-timeout 1ms":                {3, "time-limit"},
		"-data separable.svm -loss logistic": {3, "stalled"},
	} {
		if got := gpusolve(t, line+" -json").want(want.exit).json()["status"]; got != want.status {
			t.Errorf("%s: %v, want %s", line, got, want.status)
		}
	}
}

// Commit c8f454d wrote the models in testdata/format1, and their predictions.
func TestModelsOfFormat1PredictAsTheyDid(t *testing.T) {
	t.Chdir("testdata/format1")
	cells := func(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }
	for data, kinds := range map[string]string{
		"table.csv": "value label probability", "counts.svm": "value mean", "classes.svm": "value label probability",
	} {
		name := strings.TrimSuffix(data, filepath.Ext(data))
		for kind := range strings.FieldsSeq(kinds) {
			got, want := gpusolve(t, "predict -model "+name+".json -data "+data+" -type "+kind).want(0).stdout, read(name+"."+kind)
			if len(cells(got)) != len(cells(want)) || strings.Count(got, "\n") != strings.Count(want, "\n") {
				t.Fatalf("%s, %s:\n%swant\n%s", name, kind, got, want)
			}
			for k, cell := range cells(got) {
				if v, stored := must(strconv.ParseFloat(cell, 64)), must(strconv.ParseFloat(cells(want)[k], 64)); !(math.Abs(v-stored) <= 1e-14*math.Abs(stored)) {
					t.Errorf("%s, %s: %v, want %v", name, kind, v, stored)
				}
			}
		}
	}
}
