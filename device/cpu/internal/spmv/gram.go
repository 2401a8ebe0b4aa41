package spmv

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// Gram writes Aᵀ·diag(c)·A into dst, whose rows are a stride apart.
func (m *Matrix) Gram(dst []float64, stride int, c []float64) {
	n, own := m.cols, simd.PatchStride(m.cols)
	m.dst, m.src = resize(&m.square, own*own), c[:len(m.starts)]
	_, pairs := m.Size()
	task, work := (*Matrix).addPairs, int(pairs/2)+m.work(len(m.starts))
	if cells := float64(len(m.starts)) * float64(n) * float64(n); m.dense || pairCost*pairs > cells+pairCost*float64(m.entries()) && n >= simd.PatchWidth {
		task, work = (*Matrix).addPatches, int(cells/2/pairCost)+m.work(len(m.starts))
	}
	m.accumulate(min(m.pool.Parts(work, sparseGrain), 1+work/workPerPrivate/len(m.dst)), task)
	for i := range n {
		for j, v := range m.square[i*own:][:i+1] {
			v = v * m.scale * m.scale
			dst[i*stride+j], dst[j*stride+i] = v, v
		}
	}
}

func (m *Matrix) addPairs(part int) {
	triangle, stride := m.wholeSums(part), simd.PatchStride(m.cols)
	first, last := m.span(part, m.parts)
	for i := first; i < last; i++ {
		from, to := m.bounds(i)
		switch weight := m.src[i]; {
		case weight == 0 || from == to:
		case !simd.AVX2:
			for a := from; a < to; a++ {
				line, factor := triangle[int(m.indices[a])*stride:], weight*m.value(a)
				for k, j := range m.indices[from : a+1] {
					line[j] += factor * m.value(from+k)
				}
			}
		case m.values == nil:
			addPairsOnesAVX2(to-from, stride, &triangle[0], weight, &m.indices[from])
		default:
			addPairsDoublesAVX2(to-from, stride, &triangle[0], weight, &m.indices[from], &m.values[from])
		}
	}
}

// addPatches packs a few rows at a time, dense and scaled by √c.
func (m *Matrix) addPatches(part int) {
	triangle, stride := m.wholeSums(part), simd.PatchStride(m.cols)
	packed := resize(&m.workers[part].packed, packedRows*stride)
	for i, last := m.span(part, m.parts); i < last; {
		clear(packed)
		count := 0
		for ; i < last && count < packedRows; i++ {
			if weight := m.src[i]; weight > 0 {
				m.pack(packed[count*stride:][:m.cols], i, math.Sqrt(weight))
				count++
			}
		}
		for right := 0; right < m.cols; right += simd.PatchWidth {
			for left := right; left < m.cols; left += simd.PatchHeight {
				simd.AddPatch(count, stride, triangle[left*stride+right:], packed[left:], packed[right:])
			}
		}
	}
}

func (r *rows) pack(dst []float64, i int, factor float64) {
	from, to := r.bounds(i)
	if r.dense {
		simd.Scale(dst, factor, r.values[from:to])
		return
	}
	columns := r.indices[from:to]
	if r.values == nil {
		for _, j := range columns {
			dst[j] = factor
		}
		return
	}
	for k, v := range r.values[from:to][:len(columns)] {
		dst[columns[k]] = factor * v
	}
}
