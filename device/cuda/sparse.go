//go:build cuda && !fallback

package cuda

import (
	"runtime"
	"slices"
	"sync"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/csr"
)

const (
	gramStretch = 1024 // kernels/gram.cuh

	// A Gram matrix splits columns into parts to give the card about gramWarps
	// warps, but leaves each part about gramPartEntries entries or more.
	gramWarps       = 4096
	gramPartEntries = 128
)

// sparseLayout stores A and Aᵀ, so neither product scatters.
type sparseLayout struct {
	q                   *queue
	rows, cols, entries int
	a, transposed       matrix
	// pairs is about the sum of the rows' squared lengths.
	pairs float64

	// A selection has neither of these, which serve to make one.
	columnOffsets []int64
	sample        rowSample
}

func uploadSparse(q *queue, a *csr.Matrix) *sparseLayout {
	transposed, pairs := transpose(a), pairsOf(a)
	return &sparseLayout{
		q: q, rows: a.Rows, cols: a.Cols, entries: len(a.Indices), a: uploadMatrix(q, a), transposed: uploadMatrix(q, transposed),
		pairs: pairs, columnOffsets: transposed.Offsets, sample: sampleOf(a, pairs),
	}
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

func (l *sparseLayout) gram(g *gramRows) (out cu.DevicePtr, parts int) {
	a, t := &l.a, &l.transposed
	parts = max(1, min(gramWarps/g.count, l.entries/gramPartEntries/g.n))
	out = l.q.alloc(8 * parts * g.size)
	l.q.start("sparse_gram").arrays(a.offsets, a.indices, a.values, t.offsets, t.indices, t.values).
		gram(g, parts, out).run(g.count*parts*divideUp(g.n, gramStretch), warp)
	return out, parts
}

// An entry gathers a number for each output, and a warp's visit to a row takes four more sectors of memory.
func (l *sparseLayout) times(outputs int) (product, gram float64) {
	const gatherBytes, visitBytes, lineBytes = 8, 4 * 32, 12
	entries, entryBytes := float64(l.entries), 4.0
	if l.a.values != 0 {
		entryBytes += 8
	}
	product = entries*entryBytes + float64(outputs)*(entries*gatherBytes+lineBytes*float64(l.rows+l.cols))
	return product * memoryByte, (l.pairs/2*entryBytes + entries*visitBytes) * memoryByte
}

// matrix is A or Aᵀ on the card. Its values are null where all of them are 1.
type matrix struct {
	tiling
	indices, values cu.DevicePtr
}

func uploadMatrix(q *queue, a *csr.Matrix) matrix {
	return matrix{uploadTiling(q, a.Offsets), uploadNew(q, a.Indices), uploadNew(q, a.Values)}
}

func (m *matrix) free(q *queue) {
	m.tiling.free(q)
	q.free(m.indices, m.values)
}

// matrix adds MATRIX_PARAMS.
func (c *call) matrix(m *matrix) *call { return c.tiling(&m.tiling).arrays(m.indices, m.values) }

// withoutOnes returns a with no Values if all of them are 1, which saves two
// thirds of the memory and of each product's traffic.
func withoutOnes(a *csr.Matrix) *csr.Matrix {
	if slices.ContainsFunc(a.Values, func(v float64) bool { return v != 1 }) {
		return a
	}
	pattern := *a
	pattern.Values = nil
	return &pattern
}

// bytesNeeded estimates the memory of A and Aᵀ, with their tiles.
func bytesNeeded(a *csr.Matrix) int64 {
	entries, lines := int64(len(a.Indices)), int64(a.Rows)+int64(a.Cols)
	return 2*(4*entries+8*int64(len(a.Values))) + entries/2 + 10*lines
}

// transpose is a counting sort in which each worker takes a band of rows. It
// gives no Values where a has none.
func transpose(a *csr.Matrix) *csr.Matrix {
	// Each worker has a cursor for every column, so wide matrices get few workers.
	workers := max(1, min(runtime.GOMAXPROCS(0), a.NNZ()/(2*a.Cols+1<<16)))
	cursors := make([][]int64, workers)
	inBands := func(work func(worker, from, to int)) {
		var group sync.WaitGroup
		for worker := range workers {
			from, _ := slices.BinarySearch(a.Offsets, int64(a.NNZ()*worker/workers))
			to, _ := slices.BinarySearch(a.Offsets, int64(a.NNZ()*(worker+1)/workers))
			group.Go(func() { work(worker, from, to) })
		}
		group.Wait()
	}

	inBands(func(worker, from, to int) {
		counts := make([]int64, a.Cols)
		for _, j := range a.Indices[a.Offsets[from]:a.Offsets[to]] {
			counts[j]++
		}
		cursors[worker] = counts
	})
	t := &csr.Matrix{
		Rows: a.Cols, Cols: a.Rows, Offsets: make([]int64, a.Cols+1),
		Indices: make([]int32, len(a.Indices)), Values: make([]float64, len(a.Values)),
	}
	for j := range a.Cols {
		next := t.Offsets[j]
		for _, cursor := range cursors {
			cursor[j], next = next, next+cursor[j]
		}
		t.Offsets[j+1] = next
	}
	inBands(func(worker, from, to int) {
		cursor := cursors[worker]
		for i := from; i < to; i++ {
			for k := a.Offsets[i]; k < a.Offsets[i+1]; k++ {
				j := a.Indices[k]
				t.Indices[cursor[j]] = int32(i)
				if len(a.Values) > 0 {
					t.Values[cursor[j]] = a.Values[k]
				}
				cursor[j]++
			}
		}
	})
	return t
}
