package parallel

import "github.com/gpusolve/gpusolve/internal/simd"

// sumGrain is the fewest entries of private sums that are worth a thread.
const sumGrain = 8192

// Sums lets the parts of a job add into one vector. Each part after the first
// has private sums, and End adds those in a fixed order.
type Sums struct {
	dst      []float64
	privates []private
	parts    int // of End
}

type private struct {
	from int
	sums []float64
}

// Begin comes before a job of the given number of parts.
func (s *Sums) Begin(dst []float64, parts int) {
	s.dst, s.privates = dst, Extend(s.privates, parts)[:parts]
	for k := range s.privates {
		s.privates[k].sums = s.privates[k].sums[:0]
	}
}

// Private returns zeros that stand in for dst[from:to], once for each part.
func (s *Sums) Private(part, from, to int) []float64 {
	p := &s.privates[part]
	p.from = from
	clear(Resize(&p.sums, to-from))
	return p.sums
}

// Whole returns zeros for a part that may add to any entry. Part 0 gets dst.
func (s *Sums) Whole(part int) []float64 {
	if part == 0 {
		clear(s.dst)
		return s.dst
	}
	return s.Private(part, 0, len(s.dst))
}

// End adds the private sums to dst.
func (s *Sums) End(pool *Pool) {
	var work int
	for _, p := range s.privates {
		work += len(p.sums)
	}
	if work > 0 {
		s.parts = pool.Parts(work, sumGrain)
		pool.Run(s.parts, (*sumJob)(s))
	}
}

type sumJob Sums

// Do adds up one part's share of the entries.
func (s *sumJob) Do(part int) {
	first, last := Span(len(s.dst), part, s.parts)
	for _, p := range s.privates {
		if from, to := max(first, p.from), min(last, p.from+len(p.sums)); from < to {
			simd.Combine(s.dst[from:to], 1, s.dst[from:to], 1, p.sums[from-p.from:])
		}
	}
}
