package cases_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/gpusolve/gpusolve/internal/cases"
	"github.com/gpusolve/gpusolve/solver"
)

func TestPublicCasesReachTheirKnownOptima(t *testing.T) {
	folder := os.Getenv("GPUSOLVE_DATA")
	if folder == "" {
		t.Skip("skipped: GPUSOLVE_DATA does not name the folder of public data")
	}
	all, err := cases.Read(filepath.Join(folder, "cases.json"))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range all {
		t.Run(c.Name, func(t *testing.T) {
			p, err := c.Problem(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			second, accuracy := solver.RestartACG, 1e-6
			if !p.Loss.Smooth() {
				second, accuracy = solver.MPB, 1e-4
			}
			for _, method := range []solver.Method{solver.Auto, second} {
				options, mustCertify := solver.Options{Method: method}, true
				if method == solver.MPB {
					options.MaxIter, mustCertify, accuracy = 1500, false, 1e-3
					if _, cols := p.A.Dims(); cols > 1000 {
						accuracy = 1e-2
					}
				}
				r, err := solver.Solve(t.Context(), p, options)
				if err != nil {
					t.Fatal(err)
				}
				if (mustCertify && r.Status != solver.Optimal) || r.LowerBound > c.Optimum || math.Abs(r.Objective/c.Optimum-1) > accuracy {
					t.Errorf("%+v, optimum %v", r.Summary, c.Optimum)
				}
			}
		})
	}
}
