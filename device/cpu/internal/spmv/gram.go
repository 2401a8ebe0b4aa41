package spmv

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Gram writes Aᵀ·diag(c)·A into dst, whose rows are a stride apart. No entry of
// c is negative. If rough, the result may have only the precision of float32.
func (m *Matrix) Gram(dst []float64, stride int, c []float64, rough bool) {
	m.gram(dst, stride, m.cols, nil, c[:len(m.starts)], rough)
}

// GramRows is like Gram, but row k of dst is row some[k] of the matrix. The
// list is in increasing order.
func (m *Matrix) GramRows(dst []float64, stride int, some []int32, c []float64, rough bool) {
	if len(some) > 0 {
		m.gram(dst, stride, len(some), some, c[:len(m.starts)], rough)
	}
}

// gram adds up pairs of entries, or makes dense panels of a few rows at a time,
// whichever costs less.
func (m *Matrix) gram(dst []float64, stride, height int, some []int32, c []float64, rough bool) {
	_, common := gram.Survey(c)
	if m.panelsTime(height, common > 0, rough) < m.pairsTime(height) {
		m.engine.Gram(dst, stride, source{m}, some, c, rough)
		return
	}
	m.gramByPairs(dst, stride, height, some, c)
}

func (m *Matrix) panelsTime(height int, equal, rough bool) float64 {
	expanding := cost.Threaded(expandTime*float64(m.entries()), m.productParts())
	return expanding + gram.Time(m.pool, source{m}.Shape(), height, equal, rough)
}

// source shows a Matrix to package gram.
type source struct{ *Matrix }

func (s source) Shape() gram.Shape {
	return gram.Shape{Rows: len(s.starts), Cols: s.cols, Bytes: s.valueBytes() <= 1, Scale: s.scale}
}

func (s source) Show(b *gram.Block, list []int32) {
	if s.valueBytes() <= 1 {
		expandAll(&s.rows, gram.Make[uint8](b, len(list), s.cols), list)
	} else {
		expandAll(&s.rows, gram.Make[float64](b, len(list), s.cols), list)
	}
}

func expandAll[T simd.Element](r *rows, dst []T, list []int32) {
	for k, i := range list {
		row := dst[k*r.cols:][:r.cols]
		clear(row)
		expand(r, row, int(i), 1)
	}
}

// expand writes row i into zeros. Without values, its entries are all the one given.
func expand[T simd.Element](r *rows, dst []T, i int, one T) {
	from, to := r.bounds(i)
	columns := r.indices[from:to]
	if r.values == nil {
		for _, j := range columns {
			dst[j] = one
		}
		return
	}
	for k, v := range r.values[from:to][:len(columns)] {
		dst[columns[k]] = T(v)
	}
}
