package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// conversionKernels mirror the Go loops of the same names in package simd.
func conversionKernels(f *file) {
	f.entrywise(kernel{"fromBytes", "bytes dst", "divisor", "", 2}, func(l *lanes) {
		l.out("dst", l.div(l.in("bytes"), l.in("divisor")))
	})
	for _, kind := range []string{"bytes", "singles"} {
		title := narrowArrays[kind].name
		f.entrywise(kernel{"scale" + title, kind + " dst", "a", "", 2}, func(l *lanes) {
			l.out("dst", l.mul(l.in("a"), l.in(kind)))
		})
		f.entrywise(kernel{"dot" + title, kind + " x", "", "sum", 4}, func(l *lanes) {
			l.accumulate("sum", l.mul(l.in(kind), l.in("x")))
		})
		f.entrywise(kernel{"add" + title, kind + " dst", "a", "", 2}, func(l *lanes) {
			l.out("dst", l.fma(l.in(kind), l.in("a"), l.in("dst")))
		})
	}
	f.entrywise(kernel{"toBytes", "bytes x", "divisor", "nonzeros misfits", 2}, func(l *lanes) {
		x := l.load("x")
		whole := l.clamp(l.mul(x, l.in("divisor")), l.number(0), l.number(255))
		for k, v := range whole {
			packed := l.XMM()
			l.VCVTPD2DQY(v, packed)
			l.VCVTDQ2PD(packed, v)
			l.VPSHUFB(l.constant(0x0c080400), packed, packed)
			l.VMOVD(packed, l.narrowPlace("bytes", k))
		}
		l.count(x, l.mask(l.div(whole, l.in("divisor")), unequal, x))
	})
	f.entrywise(kernel{"toSingles", "singles x", "", "nonzeros misfits", 2}, func(l *lanes) {
		x := l.load("x")
		back := l.each(func(k int) operand.Op {
			packed, v := l.XMM(), l.YMM()
			l.VCVTPD2PSY(x[k], packed)
			l.VMOVUPS(packed, l.narrowPlace("singles", k))
			l.VCVTPS2PD(packed, v)
			return v
		})
		l.count(x, l.mask(l.sub(back, x), unequal, l.number(0)))
	})
	f.entrywise(kernel{"count", "x", "", "nonzeros misfits", 2}, func(l *lanes) {
		x := l.load("x")
		l.count(x, l.mask(l.sub(x, x), unequal, l.number(0)))
	})
}

func (l *lanes) count(x, misfits value) {
	l.accumulate("nonzeros", l.and(l.mask(x, unequal, l.number(0)), l.number(1)))
	l.accumulate("misfits", l.and(misfits, l.number(1)))
}

// bytesOf loads a count of float64s as a count of bytes.
func (f *file) bytesOf(name string) reg.Register {
	count := f.word(name)
	f.SHLQ(operand.U8(3), count)
	return count
}

// transposeKernel turns four rows of n entries, a multiple of 4, into columns.
func transposeKernel(f *file) {
	f.begin("transpose", "(n, dstStride, srcStride int, dst, src *float64)")
	dst, dstStride, upper, srcStride := f.word("dst"), f.bytesOf("dstStride"), f.word("src"), f.bytesOf("srcStride")
	lower := f.GP64()
	f.LEAQ(operand.Mem{Base: upper, Index: srcStride, Scale: 2}, lower)
	f.consume("four", f.word("n"), 4, func() {
		for half := range 2 {
			even, odd, column := f.YMM(), f.YMM(), f.YMM()
			f.VMOVUPD(at(upper, 16*half), even.AsX())
			f.VINSERTF128(operand.U8(1), at(lower, 16*half), even, even)
			f.VMOVUPD(operand.Mem{Base: upper, Index: srcStride, Scale: 1, Disp: 16 * half}, odd.AsX())
			f.VINSERTF128(operand.U8(1), operand.Mem{Base: lower, Index: srcStride, Scale: 1, Disp: 16 * half}, odd, odd)
			for _, unpack := range []func(...operand.Op){f.VUNPCKLPD, f.VUNPCKHPD} {
				unpack(odd, even, column)
				f.VMOVUPD(column, at(dst, 0))
				f.ADDQ(dstStride, dst)
			}
		}
		f.advance(upper, 32)
		f.advance(lower, 32)
	})
	f.end()
}
