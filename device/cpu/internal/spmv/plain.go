package spmv

import "github.com/gpusolve/gpusolve/internal/simd"

// The products here read the rows as they are. They leave out the scale.

func (m *Matrix) dotPart(part int) {
	from, to := m.span(part, m.parts)
	m.dotRows(m.dst[from:to], m.src, from, m.shift)
}

// dotRows takes a product for each entry of dst, with the rows from the first on.
func (r *rows) dotRows(dst, x []float64, first int, shift float64) {
	switch count := len(dst); {
	case !simd.AVX2 || r.offsets[first] == r.offsets[first+count]:
		for k := range dst {
			dst[k] = r.dotRow(first+k, x) + shift
		}
	case r.cols > farColumns && r.values == nil:
		dotFarRowsOnesAVX2(count, &r.starts[first], &r.offsets[first], &dst[0], &x[0], &r.indices[0], shift, len(r.indices))
	case r.cols > farColumns:
		dotFarRowsDoublesAVX2(count, &r.starts[first], &r.offsets[first], &dst[0], &x[0], &r.indices[0], &r.values[0], shift, len(r.indices))
	case r.values == nil:
		dotRowsOnesAVX2(count, &r.starts[first], &r.offsets[first], &dst[0], &x[0], &r.indices[0], shift)
	default:
		dotRowsDoublesAVX2(count, &r.starts[first], &r.offsets[first], &dst[0], &x[0], &r.indices[0], &r.values[0], shift)
	}
}

func (r *rows) value(k int) float64 {
	if r.values == nil {
		return 1
	}
	return r.values[k]
}

// addAllRows sets dst to the sum of the rows, or their squares, weighted by src.
func (m *Matrix) addAllRows(squared bool) {
	m.squared = squared
	m.accumulate(m.summingParts(), (*Matrix).addPart)
}

// summingParts is how many threads can add plain rows, each into sums of its own.
func (m *Matrix) summingParts() int {
	return min(m.productParts(), 1+m.entries()/workPerPrivate/(m.cols+1))
}

func (m *Matrix) addPart(part int) {
	from, to := m.span(part, m.parts)
	m.addRows(m.sums.Whole(part), m.src[from:to], from, m.squared)
}

// addRows adds a row, or its square, for each weight, from the first row on.
func (r *rows) addRows(sums, weights []float64, first int, squared bool) {
	switch count := len(weights); {
	case !simd.AVX2 || r.offsets[first] == r.offsets[first+count]:
		for k, weight := range weights {
			r.addRow(sums, weight, first+k, squared)
		}
	case r.cols > farColumns:
		r.addFarRows(sums, weights, first, squared)
	case r.values == nil:
		addRowsOnesAVX2(count, &r.starts[first], &r.offsets[first], &sums[0], &weights[0], &r.indices[0])
	case squared:
		addRowsSquaresAVX2(count, &r.starts[first], &r.offsets[first], &sums[0], &weights[0], &r.indices[0], &r.values[0])
	default:
		addRowsDoublesAVX2(count, &r.starts[first], &r.offsets[first], &sums[0], &weights[0], &r.indices[0], &r.values[0])
	}
}

func (r *rows) addFarRows(sums, weights []float64, first int, squared bool) {
	switch count, starts, offsets := len(weights), &r.starts[first], &r.offsets[first]; {
	case r.values == nil:
		addFarRowsOnesAVX2(count, starts, offsets, &sums[0], &weights[0], &r.indices[0], len(r.indices))
	case squared:
		addFarRowsSquaresAVX2(count, starts, offsets, &sums[0], &weights[0], &r.indices[0], &r.values[0], len(r.indices))
	default:
		addFarRowsDoublesAVX2(count, starts, offsets, &sums[0], &weights[0], &r.indices[0], &r.values[0], len(r.indices))
	}
}
