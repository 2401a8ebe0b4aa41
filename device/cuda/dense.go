//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/dense"
)

// denseLayout is one copy of A, by rows, in its narrow type.
type denseLayout struct {
	extent
	entries    cu.DevicePtr
	entryBytes int
	divisor    float64
}

func uploadDense(q *queue, a *dense.Matrix) *denseLayout {
	l := &denseLayout{extent: extent{q, a.Rows, a.Cols}, entryBytes: a.EntryBytes(), divisor: 1}
	switch l.entryBytes {
	case 1:
		l.entries, l.divisor = uploadRows(q, a, a.Bytes), a.Divisor
	case 4:
		l.entries = uploadRows(q, a, a.Singles)
	default:
		l.entries = uploadRows(q, a, a.Doubles)
	}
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

func (l *denseLayout) startBand(operation string, first, rows int) *call {
	band := *l
	band.rows, band.entries = rows, l.entries+cu.DevicePtr(first*l.cols*l.entryBytes)
	return band.start("dense_" + operation)
}

func (l *denseLayout) gram(g *gramRows) (cu.DevicePtr, int)    { return l.gramOf(l, g) }
func (l *denseLayout) rowGram(g *gramRows) (cu.DevicePtr, int) { return l.rowGramOf(l, g) }

func (l *denseLayout) mul(p rowProduct) {
	if p.outputs > 1 {
		l.start("dense_mul_many").rowProduct(p).inPanels(l.rows, l.cols, p.outputs)
		return
	}
	l.start("dense_mul").rowProduct(p).overRows(l.rows, l.cols)
}

func (l *denseLayout) mulT(p columnProduct, squared bool) {
	if p.outputs > 1 {
		l.start("dense_mul_transposed_many").flag(squared).columnProduct(p).inPanels(l.cols, l.rows, p.outputs)
		return
	}
	l.start("dense_mul_transposed").flag(squared).columnProduct(p).overColumns(l.cols, l.rows)
}

func (l *denseLayout) someColumns(columns []int32, chosen cu.DevicePtr) (layout, int64) {
	some := *l
	some.cols, some.entries = len(columns), l.q.alloc(l.rows*len(columns)*l.entryBytes)
	l.start("dense_select").ints(some.cols).arrays(chosen, some.entries).overEntries(l.rows * warp)
	return &some, int64(some.rows) * int64(some.cols)
}

func (l *denseLayout) productTime(outputs int) float64 {
	// An entry is converted and then multiplied, and narrow ones do not fill the loads.
	const operations, leastBytes = 2, 2
	speed, work := l.q.backend.speed, operations*l.q.backend.speed.multiplyAdd
	if outputs > 1 {
		work = speed.manyTime(outputs)
	}
	return float64(l.rows) * float64(l.cols) * max(float64(max(l.entryBytes, leastBytes))*speed.memoryByte, work)
}
