package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/dataset"
)

// policyWorkspace writes a table whose fourth row has no age, and some of its
// columns as files of their own.
func policyWorkspace(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	table, offsets, customers, both := "customer,years,age,region,noise,plan,cost,claims\n", "", "", "cost,claims\n"
	for i := range 120 {
		years, age, region := 0.2+r.Float64(), r.NormFloat64(), r.IntN(3)
		mean := math.Exp(age/2 + float64(region)/2)
		plan := []string{"basic", "plus", "top"}[int(max(0, min(2, age+1.5+r.NormFloat64()/2)))]
		cost, claims, shownAge := mean*(0.1+r.ExpFloat64()), math.Floor(years*mean*2*r.Float64()), fmt.Sprint(age)
		if i == 3 {
			shownAge = ""
		}
		table += fmt.Sprintf("c%d,%v,%s,r%d,n%d,%s,%v,%v\n", i%30, years, shownAge, region, r.IntN(4), plan, cost, claims)
		offsets, customers, both = offsets+fmt.Sprintln(math.Log(years)), customers+fmt.Sprintf("c%d\n", i%30), both+fmt.Sprintf("%v,%v\n", cost, claims)
	}
	workspace(t, "p.csv", table, "offsets", offsets, "customers", customers, "both.csv", both)
}

const (
	policies = "-data p.csv -features age,region,noise -intercept "
	claims   = policies + "-target claims -loss poisson "
	plans    = policies + "-target plan "
)

func matrixIn(t *testing.T, path string) dataset.Vectors {
	return must(dataset.ReadVectors(t.Context(), path, dataset.Options{}))
}

func (v object) score(name string) float64 { return v["scores"].(map[string]any)[name].(float64) }

func TestAnExposureIsAnOffsetInFittingAndPredicting(t *testing.T) {
	policyWorkspace(t)
	byColumn := solved(t, claims+"-missing drop -l2 1e-3 -tol 1e-12 -exposure-column years -model column.json")
	wantSame(t, "the file", solved(t, claims+"-missing drop -l2 1e-3 -tol 1e-12 -offset offsets -model file.json"), byColumn)

	// With an intercept, the means that Poisson predicts add up to the counts.
	solved(t, claims+"-l2 1e-3 -tol 1e-12 -exposure-column years -model column.json")
	solved(t, claims+"-l2 1e-3 -tol 1e-12 -offset offsets -model file.json")
	var total float64
	for i, v := range matrixIn(t, "both.csv").Values {
		total += v * float64(i%2)
	}
	write(t, "renamed.csv", strings.Replace(read("p.csv"), "years", "time", 1))
	for _, flags := range []string{
		"column.json -data p.csv", "file.json -data p.csv -offset offsets", "file.json -data p.csv -exposure-column years",
		"column.json -data renamed.csv -offset offsets", "column.json -data renamed.csv -exposure-column time",
	} {
		gpusolve(t, "predict -out mean.npy -model "+flags).want(0).prints("deviance")
		if sum := floats.Sum(matrixIn(t, "mean.npy").Values); math.Abs(sum-total) > 1e-4 {
			t.Errorf("%s: the means add up to %v, and the counts to %v", flags, sum, total)
		}
	}
	gpusolve(t, "predict -model file.json -data p.csv").want(1, "file.json was fitted with offsets")
	gpusolve(t, "predict -model column.json -data renamed.csv").want(1, `exposure from "years"`)
}

func TestModelsOfSeveralClassesGoFromCVToPredict(t *testing.T) {
	policyWorkspace(t)
	for _, loss := range []string{"-loss multinomial ", "-loss logistic -multiclass "} {
		cv := solved(t, "cv "+plans+loss+"-points 5 -min-ratio 0.05 -folds 3 -score accuracy -model m.json -out x.npy -coefficients c.csv -path-out xs.mtx -report r.html")
		x, xs, chosen := matrixIn(t, "x.npy"), matrixIn(t, "xs.mtx"), 0
		for cv.list("points")[chosen]["l1"] != cv["best_l1"] {
			chosen++
		}
		if x.Rows != 8 || x.Cols != 3 || xs.Cols != 15 || !floats.Equal(x.Values[:3], xs.Values[3*chosen:][:3]) || !(x.Values[0] < 0 && x.Values[2] > 0) {
			t.Errorf("%s: x is %v, and the path %v", loss, x, xs)
		}
		head := fmt.Sprintf("name,basic,plus,top\n(intercept),%v,%v,%v\nage,%v,", xs.Intercepts[3*chosen], cv["intercepts"].([]any)[1], xs.Intercepts[3*chosen+2], x.Values[0])
		if !strings.HasPrefix(read("c.csv"), head) || cv["intercept"] != nil || !strings.Contains(read("r.html"), "age (label top)") {
			t.Errorf("%s: %s\nwant %s", loss, read("c.csv"), head)
		}
		scored := gpusolve(t, "predict -model m.json -data p.csv -type probability -out p.npy -json").want(0).json()
		if p := matrixIn(t, "p.npy"); p.Cols != 3 || math.Abs(floats.Sum(p.Values)-120) > 1e-9 || scored.score("accuracy") < 0.65 {
			t.Errorf("%s: %v", loss, scored)
		}
	}
	// Without a penalty's share, the objective is the score that predict works out by itself.
	fit := solved(t, plans+"-loss multinomial -l2 0.1 -out x.mtx -model m.json")
	x := matrixIn(t, "x.mtx").Values
	if got := solved(t, "predict -model m.json -data p.csv").score("log_loss") + 0.05*floats.Dot(x, x); math.Abs(got-fit.number("objective")) > 1e-12 {
		t.Errorf("the objective is %v, and by predict %v", fit["objective"], got)
	}
	for _, start := range []string{"x.mtx", "m.json"} {
		if warm := solved(t, plans+"-loss multinomial -l2 0.1 -x0 "+start); warm.number("iterations") >= fit.number("iterations") {
			t.Errorf("from %s: %v, and cold %v", start, warm, fit)
		}
	}
	gpusolve(t, plans+"-loss multinomial -l2 0.1").want(0).prints("intercepts  basic: ", "age (label top)", "of 24")
	wantSame(t, "as one problem", solved(t, plans+"-loss logistic -multiclass -l1 0.01 -checkpoint c.mtx"), solved(t, plans+"-loss logistic -multiclass -l1 0.01"))
}

func TestSeveralRightHandSidesAreSeveralFits(t *testing.T) {
	policyWorkspace(t)
	const flags = policies + "-missing drop -l1 0.01 -l2 0.01 -tol 1e-12 -out x.npy "
	both := solved(t, flags+"-rhs both.csv -model m.json -coefficients c.csv")
	x, objective := matrixIn(t, "x.npy"), 0.0
	for k, target := range []string{"cost", "claims"} {
		objective += solved(t, flags+"-target "+target).number("objective")
		for j, v := range matrixIn(t, "x.npy").Values {
			if math.Abs(v-x.Values[2*j+k]) > 1e-4 {
				t.Errorf("%s: coefficient %d is %v, and alone %v", target, j, x.Values[2*j+k], v)
			}
		}
	}
	if math.Abs(objective-both.number("objective")) > 1e-9 || !strings.HasPrefix(read("c.csv"), "name,cost,claims\n") {
		t.Error(both, objective, read("c.csv"))
	}
	gpusolve(t, "predict -model m.json -data p.csv -rhs both.csv -keep customer").want(0, "r2").prints("customer,cost,claims\n")
}

func TestGroupsDefaultToCategoriesOrRows(t *testing.T) {
	policyWorkspace(t)
	write(t, "g", "a\nr\nr\nr\nn\nn\nn\nn\n")
	wantSame(t, "categories", solved(t, claims+"-group 0.03"), solved(t, claims+"-group 0.03 -groups g"))
	points := solved(t, "path "+claims+"-vary group -points 4").list("points")
	if points[0]["nonzeros"] != 0.0 || points[3]["nonzeros"] != 8.0 || points[1].number("group") >= points[0].number("group") {
		t.Error(points)
	}
	for _, flags := range []string{plans + "-loss multinomial", plans + "-loss logistic -multiclass", policies + "-rhs both.csv"} {
		solved(t, flags+" -group 0.05 -out x.npy")
		x, zeros := matrixIn(t, "x.npy"), 0
		for row := range slices.Chunk(x.Values, x.Cols) {
			if floats.Norm(row, 1) == 0 {
				zeros++
			} else if slices.Contains(row, 0) {
				t.Errorf("%s: the row %v is no group", flags, row)
			}
		}
		if zeros == 0 || zeros == x.Rows {
			t.Errorf("%s: %v", flags, x)
		}
	}
}

func TestAnL1RatioVariesBothPenalties(t *testing.T) {
	policyWorkspace(t)
	for ratio, want := range map[string][2]float64{"0.25": {0.025, 0.075}, "1": {0.1, 0}, "0": {0, 0.1}} {
		got := solved(t, "path "+claims+"-values 1,0.1 -l1-ratio "+ratio)
		if wantSame(t, ratio, got, solved(t, fmt.Sprintf("%s-l1 %v -l2 %v", claims, want[0], want[1]))); ratio != "0" && got["lambda"] != 0.1 {
			t.Error(got)
		}
	}
}

func TestFoldsComeFromAColumnOrAFile(t *testing.T) {
	policyWorkspace(t)
	const line = "cv " + claims + "-exposure-column years -missing drop -points 12 -min-ratio 0.01 -folds 4 -score deviance -select one-se "
	byColumn, byFile := solved(t, line+"-fold-column customer"), solved(t, line+"-fold-file customers")
	if got, want := byFile.list("points")[2], byColumn.list("points")[2]; got["cv_mean"] != want["cv_mean"] || len(got["cv_scores"].([]any)) != 4 {
		t.Error(got, want)
	}
	if byFile["l1"] != byFile["one_se_l1"] || byFile["l1"] == byFile["best_l1"] || byFile["score"] != "deviance" {
		t.Error(byFile)
	}
	gpusolve(t, "cv "+claims+"-points 2 -fold-column customer").want(0, "each is a fold")
}

func TestTheNewModelsAreTheSameOnRanks(t *testing.T) {
	policyWorkspace(t)
	const sweep = " -points 3 -min-ratio 0.1 -tol 1e-10 -json"
	for _, line := range []string{
		"cv " + claims + "-exposure-column years -fold-column customer -folds 3 -score r2",
		"cv " + plans + "-loss multinomial -class-weight balanced -folds 3 -score balanced_accuracy",
		"cv " + policies + "-rhs both.csv -offset offsets -fold-file customers -folds 3 -missing drop -vary group",
		"cv " + policies + "-target cost -loss gamma -folds 2 -score deviance",
		"cv " + churn + "-folds 3 -score auc -standardize",
	} {
		got, want := onRanks(t, 3, line+sweep).want(0).json(), gpusolve(t, line+sweep).want(0).json()
		if a, b := got.list("points")[2], want.list("points")[2]; math.Abs(a.number("cv_mean")-b.number("cv_mean")) > 1e-5 {
			t.Errorf("%s: %v, want %v", line, a, b)
		}
		wantSame(t, line, got, want)
	}
}

func TestBadInputForTheNewModels(t *testing.T) {
	policyWorkspace(t)
	write(t, "short", "1\n2\n", "negative.csv", "u,v\n"+strings.Repeat("1,1\n", 50)+"1,-1\n"+strings.Repeat("1,1\n", 69),
		"zero.csv", "x,y\n1,2\n2,0\n", "rare.csv", "x,y\n1,a\n2,b\n3,a\n4,c\n5,b\n")
	for line, phrase := range map[string]string{
		"-data zero.csv -loss gamma":                       "zero.csv: line 3 (row 2)",
		"-data zero.csv -target none -exposure-column y":   "zero.csv: line 3",
		policies + "-rhs negative.csv -loss tweedie":       "negative.csv: line 52 (row 51)",
		policies + "-rhs both.csv -loss multinomial":       "both.csv: there are 2 columns",
		claims + "-offset short":                           "short: the wrong length",
		claims + "-offset both.csv":                        "both.csv: ",
		"cv " + claims + "-fold-file short":                "short: the wrong length",
		"cv " + claims + "-fold-file customers -folds 31":  "customers: 31 folds need",
		"cv -data rare.csv -loss multinomial -folds 2":     "rare.csv: line 5 (row 4): one fold holds every row",
		plans + "-loss multinomial -l2 1 -x0 negative.csv": "120 × 2 matrix",
	} {
		gpusolve(t, line).want(1, phrase)
		onRanks(t, 2, line).want(1, phrase)
	}
	for _, flags := range []string{
		"-power 1.2", "-loss tweedie -power 2", "-class-weight balanced", "-score auc", "-select worst", "-l1-ratio 2", "-l1-ratio 0.5 -l2 1",
		"-l1-ratio 0.5 -vary group", "-offset o -exposure-column e", "-fold-file f -fold-column c", "-loss multinomial -multiclass", "-offset o -out o",
	} {
		gpusolve(t, "cv -data absent.csv "+flags).want(2)
	}
	gpusolve(t, "-data p.csv -features age -target cost -loss multinomial -l1 1").want(0, "if they are measurements")
	gpusolve(t, "-data examples/signal.mtx -group 1").want(2, "-groups FILE")
}
