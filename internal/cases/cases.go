// Package cases reads a list of problems with known optima, for tests and
// benchmarks.
package cases

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/solver"
)

// Case is a problem as the command line would give it.
type Case struct {
	Name, Data, RHS string
	Flags           struct {
		Loss              string
		Intercept         bool
		L1, L2            float64
		Lower, Upper      *float64
		Quantile, Epsilon float64
		HuberDelta        float64 `json:"huber-delta"`
	}
	Optimum   float64
	ReachedBy []string `json:"reached_by"`

	folder string
}

// Read returns the cases in a cases.json, whose data lie beside it.
func Read(path string) ([]Case, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields() // a flag that is ignored would change the problem
	var all []Case
	if err := decoder.Decode(&all); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for k := range all {
		all[k].folder = filepath.Dir(path)
	}
	return all, nil
}

// Problem reads the case's data.
func (c Case) Problem(ctx context.Context) (solver.Problem, error) {
	data, err := dataset.Read(ctx, filepath.Join(c.folder, c.Data), dataset.Options{KeepDense: true})
	if err != nil {
		return solver.Problem{}, err
	}
	f := c.Flags
	p := solver.Problem{A: data.Matrix(), B: data.B, Intercept: f.Intercept, Penalty: solver.Penalty{L1: f.L1, L2: f.L2}}
	if f.Lower != nil {
		p.Penalty.Lower = []float64{*f.Lower}
	}
	if f.Upper != nil {
		p.Penalty.Upper = []float64{*f.Upper}
	}
	if c.RHS != "" {
		b, err := dataset.ReadVector(ctx, filepath.Join(c.folder, c.RHS), dataset.Options{})
		if err != nil {
			return p, err
		}
		p.B = b.Values
	}
	parameter := map[string]float64{"huber": cmp.Or(f.HuberDelta, 1), "quantile": cmp.Or(f.Quantile, 0.5), "epsilon-insensitive": cmp.Or(f.Epsilon, 0.1)}
	p.Loss, err = solver.ParseLoss(cmp.Or(f.Loss, "squared"), parameter[f.Loss])
	return p, err
}
