package main

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/dataset"
)

func coupledWorkspace(t *testing.T) {
	workspace(t, "b", "0\n0\n4\n4\n", "image.csv", "0,0,8\n0,0,8\n", "c.csv", "1,1,0,0\n0,0,1,-1\n", "lower", "2\n-inf\n", "three", "1\n2\n3\n",
		"edges", "1 3 2\n2 4\n", "far", "1 2\n\n1 5\n", "d.mtx", "%%MatrixMarket matrix coordinate real general\n1 4 2\n1 1 1\n1 4 -1\n",
		"bands.csv", "band,y\n10,3\n10,3\n9,4\n9,4\n100,8\n100,8\n")
}

func wantNear(t *testing.T, line, path string, want ...float64) {
	t.Helper()
	if v, err := dataset.ReadVector(t.Context(), path, dataset.Options{}); err != nil || !floats.EqualApprox(v.Values, want, 1e-4) {
		t.Errorf("%s: %v, %v, want %v", line, v.Values, err, want)
	}
}

func TestConstraintsAndVariationFromFiles(t *testing.T) {
	coupledWorkspace(t)
	for line, want := range map[string][]float64{
		"-rhs b -tv 0.25":                                    {0.5, 0.5, 3.5, 3.5},
		"-rhs b -tv 9 -tv-order 2":                           {-0.4, 1.2, 2.8, 4.4},
		"-rhs b -tv 0.125 -tv-edges edges":                   {1, 0.5, 3, 3.5},
		"-rhs b -tv 0.25 -tv-matrix d.mtx":                   {1, 0, 4, 3},
		"-rhs image.csv -tv 0.1 -tv-shape 2x3":               {0.3, 0.3, 7.4, 0.3, 0.3, 7.4},
		"-rhs image.csv -tv 0.1 -tv-shape 2x3 -tv-isotropic": {0.3, 0.3, 7.4, 0.3, 0.3, 7.4},
		"-rhs b -sum 4":                                      {-1, -1, 3, 3},
		"-rhs b -sum 4 -lower -0.5":                          {-0.5, -0.5, 2.5, 2.5},
		"-rhs b -monotone decreasing":                        {2, 2, 2, 2},
		"-rhs b -constraints c.csv -constraints-lower lower": {1, 1, 4, 4},
	} {
		for _, ranks := range []int{1, 3} {
			if got := onRanks(t, ranks, "-identity -json -tol 1e-10 -out x "+line).want(0).json(); got.number("violation") > 1e-10 || got["lower_bound"] == nil {
				t.Errorf("%s: %v", line, got)
			}
			wantNear(t, line, "x", want...)
		}
	}
	line := "-identity -rhs b -tol 1e-10 -constraints c.csv -constraints-lower lower -multipliers y"
	gpusolve(t, line).want(0).prints("violation")
	wantNear(t, line, "y", -0.25, 0)
}

func TestOrderedLevelsFollowTheirNumbers(t *testing.T) {
	coupledWorkspace(t)
	gpusolve(t, "-data bands.csv -target y -ordered band -monotone increasing -tol 1e-12 -model m.json").want(0)
	if got := gpusolve(t, "predict -model m.json -data bands.csv").want(0).stdout; strings.Count(got, "3.5")+strings.Count(got, "3.49999") != 4 {
		t.Errorf("9 and 10 are not pooled:\n%s", got)
	}
	if got := solved(t, "cv "+churn+"-ordered support_calls,household -vary tv -points 6 -l2 0.001"); !(got.number("best_tv") > 0) || got["tv"] != got["best_tv"] {
		t.Error(got)
	}
}

func TestConstraintsThatCannotBeMetEndWith4(t *testing.T) {
	coupledWorkspace(t)
	if got := gpusolve(t, "-identity -rhs b -sum 9 -upper 2 -json").want(4).json(); got["status"] != "infeasible" || got.number("violation") < 0.999 {
		t.Error(got)
	}
	gpusolve(t, "path -identity -rhs b -sum 9 -upper 2").want(4)
}

func TestFaultyConstraintsAndDifferences(t *testing.T) {
	coupledWorkspace(t)
	for line, want := range map[string]struct {
		status int
		phrase string
	}{
		"-constraints c.csv": {2, "needs -constraints-lower"},
		"-constraints c.csv -constraints-lower 2 -constraints-upper 1":     {2, "is above -constraints-upper"},
		"-constraints c.csv -constraints-lower lower -constraints-upper 1": {1, "lower: line 1"},
		"-constraints c.csv -constraints-upper three":                      {1, "three: 3 values for the 2 rows of c.csv"},
		"-constraints image.csv -constraints-upper 1":                      {1, "image.csv"},
		"-tv 1 -tv-edges far":                  {1, "gpusolve: far: line 3"},
		"-tv 1 -tv-shape 3x3":                  {1, "9 pixels"},
		"-tv 1 -tv-shape 4":                    {2, "such as 480x640"},
		"-tv-order 2":                          {2, "needs -tv"},
		"-tv 1 -tv-shape 2x2 -tv-matrix d.mtx": {2, "give one"},
		"-tv 1 -ordered a":                     {1, "these data are a matrix"},
		"-multipliers y":                       {2, "-constraints"},
		"-data c.csv":                          {2, "-identity"},
	} {
		t.Run(line, func(t *testing.T) { gpusolve(t, "-identity -rhs b "+line).want(want.status, want.phrase) })
	}
}
