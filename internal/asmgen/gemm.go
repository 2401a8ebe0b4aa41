package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These match the constants of package gemm.
const (
	panelVectors = 3
	rowStride    = 264
)

// stepsAhead is how many steps ahead packed panels are prefetched.
const stepsAhead = 8

// pairs is two bytes, from two rows, in the halves of 32 bits.
var pairs = storage{name: "Pairs", element: "int32", bytes: 4}

// panelBytes is the size of one step of a packed panel.
func (s isa) panelBytes() int { return panelVectors * s.vectorBytes }

// tile is a micro-kernel: it keeps a tile of a product in three quarters of the
// registers, and loads the rest with a step of each operand.
type tile struct {
	*file
	kind    storage
	byRows  bool // the left operand is rows, not a panel
	vectors int
}

func tileKernels(f *file) {
	for vectors := 1; vectors <= panelVectors; vectors++ {
		for _, kind := range []storage{doubles, singles, pairs} {
			tile{f, kind, false, vectors}.emit(kind.name)
		}
		tile{f, doubles, true, vectors}.emit("Rows")
		if f.wide() {
			f.isa = vnni
			tile{f, pairs, false, vectors}.emit(pairs.name)
			f.isa = avx512
		}
	}
}

func (t tile) emit(name string) {
	t.begin(fmt.Sprint("tile", name, t.vectors), "(depth, stride int, dst *float64, left, right *"+t.kind.element+", alpha *float64)")
	dst, stride := t.word("dst"), t.bytesOf("stride")
	sums, line := make([][]reg.VecVirtual, t.perVector()), t.copyOf(dst)
	for i := range sums {
		for range t.vectors {
			sums[i] = append(sums[i], t.zeroed(t.vector()))
		}
		for offset := 0; offset < t.vectors*t.vectorBytes*8/t.kind.bytes; offset += 64 {
			t.PREFETCHT0(at(line, offset))
		}
		t.ADDQ(stride, line)
	}
	left, right, depth := t.word("left"), t.word("right"), t.word("depth")
	leftStep := t.panelBytes()
	if t.byRows {
		leftStep = 8
	}
	for _, steps := range []int{2, 1} {
		t.consume(fmt.Sprint("by", steps), depth, steps, func() {
			for step := range steps {
				t.step(sums, at(left, step*leftStep), at(right, step*t.panelBytes()))
			}
			t.advance(left, steps*leftStep)
			t.advance(right, steps*t.panelBytes())
		})
	}
	alpha := t.word("alpha")
	for _, row := range sums {
		for k, sum := range t.asDoubles(row) {
			place, v := at(dst, k*t.vectorBytes), sum()
			old := t.loaded(place)
			t.VFMADD231PD(at(alpha, k*t.vectorBytes), v, old)
			t.VMOVUPD(old, place)
		}
		t.ADDQ(stride, dst)
	}
	t.end()
}

func (t tile) step(sums [][]reg.VecVirtual, left, right operand.Mem) {
	rights := make([]operand.Op, t.vectors)
	for k := range rights {
		place := right.Offset(k * t.vectorBytes)
		if t.wide() { // AVX2's narrower panel stays in the first-level cache
			t.PREFETCHT0(place.Offset(stepsAhead * t.panelBytes()))
		}
		rights[k] = place
		if t.wide() || t.kind != pairs || k+1 < panelVectors { // a product of pairs needs a register
			rights[k] = t.loaded(place)
		}
	}
	if !t.byRows {
		t.PREFETCHT0(left.Offset(stepsAhead * t.panelBytes()))
	}
	for i, row := range sums {
		factor := t.vector()
		switch {
		case t.byRows:
			t.VBROADCASTSD(left.Offset(8*rowStride*i), factor)
		case t.kind == doubles:
			t.VBROADCASTSD(left.Offset(8*i), factor)
		default:
			t.VBROADCASTSS(left.Offset(4*i), factor)
		}
		for k, sum := range row {
			t.multiplyAdd(rights[k], factor, sum)
		}
	}
}

func (t tile) multiplyAdd(a operand.Op, b, sum reg.VecVirtual) {
	switch {
	case t.kind == doubles:
		t.VFMADD231PD(a, b, sum)
	case t.kind == singles:
		t.VFMADD231PS(a, b, sum)
	case t.isa == vnni:
		t.VPDPWSSD(a, b, sum)
	default:
		product := t.vector()
		t.VPMADDWD(a, b, product)
		t.VPADDD(product, sum, sum)
	}
}

// asDoubles returns, for each vector of float64s in a row, code that makes it.
func (t tile) asDoubles(row []reg.VecVirtual) (makers []func() reg.VecVirtual) {
	extract, convert := t.VEXTRACTF128, t.VCVTPS2PD
	if t.wide() {
		extract = func(i, from, to operand.Op) { t.VEXTRACTF64X4(i, from, to) }
	}
	if t.kind == pairs {
		convert = t.VCVTDQ2PD
	}
	for _, sum := range row {
		if t.kind == doubles {
			makers = append(makers, func() reg.VecVirtual { return sum })
			continue
		}
		for k := range 2 {
			makers = append(makers, func() reg.VecVirtual {
				half, v := t.half(), t.vector()
				extract(operand.U8(k), sum, half)
				convert(half, v)
				return v
			})
		}
	}
	return makers
}

// panelRow is the vectors of one step of a panel of float64s.
type panelRow [panelVectors]reg.VecVirtual

func (f *file) eachVector(vector func(k, offset int) reg.VecVirtual) (row panelRow) {
	for k := range row {
		row[k] = vector(k, k*f.vectorBytes)
	}
	return row
}

// addMultiple adds a multiple of a panel's row, in memory, to one in registers.
func (f *file) addMultiple(sums panelRow, weight, row operand.Mem) {
	factor := f.broadcast(weight)
	for k, sum := range sums {
		f.VFMADD231PD(row.Offset(k*f.vectorBytes), factor, sum)
	}
}
