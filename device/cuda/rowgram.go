//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// RowGram is the Gram matrix of Aᵀ, with curvatures of 1.
func (d *gpu) RowGram(dst []float64) {
	m := d.shape.Rows
	d.fetchGram(dst, d.matrix.rowGram, &gramRows{n: m, count: m, size: compute.Triangle(m)}, false)
	d.q.afterFetch(func() { unpackTriangle(dst, m) })
}

func (d *gpu) RowGramTime() float64 {
	order := float64(d.shape.Rows)
	return d.matrix.rowGramTime() + waitTime + order*order*(8*busByte/2+hostEntry)
}

// flipped is the layout of Aᵀ, without the offsets that the host keeps.
func (l *sparseLayout) flipped() *sparseLayout {
	t := &sparseLayout{q: l.q, rows: l.cols, cols: l.rows, entries: l.entries, a: l.transposed, transposed: l.a}
	for j := range l.cols {
		length := float64(l.columnOffsets[j+1] - l.columnOffsets[j])
		t.pairs += length * length
	}
	return t
}

func (l *sparseLayout) rowGramTime() float64 { return l.flipped().gramTime() }

func (l *sparseLayout) rowGram(g *gramRows) (out cu.DevicePtr, parts int) {
	q, t := l.q, l.flipped()
	t.columnOffsets, g.curvature = make([]int64, l.rows+1), q.alloc(8*l.cols)
	q.start("fill").ints(l.cols).floats(1).arrays(g.curvature).overEntries(l.cols)
	fetch(q, t.columnOffsets, l.a.offsets)
	q.finish()
	out, parts = t.gram(g)
	q.free(g.curvature)
	g.curvature = 0
	return out, parts
}
