package densemv

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// widenedColumns of a tile's rows are turned to float64 at a time.
const widenedColumns = gemm.RowStride &^ 63

var ones = slices.Repeat([]float64{1}, gemm.MaxWidth)

// MulMany sets dst = A·X, where dst and X have rows of k entries.
func (m *Matrix) MulMany(dst, x []float64, k int) {
	width := gemm.ByRows().Width
	packed := parallel.Resize(&m.packed, (k+width-1)/width*width*m.cols)
	clear(packed)
	for first := 0; first < k; first += width {
		for j := range m.cols {
			simd.Scale(packed[first*m.cols+j*width:][:min(width, k-first)], m.scale, x[j*k+first:])
		}
	}
	m.dst, m.vectors = dst[:m.rows*k], k
	m.run(m.pool.Parts(m.rows*(m.cols+rowCost), grain/4), (*Matrix).mulManyPart)
}

// mulManyPart goes through its rows once for each stretch of columns whose
// part of X stays in cache.
func (m *Matrix) mulManyPart(part int) {
	w, kernel, k := &m.workers[part], gemm.ByRows(), m.vectors
	stride := (k + kernel.Width - 1) / kernel.Width * kernel.Width
	widened, tile := parallel.Resize(&w.widened, kernel.Height*gemm.RowStride), parallel.Resize(&w.tile, kernel.Height*stride)
	from, end := parallel.Span(m.rows, part, m.parts)
	clear(m.dst[from*k : end*k])
	stretch := max(1, cachedVectorEntries/stride/widenedColumns) * widenedColumns
	for left := 0; left < m.cols; left += stretch {
		for top := from; top < end; top += kernel.Height {
			height := min(kernel.Height, end-top)
			clear(tile)
			for j := left; j < min(m.cols, left+stretch); j += widenedColumns {
				depth := min(widenedColumns, m.cols-j)
				for i := range height {
					m.entries.widen(widened[i*gemm.RowStride:][:depth], m.start(top+i)+j)
				}
				for first := 0; first < k; first += kernel.Width {
					kernel.Tile(tile[first:], stride, min(kernel.Width, k-first), depth, widened, m.packed[first*m.cols+j*kernel.Width:], ones)
				}
			}
			for i := range height {
				simd.AddNarrow(m.dst[(top+i)*k:][:k], 1, tile[i*stride:])
			}
		}
	}
}

// MulTMany sets dst = Aᵀ·Y, where dst and Y have rows of k entries.
func (m *Matrix) MulTMany(dst, y []float64, k int) { m.engine.MulT(dst, source{m}, y, k) }
