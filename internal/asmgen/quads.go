package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Tuning: how many entries ahead plain rows are prefetched. Scalar loads beat
// gather instructions on most processors, so these kernels use none.
const prefetchEntries = 192

// quad is four numbers in two registers.
type quad [2]reg.VecVirtual

// places is the four indices that go with a quad.
type places [4]reg.Register

// stream reads a matrix's indices and values side by side.
type stream struct {
	*file
	storage
	indices, values reg.Register
}

func (f *file) stream(s storage) stream {
	opened := stream{file: f, storage: s, indices: f.word("indices")}
	if s.bytes > 0 {
		opened.values = f.word("values")
	}
	return opened
}

// skip passes over entries whose indices have the given size.
func (s stream) skip(entries, indexBytes int) {
	s.advance(s.indices, entries*indexBytes)
	if s.bytes > 0 {
		s.advance(s.values, entries*s.bytes)
	}
}

// queue holds a tile's next two sets of four 16-bit indices. Loading them early
// lets the processor see each store's address before it guesses that a later
// load is independent, and wrong guesses cost more than the arithmetic.
type queue struct {
	stream
	next, after reg.GPVirtual
	ahead       reg.Register // how many entries ahead to prefetch, or 0 for none
}

func (s stream) queue() queue {
	q := queue{s, s.GP64(), s.GP64(), s.word("ahead")}
	s.MOVQ(at(s.indices, 0), q.next)
	s.MOVQ(at(s.indices, 8), q.after)
	return q
}

// pop returns the indices at an entry, which are next, and loads those 8 further on.
func (q queue) pop(entry int) reg.GPVirtual {
	four := q.GP64()
	q.MOVQ(q.next, four)
	q.MOVQ(q.after, q.next)
	q.MOVQ(at(q.indices, 2*entry+16), q.after)
	return four
}

func (q queue) unpack(rest reg.GPVirtual) (p places) {
	for k := range 3 {
		index := q.GP64()
		q.MOVWLZX(rest.As16(), index.As32())
		q.SHRQ(operand.U8(16), rest)
		p[k] = index
	}
	p[3] = rest
	return p
}

// times multiplies a quad by the values that start at an entry.
func (s stream) times(q quad, entry int) quad {
	if s.bytes == 0 {
		return q
	}
	var widened quad
	if s.storage == octets {
		four := s.YMM()
		widened = quad{four, s.XMM()}
		s.VPMOVZXBD(at(s.values, entry), four.AsX())
		s.VCVTDQ2PD(four.AsX(), four)
		s.VEXTRACTF128(operand.U8(1), four, widened[1])
	}
	for half, factor := range q {
		q[half] = s.XMM()
		var values operand.Op = at(s.values, s.bytes*(entry+2*half))
		if s.storage == octets {
			values = widened[half].AsX()
		}
		if s.storage == singles {
			s.VCVTPS2PD(values, q[half])
			values = q[half]
		}
		s.VMULPD(values, factor, q[half])
		if s.squared {
			s.VMULPD(values, q[half], q[half])
		}
	}
	return q
}

func (f *file) fetch(base reg.Register, p places) (q quad) {
	for half := range q {
		q[half] = f.XMM()
		f.VMOVSD(entry(base, p[2*half]), q[half])
		f.VMOVHPD(entry(base, p[2*half+1]), q[half], q[half])
	}
	return q
}

func (f *file) addQuad(sums, q quad) {
	for half := range q {
		f.VADDPD(q[half], sums[half], sums[half])
	}
}

func (f *file) split(q quad) (numbers [4]reg.VecVirtual) {
	for half, pair := range q {
		numbers[2*half], numbers[2*half+1] = pair, f.XMM()
		f.VUNPCKHPD(pair, pair, numbers[2*half+1])
	}
	return numbers
}

// deposit adds four numbers one after another, because their places may coincide.
func (f *file) deposit(base reg.Register, p places, numbers [4]reg.VecVirtual) {
	for k, number := range numbers {
		f.addTo(entry(base, p[k]), number)
	}
}

func (f *file) addTo(place operand.Mem, number reg.Register) {
	sum := f.XMM()
	f.VADDSD(place, number, sum)
	f.VMOVSD(sum, place)
}

// quadKernels multiply by a run of a tile. Each quad of segments is four row
// indices and then four column indices for each step of its length.
func quadKernels(f *file) {
	for _, kind := range []storage{ones, octets, singles, doubles} {
		signature := "(quads, length, ahead int, dst, src *float64, indices *uint16" + kind.parameter() + ")"
		f.begin("gather"+kind.name, signature)
		f.stream(kind).queue().gather()
		f.end()
		f.begin("scatter"+kind.name, signature)
		f.stream(kind).queue().scatter()
		f.end()
	}
}

func (s queue) gather() {
	dst, src := s.word("dst"), s.word("src")
	s.consume("quad", s.word("quads"), 1, func() {
		rows, sums := s.pop(0), quad{s.zeroed(s.XMM()), s.zeroed(s.XMM())}
		s.steps(func(entry int) { s.addQuad(sums, s.times(s.fetch(src, s.unpack(s.pop(entry))), entry)) })
		s.deposit(dst, s.unpack(rows), s.split(sums))
	})
}

func (s queue) scatter() {
	dst, src := s.word("dst"), s.word("src")
	s.consume("quad", s.word("quads"), 1, func() {
		weights := s.fetch(src, s.unpack(s.pop(0)))
		var numbers [4]reg.VecVirtual
		if s.storage == ones {
			numbers = s.split(weights)
		}
		s.steps(func(entry int) {
			if s.storage != ones {
				numbers = s.split(s.times(weights, entry))
			}
			s.deposit(dst, s.unpack(s.pop(entry)), numbers)
		})
	})
}

// steps passes over a quad's rows, and then visits its entries four at a time.
func (s queue) steps(visit func(entry int)) {
	s.advance(s.indices, 8)
	left := s.word("length")
	s.consume("two", left, 2, func() {
		s.prefetch("fetched_two")
		visit(0)
		visit(4)
		s.skip(8, 2)
	})
	s.JZ(operand.LabelRef("even"))
	s.prefetch("fetched_one")
	visit(0)
	s.skip(4, 2)
	s.Label("even")
}

// prefetch takes the ordinary hint. The non-temporal one bypasses the second-level
// cache and its prefetcher on Intel, where it is several times slower.
func (s queue) prefetch(label string) {
	s.TESTQ(s.ahead, s.ahead)
	s.JZ(operand.LabelRef(label))
	defer s.Label(label)
	s.PREFETCHT0(operand.Mem{Base: s.indices, Index: s.ahead, Scale: 2})
	if s.bytes > 0 {
		s.PREFETCHT0(operand.Mem{Base: s.values, Index: s.ahead, Scale: uint8(s.bytes)})
	}
}
