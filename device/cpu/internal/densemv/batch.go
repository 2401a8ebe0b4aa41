package densemv

import "github.com/gpusolve/gpusolve/internal/parallel"

// batch is some rows, which begin at an offset plus their starts.
type batch struct {
	offset int
	starts []int64
	cols   int
	ahead  int // how many entries ahead to prefetch
	spread bool
}

// batch returns up to batchRows rows, in order.
func (m *Matrix) batch(from, to int) batch {
	b := batch{cols: m.cols, ahead: longRowAhead / m.entryBytes}
	if m.listed {
		b.starts = m.starts[from:to]
		return b
	}
	b.offset, b.starts = from*m.stride, m.starts[:to-from]
	if quad := 4 * m.stride * m.entryBytes; 0 < quad && quad <= shortQuadBytes {
		b.ahead = (shortRowAhead + quad - 1) / quad * 4 * m.stride // the same columns of later rows
	}
	return b
}

// streamed is the batch of a pass over a whole matrix. Beyond the caches it is
// spread: each quad has a row from each of its quarters. Memory then serves four
// long streams, which is faster than one, or than many short ones.
func (m *Matrix) streamed(w *worker, from, to int) batch {
	b, rowBytes := m.batch(from, to), m.stride*m.entryBytes
	if m.listed || rowBytes < spreadRowBytes || m.rows*rowBytes < spreadBytes {
		return b
	}
	b.starts, b.ahead, b.spread = parallel.Resize(&w.starts, to-from), spreadAhead/m.entryBytes, true
	for at := range b.starts {
		b.starts[at] = int64(b.row(at) * m.stride)
	}
	return b
}

// row is the one at a place of a spread batch. Those left over stay where they are.
func (b *batch) row(at int) int {
	if at >= len(b.starts)&^3 {
		return at
	}
	return at&3*(len(b.starts)>>2) + at>>2
}

// inOrder returns the rows' weights in the batch's order.
func (b *batch) inOrder(w *worker, weights []float64) []float64 {
	if !b.spread {
		return weights
	}
	for at := range parallel.Resize(&w.weights, len(b.starts)) {
		w.weights[at] = weights[b.row(at)]
	}
	return w.weights
}

// some is up to so many of its rows, from a place on.
func (b batch) some(at, rows int) batch {
	b.starts = b.starts[at:min(len(b.starts), at+rows)]
	return b
}
