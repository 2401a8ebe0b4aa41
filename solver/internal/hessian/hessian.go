// Package hessian solves, on the host, the equations
//
//	(Aᵀ·C·A + Kᵀ·Θ·K + diag(Ridge))·d = r
//
// of a problem with a Coupling. It factors the matrix, dense or sparse, as far as that is
// affordable. Conjugate gradients make up for whatever the factor leaves out.
package hessian

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/sparsechol"
)

// Curvatures is what the matrix is made of. It stays unchanged while it is in use.
type Curvatures struct {
	// Rows is C. Same says that it has not changed since the last Factor.
	Rows compute.Rows
	Same bool
	// Blocks has Θ for each block of the Coupling, or is nil for none.
	Blocks []Theta
	// Ridge is positive. Where it is infinite, d is 0.
	Ridge []float64
}

// Theta is a diagonal, and for a block of pairs perhaps the entry between the rows of each.
type Theta struct{ Diagonal, Cross []float64 }

// apply multiplies y by Θ.
func (t Theta) apply(y []float64) {
	if t.Cross == nil {
		simd.Times(y, y, t.Diagonal)
	}
	for k, cross := range t.Cross {
		down, across := y[2*k], y[2*k+1]
		y[2*k], y[2*k+1] = t.Diagonal[2*k]*down+cross*across, cross*down+t.Diagonal[2*k+1]*across
	}
}

// A factor stands for the matrix, or for a part of it.
type factor interface {
	factor(c Curvatures)
	solve(v []float64)
	// exact reports whether it leaves nothing out.
	exact() bool
	// times are the nanoseconds of factor and of solve.
	times() (factor, solve float64)
}

// System serves the whole of one problem. What it returns is the same on every rank.
type System struct {
	p      *problem.Problem
	dev    compute.Device // of A alone
	blocks []*coupling.Block
	arena  problem.Arena
	in     compute.Cols
	out    compute.Cols

	best, plain, current factor
	c                    Curvatures

	residual, scaled, direction, image, rows []float64
}

// New chooses nothing until it is asked to.
func New(p *problem.Problem) *System {
	s := &System{p: p, dev: p.Dev, arena: problem.NewArena(p.Dev)}
	if p.Coupling != nil {
		s.dev, s.blocks = p.Bare(), p.Coupling.Blocks
	}
	s.in, s.out, s.plain = s.arena.NewCols(), s.arena.NewCols(), &diagonal{s: s}
	return s
}

// NewDense takes a Gram matrix, for a caller that solves many times. The problem may be a restriction.
func NewDense(p *problem.Problem) *System {
	s := New(p)
	s.best = &dense{s: s}
	return s
}

// Free frees the device vectors. The System may be nil.
func (s *System) Free() {
	if s != nil {
		s.arena.Free()
	}
}

func (s *System) order() int { return s.dev.Cols().Len() }

// choose takes the quickest of the factors that fit.
func (s *System) choose() factor {
	if s.best != nil {
		return s.best
	}
	s.best = s.plain
	if s.order() <= compute.MaxGram {
		s.best = &dense{s: s}
	}
	const notWorthAnalysing = 2e5 // nanoseconds
	if s.best == s.plain || s.time(s.best) > notWorthAnalysing {
		if f := newSparse(s); f != nil && (s.best == s.plain || s.time(f) < s.time(s.best)) {
			s.best = f
		}
	}
	return s.best
}

// time is the nanoseconds of a factorisation and two solves.
func (s *System) time(f factor) float64 {
	const iterations = 30 // of conjugate gradients, with a factor that leaves out some of A
	factor, solve := f.times()
	if !f.exact() {
		solve = iterations * (solve + s.p.Dev.Costs().Iteration)
	}
	return factor + 2*solve
}

// Factors reports whether there is room for more than a diagonal.
func (s *System) Factors() bool {
	if size, guessed := s.guess(); guessed {
		return size.Entries <= mostEntries
	}
	return s.choose() != s.plain
}

// guess spares the analysis of an image to denoise, which may well be solved without a factor.
func (s *System) guess() (size sparsechol.Size, guessed bool) {
	const entries, flops = 2.7, 25 // times n·log₂n and n·√n, as nested dissection takes of a square
	n := float64(s.order())
	return sparsechol.Size{Entries: entries * n * math.Log2(n), Flops: flops * n * math.Sqrt(n)}, s.best == nil && s.p.Disjoint && s.p.Coupling.Pixels
}

// Sparse reports whether a sparse factor is the quicker.
func (s *System) Sparse() bool {
	_, ok := s.choose().(*sparse)
	return ok
}

// Time is about the nanoseconds of a Factor and two Solves.
func (s *System) Time() float64 {
	if size, guessed := s.guess(); guessed {
		factor, solve := sparseTimes(size, s.dev.Costs())
		return factor + 2*solve
	}
	return s.time(s.choose())
}

// Factor sets the matrix.
func (s *System) Factor(c Curvatures) {
	f := s.plain
	if c.Blocks != nil || !s.p.Disjoint {
		f = s.choose()
	}
	c.Same = c.Same && f == s.current
	s.c, s.current = c, f
	s.dev.SetCurvature(c.Rows)
	f.factor(c)
}

// Solve sets d. Unless the factor is exact, it stops once the error has fallen to a share of d,
// in the norm of the matrix, or after most products.
func (s *System) Solve(d, r []float64, accuracy float64, most int) {
	if s.current.exact() {
		s.precondition(d, r)
		return
	}
	n := s.order()
	residual, scaled, direction, image := parallel.Resize(&s.residual, n), parallel.Resize(&s.scaled, n), parallel.Resize(&s.direction, n), parallel.Resize(&s.image, n)
	clear(d)
	copy(residual, r)
	s.precondition(direction, residual)
	size, gained := s.dot(residual, direction), 0.0
	for ; most > 0 && size > accuracy*accuracy*gained && !s.p.Work.Halted(); most-- {
		s.multiply(image, direction)
		length := size / s.dot(direction, image)
		if !(length > 0 && length < math.Inf(1)) {
			break
		}
		simd.Combine(d, 1, d, length, direction)
		simd.Combine(residual, 1, residual, -length, image)
		s.precondition(scaled, residual)
		previous := size
		size, gained = s.dot(residual, scaled), gained+length*size
		simd.Combine(direction, 1, scaled, size/previous, direction)
	}
	s.p.Agree(d)
}

func (s *System) dot(x, y []float64) float64 {
	sum := [1]float64{simd.Dot(x, y)}
	s.p.Agree(sum[:])
	return sum[0]
}

func (s *System) precondition(d, r []float64) {
	copy(d, r)
	s.current.solve(d)
	s.p.Agree(d)
}

func (s *System) multiply(dst, x []float64) {
	s.dev.Cols().Write(s.in, x)
	s.dev.MulHessian(s.out, s.in)
	s.dev.Cols().Fetch(dst, s.out)
	s.p.Wait()
	for k, theta := range s.c.Blocks {
		rows := parallel.Resize(&s.rows, s.blocks[k].K.Rows)
		coupling.Mul(rows, s.blocks[k].K, x)
		theta.apply(rows)
		coupling.AddMulT(dst, s.blocks[k].K, rows)
	}
	for j, ridge := range s.c.Ridge {
		if x[j] != 0 {
			dst[j] += ridge * x[j]
		}
	}
}

// readDiagonal sets dst to that of Aᵀ·C·A.
func (s *System) readDiagonal(dst []float64) {
	s.dev.Diagonal(s.out, s.p.Columns.Square)
	s.dev.Cols().Fetch(dst, s.out)
	s.p.Wait()
}

// diagonal leaves out everything else.
type diagonal struct {
	s             *System
	data, entries []float64
}

func (f *diagonal) exact() bool { return f.s.p.Disjoint && f.s.c.Blocks == nil }
func (f *diagonal) times() (factor, solve float64) {
	return f.s.p.Dev.Costs().Product, float64(f.s.order())
}

func (f *diagonal) factor(c Curvatures) {
	if !c.Same {
		f.s.readDiagonal(parallel.Resize(&f.data, f.s.order()))
	}
	simd.Combine(parallel.Resize(&f.entries, len(f.data)), 1, f.data, 1, c.Ridge)
	for at, theta := range c.Blocks {
		k := f.s.blocks[at].K
		for i, weight := range theta.Diagonal {
			columns, values := k.Row(i)
			for place, j := range columns {
				f.entries[j] += weight * values[place] * values[place]
			}
		}
	}
}

func (f *diagonal) solve(v []float64) {
	for j, entry := range f.entries {
		v[j] /= entry
	}
}
