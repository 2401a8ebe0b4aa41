package problem

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem/custom"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// Source is a checked matrix, or the caller's code that takes its place.
type Source struct {
	Rows, Cols int
	Matrix     *csr.Matrix // nil with an Operator or a Function
	Intercept  bool
	Operator   custom.Operator
	Function   *Function
	Prox       *Prox
}

// Function is the caller's own f.
type Function struct {
	Eval      func(grad, x []float64) float64
	Nonsmooth bool
}

// Prox is the caller's own h.
type Prox struct {
	Value func(x []float64) float64
	Apply func(dst, v []float64, step float64)
}

// BuiltIn reports whether the problem holds none of the caller's code.
func (s *Source) BuiltIn() bool { return s.Matrix != nil && s.Prox == nil }

// Data is a Source on a Device. Any number of problems may share it.
type Data struct {
	Source
	Work *work.Meter
	// Visitor is nil unless the Device can visit single rows.
	Visitor compute.RowVisitor

	whole   compute.Device
	team    compute.Team
	offsets []float64 // taken off the matrix's columns, if any
}

// Upload loads a source. Every rank calls it.
func Upload(backend compute.Backend, source Source, meter *work.Meter) (*Data, error) {
	d := &Data{Source: source, Work: meter, team: compute.TeamOf(backend)}
	if d.Intercept && d.Matrix != nil {
		d.removeColumnOffsets()
	}
	a := d.Matrix
	if a == nil {
		a = &csr.Matrix{Rows: d.Rows, Cols: d.Cols, Offsets: make([]int64, d.Rows+1)}
	}
	dev, err := backend.Load(a, d.Intercept)
	if err != nil {
		return nil, err
	}
	d.Visitor, _ = dev.(compute.RowVisitor)
	if d.Operator != nil {
		dev = custom.WithOperator(dev, d.Operator)
	}
	if d.Function != nil {
		dev = custom.WithFunction(dev, d.Function.Eval)
	}
	if d.Prox != nil {
		dev = custom.WithProx(dev, d.Prox.Value, d.Prox.Apply)
	}
	d.whole = meter.Count(dev)
	return d, nil
}

// Close frees the Device.
func (d *Data) Close() error { return d.whole.Close() }
