package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowQuads writes a kernel on dense rows, four at a time, that widens their
// entries in registers. A row has at least a vector of columns. Its last vector
// overlaps the one before, so that no load leaves the row, and a mask drops
// the lanes that would count twice.
type rowQuads struct {
	*file
	kind storage
	last reg.Register // the last vector's first column
	mask reg.VecVirtual
}

func denseRowKernels(f *file) {
	for _, kind := range []storage{octets, singles, doubles} {
		signature := "(quads, cols, ahead int, starts *int64, dst, src *float64" + kind.parameter()
		f.begin("dot"+kind.name, signature+", scale, shift float64)")
		f.rowQuads(kind).dot()
		f.end()
		f.begin("add"+kind.name, signature+")")
		f.rowQuads(kind).add(false)
		f.end()
		f.begin("addSquared"+kind.name, signature+")")
		f.rowQuads(kind).add(true)
		f.end()
	}
}

func (f *file) rowQuads(kind storage) rowQuads {
	if f.window == nil {
		window := f.table("window", slices.Concat(make([]uint64, 8), slices.Repeat([]uint64{math.MaxUint64}, 8))...)
		f.window = &window
	}
	last, fresh, window := f.word("cols"), f.word("cols"), f.GP64()
	f.advance(last, -f.perVector())
	f.DECQ(fresh)
	f.ANDQ(operand.I32(int32(f.perVector()-1)), fresh) // one less than the last vector's own lanes
	f.LEAQ(*f.window, window)
	return rowQuads{f, kind, last, f.loaded(entry(window, fresh).Offset(8 * (9 - f.perVector())))}
}

// each visits the quads, and steps through a vector with them.
func (q rowQuads) each(vector reg.Register, body func(rows places)) {
	starts := q.word("starts")
	q.consume("quad", q.word("quads"), 1, func() {
		var rows places
		values := q.word("values")
		for k := range rows {
			rows[k] = q.rowAt(at(starts, 8*k), values, q.kind)
		}
		body(rows)
		q.advance(starts, 32)
		q.advance(vector, 32)
	})
}

func (q rowQuads) place(row, j reg.Register) operand.Mem {
	return operand.Mem{Base: row, Index: j, Scale: uint8(q.kind.bytes)}
}

// columns visits all vectors but the last, and prefetches ahead entries further on.
func (q rowQuads) columns(rows places, body func(j reg.Register)) {
	j, ahead := q.GP64(), q.word("ahead")
	q.XORQ(j, j)
	prefetch := func() {
		for _, row := range rows {
			q.PREFETCHT0(q.place(row, ahead))
		}
	}
	q.JMP(operand.LabelRef("test"))
	q.Label("column")
	body(j)
	q.advance(j, q.perVector())
	q.advance(ahead, q.perVector())
	q.Label("test")
	prefetch()
	q.CMPQ(j, q.last)
	q.JL(operand.LabelRef("column"))
}

func (q rowQuads) dot() {
	dst, src := q.word("dst"), q.word("src")
	q.VANDPD(entry(src, q.last), q.mask, q.mask)
	scale, shift := q.broadcast(q.address("scale")), q.broadcast(q.address("shift"))
	q.each(dst, func(rows places) {
		var sums [4]reg.VecVirtual
		for k := range sums {
			sums[k] = q.zeroed(q.vector())
		}
		add := func(j reg.Register, x reg.VecVirtual) {
			for k, row := range rows {
				q.VFMADD231PD(q.widen(q.kind, q.place(row, j)), x, sums[k])
			}
		}
		q.columns(rows, func(j reg.Register) { add(j, q.loaded(entry(src, j))) })
		add(q.last, q.mask)
		totals := q.totals(sums)
		q.VFMADD213PD(shift.AsY(), scale.AsY(), totals)
		q.VMOVUPD(totals, at(dst, 0))
	})
}

// add keeps the last vector's sums in a register, since a store that overlaps
// another stalls the next load.
func (q rowQuads) add(squared bool) {
	dst, src, tail := q.word("dst"), q.word("src"), q.zeroed(q.vector())
	q.each(src, func(rows places) {
		var weights [4]reg.VecVirtual
		for k := range weights {
			weights[k] = q.broadcast(at(src, 8*k))
		}
		// The old sum is added last: short rows would otherwise wait on each other's chains.
		combined := func(j reg.Register) reg.VecVirtual {
			sum := q.vector()
			for k, row := range rows {
				v, weight := q.widen(q.kind, q.place(row, j)), weights[k]
				if squared {
					weight = q.vector()
					q.VMULPD(v, weights[k], weight)
				}
				if k == 0 {
					q.VMULPD(v, weight, sum)
				} else {
					q.VFMADD231PD(v, weight, sum)
				}
			}
			return sum
		}
		q.columns(rows, func(j reg.Register) {
			sum := combined(j)
			q.VADDPD(entry(dst, j), sum, sum)
			q.VMOVUPD(sum, entry(dst, j))
		})
		q.VADDPD(combined(q.last), tail, tail)
	})
	q.VANDPD(q.mask, tail, tail)
	q.VADDPD(entry(dst, q.last), tail, tail)
	q.VMOVUPD(tail, entry(dst, q.last))
}

// shuffleKernel picks bytes from rows. A window is the 32-bit offsets of 16
// bytes in a row and in its copy, and then a shuffle of them.
func shuffleKernel(f *file) {
	f.begin("shuffle", "(rows, count, stride, ahead int, starts *int64, dst, values, windows *uint8)")
	starts, dst, values := f.word("starts"), f.word("dst"), f.word("values")
	f.consume("row", f.word("rows"), 1, func() {
		row, window, later := f.rowAt(at(starts, 0), values, octets), f.word("windows"), f.word("ahead")
		f.ADDQ(row, later)
		f.consume("window", f.word("count"), 1, func() {
			from, to, v := f.column(at(window, 0)), f.column(at(window, 4)), f.XMM()
			f.PREFETCHT0(operand.Mem{Base: later, Index: from, Scale: 1})
			f.VMOVDQU(operand.Mem{Base: row, Index: from, Scale: 1}, v)
			f.VPSHUFB(at(window, 8), v, v)
			f.VMOVDQU(v, operand.Mem{Base: dst, Index: to, Scale: 1})
			f.advance(window, 24)
		})
		f.advance(starts, 8)
		f.ADDQ(f.address("stride"), dst)
	})
	f.end()
}
