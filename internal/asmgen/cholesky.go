package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// choleskyKernels mirror the Go loops of the same names in package cholesky.
func choleskyKernels(f *file) {
	eliminate(f)
	substitute(f)
	reflect(f)
}

func (f *file) prefetchPanel(panel reg.Register, rows int) {
	for offset := 0; offset < rows*f.panelBytes(); offset += 64 {
		f.PREFETCHT0(at(panel, 1536+offset))
	}
}

func eliminate(f *file) {
	f.begin("eliminate", "(depth, step int, dst, weights, panel, signs *float64, inverse float64)")
	weights, step, panel, depth := f.word("weights"), f.bytesOf("step"), f.word("panel"), f.word("depth")
	zeros := func(int, int) reg.VecVirtual { return f.zeroed(f.vector()) }
	even, odd := f.eachVector(zeros), f.eachVector(zeros)
	take := func(sums panelRow) {
		f.addMultiple(sums, at(weights, 0), at(panel, 0))
		f.ADDQ(step, weights)
		f.advance(panel, f.panelBytes())
	}
	f.consume("two", depth, 2, func() {
		f.prefetchPanel(panel, 2)
		take(even)
		take(odd)
	})
	f.consume("one", depth, 1, func() { take(even) })
	dst, signs := f.word("dst"), f.word("signs")
	one, inverse := f.broadcast(f.constant(math.Float64bits(1))), f.broadcast(f.address("inverse"))
	for k, sum := range even {
		place, sign, scale := at(dst, k*f.vectorBytes), f.loaded(at(signs, k*f.vectorBytes)), f.vector()
		f.VADDPD(one, sign, scale)
		f.VFNMADD231PD(inverse, sign, scale)
		f.VADDPD(odd[k], sum, sum)
		f.VFMADD213PD(place, sign, sum)
		f.VMULPD(scale, sum, sum)
		f.VMOVUPD(sum, place)
	}
	f.end()
}

func substitute(f *file) {
	f.begin("substitute", "(quads int, dst, panel, x *float64)")
	dst, panel, x := f.word("dst"), f.word("panel"), f.word("x")
	known := f.eachVector(func(_, offset int) reg.VecVirtual { return f.loaded(at(x, offset)) })
	f.consume("quad", f.word("quads"), 1, func() {
		f.prefetchPanel(panel, 4)
		var sums [4]reg.VecVirtual
		for i := range sums {
			sums[i] = f.vector()
			f.VMULPD(at(panel, i*f.panelBytes()), known[0], sums[i])
			for k := 1; k < panelVectors; k++ {
				f.VFMADD231PD(at(panel, i*f.panelBytes()+k*f.vectorBytes), known[k], sums[i])
			}
		}
		totals, old := f.totals(sums), f.YMM()
		f.VMOVUPD(at(dst, 0), old)
		f.VSUBPD(totals, old, old)
		f.VMOVUPD(old, at(dst, 0))
		f.advance(dst, 32)
		f.advance(panel, 4*f.panelBytes())
	})
	f.end()
}

// totals returns the sum of each of four vectors, in one of four lanes.
func (f *file) totals(sums [4]reg.VecVirtual) reg.VecVirtual {
	var twos [2]reg.Register
	for k := range twos {
		low, high := f.vector(), f.vector()
		f.VUNPCKLPD(sums[2*k+1], sums[2*k], low)
		f.VUNPCKHPD(sums[2*k+1], sums[2*k], high)
		f.VADDPD(high, low, low)
		if f.wide() {
			upper := f.YMM()
			f.VEXTRACTF64X4(operand.U8(1), low, upper)
			f.VADDPD(upper, low.AsY(), low.AsY())
		}
		twos[k] = low.AsY()
	}
	crossed, straight := f.YMM(), f.YMM()
	f.VPERM2F128(operand.U8(0x21), twos[1], twos[0], crossed)
	f.VBLENDPD(operand.U8(0b1100), twos[1], twos[0], straight)
	f.VADDPD(crossed, straight, straight)
	return straight
}

func reflect(f *file) {
	f.begin("reflect", "(rows, count int, panel, removed, reflectors *float64)")
	panel, reflectors := f.word("panel"), f.word("reflectors")
	eachRemoved := func(label string, body func(weight operand.Mem, row reg.Register)) reg.Register {
		row, weight := f.word("removed"), f.copyOf(reflectors)
		f.consume(label, f.word("count"), 1, func() {
			body(at(weight, 8), row)
			f.advance(weight, 8)
			f.advance(row, f.panelBytes())
		})
		return weight
	}
	f.consume("row", f.word("rows"), 1, func() {
		sums := f.eachVector(func(_, offset int) reg.VecVirtual { return f.loaded(at(panel, offset)) })
		eachRemoved("gather", func(weight operand.Mem, row reg.Register) { f.addMultiple(sums, weight, at(row, 0)) })
		tau := f.broadcast(at(reflectors, 0))
		for k, sum := range sums {
			place, reflected := at(panel, k*f.vectorBytes), f.vector()
			f.VMULPD(tau, sum, sum)
			f.VSUBPD(place, sum, reflected)
			f.VMOVUPD(reflected, place)
		}
		last := eachRemoved("spread", func(weight operand.Mem, row reg.Register) {
			factor := f.broadcast(weight)
			for k, sum := range sums {
				v := f.loaded(at(row, k*f.vectorBytes))
				f.VFNMADD231PD(factor, sum, v)
				f.VMOVUPD(v, at(row, k*f.vectorBytes))
			}
		})
		f.LEAQ(at(last, 8), reflectors)
		f.advance(panel, f.panelBytes())
	})
	f.end()
}
