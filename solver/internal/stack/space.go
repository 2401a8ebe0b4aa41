package stack

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// ledger adds the blocks' parts of pending sums to A's, once all have arrived.
type ledger struct {
	atOnce  bool // nothing is ever pending
	entries []entry
	slots   []*slot
	used    int
}

type entry struct{ sum, part *float64 }

// slot receives a block's results of one operation.
type slot struct {
	line      compute.LineSums
	step      compute.RowStepSums
	conjugate compute.ConjugateSums
}

func (l *ledger) slot() *slot {
	if l.atOnce {
		l.used = 0
	}
	if l.used == len(l.slots) {
		l.slots = append(l.slots, new(slot))
	}
	l.used++
	return l.slots[l.used-1]
}

// overwrite is for sums that an operation is about to make pending again.
func (l *ledger) overwrite(sums ...*float64) {
	l.entries = slices.DeleteFunc(l.entries, func(e entry) bool { return slices.Contains(sums, e.sum) })
}

func (l *ledger) add(sum, part *float64) {
	if l.atOnce {
		*sum += *part
	} else {
		l.entries = append(l.entries, entry{sum, part})
	}
}

func (l *ledger) settle() {
	for _, e := range l.entries {
		*e.sum += *e.part
	}
	l.entries, l.used = l.entries[:0], 0
}

// colSpace is A's. A caller may take a Dot into a number that a fit has left pending.
type colSpace struct {
	compute.Space[compute.Cols]
	ledger *ledger
}

func (s *colSpace) Dot(x, y compute.Cols, sum *float64) {
	s.ledger.overwrite(sum)
	s.Space.Dot(x, y, sum)
}

type rowSpace struct {
	compute.Space[compute.Rows]
	*family
}

func (b *block) has(v compute.Rows) bool { return int(v) < len(b.parts) && b.parts[v] != 0 }

// part returns the block's, which starts as zeros, or no vector for none.
func (b *block) part(v compute.Rows) compute.Rows {
	if v != 0 && !b.has(v) {
		b.parts = parallel.Extend(b.parts, int(v)+1)
		b.parts[v] = b.rows.New()
	}
	if v == 0 {
		return 0
	}
	return b.parts[v]
}

func (b *block) clear(v compute.Rows) {
	if b.has(v) {
		b.rows.Fill(b.parts[v], 0)
	}
}

func (f *family) clear(v compute.Rows) {
	for _, b := range f.blocks {
		b.clear(v)
	}
}

// carry copies the blocks' parts, for an operation that changes only A's.
func (f *family) carry(dst, src compute.Rows) {
	for _, b := range f.blocks {
		b.rows.Combine(b.part(dst), 1, b.part(src), 0, 0)
	}
}

func (s *rowSpace) Free(v compute.Rows) {
	s.Space.Free(v)
	for _, b := range s.blocks {
		if b.has(v) {
			b.rows.Free(b.parts[v])
			b.parts[v] = 0
		}
	}
}

func (s *rowSpace) Write(dst compute.Rows, src []float64) {
	s.Space.Write(dst, src)
	s.clear(dst)
}

func (s *rowSpace) Fill(dst compute.Rows, value float64) {
	s.Space.Fill(dst, value)
	s.clear(dst)
}

func (s *rowSpace) Randomize(dst compute.Rows) {
	s.Space.Randomize(dst)
	s.clear(dst)
}

func (s *rowSpace) Combine(dst compute.Rows, a float64, x compute.Rows, c float64, y compute.Rows) {
	s.Space.Combine(dst, a, x, c, y)
	for _, b := range s.blocks {
		if b.has(x) || b.has(y) {
			b.rows.Combine(b.part(dst), a, b.part(x), c, b.part(y))
		} else {
			b.clear(dst)
		}
	}
}

func (s *rowSpace) Max(dst compute.Rows, a float64, x compute.Rows, c float64, y compute.Rows) {
	s.Space.Max(dst, a, x, c, y)
	for _, b := range s.blocks {
		b.rows.Max(b.part(dst), a, b.part(x), c, b.part(y))
	}
}

func (s *rowSpace) Times(dst, x, y compute.Rows) {
	s.Space.Times(dst, x, y)
	for _, b := range s.blocks {
		b.rows.Times(b.part(dst), b.part(x), b.part(y))
	}
}

// Over keeps the parts of y positive, which a Fill has not.
func (s *rowSpace) Over(dst, x, y compute.Rows) {
	s.Space.Over(dst, x, y)
	for _, b := range s.blocks {
		b.rows.Fill(b.scratch, compute.Tiny)
		b.rows.Max(b.scratch, 1, b.scratch, 1, b.part(y))
		b.rows.Over(b.part(dst), b.part(x), b.scratch)
	}
}

func (s *rowSpace) Dot(x, y compute.Rows, sum *float64) {
	s.overwrite(sum)
	s.Space.Dot(x, y, sum)
	for _, b := range s.blocks {
		if b.has(x) && b.has(y) {
			part := &s.slot().line.Value
			b.rows.Dot(b.part(x), b.part(y), part)
			s.add(sum, part)
		}
	}
}
