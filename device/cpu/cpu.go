// Package cpu solves on this machine's processors, with AVX2 and AVX-512 where
// they have them. The build tag fallback replaces the tuned products by those of
// james-bowman/sparse, and leaves out all of this module's assembly.
package cpu

import (
	"math"
	"runtime"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// New returns a back end that uses up to the given number of threads in each
// solve, or GOMAXPROCS if that is not positive. The same problem and number of
// threads give the same bits.
func New(threads int) device.Backend {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return backend{threads}
}

type backend struct{ threads int }

func (backend) Name() string { return "cpu" }

func (b backend) Part(parts int) compute.Backend { return backend{max(1, b.threads/parts)} }

func (b backend) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	return b.newFamily(a.Rows, intercept).loadSparse(a), nil
}

func (p *processor) Beside(a *csr.Matrix) compute.Device {
	f := backend{p.threads}.newFamily(a.Rows, false)
	f.sweeper.pool = p.Pool()
	return f.loadSparse(a)
}

func (f *family) loadSparse(a *csr.Matrix) *processor {
	p := f.adopt(storeSparse(a, f.sweeper.pool), a.Cols)
	p.shape.NNZ = int64(a.NNZ()) // without any zeros that the layout adds
	return p
}

func (b backend) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	f := b.newFamily(a.Rows, intercept)
	p := f.adopt(storeDense(a, f.sweeper.pool), a.Cols)
	p.shape.NNZ = a.Nonzeros()
	return p, nil
}

func (b backend) newFamily(rows int, intercept bool) *family {
	f := &family{intercept: intercept, threads: b.threads}
	f.sweeper = sweeper{pool: parallel.New(b.threads), outputs: 1}
	f.rows = space[compute.Rows]{length: rows, sweeper: &f.sweeper}
	return f
}

// family is what a Device shares with its selections: all that concerns rows.
type family struct {
	intercept bool
	threads   int
	sweeper   sweeper
	rows      space[compute.Rows]
	failure   error // in reading a file

	// The passes are kept here, so that running one allocates nothing.
	evaluation evaluation
	probe      probe
	advance    advance
	signs      signs
	conjugate  fitConjugate
	trim       trim
	slopes     slopes
	classes    classes
}

func (f *family) Pool() *parallel.Pool { return f.sweeper.pool }

// processor is the Device. Every operation is complete when it returns.
type processor struct {
	*family
	matrix layout
	shape  compute.Shape
	costs  compute.Costs
	cols   space[compute.Cols]

	parent  *processor // of a selection,
	columns []int32    // and its columns there

	centre          []float64 // nil where absent, as are the next three
	metric, inverse []float64
	deviations      []float64
	given, penalty  *objective.Penalty // at full strength, and as it is
	scaled          objective.Scratch
	curvature       curvature
	first           []float64 // a vector of scratch

	step   proxStep
	dual   penaltyConjugate
	newton newtonPass
	rank   rankPass

	lowRank thinPass
}

func (f *family) adopt(a layout, cols int) *processor {
	p := &processor{family: f, matrix: a, shape: compute.Shape{Rows: f.rows.length, Cols: cols}}
	p.shape.NNZ, _ = a.Size()
	p.cols = space[compute.Cols]{length: cols, sweeper: &f.sweeper}
	if f.intercept {
		p.cols.length += f.sweeper.outputs
	}
	// The nanoseconds of an iteration's vector work: fixed, for each row and for each column.
	const call, row, column = 400, 0.5, 3
	const vectorCall, vectorEntry = 50, 0.3 // as compute.Costs has them
	own := a.Costs()
	p.costs = compute.Costs{
		Product: own.Product, Iteration: 2*own.Product + call + row*float64(f.rows.length) + column*float64(cols),
		Gram: own.Gram, EqualGram: own.EqualGram, RoughGram: own.RoughGram,
		Call: vectorCall, Entry: vectorEntry, Flop: gemm.FlopTime() / math.Sqrt(float64(f.threads)), Threads: f.threads,
	}
	return p
}

func (p *processor) Shape() compute.Shape              { return p.shape }
func (p *processor) Costs() compute.Costs              { return p.costs }
func (p *processor) Cols() compute.Space[compute.Cols] { return &p.cols }
func (p *processor) Rows() compute.Space[compute.Rows] { return &p.rows }
func (p *processor) Scorer() compute.Scorer            { return nil }
func (p *processor) Factorer() compute.Factorer        { return nil }
func (p *processor) Wait(halt bool) (bool, error)      { return halt, p.failure }

func (p *processor) Close() error {
	if p.matrix == nil {
		return nil
	}
	p.matrix.Release()
	if p.parent == nil {
		p.sweeper.pool.Close()
		*p.family = family{}
	}
	*p = processor{}
	return nil
}
