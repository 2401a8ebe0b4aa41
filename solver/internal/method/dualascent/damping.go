package dualascent

import (
	"github.com/gpusolve/gpusolve/internal/simd"
)

// damping preconditions the ascent. In word counts a few common columns make up most
// of each row's norm, and so keep the steps short. Many rows determine such a
// column, so it can bear a proximal term that pulls it to its value at the start of
// the pass. Then x = factors∘(−Aᵀu/l2) + (1−factors)∘centre, and rows seem shorter.
type damping struct {
	factors []float64 // nil until a column is damped
	heavy   []heavyColumn
}

type heavyColumn struct {
	index          int
	factor, centre float64
}

const (
	// pull is the proximal term, as a share of the curvature that the rows give a
	// column. At several times this the centres are slower than the rows.
	pull = 0.1
	// A factor above lightest is left at 1.
	lightest = 0.9
	// Damping slows a visit, so it must shrink the rows to this share.
	worthDamping = 0.7
)

// recentre begins a pass.
func (d *damping) recentre(x []float64) {
	for k := range d.heavy {
		c := &d.heavy[k]
		now := x[c.index]
		x[c.index] += (1 - c.factor) * (now - c.centre)
		c.centre = now
	}
}

// beyond is how far −Aᵀu/l2 lies beyond x.
func (c heavyColumn) beyond(x []float64) float64 { return (1/c.factor - 1) * (x[c.index] - c.centre) }

// drag is ‖x + Aᵀu/l2‖², which adds to the gap.
func (d *damping) drag(x []float64) (sum float64) {
	for _, c := range d.heavy {
		beyond := c.beyond(x)
		sum += beyond * beyond
	}
	return sum
}

// replace takes new factors, and centres them on x.
func (d *damping) replace(x, factors []float64) {
	old := d.heavy
	d.factors, d.heavy = factors, nil
	for j, factor := range factors {
		if factor < 1 {
			d.heavy = append(d.heavy, heavyColumn{j, factor, x[j]})
		}
	}
	for _, c := range old {
		x[c.index] += factors[c.index] * c.beyond(x)
	}
}

// damp fits the damping to the rows that are now free to move, and reports whether that has begun it.
func (m *dualAscent) damp() (begun bool) {
	if m.sparse == nil {
		return false
	}
	// A row resists a step by its square and by the curvature of its conjugate loss.
	yields := m.gains
	clear(yields)
	var free, soft float64
	for _, i := range m.order {
		row := &m.rows[i]
		rigidity := m.l2 / row.weight * row.Rigidity(row.slope)
		if yield := 1 / (row.square + rigidity); yield > 0 && row.square > 0 {
			yields[i], free, soft = yield, free+1, soft+yield*rigidity
		}
	}
	factors := make([]float64, len(m.x))
	m.sparse.Squares(factors, yields)
	m.p.Work.Products++
	resistance := soft
	for j, curvature := range factors {
		if factors[j] = 1; pull*curvature > 1/lightest-1 {
			factors[j] = 1 / (1 + pull*curvature)
		}
		resistance += factors[j] * curvature
	}
	if begun = m.damping.factors == nil; begun && !(resistance < worthDamping*free) {
		return false
	}
	m.damping.replace(m.x, factors)
	for _, i := range m.order {
		m.rows[i].square = m.sparse.DampedSquare(int(i), factors)
	}
	m.sizeSteps()
	m.square = simd.Dot(m.x, m.x)
	return begun
}
