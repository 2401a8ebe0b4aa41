package spmv

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// renumbering is a Matrix with its columns in the order in which they first
// appear. Frequent columns then share cache lines, and those that only one row
// has are neighbours. Its rows are not sorted, so it only takes plain products.
type renumbering struct {
	*Matrix
	places  []int32 // by column: 0 for an empty one, which the others leave free
	scratch []float64
}

// ForVisits returns a Matrix for many calls of DotRow and AddRow, and the place of
// each column in its vectors. If the vectors fit the cache anyway, those are m and nil.
func (m *Matrix) ForVisits() (*Matrix, []int32) {
	if m.cols <= fusedColumns {
		return m, nil
	}
	if m.renumbered == nil {
		m.renumber()
	}
	return m.renumbered.Matrix, m.renumbered.places
}

func (m *Matrix) renumber() {
	r, places, next := m.rows, hugepage.Make[int32](m.cols, m.cols), int32(1)
	r.indices = hugepage.Make[int32](len(m.indices), len(m.indices))
	clear(places) // a page that is read before it is written faults twice
	for k, j := range m.indices {
		place := places[j]
		fresh := (place - 1) >> 31 // all ones for a new column, without a branch
		place |= next & fresh
		places[j], r.indices[k], next = place, place, next-fresh
	}
	r.cols = int(next)
	m.renumbered = &renumbering{Matrix: &Matrix{workspace: m.workspace, rows: r, untilTiles: math.MaxInt, pairs: m.pairs}, places: places}
	if !m.tiles.built { // plain products have just become faster
		m.untilTiles = max(m.untilTiles, renumberedProducts)
	}
}

func (r *renumbering) mul(dst, x []float64, shift float64) {
	placed := parallel.Resize(&r.scratch, r.cols)
	for j, place := range r.places {
		placed[place] = x[j]
	}
	r.Mul(dst, placed, shift)
}

func (r *renumbering) mulT(dst, y []float64) {
	placed := parallel.Resize(&r.scratch, r.cols)
	r.MulT(placed, y)
	for j, place := range r.places {
		dst[j] = placed[place]
	}
}
