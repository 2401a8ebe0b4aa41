package spmv

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// The methods here are ascent.Matrix and ascent.Sparse.

// DotRow returns row i times x. Meanwhile it fetches one of the rows that are
// coming, a line at a time, since a burst of requests would stall.
func (m *Matrix) DotRow(i int, x []float64, coming []int32) float64 {
	ahead := 0 // in entries
	if len(coming) > boundsAhead {
		simd.Prefetch(m.offsets[coming[boundsAhead]:][:1])
		ahead = int(m.starts[coming[rowsAhead]] - m.starts[i])
	}
	var sum float64
	switch start, offsets, x := &m.starts[i], m.offsets[i:], x[:m.cols]; {
	case !simd.AVX2 || offsets[0] == offsets[1]:
		sum = m.dotRow(i, x)
	case m.cols > farColumns && m.values == nil:
		visitFarRowsOnesAVX2(1, start, &offsets[0], &sum, &x[0], &m.indices[0], 0, len(m.indices), ahead)
	case m.cols > farColumns:
		visitFarRowsDoublesAVX2(1, start, &offsets[0], &sum, &x[0], &m.indices[0], &m.values[0], 0, len(m.indices), ahead)
	case m.values == nil:
		visitRowsOnesAVX2(1, start, &offsets[0], &sum, &x[0], &m.indices[0], 0, ahead)
	default:
		visitRowsDoublesAVX2(1, start, &offsets[0], &sum, &x[0], &m.indices[0], &m.values[0], 0, ahead)
	}
	return m.scale * sum
}

// AddRow adds a multiple of row i to dst.
func (m *Matrix) AddRow(dst []float64, factor float64, i int) {
	weight := [1]float64{m.scale * factor}
	m.addRows(dst[:m.cols], weight[:], i, false)
}

// RowLength counts the entries of row i.
func (m *Matrix) RowLength(i int) int { return int(m.offsets[i+1] - m.offsets[i]) }

// DampedSquare returns Σⱼ dampingⱼaᵢⱼ², where nil is ones.
func (m *Matrix) DampedSquare(i int, damping []float64) (sum float64) {
	from, to := m.bounds(i)
	switch {
	case m.values == nil && damping == nil:
		return m.scale * m.scale * float64(to-from)
	case m.values == nil:
		return m.scale * m.DotRow(i, damping, nil)
	case damping == nil:
		return m.scale * m.scale * simd.Dot(m.values[from:to], m.values[from:to])
	}
	values := m.values[from:to]
	for k, j := range m.indices[from:to] {
		sum += values[k] * values[k] * damping[j]
	}
	return m.scale * m.scale * sum
}

// AddDampedRow adds factor·dampingⱼaᵢⱼ to each dstⱼ.
func (m *Matrix) AddDampedRow(dst []float64, factor float64, i int, damping []float64) {
	weight := m.scale * factor
	switch dst, damping := dst[:m.cols], damping[:m.cols]; {
	case !simd.AVX2 || m.RowLength(i) == 0:
		from, to := m.bounds(i)
		for k, j := range m.indices[from:to] {
			dst[j] += weight * damping[j] * m.value(from+k)
		}
	case m.values == nil:
		addDampedRowsOnesAVX2(1, &m.starts[i], &m.offsets[i], &dst[0], &weight, &m.indices[0], &damping[0])
	default:
		addDampedRowsDoublesAVX2(1, &m.starts[i], &m.offsets[i], &dst[0], &weight, &m.indices[0], &m.values[0], &damping[0])
	}
}

// AppendRow appends the column and the value of each entry of row i.
func (m *Matrix) AppendRow(dst []float64, i int) []float64 {
	from, to := m.bounds(i)
	first := len(dst)
	dst = slices.Grow(dst, 2*(to-from))[:first+2*(to-from)]
	for k, j := range m.indices[from:to] {
		dst[first+2*k], dst[first+2*k+1] = float64(j), m.scale*m.value(from+k)
	}
	return dst
}
