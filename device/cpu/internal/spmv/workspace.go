package spmv

import (
	"sync/atomic"

	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// workspace is the threads and scratch memory that a Matrix shares with all made
// from it. It holds the operation under way, because a closure would allocate.
type workspace struct {
	pool    *parallel.Pool
	workers []worker // one for each part
	engine  *gram.Engine

	allValues []float64    // of the first Matrix
	narrowest atomic.Int32 // the size of a type that holds them all, once known
	differs   atomic.Bool

	matrix *Matrix
	task   func(m *Matrix, part int)
	parts  int

	dst, src, weights []float64
	shift             float64
	squared           bool
	plan              *plan
	sums, squares     parallel.Sums
	image             []float64 // between two products
	vectors           int
	pairing           pairing
	some              []int32   // rows of a Gram matrix, or nil for all
	scales            []float64 // of its columns
}

// worker is one part's scratch memory.
type worker struct {
	builder builder
	total   float64
	batch   *batch
	pairer  pairer
}

// batch lists a few pieces of rows, with a number for each.
type batch struct {
	starts  [batchRows]int64
	offsets [batchRows + 1]int64
	weights [batchRows]float64
}

func (w *worker) scratch() *batch {
	if w.batch == nil {
		w.batch = new(batch)
	}
	return w.batch
}

// view returns the first pieces, as rows with r's entries.
func (b *batch) view(r *rows, count int) rows {
	pieces := *r
	pieces.starts, pieces.offsets = b.starts[:count], b.offsets[:count+1]
	return pieces
}

// Do runs one part of the task.
func (w *workspace) Do(part int) { w.task(w.matrix, part) }

func (m *Matrix) run(parts int, task func(m *Matrix, part int)) {
	m.workers = parallel.Extend(m.workers, parts)
	m.matrix, m.task, m.parts = m, task, parts
	m.pool.Run(parts, m.workspace)
}

// accumulate runs a task whose parts add into dst, through sums.
func (m *Matrix) accumulate(parts int, task func(m *Matrix, part int)) {
	m.sums.Begin(m.dst, parts)
	m.run(parts, task)
	m.sums.End(m.pool)
}
