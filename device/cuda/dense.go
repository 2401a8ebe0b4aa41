//go:build cuda && !fallback

package cuda

import (
	"math/bits"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/dense"
)

const (
	// kernels/panels.cuh has the same numbers.
	panelWidth = 64
	panelDepth = 16

	// Sums are cut into parts to give the card about busyBlocks blocks, but each
	// thread keeps at least leastTerms terms of its own.
	busyBlocks = 512
	leastTerms = 32
)

// denseLayout is one copy of A, by rows, in its narrow type.
type denseLayout struct {
	q          *queue
	rows, cols int
	entries    cu.DevicePtr
	entryBytes int
	divisor    float64
	// The parts of a product's sums, and its counters. Selections share their parent's.
	partials, arrived cu.DevicePtr
}

func denseBytes(a *dense.Matrix) int64 { return int64(a.Rows) * int64(a.Cols) * int64(a.EntryBytes()) }

func uploadDense(q *queue, a *dense.Matrix) *denseLayout {
	l := &denseLayout{q: q, rows: a.Rows, cols: a.Cols, entryBytes: a.EntryBytes(), divisor: 1}
	switch l.entryBytes {
	case 1:
		l.entries, l.divisor = uploadRows(q, a, a.Bytes), a.Divisor
	case 4:
		l.entries = uploadRows(q, a, a.Singles)
	default:
		l.entries = uploadRows(q, a, a.Doubles)
	}
	l.partials, l.arrived = q.alloc(8*busyBlocks*maxThreads), q.zeros(4*busyBlocks)
	return l
}

// uploadRows leaves out any gaps between the rows.
func uploadRows[T plain](q *queue, a *dense.Matrix, entries []T) cu.DevicePtr {
	if a.Stride == a.Cols {
		return uploadNew(q, entries[:a.Rows*a.Cols])
	}
	packed := make([]T, 0, a.Rows*a.Cols)
	for i := range a.Rows {
		packed = append(packed, entries[i*a.Stride:][:a.Cols]...)
	}
	return uploadNew(q, packed)
}

func (l *denseLayout) free() { l.q.free(l.entries) }

// start begins a kernel with DENSE_PARAMS.
func (l *denseLayout) start(kernel string) *call {
	return l.q.start(kernel).ints(l.rows, l.cols).arrays(l.entries).ints(l.entryBytes).floats(l.divisor)
}

// split begins a kernel that takes some sums of so many terms, width to a block,
// and adds SPLIT_PARAMS.
func (l *denseLayout) split(kernel string, sums, terms, width int) (c *call, blocks int) {
	groups := max(1, divideUp(sums, width))
	parts := max(1, min(busyBlocks/groups, terms/(leastTerms*maxThreads/width)))
	return l.start(kernel).ints(bits.TrailingZeros(uint(width)), parts).arrays(l.partials, l.arrived), groups * parts
}

// lanesFor is the least power of two that covers n, up to a warp.
func lanesFor(n int) int { return min(warp, 1<<bits.Len(uint(max(n, 1)-1))) }

func (l *denseLayout) mul(p rowProduct) {
	c, blocks := l.split("dense_mul", l.rows, l.cols, maxThreads/lanesFor(l.cols/4))
	c.rowProduct(p).run(blocks, maxThreads)
}

func (l *denseLayout) mulT(p columnProduct, squared bool) {
	width := lanesFor(l.cols)
	for width < min(l.cols, maxThreads) && l.rows*width < leastTerms*maxThreads/2 { // short columns need few sharers
		width *= 2
	}
	c, blocks := l.split("dense_mul_transposed", l.cols, l.rows, width)
	c.flag(squared).columnProduct(p).run(blocks, maxThreads)
}

// panelParts is how many parts the sums of so many blocks of multiply_panels are cut into.
func panelParts(blocks, depth int) int {
	const leastPanels = 16
	return max(1, min(busyBlocks/blocks, depth/(leastPanels*panelDepth)))
}

func (l *denseLayout) gram(g *gramRows) (out cu.DevicePtr, parts int) {
	squares := divideUp(g.count, panelWidth) * divideUp(g.n, panelWidth)
	parts = panelParts(squares, l.rows)
	out = l.q.alloc(8 * parts * g.size)
	l.start("dense_gram").gram(g, parts, out).run(squares*parts, maxThreads)
	return out, parts
}

func (l *denseLayout) someColumns(columns []int32, chosen cu.DevicePtr) (layout, int64) {
	some := *l
	some.cols, some.entries = len(columns), l.q.alloc(l.rows*len(columns)*l.entryBytes)
	l.start("dense_select").ints(some.cols).arrays(chosen, some.entries).overEntries(l.rows * warp)
	return &some, int64(some.rows) * int64(some.cols)
}

func (l *denseLayout) times() (product, gram float64) {
	cells := float64(l.rows) * float64(l.cols)
	return cells * max(float64(l.entryBytes)*memoryByte, 2*multiplyAdd), cells * float64(l.cols+panelWidth) / 2 * multiplyAdd
}
