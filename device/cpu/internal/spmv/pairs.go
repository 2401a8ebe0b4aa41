package spmv

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/device/cpu/internal/gram"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// pairing is a way to add up the pairs of entries that make a Gram matrix.
type pairing struct {
	parts int
	// private parts share out the rows of A, and the others those of the result.
	private bool
	// outer adds a row of A at a time. Otherwise entries are sorted by column, so
	// many at a time, and a line of the result takes all of its own at once.
	outer  bool
	sorted int
	work   float64 // in nanoseconds
}

func (m *Matrix) pairingFor(height int) (p pairing) {
	entries, pairs := m.Size()
	cells, share := height*m.cols, float64(height)/float64(max(1, m.cols))
	cached, each := cells <= cachedResult, uncachedPairTime
	if cached {
		each = pairTime
	}
	p.outer = height == m.cols && (cached || pairs < sortedLength*float64(entries))
	if height == m.cols {
		pairs /= 2
	}
	visit, scan := visitTime, scanTime
	if p.outer {
		each, visit, scan = outerPairShare*each, outerVisitTime, 0
	}
	p.work = slowdown() * (share*(each*pairs+visit*float64(entries)) + scan*float64(m.work(len(m.starts))))
	p.private, p.parts = cached || p.outer, m.pool.Parts(int(p.work/entryTime), pairGrain)
	switch {
	case cached:
		p.parts, p.sorted = min(p.parts, 1+int(p.work/entryTime/slowdown())/workPerPrivate/(cells+1)), batchEntries
	case p.outer:
		p.parts = min(p.parts, 1+int(entries)/2/cells)
	default: // all parts' lists take about 3 bytes for an entry of A
		p.sorted = min(sortedEntries, max(batchEntries, int(entries)/8/p.parts))
	}
	return p
}

func (m *Matrix) pairsTime(height int) float64 {
	p := m.pairingFor(height)
	return cost.Threaded(p.work, p.parts) + gram.ResultTime(m.pool, height, m.cols)
}

func (m *Matrix) gramByPairs(dst []float64, stride, height int, some []int32, c []float64) {
	if height == m.cols {
		some = nil // an increasing list of all
	}
	m.some, m.weights, m.pairing = some, c, m.pairingFor(height)
	summands, task := 1, (*Matrix).addColumns
	if m.pairing.private {
		summands = m.pairing.parts
	}
	if m.pairing.outer {
		task = (*Matrix).addOuterProducts
	}
	m.engine.Begin(dst, stride, height, m.cols, summands, some == nil)
	m.run(m.pairing.parts, task)
	var scales []float64
	if m.scale != 1 {
		scales = parallel.Resize(&m.scales, m.cols)
		fill(scales, m.scale)
	}
	m.engine.End(scales, scales)
}

// addOuterProducts adds a part's rows of A to a lower triangle, one by one.
func (m *Matrix) addOuterProducts(part int) {
	triangle, stride := m.engine.Sums(part)
	for i, last := m.span(part, m.parts); i < last; i++ {
		switch from, to := m.bounds(i); {
		case m.weights[i] == 0 || from == to:
		case !simd.AVX2:
			m.addPairs(triangle, stride, m.weights[i], i)
		case m.values == nil:
			addPairsOnesAVX2(to-from, stride, &triangle[0], m.weights[i], &m.indices[from])
		default:
			addPairsDoublesAVX2(to-from, stride, &triangle[0], m.weights[i], &m.indices[from], &m.values[from])
		}
	}
}

// pairer adds, for each entry of A in a wanted column, a multiple of the entry's
// row to that column's line of the result. That is Gustavson's product, on a
// transpose that is made for a few entries at a time.
type pairer struct {
	lines         []int32 // by column of A, or −1 if this part does not want it
	found, sorted []hit
	counts        []int32 // by line
}

// hit is an entry of A in a wanted column.
type hit struct{ line, row, place int32 }

func (m *Matrix) addColumns(part int) {
	w := &m.workers[part]
	first, last := 0, len(m.starts)
	if m.pairing.private {
		first, last = m.span(part, m.parts)
	}
	lines, limit := m.assignLines(part), m.pairing.sorted
	sums, stride := m.engine.Sums(part)
	found, count := parallel.Resize(&w.pairer.found, limit+m.cols), 0
	for i := first; i < last; i++ {
		if m.weights[i] == 0 {
			continue
		}
		from, to := m.bounds(i)
		for place, j := range m.indices[from:to] {
			found[count] = hit{lines[j], int32(i), int32(place)}
			count += int(uint32(^lines[j]) >> 31) // 1 if wanted, without a branch
		}
		if count >= limit {
			m.addHits(w, sums, stride, found[:count])
			count = 0
		}
	}
	m.addHits(w, sums, stride, found[:count])
}

// assignLines gives a part every line if it is private, and otherwise lines in
// turn with the others, which evens out their work.
func (m *Matrix) assignLines(part int) []int32 {
	lines := parallel.Resize(&m.workers[part].pairer.lines, m.cols)
	for j := range lines {
		lines[j] = -1
	}
	first, step := part, m.parts
	if m.pairing.private {
		first, step = 0, 1
	}
	for line := first; m.some == nil && line < m.cols; line += step {
		lines[line] = int32(line)
	}
	for line := first; line < len(m.some); line += step {
		lines[m.some[line]] = int32(line)
	}
	return lines
}

// sort orders hits by line, and keeps their order within each.
func (p *pairer) sort(hits []hit, lines int) []hit {
	counts, sorted := parallel.Resize(&p.counts, lines+1), parallel.Resize(&p.sorted, len(p.found))
	clear(counts)
	for _, h := range hits {
		counts[h.line+1]++
	}
	for line := range lines {
		counts[line+1] += counts[line]
	}
	for _, h := range hits {
		sorted[counts[h.line]] = h
		counts[h.line]++
	}
	return sorted[:len(hits)]
}

// addHits hands the kernel all that follow each other in one line.
func (m *Matrix) addHits(w *worker, sums []float64, stride int, hits []hit) {
	height := m.cols
	if m.some != nil {
		height = len(m.some)
	}
	hits = w.pairer.sort(hits, height)
	b := w.scratch()
	pieces := b.view(&m.rows, batchRows)
	for len(hits) > 0 {
		line, count := hits[0].line, 0
		for ; count < min(len(hits), batchRows) && hits[count].line == line; count++ {
			h := hits[count]
			from, to := m.bounds(int(h.row))
			if m.some == nil {
				to = from + int(h.place) + 1
			}
			b.starts[count], b.offsets[count+1] = int64(from), b.offsets[count]+int64(to-from)
			b.weights[count] = m.weights[h.row] * m.value(from+int(h.place))
		}
		pieces.addRows(sums[int(line)*stride:], b.weights[:count], 0, false)
		hits = hits[count:]
	}
}
