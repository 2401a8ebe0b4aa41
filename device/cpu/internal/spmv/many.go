package spmv

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Products with several vectors read the plain rows: an entry then uses whole
// cache lines of a block, so tiles would save little.

// widestBlock is the most vectors that a kernel holds in registers.
const widestBlock = 32

type manyKernel func(rows int, starts, offsets *int64, dst, src *float64, indices *int32, values *float64, step, entries, width, stride int)

// The kernels by the width that they reach: 2, 3, and then multiples of 4.
var (
	dotMany = [...]manyKernel{dotMany2AVX2, dotMany3AVX2, dotMany4AVX2, dotMany8AVX2, dotMany12AVX2, dotMany16AVX2, dotMany20AVX2, dotMany24AVX2, dotMany28AVX2, dotMany32AVX2}
	addMany = [...]manyKernel{addMany2AVX2, addMany3AVX2, addMany4AVX2, addMany8AVX2, addMany12AVX2, addMany16AVX2, addMany20AVX2, addMany24AVX2, addMany28AVX2, addMany32AVX2}
)

// MulMany sets dst = A·X, where dst and X have rows of k entries.
func (m *Matrix) MulMany(dst, x []float64, k int) {
	if k == 1 {
		m.Mul(dst, x, 0)
		return
	}
	m.dst, m.src, m.vectors = dst[:len(m.starts)*k], x[:m.cols*k], k
	m.run(m.manyParts(), (*Matrix).mulManyPart)
}

func (m *Matrix) manyParts() int {
	return m.pool.Parts(m.work(len(m.starts))*(2+m.vectors/4), sparseGrain)
}

func (m *Matrix) mulManyPart(part int) {
	from, to := m.span(part, m.parts)
	m.multiplyMany(m.starts[from:to], m.offsets[from:], m.dst[from*m.vectors:to*m.vectors], m.src, false)
}

// MulTMany sets dst = Aᵀ·Y, where dst and Y have rows of k entries.
func (m *Matrix) MulTMany(dst, y []float64, k int) {
	if k == 1 {
		m.MulT(dst, y)
		return
	}
	m.dst, m.src, m.vectors = dst[:m.cols*k], y[:len(m.starts)*k], k
	parts := m.manyParts()
	if parts == 1 || len(m.dst) <= privateVectorEntries {
		m.accumulate(min(parts, 1+m.entries()/2/(m.cols+1)), (*Matrix).addManyRows)
		return
	}
	m.cutColumns(parts)
	m.run(parts, (*Matrix).addManyColumns)
}

func (m *Matrix) addManyRows(part int) {
	from, to := m.span(part, m.parts)
	m.multiplyMany(m.starts[from:to], m.offsets[from:], m.sums.Whole(part), m.src[from*m.vectors:], true)
}

// cutColumns gives parts about equal numbers of entries, by a sample of them.
func (m *Matrix) cutColumns(parts int) {
	if len(m.cuts) == parts+1 {
		return
	}
	var sample [1024]int32
	for k := uint64(0); k < uint64(len(sample)) && len(m.indices) > 0; k++ {
		const goldenRatio = 0x9e3779b97f4a7c15
		sample[k] = m.indices[(k*goldenRatio>>8)%uint64(len(m.indices))]
	}
	slices.Sort(sample[:])
	m.cuts = append(m.cuts[:0], 0)
	for part := 1; part < parts; part++ {
		m.cuts = append(m.cuts, sample[part*len(sample)/parts])
	}
	m.cuts = append(m.cuts, int32(m.cols))
}

// addManyColumns adds the piece of every row that lies between a part's cuts.
func (m *Matrix) addManyColumns(part int) {
	b, k, left, right := m.workers[part].scratch(), m.vectors, m.cuts[part], m.cuts[part+1]
	clear(m.dst[int(left)*k : int(right)*k])
	for top := 0; top < len(m.starts); top += batchRows {
		count := min(batchRows, len(m.starts)-top)
		for i := range count {
			from, to := m.bounds(top + i)
			first, end := 0, to-from
			if part > 0 {
				first, _ = slices.BinarySearch(m.indices[from:to], left)
			}
			if part < m.parts-1 {
				end, _ = slices.BinarySearch(m.indices[from:to], right)
			}
			b.starts[i], b.offsets[i+1] = int64(from+first), b.offsets[i]+int64(end-first)
		}
		m.multiplyMany(b.starts[:count], b.offsets[:], m.dst, m.src[top*k:], true)
	}
}

// multiplyMany sets dst to the product of some rows with src, or adds that of their transpose.
func (m *Matrix) multiplyMany(starts, offsets []int64, dst, src []float64, transposed bool) {
	k := m.vectors
	if !simd.AVX2 || offsets[0] == offsets[len(starts)] {
		m.multiplyManyInGo(starts, offsets, dst, src, transposed)
		return
	}
	kernels, values, step := &dotMany, &m.scale, 0
	if transposed {
		kernels = &addMany
	}
	if m.values != nil {
		values, step = &m.values[0], 8
	}
	passes := (k + widestBlock - 1) / widestBlock
	for pass := range passes {
		from, to := parallel.Share(k, pass, passes)
		kernel := kernels[min(to-from-2, (to-from+3)/4+1)]
		kernel(len(starts), &starts[0], &offsets[0], &dst[from], &src[from], &m.indices[0], values, step, len(m.indices), to-from, k)
	}
}

func (m *Matrix) multiplyManyInGo(starts, offsets []int64, dst, src []float64, transposed bool) {
	k := m.vectors
	if !transposed {
		clear(dst)
	}
	for i, start := range starts {
		for place := range int(offsets[i+1] - offsets[i]) {
			written, read := i, int(m.indices[int(start)+place])
			if transposed {
				written, read = read, written
			}
			simd.AddNarrow(dst[written*k:][:k], m.scale*m.value(int(start)+place), src[read*k:])
		}
	}
}
