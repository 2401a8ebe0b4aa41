package densemv

import (
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// productParts is how many threads a product can use. All products cut the rows
// alike, so that each thread finds its own in its cache.
func (m *Matrix) productParts() int {
	return min(m.pool.Parts(m.rows*(m.cols+rowCost), grain), max(1, m.rows/leastRows))
}

// cachedRows is the size of a batch that is read twice.
func (m *Matrix) cachedRows() int {
	return min(batchRows, max(4, cachedBatchBytes/max(1, m.cols*m.entryBytes)&^3))
}

// Mul sets dst = A·x + shift.
func (m *Matrix) Mul(dst, x []float64, shift float64) {
	m.dst, m.src, m.shift = dst[:m.rows], x[:m.cols], shift
	m.run(m.productParts(), (*Matrix).mulPart)
}

func (m *Matrix) mulPart(part int) {
	w := &m.workers[part]
	for from, end := parallel.Span(m.rows, part, m.parts); from < end; from += batchRows {
		b := m.streamed(w, from, min(end, from+batchRows))
		if !b.spread {
			m.entries.dot(m.dst[from:], b, m.src, m.scale, m.shift)
			continue
		}
		m.entries.dot(parallel.Resize(&w.image, len(b.starts)), b, m.src, m.scale, m.shift)
		for at, v := range w.image {
			m.dst[from+b.row(at)] = v
		}
	}
}

// accumulate runs a task whose parts add stored rows into dst, and applies the scale.
func (m *Matrix) accumulate(dst []float64, task func(m *Matrix, part int)) {
	dst, parts := dst[:m.cols], m.productParts()
	m.sums.Begin(dst, parts)
	m.run(parts, task)
	m.sums.End(m.pool)
	if m.scale != 1 {
		simd.Scale(dst, m.scale, dst)
	}
}

// MulT sets dst = Aᵀ·y.
func (m *Matrix) MulT(dst, y []float64) {
	m.weights = y[:m.rows]
	m.accumulate(dst, (*Matrix).mulTPart)
}

func (m *Matrix) mulTPart(part int) { m.addRows(part, false) }

func (m *Matrix) squaresPart(part int) { m.addRows(part, true) }

func (m *Matrix) addRows(part int, squared bool) {
	w, sums := &m.workers[part], m.sums.Whole(part)
	for from, end := parallel.Span(m.rows, part, m.parts); from < end; from += batchRows {
		b := m.streamed(w, from, min(end, from+batchRows))
		m.entries.add(sums, b, b.inOrder(w, m.weights[from:]), squared)
	}
}

// Squares sets dst to Σᵢ cᵢaᵢⱼ².
func (m *Matrix) Squares(dst, c []float64) {
	m.weights = c[:m.rows]
	m.accumulate(dst, (*Matrix).squaresPart)
	simd.Scale(dst[:m.cols], m.scale, dst)
}

// Moments sets first to Σᵢ cᵢaᵢⱼ and second to Σᵢ cᵢaᵢⱼ², in one pass.
func (m *Matrix) Moments(first, second, c []float64) {
	m.weights, second = c[:m.rows], second[:m.cols]
	m.squares.Begin(second, m.productParts())
	m.accumulate(first, (*Matrix).momentsPart)
	m.squares.End(m.pool)
	simd.Scale(second, m.scale*m.scale, second)
}

func (m *Matrix) momentsPart(part int) {
	w, sums, squares, step := &m.workers[part], m.sums.Whole(part), m.squares.Whole(part), m.cachedRows()
	for from, end := parallel.Span(m.rows, part, m.parts); from < end; from += batchRows {
		all := m.streamed(w, from, min(end, from+batchRows))
		weights := all.inOrder(w, m.weights[from:])
		for at := 0; at < len(all.starts); at += step {
			b := all.some(at, step)
			m.entries.add(sums, b, weights[at:], false)
			m.entries.add(squares, m.again(b), weights[at:], true)
		}
	}
}

// again is a batch for its second reading, during which the next one arrives.
func (m *Matrix) again(b batch) batch {
	switch {
	case b.spread:
		b.ahead = len(b.starts) / 4 * m.stride
	case !m.listed:
		b.ahead = len(b.starts) * m.stride
	}
	return b
}

// MulHessian sets dst = Aᵀ·(c ⊙ (A·x + shift)) in one pass, and returns the sum
// of c ⊙ (A·x + shift). dst must not be x.
func (m *Matrix) MulHessian(dst, x, c []float64, shift float64) (total float64) {
	m.src, m.weights, m.shift = x[:m.cols], c[:m.rows], shift
	m.accumulate(dst, (*Matrix).hessianPart)
	for part := range m.parts {
		total += m.workers[part].total
	}
	return total
}

func (m *Matrix) hessianPart(part int) {
	w, sums, step := &m.workers[part], m.sums.Whole(part), m.cachedRows()
	scratch := parallel.Resize(&w.image, min(step, m.rows))
	var total float64
	for from, end := parallel.Span(m.rows, part, m.parts); from < end; from += batchRows {
		all := m.streamed(w, from, min(end, from+batchRows))
		weights := all.inOrder(w, m.weights[from:])
		for at := 0; at < len(all.starts); at += step {
			b := all.some(at, step)
			image := scratch[:len(b.starts)]
			m.entries.dot(image, b, m.src, m.scale, m.shift)
			simd.Times(image, image, weights[at:])
			total += simd.Sum(image)
			m.entries.add(sums, m.again(b), image, false)
		}
	}
	w.total = total
}

// DotRow returns row i times x. Dense rows are long enough for the processor to
// fetch the coming ones by itself.
func (m *Matrix) DotRow(i int, x []float64, _ []int32) float64 {
	return m.scale * m.entries.dotRow(m.start(i), x[:m.cols])
}

// AddRow adds a multiple of row i to dst.
func (m *Matrix) AddRow(dst []float64, factor float64, i int) {
	m.entries.addRow(dst[:m.cols], m.scale*factor, m.start(i))
}
