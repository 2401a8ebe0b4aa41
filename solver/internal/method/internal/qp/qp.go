// Package qp minimises a small dense quadratic plus a separable penalty, by an
// active-set method. Unlike coordinate descent it is indifferent to conditioning.
package qp

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Solver holds workspace. Its zero value is ready for use.
type Solver struct {
	hessian, y []float64
	h          *objective.Penalty

	// face is the coordinates that may move, each within a piece on which its
	// term is quadratic. The rest sit at a kink or a bound.
	face     []member
	onFace   []bool
	factor   cholesky
	slope    []float64 // of the quadratic at y
	work     []float64
	entering []member
}

type member struct {
	j         int
	low, high float64
	pull      float64
	gain      float64 // of moving it alone
}

// Minimise sets y to the minimiser of gᵀ(y − x) + ½(y − x)ᵀH(y − x) + h(y), for
// a feasible x, a separable h, and an H with a positive diagonal, row by row.
func (s *Solver) Minimise(y, x, g, hessian []float64, h *objective.Penalty) {
	n := len(x)
	s.hessian, s.y, s.h = hessian, y, h
	s.face = s.face[:0]
	s.onFace = append(s.onFace[:0], make([]bool, n)...)
	s.slope, s.work = append(s.slope[:0], g...), append(s.work[:0], g...)
	s.factor.reset(n)
	copy(y, x)
	for j, v := range x {
		if t := h.Term(j); v > t.Lower && v < t.Upper && (v != 0 || t.L1 == 0) {
			s.add(s.member(j))
		}
	}
	var largestGain float64
	for round := range 10 + 2*n {
		if moved := s.descendFace(); !moved && round > 0 {
			return
		}
		copy(s.slope, g)
		for j := range n {
			if d := y[j] - x[j]; d != 0 {
				simd.Combine(s.slope, 1, s.slope, d, hessian[j*n:])
			}
		}
		gain := s.findEntering()
		if largestGain = max(largestGain, gain); !(gain > 1e-24*largestGain) {
			return
		}
		for k := range s.face {
			s.face[k].pull = 0
		}
		for _, m := range s.entering[:min(len(s.entering), 4+len(s.face)/4)] {
			s.add(m)
		}
	}
}

func (s *Solver) diagonal(j int) float64 { return s.hessian[j*len(s.y)+j] + s.h.Term(j).L2 }

func (s *Solver) member(j int) member {
	t := s.h.Term(j)
	m := member{j: j, pull: t.Pull(s.y[j], s.slope[j])}
	m.low, m.high = t.Piece(s.y[j], m.pull)
	m.gain = m.pull / s.diagonal(j) * m.pull
	return m
}

func (s *Solver) add(m member) { s.face, s.onFace[m.j] = append(s.face, m), true }

// faceRow is part of a row of the face's Hessian.
func (s *Solver) faceRow(dst []float64, row, from int) {
	j := s.face[row].j
	all := s.hessian[j*len(s.y):]
	for k := range dst {
		dst[k] = all[s.face[from+k].j]
	}
	if from == row {
		dst[0] = s.diagonal(j)
	}
}

// findEntering ranks the coordinates that want to move, and returns the best gain.
func (s *Solver) findEntering() float64 {
	s.entering = s.entering[:0]
	for j, on := range s.onFace {
		if !on {
			if m := s.member(j); m.gain > 0 {
				s.entering = append(s.entering, m)
			}
		}
	}
	if len(s.entering) == 0 {
		return 0
	}
	slices.SortStableFunc(s.entering, func(a, b member) int { return cmp.Compare(b.gain, a.gain) })
	return s.entering[0].gain
}

// descendFace takes Newton steps on the face, dropping each coordinate that
// reaches the end of its piece, until one step is whole.
func (s *Solver) descendFace() (moved bool) {
	s.factor.grow(len(s.face), s.faceRow)
	for len(s.face) > 0 {
		d := s.work[:len(s.face)]
		for k, m := range s.face {
			d[k] = m.pull
		}
		s.factor.solve(d)
		length := 1.0
		for k, m := range s.face {
			length = min(length, m.room(s.y[m.j], d[k]))
		}
		for k := len(s.face) - 1; k >= 0; k-- {
			m, before := &s.face[k], s.y[s.face[k].j]
			m.pull *= 1 - length
			if m.room(before, d[k]) > length {
				s.y[m.j] = max(m.low, min(m.high, before+length*d[k]))
				moved = moved || s.y[m.j] != before
				continue
			}
			if s.y[m.j] = m.low; d[k] > 0 {
				s.y[m.j] = m.high
			}
			moved = moved || s.y[m.j] != before
			s.onFace[m.j] = false
			s.face = slices.Delete(s.face, k, k+1)
			s.factor.remove(k)
		}
		if !(length < 1) {
			break
		}
	}
	return moved
}

// room is how many steps d fit between y and the end of its piece.
func (m *member) room(y, d float64) float64 {
	switch {
	case d > 0:
		return (m.high - y) / d
	case d < 0:
		return (m.low - y) / d
	}
	return math.Inf(1)
}
