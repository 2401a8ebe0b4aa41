//go:build cuda && !fallback

package cuda

import (
	"errors"
	"math"
	"sort"

	"gorgonia.org/cu"
)

const (
	// The room on the card is that of roomBands bands. keptBands stay there, and the rest
	// is for the band that is passing, and for working sets.
	roomBands, keptBands = 16, 10
	// With less room, or with more bands, the launches would take longer than the work.
	leastRoom, mostBands = 256 << 10, 4096
)

// bandedLayout is a matrix that exceeds the card. Its first bands of rows stay there, and
// the others cross the bus for each operation. A working set is copied from the host.
type bandedLayout struct {
	q          *queue
	source     hostMatrix
	rows, cols int
	cuts       []int    // each band's first row, and then the end
	kept       []layout // never empty
}

func newBands(q *queue, a hostMatrix, room int64) *bandedLayout {
	l := &bandedLayout{q: q, source: a, cuts: []int{0}}
	l.rows, l.cols = a.Dims()
	grain, most := a.bands()
	left := room / roomBands * keptBands
	for from := 0; from < l.rows; from = l.cuts[len(l.cuts)-1] {
		end := func(grains int) int { return min(l.rows, from+grain*grains) }
		// A sparse band has arrays as long as a row, however few rows it has.
		limit := max(room/roomBands, 2*a.bytes(from, from))
		grains := sort.Search(min(most, l.rows-from+grain-1)/grain, func(k int) bool { return a.bytes(from, end(k+1)) > limit })
		to := end(max(1, grains))
		l.cuts = append(l.cuts, to)
		if left -= a.bytes(from, to); left >= 0 || from == 0 {
			l.kept = append(l.kept, a.upload(q, from, to))
		}
	}
	return l
}

func (l *bandedLayout) free() {
	for _, band := range l.kept {
		band.free()
	}
}

// each visits the bands, unless the flag of a run of conjugate gradients is set. That is worth a wait.
func (l *bandedLayout) each(stopped cu.DevicePtr, visit func(band layout, first int)) {
	var flag [1]float64
	if stopped != 0 && len(l.kept) < len(l.cuts)-1 {
		fetch(l.q, flag[:], stopped)
		l.q.finish()
	}
	for k := 0; k < len(l.cuts)-1 && flag[0] == 0 && l.q.err == nil; k++ {
		if k < len(l.kept) {
			visit(l.kept[k], l.cuts[k])
			continue
		}
		band := l.source.upload(l.q, l.cuts[k], l.cuts[k+1])
		visit(band, l.cuts[k])
		band.free()
	}
}

// from is the product for the rows from one on.
func (p rowProduct) from(row int) rowProduct {
	if p.dst = at(p.dst, row*p.outputs); p.weights != 0 {
		p.weights = at(p.weights, row*p.outputs)
	}
	return p
}

func (l *bandedLayout) mul(p rowProduct) {
	l.each(p.stopped, func(band layout, first int) { band.mul(p.from(first)) })
}

// addUp returns the totals of n sums, of which each band takes some parts. It frees those.
func (l *bandedLayout) addUp(n int, stopped cu.DevicePtr, take func(band layout, first int) (cu.DevicePtr, int)) (totals cu.DevicePtr) {
	totals = l.q.zeros(8 * n)
	l.each(stopped, func(band layout, first int) {
		partials, parts := take(band, first)
		l.q.start("add_parts").ints(n, parts).arrays(partials, totals).overEntries(n)
		l.q.free(partials)
	})
	return totals
}

// plainSums returns a band's Aᵀ·y, with no centre, as one part.
func (l *bandedLayout) plainSums(band layout, outputs int, y cu.DevicePtr, squared bool) (cu.DevicePtr, int) {
	sums := l.q.alloc(8 * l.cols * outputs)
	band.mulT(columnProduct{outputs: outputs, y: y, dst: sums}, squared)
	return sums, 1
}

func (l *bandedLayout) mulT(p columnProduct, squared bool) {
	sums := l.addUp(l.cols*p.outputs, p.stopped, func(band layout, first int) (cu.DevicePtr, int) {
		return l.plainSums(band, p.outputs, at(p.y, first*p.outputs), squared)
	})
	l.q.endColumns(sums, l.cols*p.outputs, 1, p)
}

// mulBoth is mul, and returns the plain sums of Aᵀ times its result.
func (l *bandedLayout) mulBoth(p rowProduct) cu.DevicePtr {
	return l.addUp(l.cols*p.outputs, p.stopped, func(band layout, first int) (cu.DevicePtr, int) {
		band.mul(p.from(first))
		return l.plainSums(band, p.outputs, p.from(first).dst, false)
	})
}

func (l *bandedLayout) gram(g *gramRows) (out cu.DevicePtr, parts int) {
	return l.addUp(g.size, 0, func(band layout, first int) (cu.DevicePtr, int) {
		ofBand := *g
		ofBand.curvature = at(g.curvature, first)
		return band.gram(&ofBand)
	}), 1
}

func (l *bandedLayout) rowGram(*gramRows) (out cu.DevicePtr, parts int) {
	l.q.check("multiplying the rows", errors.New("they are not all on the card"))
	return 0, 1
}

func (l *bandedLayout) someColumns(columns []int32, _ cu.DevicePtr) (layout, int64) {
	some, entries := l.source.someColumns(&l.q.host, columns)
	return l.q.place(some), entries
}

// passTime is that of an operation, given the first band's.
func (l *bandedLayout) passTime(first float64) float64 {
	const launches = 20 // that ready a band and add its sums
	bands, a := len(l.cuts)-1, l.source
	all := first * float64(a.bytes(0, l.rows)) / float64(max(1, a.bytes(0, l.cuts[1])))
	return all + 2*launchTime*float64(bands) + launches*launchTime*float64(bands-len(l.kept)) + busByte*float64(a.sent(l.cuts[len(l.kept)], l.rows))
}

func (l *bandedLayout) productTime(outputs int) float64 {
	return l.passTime(l.kept[0].productTime(outputs))
}
func (l *bandedLayout) gramTime() float64      { return l.passTime(l.kept[0].gramTime()) }
func (l *bandedLayout) roughGramTime() float64 { return l.passTime(l.kept[0].roughGramTime()) }
func (l *bandedLayout) rowGramTime() float64   { return math.Inf(1) }
