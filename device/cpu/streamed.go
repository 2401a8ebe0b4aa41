package cpu

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
)

func (b backend) LoadStream(a *stream.Matrix, intercept bool) (compute.Device, error) {
	rows, cols := a.Dims()
	f := b.newFamily(rows, intercept)
	return f.adopt(&streamLayout{family: f, a: a}, cols), nil
}

// streamLayout takes each operation in one pass over a matrix as it is stored: in a file, or in memory at
// two bits a call or a few bytes an entry.
type streamLayout struct {
	*family
	a *stream.Matrix
	// held is the bytes of its own copy, if it has one.
	held     float64
	partials [][]float64 // of each worker but the first
	image    []float64
}

func (*streamLayout) lacksRows()                             {}
func (*streamLayout) DotRow(int, []float64, []int32) float64 { panic("a stream has no rows") }
func (*streamLayout) AddRow([]float64, float64, int)         { panic("a stream has no rows") }
func (*streamLayout) someRows([]int32) layout                { return nil }

func (s *streamLayout) Release() { s.a.Meter.Held, s.held = s.a.Meter.Held-s.held, 0 }

func (s *streamLayout) Size() (entries int64, pairs float64) {
	rows, _ := s.a.Dims()
	entries = int64(s.a.Fraction() * float64(s.a.Shape().Entries))
	return entries, float64(entries) * float64(entries) / float64(2*max(1, rows))
}

func (s *streamLayout) Costs() cost.Estimates {
	// Nanoseconds: for a byte from a disk, for an entry of each kind, for putting one in its row, and for a pair of sparse ones.
	const perByte, perCall, perFull, perSparse, perMove, perPair = 1, 0.08, 0.2, 0.8, 2, 1.5
	shape, parts := s.a.Shape(), s.a.Workers(s.Pool())
	entries, pairs := s.Size()
	_, cols := s.a.Dims()
	each, pair := perSparse, perPair
	if _, full := s.a.ExpandedBytes(); full {
		each, pair = perFull, 2*gemm.FlopTime()
	}
	if shape.Widest == stream.Calls {
		each = perCall
	}
	product := cost.Threaded(each*float64(entries), parts)
	if !shape.Resident {
		product += perByte * s.a.Fraction() * float64(shape.Bytes)
	}
	gram := product + cost.Threaded(perMove*float64(entries)+pair*pairs, parts)
	return withinRoom(cost.Estimates{Product: product, Gram: gram, EqualGram: gram, RoughGram: gram}, cols, s.a.Meter)
}

// withinRoom rules out a Gram matrix that would not fit beside its spare copy, its new rows and its factor.
func withinRoom(e cost.Estimates, cols int, meter *stream.Meter) cost.Estimates {
	const copies = 4
	if 8*copies*float64(cols)*float64(cols) > meter.Room/2 {
		e.Gram, e.EqualGram, e.RoughGram = never, never, never
	}
	return e
}

func (s *streamLayout) pass(job stream.Job) {
	if s.failure == nil {
		s.failure = s.a.Pass(s.Pool(), job)
	}
}

// addColumns sets dst to a sum over the columns whose part of x is not 0. Each worker has a sum of its own.
func (s *streamLayout) addColumns(dst, x []float64, width int, add func(sum, x []float64, w *stream.Worker, p *stream.Piece)) {
	used := func(from, to int) bool {
		return slices.ContainsFunc(x[from*width:to*width], func(v float64) bool { return v != 0 })
	}
	workers := max(1, min(s.a.Workers(s.Pool()), int(s.a.Meter.Room/float64(64*len(dst)+1))))
	sums := append([][]float64{dst}, parallel.Resize(&s.partials, workers-1)...)
	for k := range s.partials {
		sums[k+1] = parallel.Resize(&s.partials[k], len(dst))
		clear(sums[k+1])
	}
	clear(dst)
	s.pass(stream.Job{Most: workers, Needs: used, Visit: func(w *stream.Worker, p *stream.Piece) {
		if j := int(p.Column); used(j, j+1) {
			add(sums[w.Index], x[j*width:][:width], w, p)
		}
	}})
	for _, sum := range sums[1:] {
		simd.Combine(dst, 1, dst, 1, sum)
	}
}

func (s *streamLayout) Mul(dst, x []float64, shift float64) {
	s.addColumns(dst, x, 1, func(sum, x []float64, w *stream.Worker, p *stream.Piece) { p.AddTo(sum, x[0], &w.Scratch) })
	simd.Shift(dst, 1, dst, shift)
}

func (s *streamLayout) MulMany(dst, x []float64, width int) {
	s.addColumns(dst, x, width, func(sum, x []float64, w *stream.Worker, p *stream.Piece) {
		for k, v := range p.Values(&w.Scratch) {
			row := sum[p.Row(k)*width:][:len(x)]
			for output, factor := range x {
				row[output] += v * factor
			}
		}
	})
}

func (s *streamLayout) MulT(dst, y []float64) { s.Moments(dst, nil, y) }

func (s *streamLayout) Squares(dst, c []float64) { s.Moments(nil, dst, c) }

func (s *streamLayout) Moments(first, second, c []float64) {
	clear(first)
	clear(second)
	s.pass(stream.Job{Visit: func(w *stream.Worker, p *stream.Piece) {
		if first != nil {
			first[p.Column] += p.Dot(c, &w.Scratch)
		}
		if second != nil {
			second[p.Column] += p.DotSquares(c, &w.Scratch)
		}
	}})
}

func (s *streamLayout) MulTMany(dst, y []float64, width int) {
	clear(dst)
	s.pass(stream.Job{Visit: func(w *stream.Worker, p *stream.Piece) {
		p.Gather(dst[int(p.Column)*width:][:width], p.Values(&w.Scratch), y)
	}})
}

func (s *streamLayout) MulHessian(dst, x, c []float64, shift float64) (total float64) {
	s.Mul(parallel.Resize(&s.image, len(c)), x, shift)
	simd.Weigh(s.image, 1, c, s.image)
	s.MulT(dst, s.image)
	return simd.Sum(s.image)
}

func (s *streamLayout) Gram(dst []float64, stride int, c []float64, rough bool) {
	_, cols := s.a.Dims()
	s.sumBands(dst, stride, cols, func(band layout, part []float64, from, to int) { band.Gram(part, cols, c[from:to], rough) })
}

func (s *streamLayout) GramRows(dst []float64, stride int, some []int32, c []float64, rough bool) {
	const few = 16 // rows, whose products take less time than it does to expand the calls
	_, cols := s.a.Dims()
	if len(some) > few || !s.a.Shape().Resident {
		s.sumBands(dst, stride, len(some), func(band layout, part []float64, from, to int) { band.GramRows(part, cols, some, c[from:to], rough) })
		return
	}
	unit := make([]float64, cols)
	for k, j := range some {
		unit[j] = 1
		s.MulHessian(dst[k*stride:][:cols], unit, c, 0)
		unit[j] = 0
	}
}

// sumBands adds up so many rows of a Gram matrix, over bands of the matrix that are expanded in turn.
func (s *streamLayout) sumBands(dst []float64, stride, count int, take func(band layout, part []float64, from, to int)) {
	usualBytes := float64(4 << 20)
	if !s.a.Shape().Resident { // where each band takes a read of every panel
		usualBytes *= 4
	}
	rows, cols := s.a.Dims()
	step, part := s.a.BandRows(usualBytes), make([]float64, count*cols)
	for k := range count {
		clear(dst[k*stride:][:cols])
	}
	for from := 0; from < rows && s.failure == nil; from += step {
		band, to := s.a.Rows(from, min(rows, from+step)), min(rows, from+step)
		if expanded := s.expand(band); expanded != nil {
			take(expanded, part, from, to)
			expanded.Release()
		}
		for k := range count {
			sum := dst[k*stride:][:cols]
			simd.Combine(sum, 1, sum, 1, part[k*cols:])
		}
	}
}

// never is a cost or a size that no choice can reach.
const never = 1e18

func (s *streamLayout) expand(a *stream.Matrix) layout {
	rows, err := a.ExpandBand(s.Pool())
	if s.failure = cmp.Or(s.failure, err); err != nil {
		return nil
	}
	if full, ok := rows.(*dense.Matrix); ok {
		return storeDense(full, s.Pool())
	}
	return storeSparse(rows.(*csr.Matrix), s.Pool())
}

// someColumns brings them into memory if there is room, and gives them a faster layout if there is more.
func (s *streamLayout) someColumns(list []int32) layout {
	const share, sparseCopies = 0.4, 2.5 // of the Room; and of the plain rows, with their tiles and those with curvature
	meter, some := s.a.Meter, &streamLayout{family: s.family, a: s.a.Select(list)}
	room := share*meter.Room - meter.Held
	if shared := some.a.Shared(); shared != nil {
		some.a = shared
	} else if s.failure == nil {
		var held *stream.Matrix
		if held, s.failure = some.a.Hold(s.Pool(), room); held == nil {
			return some
		}
		some.a, some.held, held.Meter = held, float64(held.Shape().Bytes), meter
	}
	bytes, full := some.a.ExpandedBytes()
	if !full {
		bytes *= sparseCopies
	}
	if bytes+some.held <= room && some.a.Shape().Widest != stream.Calls {
		if expanded := s.expand(some.a); expanded != nil {
			meter.Held += bytes
			return &counted{expanded, meter, bytes, len(list)}
		}
	}
	meter.Held += some.held
	return some
}

// counted is a layout whose bytes a Meter holds.
type counted struct {
	layout
	meter *stream.Meter
	bytes float64
	cols  int
}

func (c *counted) Costs() cost.Estimates { return withinRoom(c.layout.Costs(), c.cols, c.meter) }

func (c *counted) Release() {
	c.meter.Held, c.bytes = c.meter.Held-c.bytes, 0
	c.layout.Release()
}
