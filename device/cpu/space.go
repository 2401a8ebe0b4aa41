package cpu

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// space holds the vectors of one length. Handle v is vectors[v−1].
type space[V compute.Cols | compute.Rows] struct {
	length  int
	sweeper *sweeper
	vectors [][]float64
	free    []V
}

// at returns a vector's entries, or nil for no vector.
func (s *space[V]) at(v V) []float64 {
	if v == 0 {
		return nil
	}
	return s.vectors[v-1]
}

func (s *space[V]) Len() int { return s.length }

func (s *space[V]) New() V {
	if last := len(s.free) - 1; last >= 0 {
		v := s.free[last]
		s.free = s.free[:last]
		s.Fill(v, 0)
		return v
	}
	s.vectors = append(s.vectors, hugepage.Make[float64](s.length, s.length))
	return V(len(s.vectors))
}

func (s *space[V]) Free(v V) {
	if v != 0 {
		s.free = append(s.free, v)
	}
}

func (s *space[V]) Write(dst V, src []float64) { copy(s.at(dst), src) }
func (s *space[V]) Read(dst []float64, src V)  { copy(dst, s.at(src)) }

func (s *space[V]) Fetch(dst []float64, src V) { s.Read(dst, src) }

func (s *space[V]) Fill(dst V, value float64) {
	s.sweeper.filling = filling{s.at(dst), value}
	s.sweeper.sweep(&s.sweeper.filling, s.length, lightGrain)
}

type filling struct {
	dst   []float64
	value float64
}

func (f *filling) visit(b *block) { simd.Shift(b.of(f.dst), 0, zeros[:], f.value) }

func (s *space[V]) Randomize(dst V) {
	s.sweeper.operands = operands{dst: s.at(dst)}
	s.sweeper.sweep((*lottery)(&s.sweeper.operands), s.length, heavyGrain)
}

func (l *lottery) visit(b *block) {
	for i := b.from; i < b.to; i++ {
		l.dst[i] = compute.Draw(i) - 0.5
	}
}

func (s *space[V]) Max(dst V, a float64, x V, b float64, y V) {
	s.sweeper.operands = operands{dst: s.at(dst), x: s.at(x), y: s.at(y), a: a, b: b}
	s.sweeper.sweep((*maximum)(&s.sweeper.operands), s.length, heavyGrain)
}

func (m *maximum) visit(b *block) {
	out, first, second := b.of(m.dst), b.of(m.x), b.of(m.y)
	for i := range out {
		out[i] = max(m.a*first[i], m.b*second[i])
	}
}

func (s *space[V]) Over(dst, x, y V) {
	s.sweeper.operands = operands{dst: s.at(dst), x: s.at(x), y: s.at(y)}
	s.sweeper.sweep((*division)(&s.sweeper.operands), s.length, lightGrain)
}

func (d *division) visit(b *block) { floats.DivTo(b.of(d.dst), b.of(d.x), b.of(d.y)) }

func (s *space[V]) Ratios(x, y V, sums *compute.RatioSums) {
	s.sweeper.operands = operands{x: s.at(x), y: s.at(y)}
	out := s.sweeper.sweep((*quotients)(&s.sweeper.operands), s.length, heavyGrain)
	*sums = compute.RatioSums{Sum: out.sums[0], Largest: out.largest[0], LargestInverse: out.largest[1]}
}

func (q *quotients) visit(b *block) {
	ratios := b.temporary(valueSlot)
	simd.Unweigh(ratios, 1, b.or(q.y, ones), 1, b.of(q.x))
	b.add(simd.Sum(ratios))
	b.largest = [2]float64{max(b.largest[0], floats.Max(ratios)), max(b.largest[1], 1/math.Abs(floats.Min(ratios)))}
}

func (s *space[V]) Combine(dst V, a float64, x V, b float64, y V) {
	s.sweeper.combine(s.at(dst), a, s.at(x), b, s.at(y))
}

func (s *space[V]) Lend(src V) compute.Loan { return compute.Loan{Entries: s.at(src)} }

func (s *space[V]) Accept(dst V, x compute.Loan, y V) {
	s.sweeper.combine(s.at(dst), 1, x.Entries, 1, s.at(y))
}

func (s *space[V]) Times(dst, x, y V)        { s.sweeper.times(s.at(dst), s.at(x), s.at(y)) }
func (s *space[V]) Dot(x, y V, sum *float64) { *sum = s.sweeper.dot(s.at(x), s.at(y)) }

// operands serve the passes below.
type operands struct {
	dst, x, y []float64
	a, b      float64
}

type (
	combination operands
	product     operands
	summation   operands
	quotients   operands
	maximum     operands
	division    operands
	lottery     operands
)

// combine sets dst = a·x + b·y, or a·x if y is nil.
func (s *sweeper) combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	s.operands = operands{dst: dst, x: x, y: y, a: a, b: b}
	s.sweep((*combination)(&s.operands), len(dst), lightGrain)
}

func (c *combination) visit(b *block) {
	if c.y == nil {
		simd.Scale(b.of(c.dst), c.a, b.of(c.x))
	} else {
		simd.Combine(b.of(c.dst), c.a, b.of(c.x), c.b, b.of(c.y))
	}
}

func (s *sweeper) times(dst, x, y []float64) {
	s.operands = operands{dst: dst, x: x, y: y}
	s.sweep((*product)(&s.operands), len(dst), lightGrain)
}

func (p *product) visit(b *block) { simd.Times(b.of(p.dst), b.of(p.x), b.of(p.y)) }

// dot returns xᵀy, or Σx if y is nil.
func (s *sweeper) dot(x, y []float64) float64 {
	s.operands = operands{x: x, y: y}
	return s.sweep((*summation)(&s.operands), len(x), lightGrain).sums[0]
}

func (s *summation) visit(b *block) { b.add(simd.Dot(b.of(s.x), b.or(s.y, ones))) }
