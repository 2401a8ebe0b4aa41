// Package spmv multiplies by a sparse matrix and its transpose, on several
// threads. A matrix starts on its caller's rows, and after a few products
// builds one layout of cache tiles that serves both. The same calls on the same
// number of threads give the same bits.
package spmv

import (
	"math"
	"sort"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Matrix is for one goroutine at a time, together with all made from it.
type Matrix struct {
	*workspace
	rows
	tiles      tiles
	untilTiles int // plain products left before tiles are built

	pairs float64 // as in Size, or negative until that is called
	cuts  []int32 // columns that divide the entries among threads, once needed

	subset   *Matrix
	selector selector
	parent   *Matrix // of a selection
	storage  storage // of a selection or subset
}

// rows lists sparse rows. Row i has offsets[i+1] − offsets[i] entries from
// starts[i] on; the two lists differ only in a subset.
type rows struct {
	starts, offsets []int64
	indices         []int32
	values          []float64 // nil if they all equal scale
	scale           float64   // 1 if there are values
	cols            int
}

// storage is memory that a Matrix owns, and reuses when it is filled again.
type storage struct {
	starts, offsets []int64
	indices         []int32
	values          []float64
}

// New returns a Matrix that reads a, which must not change.
func New(a *csr.Matrix, pool *parallel.Pool) *Matrix {
	m := &Matrix{workspace: &workspace{pool: pool, engine: gram.New(pool), allValues: a.Values}}
	m.reset(rows{starts: a.Offsets[:a.Rows], offsets: a.Offsets, indices: a.Indices, values: a.Values, scale: 1, cols: a.Cols})
	if len(a.Values) > 0 && m.uniform() {
		m.values, m.scale = nil, a.Values[0]
	}
	return m
}

func (m *Matrix) reset(r rows) {
	m.rows, m.tiles.built, m.cuts, m.pairs = r, false, m.cuts[:0], -1
	entries := m.entries()
	m.untilTiles = math.MaxInt
	if m.worthTiling() {
		loss, building := plainLoss+plainRowLoss*m.irregularity()*float64(len(m.starts))/float64(entries), buildCost
		if m.values != nil {
			building *= 2
		}
		loss += uncachedLoss * min(1, max(0, float64(m.cols)/cachedColumns-1)/7)
		m.untilTiles = 1 + int(building/loss)
	}
}

// irregularity is the share of rows, among the first, that differ in length from
// the one before. Each costs a plain product a mispredicted branch.
func (r *rows) irregularity() float64 {
	sample, changes := r.offsets[:min(len(r.offsets), 512)], 0
	for i := 2; i < len(sample); i++ {
		if sample[i]-sample[i-1] != sample[i-1]-sample[i-2] {
			changes++
		}
	}
	return float64(changes) / float64(len(sample))
}

func (r *rows) entries() int { return int(r.offsets[len(r.starts)]) }

// bounds returns where row i lies in the indices and values.
func (r *rows) bounds(i int) (from, to int) {
	return int(r.starts[i]), int(r.starts[i] + r.offsets[i+1] - r.offsets[i])
}

// work is the cost of a product with the rows before row i.
func (r *rows) work(i int) int { return int(r.offsets[i]) + rowCost*i }

// span returns one part's rows, by equal shares of the work.
func (r *rows) span(part, parts int) (from, to int) {
	count := len(r.starts)
	if parts == 1 {
		return 0, count
	}
	first := func(part int) int {
		share := r.work(count) * part / parts
		return sort.Search(count, func(i int) bool { return r.work(i) >= share })
	}
	return first(part), first(part + 1)
}

// productParts is how many threads a product can use.
func (m *Matrix) productParts() int {
	return m.pool.Parts(m.work(len(m.starts)), sparseGrain)
}

// Size returns the number of stored entries, and the sum of the rows' squared lengths.
func (m *Matrix) Size() (entries int64, pairs float64) {
	if m.pairs < 0 {
		var sum int64
		for i, end := range m.offsets[1:] {
			length := end - m.offsets[i]
			sum += length * length
		}
		m.pairs = float64(sum)
	}
	return int64(m.entries()), m.pairs
}

// tiled counts a product, and reports whether tiles are there for it.
func (m *Matrix) tiled() bool {
	if m.untilTiles > 0 {
		m.untilTiles--
	} else if !m.tiles.built {
		m.buildTiles()
	}
	return m.tiles.built
}

// Mul sets dst = A·x + shift.
func (m *Matrix) Mul(dst, x []float64, shift float64) {
	dst, x = dst[:len(m.starts)], x[:m.cols]
	m.dst, m.src, m.shift = dst, x, shift
	if m.scale != 1 {
		m.shift = 0
	}
	if m.tiled() {
		m.followPlan(&m.tiles.byBlock)
	} else {
		m.run(m.productParts(), (*Matrix).dotPart)
	}
	if m.scale != 1 {
		simd.Shift(dst, m.scale, dst, shift)
	}
}

// MulT sets dst = Aᵀ·y.
func (m *Matrix) MulT(dst, y []float64) {
	m.dst, m.src, m.shift = dst[:m.cols], y[:len(m.starts)], 0
	if m.tiled() {
		m.followPlan(&m.tiles.byPanel)
	} else {
		m.addAllRows(false)
	}
	if m.scale != 1 {
		simd.Scale(m.dst, m.scale, m.dst)
	}
}

// Squares sets dst to Σᵢ cᵢaᵢⱼ².
func (m *Matrix) Squares(dst, c []float64) {
	if m.values == nil {
		m.MulT(dst, c)
		simd.Scale(dst[:m.cols], m.scale, dst)
		return
	}
	m.dst, m.src = dst[:m.cols], c[:len(m.starts)]
	m.addAllRows(true)
}

// Subset returns a view of some rows, which lasts until the next call.
func (m *Matrix) Subset(list []int32) *Matrix {
	if m.subset == nil {
		m.subset = &Matrix{workspace: m.workspace}
	}
	some, r := m.subset, m.rows
	r.starts, r.offsets = parallel.Resize(&some.storage.starts, len(list)), parallel.Resize(&some.storage.offsets, len(list)+1)
	var entries int64
	for k, i := range list {
		entries += m.offsets[i+1] - m.offsets[i]
		r.starts[k], r.offsets[k+1] = m.starts[i], entries
	}
	some.reset(r)
	if some.entries() > max(smallEntries, m.entries()/subsetTileCap) {
		some.untilTiles = math.MaxInt
	}
	return some
}
