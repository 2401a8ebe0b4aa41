package main

import (
	"encoding/csv"
	"encoding/json"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// reference is one of R's fits to the public data.
type reference struct {
	File, Formula, Ties, Weights, Family string
	Loglik, Deviance, AIC, Theta         float64
	Coefficients                         map[string]float64
	Model                                map[string]float64 `json:"standard_errors"`
	Robust                               map[string]float64 `json:"robust_standard_errors"`
	HC0                                  map[string]float64 `json:"hc0_expected_information"`
}

var rCall = regexp.MustCompile(`^(\w+)\((?:log\()?([^()]*)\)+$`)

// flags translates the formula.
func (r *reference) flags() string {
	outcome, terms, _ := strings.Cut(r.Formula, " ~ ")
	line := "-target " + outcome + " -intercept -loss " + map[byte]string{'p': "poisson", 'b': "logistic", 'n': "negative-binomial"}[(r.Family + " ")[0]]
	if call := rCall.FindStringSubmatch(outcome); call != nil {
		times := strings.Split(strings.TrimSuffix(call[2], "==2"), ", ")
		line = "-loss cox -ties " + r.Ties + " -target " + times[len(times)-2] + " -event-column " + times[len(times)-1]
		if len(times) == 3 {
			line += " -start-column " + times[0]
		}
	}
	var features []string
	for term := range strings.SplitSeq(terms, " + ") {
		call := rCall.FindStringSubmatch(term)
		if call == nil {
			features = append(features, term)
			continue
		}
		line += map[string]string{"strata": " -strata-column ", "offset": " -exposure-column ", "factor": " -categorical "}[call[1]] + call[2]
		if call[1] == "factor" {
			features = append(features, call[2])
		}
	}
	if r.Weights != "" {
		line += " -weights-column " + r.Weights
	}
	return line + " -missing drop -baseline first -features " + strings.Join(features, ",")
}

func TestFitsMatchRsReferences(t *testing.T) {
	folder := os.Getenv("GPUSOLVE_DATA")
	if folder == "" {
		t.Skip("skipped: GPUSOLVE_DATA does not name the folder of public data")
	}
	folder = filepath.Join(must(filepath.Abs(folder)), "models")
	var fits map[string]reference
	var others struct {
		Survival struct{ Coxph map[string]reference }
	}
	for file, to := range map[string]any{"glm/glm.json": &fits, "references.json": &others} {
		if err := json.Unmarshal([]byte(read(filepath.Join(folder, file))), to); err != nil {
			t.Fatal(err)
		}
	}
	maps.Copy(fits, others.Survival.Coxph)
	for name, r := range fits {
		t.Run(name, func(t *testing.T) {
			workspace(t)
			wantNear := func(what string, got, want, unit float64) {
				if !(math.Abs(got-want) <= 1e-6*max(unit, math.Abs(want))) {
					t.Errorf("%s is %v, want %v", what, got, want)
				}
			}
			if r.Robust == nil {
				r.Robust = r.HC0
			}
			for kind, errors := range map[string]map[string]float64{"model": r.Model, "robust": r.Robust} {
				if errors == nil {
					continue
				}
				got := solved(t, "-data "+filepath.Join(folder, r.File)+" -tol 1e-13 -coefficients c.csv -std-errors "+kind+" "+r.flags())
				for key, want := range map[string]float64{"log_likelihood": r.Loglik, "deviance": r.Deviance, "aic": r.AIC, "theta": r.Theta} {
					if want != 0 {
						wantNear(key, got.number(key), want, 0)
					}
				}
				rows := must(csv.NewReader(strings.NewReader(read("c.csv"))).ReadAll())[1:]
				if len(rows) != len(errors) {
					t.Fatal(rows)
				}
				for _, row := range rows {
					theirs := strings.NewReplacer("=", "", "(i", "(I").Replace(row[0])
					if _, plain := errors[theirs]; !plain {
						theirs = "factor(" + strings.Replace(row[0], "=", ")", 1)
					}
					wantNear(theirs, must(strconv.ParseFloat(row[1], 64)), r.Coefficients[theirs], errors[theirs])
					wantNear("the error of "+theirs, must(strconv.ParseFloat(row[2], 64)), errors[theirs], 0)
				}
			}
		})
	}
}
