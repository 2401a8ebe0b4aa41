package cpu

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Tuning. A grain is the fewest entries that are worth a thread.
const (
	blockLength = 256   // a dozen blocks fit the first-level cache
	lightGrain  = 16384 // for passes that take about a cycle an entry
	heavyGrain  = 2048  // for passes through a loss or a prox
	// activeShare is the share of rows with curvature below which a product
	// with those rows alone beats one with the whole matrix.
	activeShare = 0.5
)

// pass is an operation on vectors, done a block of entries at a time.
type pass interface{ visit(b *block) }

// block is a range of entries, with one thread's scratch memory and sums.
type block struct {
	from, to int
	scratch  [6][]float64
	tally    []float64 // sums by output, or by class and output
	sums     [8]total
	largest  [2]float64

	candidates []compute.Candidate
}

// of returns the block's entries of a vector.
func (b *block) of(v []float64) []float64 { return v[b.from:b.to] }

// or is like of, but reads a missing vector as a constant.
func (b *block) or(v []float64, constant *[longestBlock]float64) []float64 {
	if v == nil {
		return constant[:b.to-b.from]
	}
	return b.of(v)
}

func (b *block) temporary(k int) []float64 { return b.scratch[k][:b.to-b.from] }

func (b *block) add(terms ...float64) {
	for k, term := range terms {
		b.sums[k].add(term)
	}
}

var zeros, ones, lowest, highest = filled(0), filled(1), filled(math.Inf(-1)), filled(math.Inf(1))

// longestBlock holds a row of a matrix x.
const longestBlock = max(blockLength, compute.MaxOutputs)

func filled(v float64) *[longestBlock]float64 {
	var constant [longestBlock]float64
	for i := range constant {
		constant[i] = v
	}
	return &constant
}

// total is a compensated sum: its error does not grow with the number of blocks.
type total struct{ sum, lost float64 }

func (t *total) add(v float64) {
	sum := t.sum + v
	taken := sum - t.sum
	t.lost += (t.sum - (sum - taken)) + (v - taken)
	t.sum = sum
}

func (t total) value() float64 {
	if math.IsInf(t.sum, 0) {
		return t.sum
	}
	return t.sum + t.lost
}

// sweeper runs passes, and adds up their sums in a fixed order.
type sweeper struct {
	pool          *parallel.Pool
	outputs       int      // blocks begin at multiples of this
	blocks        []*block // one for each part
	tallies       int      // the length of a block's tally
	pass          pass
	length, parts int
	operands      operands
	filling       filling
}

// outcome is what the blocks of a pass have gathered.
type outcome struct {
	sums    [8]float64
	largest [2]float64
}

func (s *sweeper) sweep(p pass, length, grain int) (out outcome) {
	s.pass, s.length, s.parts = p, length, s.pool.Parts(length, grain)
	for len(s.blocks) < s.parts {
		b, memory := &parallel.Own[block](1)[0], make([]float64, 6*s.blockLength())
		for k := range b.scratch {
			b.scratch[k] = memory[k*s.blockLength():]
		}
		s.blocks = append(s.blocks, b)
	}
	s.pool.Run(s.parts, s)
	for _, b := range s.blocks[:s.parts] {
		for k, t := range &b.sums {
			out.sums[k] += t.value()
		}
		out.largest = [2]float64{max(out.largest[0], b.largest[0]), max(out.largest[1], b.largest[1])}
	}
	return out
}

func (s *sweeper) blockLength() int { return max(1, blockLength/s.outputs) * s.outputs }

// Do sweeps one part.
func (s *sweeper) Do(part int) {
	b := s.blocks[part]
	b.sums, b.largest, b.candidates = [8]total{}, [2]float64{}, b.candidates[:0]
	from, to := parallel.Span(s.length, part, s.parts)
	step := blockLength
	if k := s.outputs; k > 1 {
		from, to = parallel.Span((s.length+k-1)/k, part, s.parts)
		from, to, step = from*k, min(s.length, to*k), s.blockLength()
		clear(parallel.Resize(&b.tally, s.tallies))
	}
	for b.from = from; b.from < to; b.from = b.to {
		b.to = min(to, b.from+step)
		s.pass.visit(b)
	}
}

// tally runs a pass whose blocks add into tallies of some length, and folds
// those into dst, whose length divides that.
func (s *sweeper) tally(dst []float64, tallies int, p pass, length int) {
	s.tallies = tallies
	s.sweep(p, length, lightGrain/4)
	s.tallies = 0
	clear(dst)
	for _, b := range s.blocks[:s.parts] {
		for sums := range slices.Chunk(b.tally, len(dst)) {
			simd.Combine(dst, 1, dst, 1, sums)
		}
	}
}
