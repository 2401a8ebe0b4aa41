package devicetest_test

import (
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/devicetest"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// faulty is the CPU back end with one named fault.
type faulty struct {
	compute.Backend
	compute.Device
	fault string
	loads *int
}

func (f faulty) Load(a *csr.Matrix, intercept bool) (_ compute.Device, err error) {
	*f.loads++
	f.Device, err = f.Backend.Load(a, intercept)
	if f.fault == "writes the matrix" && a.NNZ() > 0 {
		return restless{f, a}, err
	}
	return f, err
}

type restless struct {
	compute.Device
	a *csr.Matrix
}

func (r restless) Wait(halt bool) (bool, error) {
	r.a.Values[0] *= 1 + 1e-15
	return r.Device.Wait(halt)
}

func (f faulty) Mul(dst compute.Rows, x compute.Cols) {
	f.Device.Mul(dst, x)
	switch f.fault {
	case "single precision":
		f.Rows().Combine(dst, 1+1e-8, dst, 0, 0)
	case "unrepeatable":
		f.Rows().Combine(dst, 1+float64(*f.loads%2)*1e-15, dst, 0, 0)
	case "writes an input":
		f.Cols().Combine(x, 2, x, 0, 0)
	}
}

func (f faulty) SetCentre(centre compute.Cols) {
	if f.fault != "no centre" {
		f.Device.SetCentre(centre)
	}
}

func (f faulty) SetMetric(metric compute.Cols) {
	if f.fault != "no metric" {
		f.Device.SetMetric(metric)
	}
}

func (f faulty) SetStrength(s objective.Strength) {
	if f.fault == "no strength of l2" {
		s.L2 = 1
	}
	f.Device.SetStrength(s)
}

func (f faulty) UpdateCG(cg *compute.CG, state *compute.CGState) {
	if f.fault == "no stop flag" {
		state.Stopped = 0
	}
	f.Device.UpdateCG(cg, state)
}

func (f faulty) Probe(fit *compute.Fit, z, dz compute.Rows, t float64, sums *compute.LineSums) {
	changed := *fit
	if f.fault == "no smoothing" {
		changed.Sigma = 0
	}
	f.Device.Probe(&changed, z, dz, t, sums)
}

func (f faulty) SetPenalty(h *objective.Penalty) {
	changed := *h
	if f.fault == "no groups" {
		changed.Groups = nil
	}
	f.Device.SetPenalty(&changed)
}

func (f faulty) Gram(dst []float64, rows []int32, rough bool) {
	f.Device.Gram(dst, rows, rough)
	if f.fault == "one triangle" && len(dst) > 1 {
		clear(dst[1:f.Cols().Len()])
	}
}

func (f faulty) Select(columns []int32) compute.Device {
	if f.fault == "wrong columns" && len(columns) > 0 {
		columns[0] = 0
	}
	return f.Device.Select(columns)
}

func TestFaultsAreCaught(t *testing.T) {
	for fault, want := range map[string]string{
		"none":              "",
		"single precision":  "Mul: entry",
		"unrepeatable":      "different bits",
		"writes an input":   "input vector was changed",
		"writes the matrix": "matrix was changed",
		"no centre":         "with a centre",
		"no metric":         "ProxStep",
		"no smoothing":      "Probe",
		"no groups":         "ProxStep",
		"no strength of l2": "another strength",
		"no stop flag":      "conjugate gradients",
		"one triangle":      "Gram",
		"wrong columns":     "of the columns",
	} {
		backend, reports := faulty{Backend: cpu.New(1), fault: fault, loads: new(int)}, ""
		for _, check := range devicetest.Checks() {
			if err := check.Run(backend); err != nil {
				reports += check.Name + ": " + err.Error() + "\n"
				if strings.Contains(reports, want) {
					break
				}
			}
		}
		if !strings.Contains(reports, want) || (want == "" && reports != "") {
			t.Errorf("fault %q: want a report of %q, got:\n%s", fault, want, reports)
		}
	}
}
