package main

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

const (
	trial  = "-data examples/trial.csv -target days -event-column died -drop visits -loss cox "
	counts = "-data examples/trial.csv -target visits -drop days,died -loss negative-binomial -intercept -baseline first "
)

func wantNumbers(t *testing.T, text string, want ...float64) {
	t.Helper()
	cells := strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(cells) != len(want) {
		t.Fatalf("%q, want %v", text, want)
	}
	for k, cell := range cells {
		if got := must(strconv.ParseFloat(cell, 64)); math.Abs(got-want[k]) > 1e-9 {
			t.Errorf("number %d is %v, want %v", k, got, want[k])
		}
	}
}

// With x = 0 the baseline is Nelson and Aalen's, in which each event adds 1 over those at risk.
func TestSurvivalFollowsEachStratumsBaseline(t *testing.T) {
	workspace(t, "a.csv", "t,e,x,s\n1,1,3,a\n2,0,1,a\n3,1,2,a\n3,1,5,a\n2,1,1,b\n9,0,2,b\n", "new.csv", "s,x\nb,1\na,7\n", "odd.csv", "s,x\na,1\nc,7\n")
	solved(t, "-data a.csv -target t -event-column e -strata-column s -loss cox -l1 100 -model m.json")
	wantNumbers(t, gpusolve(t, "predict -model m.json -data new.csv -times 0.5,2,3").want(0).stdout,
		1, math.Exp(-0.5), math.Exp(-0.5), 1, math.Exp(-0.25), math.Exp(-0.25-0.5-1))
	wantNumbers(t, gpusolve(t, "predict -model m.json -data new.csv").want(0).stdout, 1, 1)
	gpusolve(t, "predict -model m.json -data odd.csv -times 1").want(0, "line 3", `"c"`).prints("NaN")
}

func TestImpossibleOutcomesNameTheirLine(t *testing.T) {
	for rows, want := range map[string][]string{
		"0,1,1,2\n0,-3,1,1\n": {"a.csv", "line 3", "0 or more"},
		"0,1,1,2\n4,4,1,1\n":  {"a.csv", "line 3", "not after its start"},
		"0,1,0,2\n0,2,0,1\n":  {"a.csv", "no events"},
		"0,1,7,2\n0,2,0,1\n":  {"a.csv", "line 2", "no status"},
	} {
		workspace(t, "a.csv", "from,to,e,x\n"+rows)
		gpusolve(t, "-data a.csv -loss cox -target to -start-column from -event-column e").want(1, want...)
	}
}

func TestTheTableOfErrorsIsInEveryOutput(t *testing.T) {
	workspace(t)
	line := trial + "-strata-column site -baseline first -std-errors robust "
	gpusolve(t, line+"-coefficients c.csv -report r.html").want(0, `"control"`).prints("robust std error", "hazard ratio", "arm=drug", "AIC")
	if text := read("c.csv"); !strings.HasPrefix(text, "name,value,std_error,z,p\narm=drug,-0.") || !strings.Contains(read("r.html"), "hazard ratio") {
		t.Error(text)
	}
	if r := solved(t, line); math.Abs(r.number("aic")-2*3+2*r.number("log_likelihood")) > 1e-9 {
		t.Error(r)
	}
	gpusolve(t, counts+"-std-errors model").want(0, "certificate is for the coefficients at that theta").prints("rate ratio")
	gpusolve(t, trial+"-std-errors model").want(0, "collinear", "arm=control", "-baseline first")
	gpusolve(t, line+"-l1 0.01").want(2, "relax")
	gpusolve(t, line+"-l1 0.01 -relax").want(0, "selected by the same data")
}

func TestPackedFilesKeepTheOutcomes(t *testing.T) {
	workspace(t)
	gpusolve(t, "pack -data examples/trial.csv -target days -event-column died -strata-column site -drop visits -out a.gsm").want(0)
	wantSame(t, "packed", solved(t, "-data a.gsm -loss cox -l1 0.01"), solved(t, trial+"-strata-column site -l1 0.01"))
}

func TestRanksEstimateThetaAndErrorsAndRefuseCox(t *testing.T) {
	workspace(t)
	line := counts + "-std-errors robust -json"
	got, want := onRanks(t, 2, line).want(0).json(), solved(t, line)
	for _, key := range []string{"theta", "aic", "deviance", "intercept_std_error"} {
		if math.Abs(got.number(key)/want.number(key)-1) > 1e-5 {
			t.Errorf("%s is %v, want %v", key, got[key], want[key])
		}
	}
	onRanks(t, 2, trial).want(2, "cox loss runs in one process")
}

func TestAValidationFileScoresAsPredictDoes(t *testing.T) {
	workspace(t)
	line := "cv " + churn + "-drop customer -validation examples/churn-test.csv -score auc -points 8 -relax -model m.json -json"
	for _, r := range []object{onRanks(t, 2, line).want(0).json(), gpusolve(t, line).want(0).json()} {
		best := 0.0
		for _, point := range r.list("points") {
			best = max(best, point.number("cv_mean"))
		}
		scores := gpusolve(t, "predict -model m.json -data examples/churn-test.csv -out p.csv -json").want(0).json()
		if math.Abs(best-object(scores["scores"].(map[string]any)).number("auc")) > 1e-3 {
			t.Errorf("%v, and predict has %v", best, scores)
		}
	}
}

func TestInfinitePenaltyWeightsGiveTheAdaptiveLasso(t *testing.T) {
	workspace(t, "w.csv", "age,inf\narm,0.5\n")
	solved(t, trial+"-l1 0.001 -penalty-weights w.csv -coefficients c.csv")
	if text := read("c.csv"); strings.Contains(text, "age,0.") || !strings.Contains(text, "weight,") {
		t.Error(text)
	}
}
