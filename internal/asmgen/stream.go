package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// callKernels take the products of a vector and genotypes of two bits, whose count of bytes is a multiple of 8. The
// values are what the four codes stand for, twice over. A product is the sum of the lanes of its result.
func callKernels(f *file) {
	const signature = "(count int, calls *byte, table, values, vector *float64"
	f.begin("dotCalls", signature+", lanes *float64)")
	var sums []reg.VecVirtual
	for range 8 {
		sums = append(sums, f.zeroed(f.vector()))
	}
	values := f.eachCalls(func(k int, parts []operand.Op, vector operand.Mem) {
		y := f.loaded(vector)
		for part, own := range parts {
			f.VFMADD231PD(own, y, sums[(2*k+part)%len(sums)])
		}
	})
	for k, sum := range sums[2:] {
		f.VADDPD(sum, sums[k%2], sums[k%2])
	}
	if !f.wide() {
		f.VMULPD(values[0], sums[0], sums[0])
		f.VFMADD231PD(values[1], sums[1], sums[0])
	}
	f.VMOVUPD(sums[0], at(f.word("lanes"), 0))
	f.end()

	f.begin("addCalls", signature+")")
	var factors []reg.VecVirtual
	if !f.wide() {
		factors = f.callFactors()
	}
	f.eachCalls(func(_ int, parts []operand.Op, vector operand.Mem) {
		y := f.loaded(vector)
		for part, own := range parts {
			if f.wide() {
				f.VADDPD(own, y, y)
			} else {
				f.VFMADD231PD(own, factors[part], y)
			}
		}
		f.VMOVUPD(y, vector)
	})
	f.end()
}

// callFactors are the values of one allele and of a missing call.
func (f *file) callFactors() []reg.VecVirtual {
	values := f.word("values")
	return []reg.VecVirtual{f.broadcast(at(values, 16)), f.broadcast(at(values, 8))}
}

// eachCalls visits vectors of calls. AVX-512 shifts a word by the table's first numbers, and picks the values by
// that. AVX2 has no such permutation, so its table has two parts for each byte: the counts, and 1 for what is missing.
// It then returns their factors.
func (f *file) eachCalls(visit func(k int, parts []operand.Op, vector operand.Mem)) []reg.VecVirtual {
	const step = 8
	count, calls, table, vector := f.word("count"), f.word("calls"), f.word("table"), f.word("vector")
	var values reg.VecVirtual
	var shifts []reg.VecVirtual
	for k := 0; f.wide() && k < 4; k++ {
		shifts = append(shifts, f.loaded(at(table, 64*k)))
	}
	if f.wide() {
		values = f.loaded(at(f.word("values"), 0))
	}
	f.consume("bytes", count, step, func() {
		if f.wide() {
			word := f.broadcast(at(calls, 0))
			for k, shift := range shifts {
				own := f.vector()
				f.VPSRLVQ(shift, word, own)
				f.VPERMPD(values, own, own)
				visit(k, []operand.Op{own}, at(vector, 64*k))
			}
		}
		for k := 0; !f.wide() && k < step; k++ {
			code := f.GP64()
			f.MOVBQZX(at(calls, k), code)
			f.SHLQ(operand.U8(3), code)
			visit(k, []operand.Op{entry(table, code), entry(table, code).Offset(32)}, at(vector, 32*k))
		}
		f.advance(calls, step)
		f.advance(vector, 32*step)
	})
	if f.wide() {
		return nil
	}
	return f.callFactors()
}

// expandKernel gives each call one of four shorts, 32 bytes at a time. Of those it writes the
// first call of every 16-bit word, then the second, and so on.
func expandKernel(f *file) {
	f.begin("expandCalls", "(count int, calls *byte, words *[4]uint64, dst *int16)")
	count, calls, words, dst := f.word("count"), f.word("calls"), f.word("words"), f.word("dst")
	table, mask, twice, next := f.broadcast(at(words, 0)), f.broadcast(at(words, 8)), f.broadcast(at(words, 16)), f.broadcast(at(words, 24))
	f.consume("bytes", count, f.vectorBytes, func() {
		all := f.loaded(at(calls, 0))
		for k := range 8 {
			own := f.vector()
			f.VPSRLW(operand.U8(uint8(2*k)), all, own)
			f.VPAND(mask, own, own)
			f.VPMULLW(twice, own, own)
			f.VPOR(next, own, own)
			f.VPSHUFB(own, table, own)
			f.VMOVUPD(own, at(dst, k*f.vectorBytes))
		}
		f.advance(calls, f.vectorBytes)
		f.advance(dst, 8*f.vectorBytes)
	})
	f.end()
}

// shortsKernels add the twelve products of four columns and three vectors of int16 to eight lanes each, in that order. Their
// lengths are a multiple of 32, and each follows the last. A lane of 32 bits must hold an eighth of a product.
func shortsKernels(f *file) {
	for _, f.isa = range []isa{avx2, vnni} {
		shortsKernel(f)
	}
	f.isa = avx2
}

func shortsKernel(f *file) {
	const columns, vectors = 4, 3
	f.begin("dotShorts", "(count int, columns, vectors *int16, lanes *float64)")
	count, stride := f.word("count"), f.word("count")
	f.ADDQ(stride, stride)
	starts := func(name string, n int) (all []reg.Register) {
		for all = append(all, f.word(name)); len(all) < n; {
			next := f.copyOf(all[len(all)-1])
			f.ADDQ(stride, next)
			all = append(all, next)
		}
		return all
	}
	a, q, offset := starts("columns", columns), starts("vectors", vectors), f.GP64()
	f.XORQ(offset, offset)
	place := func(start reg.Register) operand.Mem { return operand.Mem{Base: start, Index: offset, Scale: 1} }
	var sums []reg.VecVirtual
	for range columns * vectors {
		sums = append(sums, f.zeroed(f.vector()))
	}
	f.consume("shorts", count, f.vectorBytes/2, func() {
		var loaded []reg.VecVirtual
		for _, start := range q {
			loaded = append(loaded, f.loaded(place(start)))
		}
		for c, start := range a {
			var column operand.Op = place(start)
			if f.wide() {
				column = f.loaded(column)
			}
			for k, sum := range sums[c*vectors:][:vectors] {
				if f.wide() {
					f.VPDPWSSD(column, loaded[k], sum)
					continue
				}
				pairs := f.vector()
				f.VPMADDWD(column, loaded[k], pairs)
				f.VPADDD(pairs, sum, sum)
			}
		}
		f.advance(offset, f.vectorBytes)
	})
	out := f.word("lanes")
	for k, sum := range sums {
		low, high, half := f.vector(), f.vector(), f.half()
		if f.wide() {
			f.VEXTRACTI64X4(operand.U8(1), sum, half)
			f.VCVTDQ2PD(sum.AsY(), low)
		} else {
			f.VEXTRACTI128(operand.U8(1), sum, half)
			f.VCVTDQ2PD(sum.AsX(), low)
		}
		f.VCVTDQ2PD(half, high)
		f.VADDPD(high, low, low)
		f.VADDPD(at(out, 64*k), low, low)
		f.VMOVUPD(low, at(out, 64*k))
	}
	f.end()
}

// gatherKernels add to dst the values times some rows of a matrix, whose stride is in bytes.
func gatherKernels(f *file) {
	for lanes := 8; lanes <= 8*f.perVector(); lanes += 8 {
		registers := lanes / f.perVector()
		f.begin(fmt.Sprint("gather", lanes), "(count int, rows *uint16, values, matrix *float64, stride int, dst *float64)")
		count, rows, values, matrix, stride, dst := f.word("count"), f.word("rows"), f.word("values"), f.word("matrix"), f.word("stride"), f.word("dst")
		var sums []reg.VecVirtual
		for k := range registers {
			sums = append(sums, f.loaded(at(dst, f.vectorBytes*k)))
		}
		f.consume("entries", count, 1, func() {
			row, factor := f.GP64(), f.broadcast(at(values, 0))
			f.MOVWQZX(at(rows, 0), row)
			f.IMULQ(stride, row)
			f.ADDQ(matrix, row)
			for k, sum := range sums {
				f.VFMADD231PD(at(row, f.vectorBytes*k), factor, sum)
			}
			f.advance(rows, 2)
			f.advance(values, 8)
		})
		for k, sum := range sums {
			f.VMOVUPD(sum, at(dst, f.vectorBytes*k))
		}
		f.end()
	}
}
