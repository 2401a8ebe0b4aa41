package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packAhead is how many bytes ahead in its row a later panel is prefetched.
const packAhead = 192

// packKernels copy a panel's width of some rows into the panel. Each row is
// multiplied by its factor, and for float32 each column by its scale.
func packKernels(f *file) {
	for _, from := range []storage{octets, singles, doubles} {
		for _, to := range []storage{singles, doubles} {
			f.begin("pack"+from.name+"To"+to.name, "(rows int, starts *int64, dst *"+to.element+from.parameter()+", factors, scales *float64)")
			pack(f, from, to)
			f.end()
		}
	}
	f.begin("packPairs", "(pairs int, starts *int64, dst *int32, values *uint8)")
	starts, dst, values := f.word("starts"), f.word("dst"), f.word("values")
	f.consume("pair", f.word("pairs"), 1, func() {
		width := f.panelBytes() / 4
		first, second := f.nextRow(starts, values, octets, width), f.nextRow(starts, values, octets, width)
		for k := range panelVectors {
			low, high := f.vector(), f.vector()
			f.VPMOVZXBD(at(first, k*width/panelVectors), low)
			f.VPMOVZXBD(at(second, k*width/panelVectors), high)
			f.VPSLLD(operand.U8(16), high, high)
			f.VPADDD(high, low, low)
			f.VMOVUPD(low, at(dst, k*f.vectorBytes))
		}
		f.advance(dst, f.panelBytes())
	})
	f.end()
}

// rowAt returns the address of a row, given the place of its start.
func (f *file) rowAt(start operand.Mem, values reg.Register, kind storage) reg.Register {
	row := f.copyOf(start)
	f.LEAQ(operand.Mem{Base: values, Index: row, Scale: uint8(kind.bytes)}, row)
	return row
}

func (f *file) nextRow(starts, values reg.Register, kind storage, width int) reg.Register {
	row := f.rowAt(at(starts, 0), values, kind)
	f.advance(starts, 8)
	for offset := 0; offset < width*kind.bytes; offset += 64 {
		f.PREFETCHT0(at(row, packAhead+offset))
	}
	return row
}

func pack(f *file, from, to storage) {
	starts, dst, values, factors, scales := f.word("starts"), f.word("dst"), f.word("values"), f.word("factors"), f.word("scales")
	width := f.panelBytes() / to.bytes
	f.consume("row", f.word("rows"), 1, func() {
		row, factor := f.nextRow(starts, values, from, width), f.broadcast(at(factors, 0))
		for j := 0; j < width; j += f.perVector() {
			v := f.widen(from, at(row, j*from.bytes))
			f.VMULPD(factor, v, v)
			if to == doubles {
				f.VMOVUPD(v, at(dst, 8*j))
				continue
			}
			narrow := f.half()
			f.VMULPD(at(scales, 8*j), v, v)
			if f.wide() {
				f.VCVTPD2PS(v, narrow)
			} else {
				f.VCVTPD2PSY(v, narrow)
			}
			f.VMOVUPS(narrow, at(dst, 4*j))
		}
		f.advance(factors, 8)
		f.advance(dst, f.panelBytes())
	})
}
