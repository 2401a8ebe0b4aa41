package spmv

import (
	"sync/atomic"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// crew is the threads and scratch memory that a Matrix shares with all made
// from it. It holds the operation under way, because a closure would allocate.
type crew struct {
	pool    *parallel.Pool
	workers []worker // one for each part

	matrix *Matrix
	task   func(m *Matrix, part int)
	parts  int

	dst, src []float64
	shift    float64
	squared  bool
	plan     *plan
	summands int // how many parts have private sums
	square   []float64
	differs  atomic.Bool
}

// worker is one part's scratch memory.
type worker struct {
	private   []float64 // to be added to dst
	privateAt int
	packed    []float64
	builder   builder
}

// Do runs one part of the task.
func (c *crew) Do(part int) { c.task(c.matrix, part) }

func (m *Matrix) run(parts int, task func(m *Matrix, part int)) {
	for len(m.workers) < parts {
		m.workers = append(m.workers, worker{})
	}
	m.matrix, m.task, m.parts = m, task, parts
	m.pool.Run(parts, m.crew)
}

// accumulate runs a task whose parts add into dst, each after the first through
// privateSums. Those are then added in a fixed order.
func (m *Matrix) accumulate(parts int, task func(m *Matrix, part int)) {
	m.run(parts, task)
	var work int
	for part := 1; part < parts; part++ {
		work += len(m.workers[part].private)
	}
	if work > 0 {
		m.summands = parts
		m.run(m.pool.Parts(work, denseGrain/4), (*Matrix).addPrivates)
	}
}

// privateSums returns zeros that stand in for dst[from:to].
func (c *crew) privateSums(part, from, to int) []float64 {
	w := &c.workers[part]
	w.privateAt = from
	clear(resize(&w.private, to-from))
	return w.private
}

// wholeSums returns zeros for a part that may add to any entry of dst.
func (c *crew) wholeSums(part int) []float64 {
	if part == 0 {
		clear(c.dst)
		return c.dst
	}
	return c.privateSums(part, 0, len(c.dst))
}

func (m *Matrix) addPrivates(part int) {
	first, last := parallel.Span(len(m.dst), part, m.parts)
	for k := 1; k < m.summands; k++ {
		w := &m.workers[k]
		if from, to := max(first, w.privateAt), min(last, w.privateAt+len(w.private)); from < to {
			simd.Combine(m.dst[from:to], 1, m.dst[from:to], 1, w.private[from-w.privateAt:])
		}
	}
}
