// Package quadratic minimises a quadratic model of f, plus h, where the columns
// are few enough for a Gram matrix on the host. That matrix may be stale or
// rough, and always loses what nearly equal columns differ by: conjugate
// gradients on the Device's own Hessian then make up for it.
package quadratic

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Model keeps a Gram matrix and its factor, from one step, working set or
// penalty to the next. All that it returns is the same on every rank. Its zero
// value has no matrix yet.
type Model struct {
	Recipe
	blocks   []block
	order    int     // of each
	features []int32 // as in the problem that the matrix belongs to
	joined   int     // the largest order at which Join holds
	factored int
	price    float64

	// One block's entries of the vectors and of h.
	centre, squares, x, g, y []float64
	h                        objective.Penalty

	moved, added []int32
	runs         []run

	residual, direction, scaled, image, free []float64
}

// Step is the model gᵀ(y − X) + ½(y − X)ᵀ(H + Proximal·D)(y − X) + h(y), with
// the columns' mean squares in D.
type Step struct {
	X, Gradient []float64
	Penalty     *objective.Penalty
	Proximal    float64
	// Guess lets Refine end on a step that it has not measured.
	Guess bool
}

// Minimise sets y to the minimiser with the Gram matrix for H; see qp's Minimise.
func (m *Model) Minimise(p *problem.Problem, y []float64, s Step, accuracy float64) (exact bool) {
	squares := m.pick(&m.squares, p.Columns.Squares(), 0)
	for k := range m.blocks {
		b := &m.blocks[k]
		simd.Combine(parallel.Resize(&b.Ridge, m.order), 1, b.uncertainty, s.Proximal, squares)
	}
	exact = m.minimise(p, y, s.X, s.Gradient, s.Penalty, accuracy)
	if !p.H.Kinked() {
		m.deflate(p, y, y)
	}
	return exact
}

func (m *Model) minimise(p *problem.Problem, y, x, g []float64, h *objective.Penalty, accuracy float64) bool {
	const stepOverhead = 5000      // nanoseconds that another step of the caller's would take besides its products
	if own := &m.h; m.Blocks > 1 { // all outputs have the same penalty
		own.Features = h.Features / m.Blocks
		*own = objective.Penalty{Features: own.Features,
			L1: m.pick(&own.L1, h.L1, 0), L2: m.pick(&own.L2, h.L2, 0), Lower: m.pick(&own.Lower, h.Lower, 0), Upper: m.pick(&own.Upper, h.Upper, 0)}
		h = own
	}
	facts := [3]float64{1}
	for k := range m.blocks {
		b, own := &m.blocks[k], m.pick(&m.y, y, k)
		b.solver.Slight, b.solver.Price = (p.Dev.Costs().Iteration+stepOverhead)/float64(m.Blocks), m.price
		exact := b.solver.Minimise(own, m.pick(&m.x, x, k), m.pick(&m.g, g, k), b.Quadratic, h, accuracy)
		if !exact {
			facts[0] = 0
		}
		m.put(y, own, k)
		if m.Blocks > 1 { // while the solver still has this block's point
			b.solver.Factor()
		}
		facts[1], facts[2] = b.solver.Price, facts[2]+float64(b.solver.Factored())
	}
	p.Agree(y, facts[:])
	m.price, m.factored = facts[1], int(facts[2])
	return facts[0] > 0
}

// Whole reports whether the blocks leave out nothing of the Hessian.
func (m *Model) Whole(p *problem.Problem) bool { return m.Blocks == 1 || p.Traits.Classes == 1 }

// Price is the multiplier of the budget at the last minimiser.
func (m *Model) Price() float64 { return m.price }

// Entries is the size of the Gram matrix.
func (m *Model) Entries() int { return m.Blocks * m.order * m.order }

// Factored is the order of the factor that the next step starts with.
func (m *Model) Factored() int { return m.factored }

// Refine improves Minimise's y for a separable h, with the Device's Hessian for
// H. It stops when the step's error, in the model's own norm, has fallen to the
// given share of the step, or after most products. It returns how many it took.
func (m *Model) Refine(p *problem.Problem, y []float64, s Step, accuracy float64, most int) (products int) {
	const guessable = 0.25 // of the error's square, in one step
	n, h := len(y), s.Penalty
	r, d, z, q := parallel.Resize(&m.residual, n), parallel.Resize(&m.direction, n), parallel.Resize(&m.scaled, n), parallel.Resize(&m.image, n)
	arena := problem.NewArena(p.Dev)
	defer arena.Free()
	in, out := arena.NewCols(), arena.NewCols()
	// multiply sets q to the model's Hessian times d, and returns dᵀq.
	multiply := func() float64 {
		p.Dev.Cols().Write(in, d)
		p.Dev.MulHessian(out, in)
		p.Dev.Cols().Fetch(q, out)
		p.Wait()
		products++
		for j, v := range d {
			q[j] += (s.Proximal*p.Columns.Squares()[j] + m.resolution(j) + vec.Entry(h.L2, j, 0)) * v
		}
		return simd.Dot(d, q)
	}
	precondition := func() float64 {
		m.deflate(p, r, y)
		for k := range m.blocks {
			own := m.pick(&m.x, z, k)
			m.blocks[k].solver.Precondition(own, m.pick(&m.g, r, k))
			m.put(z, own, k)
		}
		m.deflate(p, z, y)
		p.Agree(z)
		return simd.Dot(r, z)
	}

	// r is minus the gradient at the iterate, with the l1 term as it is on the face.
	simd.Combine(d, 1, y, -1, s.X)
	energy := multiply()
	for j, v := range y {
		t := h.Term(j)
		r[j] = -(s.Gradient[j] + t.L2*s.X[j]) - q[j]
		if v != 0 {
			r[j] -= math.Copysign(t.L1, v)
		}
	}
	if m.Blocks == 1 {
		m.blocks[0].solver.Factor()
	}
	m.free = append(m.free[:0], y...)
	size := precondition()
	copy(d, z)
	length, previous := 1.0, energy
	for products < most && !p.Work.Halted() {
		// The last step needs no product where the matrix has done well, since its length is known nearly enough.
		if contraction := size / previous; s.Guess && contraction < guessable && contraction*size <= accuracy*accuracy*energy {
			simd.Combine(m.free, 1, m.free, min(1, length), d)
			break
		}
		if !(size > accuracy*accuracy*energy) {
			break
		}
		length = size / multiply()
		if !(length > 0 && length < math.Inf(1)) {
			break
		}
		simd.Combine(m.free, 1, m.free, length, d)
		simd.Combine(r, 1, r, -length, q)
		previous = size
		size = precondition()
		simd.Combine(d, 1, z, size/previous, d)
	}
	m.project(p, y, s)
	m.slide(p, y)
	return products
}

// resolution is the least curvature that Refine believes in. Columns that are
// dependent but for rounding would otherwise lead it off to infinity.
func (m *Model) resolution(j int) float64 {
	const finer = 1e-5 // than the Gram matrix, since a product squares no rounding error
	if m.Rough {
		return 0
	}
	return finer * m.blocks[j%m.Blocks].uncertainty[j/m.Blocks]
}

// project moves y to the refined point. If that has left y's face, the Gram
// matrix decides how the other coordinates make up for those that are held back.
func (m *Model) project(p *problem.Problem, y []float64, s Step) {
	const accuracy, keptShare = 0.1, 0.25 // a rough mending will do, if it keeps some of the fall
	h, crossed := s.Penalty, false
	for j, v := range m.free {
		low, high := h.Term(j).Piece(y[j], 0)
		crossed = crossed || v != y[j] && !(v >= low && v <= high)
	}
	if !crossed {
		copy(y, m.free)
		return
	}
	start, back, slope := m.scaled, m.direction, m.image
	for j, v := range m.free {
		t := h.Term(j)
		slope[j] = -m.residual[j] - t.L2*v
		if y[j] != 0 {
			slope[j] -= math.Copysign(t.L1, y[j])
		}
		start[j] = v
		if v != y[j] {
			low, high := t.Piece(y[j], 0)
			start[j] = max(low, min(high, v))
		}
		back[j] = start[j] - v
	}
	for k := range m.blocks {
		b, own := &m.blocks[k], m.pick(&m.g, slope, k)
		for j, move := range m.pick(&m.x, back, k) {
			if move != 0 {
				simd.Combine(own, 1, own, move, b.Matrix[j*m.order:])
				own[j] += move * b.Ridge[j]
			}
		}
		m.put(slope, own, k)
	}
	m.minimise(p, m.free, start, slope, h, accuracy)
	// That knows the Hessian only roughly, and may even have gone uphill.
	fall := func(to []float64) float64 {
		simd.Combine(back, 1, to, -1, s.X)
		rise := h.Chord(s.X, to) + simd.Dot(s.Gradient, back)
		for j, l2 := range h.L2 {
			rise += l2 * s.X[j] * back[j]
		}
		return -rise
	}
	if fall(m.free) > keptShare*fall(y) {
		copy(y, m.free)
	}
}
