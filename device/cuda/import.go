//go:build cuda && !fallback

package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/oncard"
)

// imported is an oncard.Matrix. Its Device takes over its queue.
type imported struct {
	q        *queue
	matrix   surveyable
	shape    compute.Shape
	smallest float64
	loaded   bool
}

func (b *backend) Import(s oncard.Source) (oncard.Matrix, error) {
	if s.Rows < 1 || s.Cols < 1 || max(s.Rows, s.Cols) >= math.MaxInt32 {
		return nil, oncard.Faultf("it is %d × %d, and each side must be from 1 to below 2³¹", s.Rows, s.Cols)
	}
	m := &imported{q: openQueue(b), shape: compute.Shape{Rows: s.Rows, Cols: s.Cols}}
	read := m.readDense
	if s.Offsets != nil {
		read = m.readSparse
	}
	fault := read(s)
	m.q.finish()
	// After a failure of the card, what the checks found means nothing.
	if err := cmp.Or(m.q.err, fault); err != nil {
		return nil, errors.Join(err, m.q.close())
	}
	return m, nil
}

func (m *imported) readDense(s oncard.Source) error {
	q, a := m.q, s.Values
	if a.Rows != s.Rows || a.Cols != s.Cols {
		return oncard.Faultf("%d × %d values for %d × %d cells", a.Rows, a.Cols, s.Rows, s.Cols)
	}
	if err := q.admit(a); err != nil {
		return err
	}
	found, err := m.checkValues(a, func(cell int) (int, int) { return cell / a.Cols, cell % a.Cols })
	if err != nil {
		return err
	}
	l := &denseLayout{extent: extent{q, a.Rows, a.Cols}, entryBytes: int(found.entryBytes), divisor: 1}
	q.requireRoom(a.Rows, a.Cols, int64(a.Rows*a.Cols*l.entryBytes))
	l.entries = q.copyForeign(a, l.entryBytes)
	m.matrix, m.shape.NNZ = l, int64(found.nonzeros)
	return nil
}

// checkValues takes a function that gives a cell's row and column.
func (m *imported) checkValues(a oncard.Array, locate func(cell int) (i, j int)) (findings, error) {
	found := m.q.inspect(a)
	if m.smallest = -found.minusSmallest; m.q.err != nil || math.IsInf(found.minusFault, -1) {
		return found, m.q.err
	}
	cell := int(-found.minusFault)
	i, j := locate(cell)
	return found, oncard.Faultf("row %d, column %d: %v is not a finite number", i, j, m.q.valueAt(a, cell))
}

// readSparse brings the offsets of the rows and the columns to the host, which cuts the tiles.
func (m *imported) readSparse(s oncard.Source) error {
	q := m.q
	if err := q.admitSparse(s); err != nil {
		return err
	}
	l := &sparseLayout{q: q, rows: s.Rows, cols: s.Cols}
	offsets, err := l.readOffsets(*s.Offsets, s.Values.Rows)
	if err != nil {
		return err
	}
	indices, values := *s.Indices, s.Values
	indices.Rows, values.Rows = l.entries, l.entries
	rowOf := func(k int) int { return sort.Search(l.rows, func(i int) bool { return offsets[i+1] > int64(k) }) }
	found, err := m.checkValues(values, func(k int) (int, int) { return rowOf(k), int(q.valueAt(indices, k)) })
	if err != nil {
		return err
	}
	if found.notOne <= 0 {
		values.Rows = 0
	}
	q.requireRoom(l.rows, l.cols, l.bytesNeeded(values.Rows))
	if err := l.readIndices(indices, rowOf); err != nil {
		return err
	}
	l.a.values = q.copyForeign(values, 8)
	l.complete(offsets)
	m.matrix, m.shape.NNZ = l, int64(l.entries)
	return nil
}

func (q *queue) admitSparse(s oncard.Source) error {
	for _, part := range []struct {
		name  string
		array oncard.Array
		whole bool
	}{{"offsets", *s.Offsets, true}, {"indices", *s.Indices, true}, {"values", s.Values, false}} {
		switch a := part.array; {
		case a.Cols != 1:
			return oncard.Faultf("its %s must be a vector", part.name)
		case part.whole && a.Type != oncard.Int32 && a.Type != oncard.Int64:
			return oncard.Faultf("its %s must be int32 or int64", part.name)
		}
		if err := q.admit(part.array); err != nil {
			return fmt.Errorf("its %s: %w", part.name, err)
		}
	}
	switch {
	case s.Offsets.Rows != s.Rows+1:
		return oncard.Faultf("%d rows need %d offsets, not %d", s.Rows, s.Rows+1, s.Offsets.Rows)
	case s.Indices.Rows != s.Values.Rows:
		return oncard.Faultf("%d indices for %d values", s.Indices.Rows, s.Values.Rows)
	}
	return nil
}

// readOffsets counts the entries, of which the arrays may have room for more.
func (l *sparseLayout) readOffsets(a oncard.Array, room int) ([]int64, error) {
	q, offsets := l.q, make([]int64, a.Rows)
	l.a.offsets = q.alloc(8 * len(offsets))
	q.start("copy_foreign_offsets").foreign(a).arrays(l.a.offsets).overEntries(a.Rows)
	fetch(q, offsets, l.a.offsets)
	q.finish()
	if l.entries = int(offsets[l.rows]); offsets[0] != 0 || l.entries > room || !slices.IsSorted(offsets) {
		return nil, oncard.Faultf("the offsets must rise from 0 to the %d entries", room)
	}
	return offsets, q.err
}

func (l *sparseLayout) readIndices(a oncard.Array, rowOf func(k int) int) error {
	q := l.q
	var minusFault float64
	l.a.indices = q.alloc(4 * l.entries)
	q.start("copy_foreign_indices").foreign(a).ints(l.rows, l.cols).arrays(l.a.offsets, l.a.indices).sums(&minusFault).overEntries(l.entries)
	if err := q.wait(); err != nil || math.IsInf(minusFault, -1) {
		return err
	}
	const remedy = "a row's columns must rise, as they do after CuPy's sum_duplicates()"
	k := int(-minusFault)
	switch j := q.valueAt(a, k); {
	case j < 0 || j >= float64(l.cols):
		return oncard.Faultf("row %d: column %.0f is outside 0 to %d", rowOf(k), j, l.cols-1)
	case j == q.valueAt(a, k-1):
		return oncard.Faultf("row %d: column %.0f is given twice: %s", rowOf(k), j, remedy)
	default:
		return oncard.Faultf("row %d: column %.0f is out of order: %s", rowOf(k), j, remedy)
	}
}

// complete makes Aᵀ and the tiles, once A has its entries.
func (l *sparseLayout) complete(rowOffsets []int64) {
	q, columns := l.q, tiling{offsets: l.countColumns()}
	l.columnOffsets = make([]int64, l.cols+1)
	fetch(q, l.columnOffsets, columns.offsets)
	l.transposed = l.roomFor(l.entries, columns)
	l.transpose(batchOf(l.entries))
	l.pairs = pairsOf(&csr.Matrix{Rows: l.rows, Offsets: rowOffsets})
	l.sample = withoutSample(l.pairs, l.entries)
	l.a.upload(q, cutTiles(rowOffsets))
	if q.finish(); q.err == nil {
		l.transposed.upload(q, cutTiles(l.columnOffsets))
	}
}

func (m *imported) Dims() (rows, cols int) { return m.shape.Rows, m.shape.Cols }
func (m *imported) Nonzeros() int64        { return m.shape.NNZ }
func (m *imported) Smallest() float64      { return m.smallest }
func (m *imported) Close() error           { return m.q.close() }

func (m *imported) Load(on compute.Backend, intercept bool) (compute.Device, error) {
	q := m.q
	switch {
	case on != compute.Backend(q.backend):
		return nil, oncard.Faultf("the matrix is on %s, so it cannot be solved on %s", q.backend.Name(), on.Name())
	case m.loaded:
		return nil, errors.New("a matrix on a card serves one solve")
	}
	m.loaded = true
	if q.sharedZeros(max(m.shape.Rows, m.shape.Cols+1) + 1); q.err != nil {
		return nil, q.err
	}
	return newGPU(newSpace[compute.Rows](q, m.shape.Rows), m.matrix, m.shape, intercept), nil
}
