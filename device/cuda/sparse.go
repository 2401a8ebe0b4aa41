//go:build cuda && !fallback

package cuda

import (
	"sync"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/csr"
)

// sparseLayout stores A and Aᵀ, so neither product scatters.
type sparseLayout struct {
	q                   *queue
	rows, cols, entries int
	a, transposed       matrix
	// pairs is about the sum of the rows' squared lengths.
	pairs float64

	columnOffsets []int64
	// sample serves to make a selection, which has none.
	sample rowSample
}

// uploadSparse sends A alone. The host's passes over the rows and columns run beside the copies.
func uploadSparse(q *queue, a *csr.Matrix) *sparseLayout {
	l := &sparseLayout{q: q, rows: a.Rows, cols: a.Cols, entries: a.NNZ(), columnOffsets: make([]int64, a.Cols+1)}
	var aside sync.WaitGroup
	var rowTiles, columnTiles []tile
	aside.Go(func() { rowTiles = cutTiles(a.Offsets) })
	aside.Go(func() {
		l.pairs = pairsOf(a)
		l.sample = sampleOf(a, l.pairs)
	})
	l.a.offsets, l.a.indices = uploadNew(q, a.Offsets), uploadNew(q, a.Indices)
	columns := tiling{offsets: l.countColumns()}
	fetch(q, l.columnOffsets, columns.offsets)
	q.finish()
	aside.Go(func() { columnTiles = cutTiles(l.columnOffsets) })

	l.a.values = uploadNew(q, a.Values)
	l.transposed = l.roomFor(l.entries, columns)
	l.transpose(batchOf(l.entries))
	aside.Wait()
	l.a.upload(q, rowTiles)
	l.transposed.upload(q, columnTiles)
	return l
}

// bytesNeeded estimates the memory of A and Aᵀ, with their tiles and the scratch that makes Aᵀ.
func (l *sparseLayout) bytesNeeded(values int) int64 {
	return int64(2*(4*l.entries+8*values) + l.entries/2 + 10*(l.rows+l.cols) + batchEntryBytes*batchOf(l.entries))
}

func (l *sparseLayout) free() {
	l.a.free(l.q)
	l.transposed.free(l.q)
}

// startMany begins a kernel with SPARSE_MANY_PARAMS. Its partials are for the caller to free.
func (l *sparseLayout) startMany(kernel string, m *matrix, outputs int) (c *call, partials cu.DevicePtr) {
	if m.pieces != 0 {
		partials = l.q.alloc(8 * outputs * 2 * (l.entries/pieceEntries + 1))
	}
	return l.q.start(kernel).matrix(m).ints(outputs, lanesFor(outputs)).arrays(partials), partials
}

func (l *sparseLayout) mul(p rowProduct) {
	if p.outputs > 1 {
		c, partials := l.startMany("mul_many", &l.a, p.outputs)
		c.rowProduct(p).overWarps(l.a.count)
		l.q.free(partials)
		return
	}
	l.q.start("mul").matrix(&l.a).rowProduct(p).overWarps(l.a.count)
}

func (l *sparseLayout) mulT(p columnProduct, squared bool) {
	if p.outputs > 1 {
		c, partials := l.startMany("mul_transposed_many", &l.transposed, p.outputs)
		c.flag(squared).columnProduct(p).overWarps(l.transposed.count)
		l.q.free(partials)
		return
	}
	kernel := "mul_transposed"
	if squared {
		kernel = "column_squares"
	}
	l.q.start(kernel).matrix(&l.transposed).columnProduct(p).overWarps(l.transposed.count)
}

// An entry gathers a number for each output. That moves a whole sector, but mostly from a cache.
func (l *sparseLayout) productTime(outputs int) float64 {
	const gatherBytes, lineBytes = 16, 12
	entries := float64(l.entries)
	return (entries*l.entryBytes() + float64(outputs)*(entries*gatherBytes+lineBytes*float64(l.rows+l.cols))) * l.q.backend.speed.memoryByte
}

func (l *sparseLayout) entryBytes() float64 {
	if l.a.values == 0 {
		return 4
	}
	return 12
}

// matrix is A or Aᵀ on the card. Its values are null where all of them are 1.
type matrix struct {
	tiling
	indices, values cu.DevicePtr
}

func (m *matrix) free(q *queue) {
	m.tiling.free(q)
	q.free(m.indices, m.values)
}

// matrix adds MATRIX_PARAMS.
func (c *call) matrix(m *matrix) *call { return c.tiling(&m.tiling).arrays(m.indices, m.values) }
