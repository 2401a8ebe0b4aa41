package problem

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem/custom"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// Source is a checked matrix, or the caller's code that takes its place.
type Source struct {
	Rows, Cols int
	// At most one of these is set: none with an Operator or a Function.
	Sparse    *csr.Matrix
	Dense     *dense.Matrix
	Intercept bool
	// Standardize makes every penalty objective.Penalty.Standardized by its sample's deviations.
	Standardize bool
	Operator    custom.Operator
	Function    *Function
	Prox        *Prox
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

// matrix is nil if there is none.
func (s *Source) matrix() mat.Matrix {
	switch {
	case s.Sparse != nil:
		return s.Sparse
	case s.Dense != nil:
		return s.Dense
	}
	return nil
}

// BuiltIn reports whether the problem holds none of the caller's code.
func (s *Source) BuiltIn() bool { return s.matrix() != nil && s.Prox == nil }

// Data is a Source on a Device. Any number of problems may share it.
type Data struct {
	Source
	Work *work.Meter
	// Pool is the host's threads, for dense factorisations.
	Pool *parallel.Pool
	// Visitor is nil unless the Device can visit single rows.
	Visitor compute.RowVisitor
	// Outputs is the number of columns of x. Vectors then hold matrices, row by row.
	Outputs int

	single compute.Device // with one output

	whole   compute.Device
	team    compute.Team
	offsets []float64 // taken off the matrix's columns, if any
	packet  []float64
	// measured is the columns without weights, which all classes then share.
	measured *Columns
}

// Upload loads a source. Every rank calls it.
func Upload(backend compute.Backend, source Source, meter *work.Meter) (*Data, error) {
	d := &Data{Source: source, Work: meter, Outputs: 1, team: compute.TeamOf(backend)}
	if d.Intercept && d.matrix() != nil {
		d.removeColumnOffsets()
	}
	return d, d.attach(backend)
}

func (d *Data) attach(backend compute.Backend) error {
	dev, err := d.load(backend)
	if err != nil {
		return err
	}
	d.Visitor, _ = dev.(compute.RowVisitor)
	if threaded, ok := dev.(compute.Threaded); ok {
		d.Pool = threaded.Pool()
	} else {
		d.Pool = parallel.New(dev.Costs().Threads)
	}
	if d.Operator != nil {
		dev = custom.WithOperator(dev, d.Operator)
	}
	if d.Function != nil {
		dev = custom.WithFunction(dev, d.Function.Eval)
	}
	if d.Prox != nil {
		dev = custom.WithProx(dev, d.Prox.Value, d.Prox.Apply)
	}
	d.whole = d.Work.Count(dev)
	d.single = d.whole
	return nil
}

// Copy loads the same data, for one output, on another back end of this process.
func (d *Data) Copy(backend compute.Backend, meter *work.Meter) (*Data, error) {
	twin := &Data{Source: d.Source, Work: meter, Outputs: 1, team: d.team, offsets: d.offsets}
	return twin, twin.attach(backend)
}

// Widen returns the same data for a matrix x. It is closed before d.
func (d *Data) Widen(outputs int, coupled bool) *Data {
	wide := *d
	wide.Outputs, wide.whole, wide.Visitor, wide.packet, wide.measured = outputs, d.whole.Widen(outputs, coupled), nil, nil, nil
	return &wide
}

func (d *Data) load(backend compute.Backend) (compute.Device, error) {
	switch {
	case d.Dense != nil:
		return backend.LoadDense(d.Dense, d.Intercept)
	case d.Sparse != nil:
		return backend.Load(d.Sparse, d.Intercept)
	}
	return backend.Load(&csr.Matrix{Rows: d.Rows, Cols: d.Cols, Offsets: make([]int64, d.Rows+1)}, d.Intercept)
}

// Whole is the Device with all columns, which outlives every restriction.
func (d *Data) Whole() compute.Device { return d.whole }

// Close frees the Device.
func (d *Data) Close() error {
	if d.Outputs == 1 {
		d.Pool.Close()
	}
	return d.whole.Close()
}

// Agree gives every rank the first one's numbers. Ranks must take the same
// branches, and their processors may round a factorisation differently.
func (d *Data) Agree(vectors ...[]float64) {
	if d.team.Size() == 1 {
		return
	}
	d.packet = d.packet[:0]
	for _, v := range vectors {
		d.packet = append(d.packet, v...)
	}
	if d.team.Rank() != 0 {
		clear(d.packet)
	}
	d.team.Sum(d.packet)
	rest := d.packet
	for _, v := range vectors {
		rest = rest[copy(v, rest):]
	}
}

// RowSquare is the squared norm of a row.
func (d *Data) RowSquare(i int) float64 {
	if d.Sparse != nil {
		_, values := d.Sparse.Row(i)
		return simd.Dot(values, values)
	}
	row := parallel.Resize(&d.packet, d.Cols)
	d.Dense.Row(row, i)
	return simd.Dot(row, row)
}

// copyRow fills dst with a row's entries, from a column on.
func (d *Data) copyRow(dst []float64, i, from int) {
	if d.Sparse == nil {
		d.Dense.RowPiece(dst, i, from)
		return
	}
	clear(dst)
	columns, values := d.Sparse.Row(i)
	for k, _ := slices.BinarySearch(columns, int32(from)); k < len(columns) && int(columns[k])-from < len(dst); k++ {
		dst[int(columns[k])-from] = values[k]
	}
}

func (d *Data) rowDot(i int, x []float64) (sum float64) {
	if d.Sparse == nil {
		row := parallel.Resize(&d.packet, d.Cols)
		d.Dense.Row(row, i)
		return simd.Dot(row, x)
	}
	columns, values := d.Sparse.Row(i)
	for k, j := range columns {
		sum += values[k] * x[j]
	}
	return sum
}
