// Package densemv multiplies by a dense matrix and its transpose, on several
// threads. Entries stay in their narrow type, and are widened in registers. It
// has the methods of package spmv. The same calls on the same number of threads
// give the same bits.
package densemv

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// Matrix is for one goroutine at a time, together with all made from it.
type Matrix struct {
	*workspace
	layout
	// starts says where rows begin. Except in a subset, it holds only one batch,
	// which serves for all.
	starts []int64

	subset *Matrix
	parent *Matrix // of a selection
	spare  *Matrix // a released selection, for its memory
}

// layout is what a subset has in common with its matrix, but for the rows.
type layout struct {
	entries            entries
	rows, cols, stride int
	entryBytes         int
	scale              float64 // what stored entries are multiplied by
	listed             bool    // it is a subset
}

// workspace is the threads and scratch memory that a Matrix shares with all made
// from it. It holds the operation under way, because a closure would allocate.
type workspace struct {
	pool    *parallel.Pool
	workers []worker // one for each part
	engine  *gram.Engine

	matrix *Matrix
	task   func(m *Matrix, part int)
	parts  int

	dst, src, weights []float64
	shift             float64
	sums, squares     parallel.Sums
	vectors           int
	packed            []float64 // the vectors of MulMany
	selection
}

type worker struct {
	total         float64
	image         []float64 // of a batch
	starts        []int64   // of a spread batch,
	weights       []float64 // and in its order
	widened, tile []float64
}

// New returns a Matrix that reads a, which must be finite and must not change.
func New(a *dense.Matrix, pool *parallel.Pool) *Matrix {
	m := &Matrix{workspace: &workspace{pool: pool, engine: gram.New(pool)}}
	m.layout = layout{rows: a.Rows, cols: a.Cols, stride: a.Stride, entryBytes: a.EntryBytes(), scale: 1}
	switch {
	case a.Bytes != nil:
		m.entries, m.scale = &typed[uint8]{a.Bytes}, 1/a.Divisor
	case a.Singles != nil:
		m.entries = &typed[float32]{a.Singles}
	default:
		m.entries = &typed[float64]{a.Doubles}
	}
	m.listBatch()
	return m
}

func (m *Matrix) listBatch() {
	if m.cols == 0 {
		m.stride = 0 // there may be no entries at all
	}
	for i := range parallel.Resize(&m.starts, min(m.rows, batchRows)) {
		m.starts[i] = int64(i) * int64(m.stride)
	}
}

func (m *Matrix) start(i int) int {
	if m.listed {
		return int(m.starts[i])
	}
	return i * m.stride
}

// Do runs one part of the task.
func (w *workspace) Do(part int) { w.task(w.matrix, part) }

func (m *Matrix) run(parts int, task func(m *Matrix, part int)) {
	m.workers = parallel.Extend(m.workers, parts)
	m.matrix, m.task, m.parts = m, task, parts
	m.pool.Run(parts, m.workspace)
}

// Size returns the number of stored entries, and the sum of the rows' squared lengths.
func (m *Matrix) Size() (entries int64, pairs float64) {
	entries = int64(m.rows) * int64(m.cols)
	return entries, float64(entries) * float64(m.cols)
}

// Subset returns a view of some rows, which lasts until the next call.
func (m *Matrix) Subset(list []int32) *Matrix {
	if m.subset == nil {
		m.subset = &Matrix{workspace: m.workspace}
	}
	some := m.subset
	some.layout = m.layout
	some.rows, some.listed = len(list), true
	for k := range parallel.Resize(&some.starts, len(list)) {
		some.starts[k] = int64(m.start(int(list[k])))
	}
	return some
}

// Release ends the use of the Matrix. A selection's memory serves the next.
func (m *Matrix) Release() {
	if m.parent != nil {
		m.parent.spare, m.spare = m, nil
	} else {
		*m = Matrix{}
	}
}
