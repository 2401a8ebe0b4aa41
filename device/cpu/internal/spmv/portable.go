package spmv

import "github.com/gpusolve/gpusolve/internal/simd"

// The kernels here serve where there is no AVX2, as on arm64. Each keeps several sums going, to hide their latency.

func (r *run) gatherInGo(quads int, y, x []float64) {
	switch b := r.block; {
	case len(b.doubles) > 0:
		gatherQuads(r, quads, b.doubles[r.value:], y, x)
	case len(b.singles) > 0:
		gatherQuads(r, quads, b.singles[r.value:], y, x)
	case len(b.bytes) > 0:
		gatherQuads(r, quads, b.bytes[r.value:], y, x)
	default:
		gatherQuads[float64](r, quads, nil, y, x)
	}
}

func (r *run) scatterInGo(quads int, x, y []float64) {
	switch b := r.block; {
	case len(b.doubles) > 0:
		scatterQuads(r, quads, b.doubles[r.value:], x, y)
	case len(b.singles) > 0:
		scatterQuads(r, quads, b.singles[r.value:], x, y)
	case len(b.bytes) > 0:
		scatterQuads(r, quads, b.bytes[r.value:], x, y)
	default:
		scatterQuads[float64](r, quads, nil, x, y)
	}
}

func gatherQuads[T simd.Element](r *run, quads int, values []T, y, x []float64) {
	entries, indices := lanes*int(r.length), r.block.indices[r.index:]
	for q := range quads {
		var own []T
		if values != nil {
			own = values[q*entries:][:entries]
		}
		quad := indices[q*(lanes+entries):][:lanes+entries]
		s0, s1, s2, s3 := dotQuad(quad[lanes:], own, x)
		y[quad[0]] += s0
		y[quad[1]] += s1
		y[quad[2]] += s2
		y[quad[3]] += s3
	}
}

// dotQuad takes four products whose entries are interleaved. Nil values are ones.
func dotQuad[I uint16 | int32, T simd.Element](columns []I, values []T, x []float64) (s0, s1, s2, s3 float64) {
	if values == nil {
		for k := 3; k < len(columns); k += lanes {
			s0, s1, s2, s3 = s0+x[columns[k-3]], s1+x[columns[k-2]], s2+x[columns[k-1]], s3+x[columns[k]]
		}
		return s0, s1, s2, s3
	}
	values = values[:len(columns)]
	for k := 3; k < len(columns); k += lanes {
		s0 += simd.Float(values[k-3]) * x[columns[k-3]]
		s1 += simd.Float(values[k-2]) * x[columns[k-2]]
		s2 += simd.Float(values[k-1]) * x[columns[k-1]]
		s3 += simd.Float(values[k]) * x[columns[k]]
	}
	return s0, s1, s2, s3
}

func scatterQuads[T simd.Element](r *run, quads int, values []T, x, y []float64) {
	entries, indices := lanes*int(r.length), r.block.indices[r.index:]
	for q := range quads {
		var own []T
		if values != nil {
			own = values[q*entries:][:entries]
		}
		quad := indices[q*(lanes+entries):][:lanes+entries]
		addQuad(quad[lanes:], own, x, y[quad[0]], y[quad[1]], y[quad[2]], y[quad[3]])
	}
}

// addQuad is the transpose of dotQuad.
func addQuad[T simd.Element](columns []uint16, values []T, x []float64, w0, w1, w2, w3 float64) {
	if values == nil {
		for k := 3; k < len(columns); k += lanes {
			x[columns[k-3]] += w0
			x[columns[k-2]] += w1
			x[columns[k-1]] += w2
			x[columns[k]] += w3
		}
		return
	}
	values = values[:len(columns)]
	for k := 3; k < len(columns); k += lanes {
		x[columns[k-3]] += w0 * simd.Float(values[k-3])
		x[columns[k-2]] += w1 * simd.Float(values[k-2])
		x[columns[k-1]] += w2 * simd.Float(values[k-1])
		x[columns[k]] += w3 * simd.Float(values[k])
	}
}

// row returns the columns of one, and its values unless they are ones.
func (r *rows) row(i int) (columns []int32, values []float64) {
	from, to := r.bounds(i)
	if r.values != nil {
		values = r.values[from:to]
	}
	return r.indices[from:to], values
}

func (r *rows) dotRow(i int, x []float64) float64 {
	columns, values := r.row(i)
	s0, s1, s2, s3 := dotQuad(columns, values, x)
	for k := len(columns) &^ (lanes - 1); k < len(columns); k++ {
		if values == nil {
			s0 += x[columns[k]]
		} else {
			s0 += values[k] * x[columns[k]]
		}
	}
	return s0 + s1 + (s2 + s3)
}

func (r *rows) addRow(sums []float64, weight float64, i int, squared bool) {
	columns, values := r.row(i)
	switch {
	case values == nil:
		for _, j := range columns {
			sums[j] += weight
		}
	case squared:
		for k, j := range columns {
			sums[j] += weight * values[k] * values[k]
		}
	default:
		for k, v := range values[:len(columns)] {
			sums[columns[k]] += weight * v
		}
	}
}

// addPairs adds a row's weighted outer product to a lower triangle, two lines at a time.
func (r *rows) addPairs(triangle []float64, stride int, weight float64, i int) {
	columns, values := r.row(i)
	value := func(k int) float64 {
		if values == nil {
			return 1
		}
		return values[k]
	}
	k := len(columns) % 2
	if k == 1 {
		triangle[int(columns[0])*(stride+1)] += weight * value(0) * value(0)
	}
	for ; k < len(columns); k += 2 {
		first, second := triangle[int(columns[k])*stride:], triangle[int(columns[k+1])*stride:]
		a, b := weight*value(k), weight*value(k+1)
		for place, j := range columns[:k+1] {
			v := value(place)
			first[j] += a * v
			second[j] += b * v
		}
		second[columns[k+1]] += b * value(k+1)
	}
}
