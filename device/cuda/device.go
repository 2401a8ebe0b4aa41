//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
)

// gpu is a compute.Device. It stores A and Aᵀ, so neither product scatters.
type gpu struct {
	q         *queue
	shape     compute.Shape
	intercept bool
	selection bool

	a, transposed matrix
	columnOffsets []int64   // of transposed, for Select
	sample        rowSample // likewise
	cols          *space[compute.Cols]
	rows          *space[compute.Rows]

	metric, centre compute.Cols
	penalty        penalty
	curvature      compute.Rows
	gram           cu.DevicePtr
}

func load(q *queue, a *csr.Matrix, intercept bool) *gpu {
	a = withoutOnes(a)
	q.requireMemory(bytesNeeded(a))
	if q.err != nil {
		return nil
	}
	transposed := transpose(a)
	shape := compute.Shape{Rows: a.Rows, Cols: a.Cols, NNZ: a.Offsets[a.Rows], Pairs: pairsOf(a)}
	d := newGPU(q, newSpace[compute.Rows](q, a.Rows), shape, intercept)
	d.a, d.transposed = uploadMatrix(q, a), uploadMatrix(q, transposed)
	d.columnOffsets, d.sample = transposed.Offsets, sampleOf(a, shape.Pairs)
	return d
}

// newGPU returns a Device that lacks only its matrices.
func newGPU(q *queue, rows *space[compute.Rows], shape compute.Shape, intercept bool) *gpu {
	columns := shape.Cols
	if intercept {
		columns++
	}
	return &gpu{q: q, shape: shape, intercept: intercept, rows: rows, cols: newSpace[compute.Cols](q, columns)}
}

func (d *gpu) Shape() compute.Shape              { return d.shape }
func (d *gpu) Cols() compute.Space[compute.Cols] { return d.cols }
func (d *gpu) Rows() compute.Space[compute.Rows] { return d.rows }

func (d *gpu) SetGeometry(metric, centre []float64) {
	d.metric, d.centre = d.replace(d.metric, metric), d.replace(d.centre, centre)
	d.cols.noted = 0
}

// replace frees a vector, and returns one with the given entries, if any.
func (d *gpu) replace(v compute.Cols, entries []float64) compute.Cols {
	d.cols.Free(v)
	if entries == nil {
		return 0
	}
	v = d.cols.take()
	d.cols.Write(v, entries)
	return v
}

// interceptIn is the address of a vector's intercept, or null if there is none.
func (d *gpu) interceptIn(vector cu.DevicePtr) cu.DevicePtr {
	if !d.intercept {
		return 0
	}
	return at(vector, d.shape.Cols)
}

func (d *gpu) Mul(dst compute.Rows, x compute.Cols) { d.mul(dst, x, 0) }

// mul sets dst = weights ⊙ A·x.
func (d *gpu) mul(dst compute.Rows, x compute.Cols, weights compute.Rows) {
	var centred cu.DevicePtr
	if d.centre != 0 {
		centred = d.cols.noteOf(x, d.cols.in(d.centre))
	}
	d.q.start("mul").matrix(&d.a).
		arrays(d.rows.out(dst), d.cols.in(x), d.interceptIn(d.cols.in(x)), centred, d.rows.in(weights)).
		overWarps(d.a.count)
}

func (d *gpu) MulT(dst compute.Cols, y compute.Rows) { d.mulT(d.cols.out(dst), y, d.centre) }

func (d *gpu) mulT(dst cu.DevicePtr, y compute.Rows, centre compute.Cols) {
	var total cu.DevicePtr
	if d.intercept || centre != 0 {
		total = d.rows.noteOf(y, 0)
	}
	d.q.start("mul_transposed").matrix(&d.transposed).
		arrays(dst, d.rows.in(y), d.interceptIn(dst), total, d.cols.in(centre)).
		overWarps(d.transposed.count)
}

func (d *gpu) Wait(halt bool) (bool, error) { return halt, d.q.wait() }

func (d *gpu) Close() error {
	if !d.selection {
		return d.q.close()
	}
	if d.cols == nil {
		return nil
	}
	// A failure here belongs to the shared queue, whose next Wait reports it.
	d.a.free(d.q)
	d.transposed.free(d.q)
	d.penalty.free(d.q)
	d.cols.free()
	d.q.free(d.gram)
	d.cols = nil
	return nil
}
