package problem

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/stack"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// Source is what a Device is loaded with.
type Source struct {
	Matrix role.Matrix
	// Hosted lists the loss and the penalty, where the host has to evaluate them.
	Hosted []role.Hosted
	// Joint is the loss, if it is one.
	Joint     role.Joint
	Intercept bool
	// Standardize makes every penalty objective.Penalty.Standardized by its sample's deviations.
	Standardize bool
	// Coupling, if there is one, adds its terms to every problem's fit.
	Coupling *coupling.Coupling
}

// Data is a Source on a Device. Any number of problems may share it.
type Data struct {
	Source
	// Rows counts this process's, and Outputs the columns of x. With several, vectors
	// hold matrices, row by row.
	Rows, Cols, Outputs int
	// ColumnOffsets have been taken off the Matrix's columns, if there are any.
	ColumnOffsets []float64

	Backend compute.Backend
	Team    compute.Team
	Work    *work.Meter
	// Pool is the host's threads, for dense factorisations.
	Pool *parallel.Pool
	// RowGram is nil unless the Device can form A·Aᵀ.
	RowGram compute.RowGram

	// Stack has the Coupling's rows, if there are any. Disjoint then says that Aᵀ·W·A is diagonal.
	Stack    *stack.Device
	Disjoint bool
	// LongestColumn is the most terms in an entry of Aᵀ·u + Kᵀ·v, or 0 where they have not been counted.
	LongestColumn int

	// whole has all the outputs, and single has one.
	whole, single compute.Device
	// bare is whole without the Stack, and loaded is that with one output and no count.
	bare, loaded compute.Device
	// plain is loaded before any role has wrapped it.
	plain compute.Device
	// offers is what the Matrix and the Device do.
	offers role.Capability
	packet []float64
	// measured is the columns without weights, which all classes then share.
	measured *Columns
}

// Upload loads a source. Every rank calls it.
func Upload(backend compute.Backend, source Source, meter *work.Meter) (*Data, error) {
	d := &Data{Source: source, Team: compute.TeamOf(backend)}
	if a, ok := d.Matrix.(role.Shifter); ok && d.Intercept {
		d.Matrix, d.ColumnOffsets = withoutOffsets(d.Matrix, a, d.Team)
	}
	if a, ok := d.Matrix.(role.Remote); ok && d.Intercept {
		d.ColumnOffsets = removeOffsets(a)
	}
	return d.Copy(backend, meter)
}

// Copy loads the same data, for one output, on another back end of this process.
func (d *Data) Copy(backend compute.Backend, meter *work.Meter) (*Data, error) {
	if a, ok := d.Matrix.(role.Operator); ok {
		a.Further = &meter.Products
		d.Matrix = a
	}
	dev, err := d.Matrix.Load(backend, d.Intercept)
	if err != nil {
		return nil, err
	}
	twin := &Data{Source: d.Source, Outputs: 1, ColumnOffsets: d.ColumnOffsets, Backend: backend, Team: d.Team, Work: meter}
	twin.Rows, twin.Cols = d.Matrix.Dims()
	twin.offers = role.OfMatrix(d.Matrix) | role.OfDevice(dev)
	if former, ok := dev.(compute.RowGram); ok && !math.IsInf(former.RowGramTime(), 1) {
		twin.RowGram = former
	}
	if threaded, ok := dev.(compute.Threaded); ok {
		twin.Pool = threaded.Pool()
	} else {
		twin.Pool = parallel.New(dev.Costs().Threads)
	}
	twin.plain = dev
	if d.Joint != nil {
		dev = d.Joint.Wrap(dev)
	}
	for _, hosted := range d.Hosted {
		dev = hosted.Wrap(dev)
	}
	twin.loaded, twin.Disjoint = dev, d.Coupling != nil && d.isDisjoint()
	twin.LongestColumn = d.longestColumn()
	twin.couple(dev)
	twin.single = twin.whole
	return twin, nil
}

// Widen returns the same data for a matrix x. It is closed before d.
func (d *Data) Widen(outputs int, coupled bool) *Data {
	wide := *d
	wide.Outputs, wide.packet, wide.measured, wide.Disjoint = outputs, nil, nil, d.Disjoint && !coupled
	if d.Coupling != nil {
		wide.Coupling = d.Coupling.Widen(outputs)
	}
	wide.couple(d.loaded.Widen(outputs, coupled))
	return &wide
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
	if d.Team.Size() == 1 {
		return
	}
	d.packet = d.packet[:0]
	for _, v := range vectors {
		d.packet = append(d.packet, v...)
	}
	if d.Team.Rank() != 0 {
		clear(d.packet)
	}
	d.Team.Sum(d.packet)
	rest := d.packet
	for _, v := range vectors {
		rest = rest[copy(v, rest):]
	}
}

// Anywhere reports whether a condition holds on some rank.
func (d *Data) Anywhere(holds bool) bool {
	var votes [1]float64
	if holds {
		votes[0] = 1
	}
	d.Team.Max(votes[:])
	return votes[0] > 0
}
