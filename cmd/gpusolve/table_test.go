package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

func records(path string) [][]string {
	return must(csv.NewReader(strings.NewReader(read(path))).ReadAll())
}

// wantCoefficients takes the names and values that a file should list.
func wantCoefficients(t *testing.T, path string, want ...any) {
	t.Helper()
	got := records(path)
	if !slices.Equal(got[0], []string{"name", "value"}) || len(got) != 1+len(want)/2 {
		t.Fatal(got)
	}
	for k, row := range got[1:] {
		if row[0] != want[2*k] || math.Abs(must(strconv.ParseFloat(row[1], 64))-want[2*k+1].(float64)) > 1e-4 {
			t.Errorf("%q, want %v", row, want[2*k:2*k+2])
		}
	}
}

func TestATableGoesFromFileToPredictions(t *testing.T) {
	workspace(t)
	o := gpusolve(t, "cv "+churn+"-standardize -points 10 -model m.json -coefficients c.csv -report r.html").want(0, `distinct: "customer"`, "filled with the mean")
	_, largest, _ := strings.Cut(o.stdout, "largest coefficients, towards yes")
	for _, name := range []string{"months", "monthly_fee", "support_calls", "contract=monthly"} {
		if at := strings.Index(largest, "\n"+name+" "); at < 0 || strings.Count(largest[:at], "\n") > 4 {
			t.Errorf("%s is not among the first five of\n%s", name, largest)
		}
	}
	if rows := records("c.csv"); len(rows) != 17 || rows[1][0] != "(intercept)" || rows[5][0] != "region=(missing)" || !strings.Contains(read("r.html"), "“churned”") {
		t.Error(rows)
	}
	v := solved(t, churn+"-l2 1")
	if fmt.Sprint(v["labels"]) != "[no yes]" || !strings.Contains(fmt.Sprint(v["notes"]), `"customer"`) || v["rows"] != 600.0 {
		t.Error(v)
	}
	v = solved(t, "predict -model m.json -data examples/churn-test.csv -keep customer,churned -out p.csv")
	rows, right := records("p.csv"), 0.0
	for _, row := range rows[1:] {
		if row[1] == row[2] {
			right++
		}
	}
	if accuracy := v["scores"].(map[string]any)["accuracy"]; fmt.Sprint(rows[0], rows[200][0]) != "[customer churned prediction]C-0800" || accuracy != right/200 || right < 140 {
		t.Error(rows[0], rows[200], accuracy, right)
	}
	gpusolve(t, "predict -model m.json -data examples/churn-test.csv -out p.npy").want(2, "holds only numbers")
}

func TestRowsThatAreLeftOutKeepTheOthersInLine(t *testing.T) {
	workspace(t, "t.csv", "k,w,x,y\nu,1,0,2\nu,9,0,\nu,3,0,6\nv,9,NA,9\nv,1,0,-1\n", "w", "1\n9\n3\n9\n1\n")
	for _, weights := range []string{"-weights-column w", "-weights w -drop w"} {
		v := solved(t, "-data t.csv -missing drop -coefficients c.csv -model m.json "+weights)
		if wantCoefficients(t, "c.csv", "k=u", 5.0, "k=v", -1.0, "x", 0.0); v["rows"] != 3.0 || !strings.Contains(fmt.Sprint(v["notes"]), "1 row with a missing number dropped") {
			t.Error(v)
		}
	}
	gpusolve(t, "predict -model m.json -data t.csv -out p.csv").want(0)
	wantVector(t, "p.csv", 5, 5, 5, -1, -1)
	gpusolve(t, "-data t.csv -missing drop -loss poisson").want(1, "t.csv: line 6 (row 5): -1 is not")
	gpusolve(t, "-data t.csv -target w -features k -weights-column y -missing drop").want(1, "t.csv: line 6 (row 5): -1 is not")
	gpusolve(t, "-data t.csv -weights w -weights-column w").want(2, "give one")
	gpusolve(t, "-data t.csv -coefficients t.csv").want(2, "would overwrite")
	gpusolve(t, "-data t.csv -target k").want(1, `holds the text ["u" "v"], but the squared loss needs numbers`)
}

func TestPredictGivesALineForEachRow(t *testing.T) {
	// The model's value is 2·dose − weight/2 − 1, and it has no means.
	workspace(t, "m.json", read(root+"/model/testdata/version1.json"))
	const line = "predict -model m.json -data - -type value "
	for data, want := range map[string]string{
		"id,dose,weight\n#1,1,0\n2,0,4\n#3,0,0\n":        "1\n-3\n-1\n",
		"dose,weight\n1,0\n,\n0,4\n,\n":                  "1\nNaN\n-3\n",
		"Weight,age,DOSE,cured\n0,old,1,\n4,,0,later\n":  "1\n-3\n",
		"note,dose,weight\n\"two\nlines\",1,0\n\n,0,4\n": "1\n-3\n",
		"dose,weight\n1,0\n# a remark\n#9,9\n0,4\n":      "1\n-3\n",
	} {
		if got := piped(t, data, line).want(0).stdout; got != want {
			t.Errorf("%q gives %q", data, got)
		}
	}
	piped(t, "dose,weight\n1,\n", line).want(1, "line 2", "no mean")
	if got := piped(t, ",dose,weight\nr1,1,\nr2,1,0\n", line+"-missing drop -keep 0").want(0, "line 2").stdout; got != ",prediction\nr1,NaN\nr2,1\n" {
		t.Error(got)
	}
	piped(t, "400,410,y\n1,0,1\n0,1,2\n", "-data - -target y -model m.json").want(0)
	piped(t, "410,400\n1,0\n", line+"-out p.csv").want(0)
	wantVector(t, "p.csv", 2)
	piped(t, "1,0,1\n0,1,2\n", "-data - -model m.json").want(0)
	piped(t, "id,a,b\n1,0,1\n", line).want(0, `"id", "a" as the features, and "b" as the target`)
}

func TestTextNeverBecomesAFormula(t *testing.T) {
	workspace(t, "t.csv", "id,=k,y\n=1+1,a,@x\n-5,\"b,c\",+\n-A1,d,z\n\" =2\",a,@x\n1;=2,\"b,c\",+\n6,d,z\n")
	v := solved(t, "-data t.csv -drop id -multiclass -loss logistic -l2 0.01 -model m.json -coefficients c.csv")
	if rows := records("c.csv"); fmt.Sprint(rows[0], rows[2][0], v.list("classes")[1]["label"]) != "[name + '@x z]'=k=b,c@x" {
		t.Error(rows, v)
	}
	const want = "id,prediction\n'=1+1,'@x\n-5,+\n'-A1,z\n' =2,'@x\n\"1;=2\",+\n6,z\n"
	if got := gpusolve(t, "predict -model m.json -data t.csv -keep id").want(0).stdout; got != want {
		t.Error(got)
	}
	gpusolve(t, "-data t.csv -drop id -loss logistic").want(1, `["+" "@x" "z"]`, "-multiclass")
}

func TestRanksAndShardsAgreeOnLevelsAndMeans(t *testing.T) {
	workspace(t)
	lines := strings.SplitAfter(read("examples/churn.csv")+"C-9,lifetime,,1,2,3,1,4,5,6,no\nC-8,none,,1,2,3,1,4,5,6,\n", "\n")
	write(t, "all.csv", strings.Join(lines, ""), "p1.csv", strings.Join(lines[:3], ""), "p2.csv", lines[0], "p3.csv.gz", zipped(lines[0]+strings.Join(lines[3:], "")),
		"bad.csv", strings.Join(lines, "")+"C-7,monthly,,many,2,3,1,4,5,6,no\n", "b.csv", strings.Replace(read("examples/churn.csv"), "age", "years", 1))
	for _, flags := range []string{"", "-missing drop -weights-column household"} {
		line := " -json -target churned -loss logistic -intercept -standardize -l2 0.1 " + flags
		want := gpusolve(t, "-data all.csv -model want.json"+line).want(0).json()
		for _, data := range []string{"all.csv", "p?.csv*"} {
			for _, ranks := range []int{1, 2, 5} {
				got := onRanks(t, ranks, "-model got.json -data "+data+line).want(0).json()
				table := func(path string) string { return strings.Split(strings.Split(read(path), `"table"`)[1], `"fits"`)[0] }
				if wantSame(t, data, got, want); table("got.json") != table("want.json") || fmt.Sprint(got["notes"]) != fmt.Sprint(want["notes"]) {
					t.Errorf("%s on %d ranks: %s, %v", data, ranks, table("got.json"), got["notes"])
				}
			}
		}
	}
	if shards, whole := gpusolve(t, "predict -model got.json -keep 1 -data p?.csv*").want(0), gpusolve(t, "predict -model got.json -keep 1 -data all.csv"); shards.stdout != whole.stdout {
		t.Error("shards are predicted differently")
	}
	onRanks(t, 3, "-data bad.csv -loss logistic").want(1, `bad.csv: line 604: column 4 ("months")`)
	if err := os.Rename("b.csv", "p4.csv"); err != nil {
		t.Fatal(err)
	}
	onRanks(t, 2, "-data p?.csv -loss logistic").want(1, "p4.csv: its header differs")
}

func TestTheNotesOfTheRefitReachEveryOutput(t *testing.T) {
	const note = "the best value is the last"
	fit := solver.Result{Summary: solver.Summary{Status: solver.Optimal, Notes: []string{note}}}
	path := &solver.PathResult{Over: solver.OverL1, Points: make([]solver.PathPoint, 1)}
	o := &job.Outcome{Answer: request.Answer{Fits: []solver.Result{fit}, Path: path, Notes: []string{"read"}, CV: &solver.CVResult{Path: path, Fit: fit, Scores: [][]float64{nil}, Mean: []float64{1}, StdErr: []float64{0}}}}
	var stdout, stderr strings.Builder
	c := newConsole(&stderr)
	(&invocation{Setting: job.Setting{Observer: c}, console: c}).printNotes(o)
	printOutcome(&stdout, &solver.Problem{}, o)
	if notes := o.JSON().Notes; !slices.Equal(notes, []string{"read", note}) || strings.Count(stdout.String(), note) != 1 || strings.Count(stderr.String(), note) != 1 {
		t.Error(notes, stdout.String(), stderr.String())
	}
}
