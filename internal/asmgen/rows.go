package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowList begins the parameters of a kernel on plain rows. Row i starts at
// entry starts[i], and has offsets[i+1] − offsets[i] of them.
const rowList = "(rows int, starts, offsets *int64, dst, src *float64, indices *int32"

// Tuning: how many entries ahead a far kernel asks for the vector's numbers. It is
// for a vector beyond the second-level cache, and fetches into that cache, which
// can have more requests under way than the first.
const farEntries = 128

// row is a stream over one row. A far kernel has an ahead, and one that visits
// rows out of order has the way to the next, both in entries.
type row struct {
	stream
	length, ahead, next reg.Register
}

// eachRow points the stream at each row in turn, and steps through a vector with it.
func (f *file) eachRow(kind storage, far bool, vector reg.Register, body func(s row)) {
	starts, offsets := f.word("starts"), f.word("offsets")
	f.consume("row", f.word("rows"), 1, func() {
		s, start, length := f.stream(kind), f.copyOf(at(starts, 0)), f.copyOf(at(offsets, 8))
		f.SUBQ(at(offsets, 0), length)
		f.LEAQ(operand.Mem{Base: s.indices, Index: start, Scale: 4}, s.indices)
		if kind.bytes > 0 {
			f.LEAQ(entry(s.values, start), s.values)
		}
		r := row{stream: s, length: length}
		if far { // the last rows have no indices that far on
			r.ahead = f.GP64()
			f.ADDQ(length, start)
			f.MOVQ(operand.U32(farEntries), r.ahead)
			f.ADDQ(r.ahead, start)
			f.CMPQ(start, f.address("entries"))
			none := f.GP64()
			f.MOVQ(operand.U32(0), none)
			f.CMOVQGT(none, r.ahead)
		}
		body(r)
		for _, pointer := range []reg.Register{starts, offsets, vector} {
			f.advance(pointer, 8)
		}
	})
}

func (f *file) column(place operand.Mem) reg.Register {
	j := f.GP64()
	f.MOVL(place, j.As32())
	return j
}

func (s stream) places() (p places) {
	for k := range p {
		p[k] = s.column(at(s.indices, 4*k))
	}
	return p
}

// timesOne multiplies one number by the value at an entry.
func (s stream) timesOne(number reg.VecVirtual, value operand.Mem) reg.VecVirtual {
	if s.bytes == 0 {
		return number
	}
	product := s.XMM()
	s.VMULSD(value, number, product)
	if s.squared {
		s.VMULSD(value, product, product)
	}
	return product
}

func (f *file) scalar(place operand.Mem) reg.VecVirtual {
	number := f.XMM()
	f.VMOVSD(place, number)
	return number
}

// entries visits a row four entries at a time, and then one at a time.
func (s row) entries(vector reg.Register, four, one func()) {
	s.consume("four", s.length, 4, func() {
		s.expect(vector, 4)
		if s.next != nil {
			s.PREFETCHT0(operand.Mem{Base: s.indices, Index: s.next, Scale: 4})
			if s.bytes > 0 {
				s.PREFETCHT0(entry(s.values, s.next))
			}
		} else if s.bytes > 0 {
			s.PREFETCHT0(at(s.values, s.bytes*prefetchEntries))
		}
		four()
		s.skip(4, 4)
	})
	s.consume("one", s.length, 1, func() {
		s.expect(vector, 1)
		one()
		s.skip(1, 4)
	})
}

func (s row) expect(vector reg.Register, count int) {
	if s.ahead == nil {
		return
	}
	s.PREFETCHT0(at(s.indices, 4*(farEntries+prefetchEntries)))
	for k := range count {
		s.PREFETCHT1(entry(vector, s.column(operand.Mem{Base: s.indices, Index: s.ahead, Scale: 4, Disp: 4 * k})))
	}
}

func rowKernels(f *file) {
	for _, far := range []bool{false, true} {
		reach, entries := "", ""
		if far {
			reach, entries = "Far", ", entries int"
		}
		for _, kind := range []storage{ones, doubles} {
			f.begin("dot"+reach+"Rows"+kind.name, rowList+kind.parameter()+", shift float64"+entries+")")
			dotRows(f, kind, far, false)
			f.end()
			f.begin("visit"+reach+"Rows"+kind.name, rowList+kind.parameter()+", shift float64"+entries+", next int)")
			dotRows(f, kind, far, true)
			f.end()
		}
		for _, kind := range []storage{ones, doubles, squares} {
			f.begin("add"+reach+"Rows"+kind.name, rowList+kind.parameter()+entries+")")
			addRows(f, kind, far, nil)
			f.end()
		}
	}
	for _, kind := range []storage{ones, doubles} {
		f.begin("addDampedRows"+kind.name, rowList+kind.parameter()+", damping *float64)")
		addRows(f, kind, false, f.word("damping"))
		f.end()
	}
}

// dotRows for a visit fetches the entries that its caller names, and not those that follow.
func dotRows(f *file, kind storage, far, visit bool) {
	dst, src := f.word("dst"), f.word("src")
	f.eachRow(kind, far, dst, func(s row) {
		if visit {
			s.next = f.word("next")
		}
		sums, rest := quad{f.zeroed(f.XMM()), f.zeroed(f.XMM())}, f.scalar(f.address("shift"))
		s.entries(src,
			func() { f.addQuad(sums, s.times(f.fetch(src, s.places()), 0)) },
			func() {
				f.VADDSD(s.timesOne(f.scalar(entry(src, f.column(at(s.indices, 0)))), at(s.values, 0)), rest, rest)
			})
		f.VADDPD(sums[1], sums[0], sums[0])
		f.VUNPCKHPD(sums[0], sums[0], sums[1])
		f.VADDSD(sums[1], sums[0], sums[0])
		f.VADDSD(sums[0], rest, rest)
		f.VMOVSD(rest, at(dst, 0))
	})
}

// A row's columns are distinct, so addRows loads four sums before it stores any.
// The damping, if any, has a factor for each column.
func addRows(f *file, kind storage, far bool, damping reg.Register) {
	dst, src := f.word("dst"), f.word("src")
	f.eachRow(kind, far, src, func(s row) {
		weight := f.XMM()
		f.VMOVDDUP(at(src, 0), weight)
		s.entries(dst, func() {
			p := s.places()
			sums, weights := f.fetch(dst, p), quad{weight, weight}
			if damping != nil {
				weights = f.fetch(damping, p)
				for _, pair := range weights {
					f.VMULPD(weight, pair, pair)
				}
			}
			f.addQuad(sums, s.times(weights, 0))
			for half, pair := range sums {
				f.VMOVSD(pair, entry(dst, p[2*half]))
				f.VMOVHPD(pair, entry(dst, p[2*half+1]))
			}
		}, func() {
			j, damped := f.column(at(s.indices, 0)), weight
			if damping != nil {
				damped = f.XMM()
				f.VMULSD(entry(damping, j), weight, damped)
			}
			f.addTo(entry(dst, j), s.timesOne(damped, at(s.values, 0)))
		})
	})
}

// pairKernels add one row's weighted outer product to a lower triangle. They
// take the row's entries from the end, four at a time while they can, so that
// each earlier entry is loaded once for four rows of the triangle.
func pairKernels(f *file) {
	for _, kind := range []storage{ones, doubles} {
		f.begin("addPairs"+kind.name, "(length, stride int, dst *float64, weight float64, indices *int32"+kind.parameter()+")")
		s, left := f.stream(kind), f.word("length")
		for _, count := range []int{4, 1} {
			f.consume(fmt.Sprint("take", count), left, count, func() { s.pairUp(left, count) })
		}
		f.end()
	}
}

// pairUp pairs the entries from first on with each other and with all earlier ones.
func (s stream) pairUp(first reg.Register, count int) {
	column := func(k reg.Register, ahead int) reg.Register {
		return s.column(operand.Mem{Base: s.indices, Index: k, Scale: 4, Disp: 4 * ahead})
	}
	weight := s.scalar(s.address("weight"))
	lines, weights := make([]reg.Register, count), make([]reg.VecVirtual, count)
	for a := range lines {
		lines[a], weights[a] = column(first, a), s.timesOne(weight, entry(s.values, first).Offset(8*a))
		s.IMULQ(s.address("stride"), lines[a])
		s.SHLQ(operand.U8(3), lines[a])
		s.ADDQ(s.address("dst"), lines[a])
	}
	pair := func(k reg.Register, ahead int) {
		j := column(k, ahead)
		for a := ahead; a < count; a++ {
			s.addTo(entry(lines[a], j), s.timesOne(weights[a], entry(s.values, k).Offset(8*ahead)))
		}
	}
	for ahead := range count {
		pair(first, ahead)
	}
	earlier := s.copyOf(first)
	s.consume(fmt.Sprint("earlier", count), earlier, 1, func() { pair(earlier, 0) })
}

// markKernel sets a bit for each entry whose column is kept, 64 to a word.
func markKernel(f *file) {
	f.begin("mark", "(words int, dst *uint64, indices *int32, kept *uint8)")
	dst, indices, kept := f.word("dst"), f.word("indices"), f.word("kept")
	f.consume("word", f.word("words"), 1, func() {
		for quarter := range 4 {
			f.PREFETCHT0(at(indices, 4*(prefetchEntries+16*quarter)))
			marks := f.GP64()
			f.XORL(marks.As32(), marks.As32())
			for bit := 15; bit >= 0; bit-- {
				mark := f.GP64()
				f.MOVBLZX(operand.Mem{Base: kept, Index: f.column(at(indices, 4*(16*quarter+bit))), Scale: 1}, mark.As32())
				f.LEAQ(operand.Mem{Base: mark, Index: marks, Scale: 2}, marks)
			}
			f.MOVW(marks.As16(), at(dst, 2*quarter))
		}
		f.advance(dst, 8)
		f.advance(indices, 4*64)
	})
	f.end()
}
