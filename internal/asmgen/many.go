package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// blockAhead is how many entries ahead the row of a block of vectors is prefetched.
const blockAhead = 12

// many writes a kernel on plain sparse rows and blocks of vectors. It holds a
// block's row in registers, the last of which overlaps the one before unless
// they divide the width. Values are a step apart, which is 0 if all are equal.
type many struct {
	*file
	lanes, registers int
	last, stride     reg.Register // in bytes
}

func manyKernels(f *file) {
	const signature = rowList + ", values *float64, step, entries, width, stride int)"
	for _, reach := range []int{2, 3, 4, 8, 12, 16, 20, 24, 28, 32} {
		m := many{file: f, lanes: 4, registers: reach / 4}
		if reach < 4 {
			m.lanes, m.registers = 2, reach-1
		}
		f.begin(fmt.Sprint("dotMany", reach), signature)
		m.open().dot()
		f.end()
		f.begin(fmt.Sprint("addMany", reach), signature)
		m.open().add()
		f.end()
	}
}

func (m many) open() many {
	m.last, m.stride = m.bytesOf("width"), m.bytesOf("stride")
	m.advance(m.last, -8*m.lanes)
	return m
}

func (m many) view(v reg.VecVirtual) reg.Register {
	if m.lanes == 2 {
		return v.AsX()
	}
	return v
}

func (m many) place(row reg.Register, k int) operand.Mem {
	if k == m.registers-1 {
		return operand.Mem{Base: row, Index: m.last, Scale: 1}
	}
	return at(row, 8*m.lanes*k)
}

func (m many) load(row reg.Register) (vectors []reg.Register) {
	for k := range m.registers {
		vectors = append(vectors, m.view(m.YMM()))
		m.VMOVUPD(m.place(row, k), vectors[k])
	}
	return vectors
}

func (m many) store(vectors []reg.Register, row reg.Register) {
	for k, v := range vectors {
		m.VMOVUPD(v, m.place(row, k))
	}
}

// rows visits the sparse rows, and steps through a block with them.
func (m many) rows(block reg.Register, body func(first, length reg.Register)) {
	starts, offsets := m.word("starts"), m.word("offsets")
	m.consume("row", m.word("rows"), 1, func() {
		length := m.copyOf(at(offsets, 8))
		m.SUBQ(at(offsets, 0), length)
		body(m.copyOf(at(starts, 0)), length)
		m.advance(starts, 8)
		m.advance(offsets, 8)
		m.ADDQ(m.stride, block)
	})
}

// entries visits each entry's value, and its column's row of the named block.
func (m many) entries(k, length reg.Register, block string, body func(value, row reg.Register)) {
	indices, values := m.word("indices"), m.copyOf(k)
	m.IMULQ(m.address("step"), values)
	m.ADDQ(m.address("values"), values)
	rowOf := func(k reg.Register) reg.Register {
		row := m.column(operand.Mem{Base: indices, Index: k, Scale: 4})
		m.IMULQ(m.stride, row)
		m.ADDQ(m.address(block), row)
		return row
	}
	m.consume("entry", length, 1, func() {
		later := m.GP64()
		m.LEAQ(at(k, blockAhead), later)
		m.CMPQ(later, m.address("entries"))
		m.CMOVQGE(k, later)
		row := rowOf(later)
		for offset := 0; offset < 8*m.lanes*m.registers; offset += 64 {
			m.PREFETCHT0(at(row, offset))
		}
		m.PREFETCHT0(m.place(row, m.registers-1).Offset(8*m.lanes - 1))
		body(m.view(m.broadcast(at(values, 0))), rowOf(k))
		m.INCQ(k)
		m.ADDQ(m.address("step"), values)
	})
}

func (m many) dot() {
	dst := m.word("dst")
	m.rows(dst, func(first, length reg.Register) {
		var sums []reg.Register
		for range m.registers {
			sums = append(sums, m.view(m.zeroed(m.YMM())))
		}
		m.entries(first, length, "src", func(value, row reg.Register) {
			for k, sum := range sums {
				m.VFMADD231PD(m.place(row, k), value, sum)
			}
		})
		m.store(sums, dst)
	})
}

func (m many) add() {
	src := m.word("src")
	m.rows(src, func(first, length reg.Register) {
		weights := m.load(src)
		m.entries(first, length, "dst", func(value, row reg.Register) {
			// The last register is loaded before any store can overlap it.
			last := m.view(m.YMM())
			m.VMOVUPD(m.place(row, m.registers-1), last)
			for k, weight := range weights {
				sum := last
				if k < m.registers-1 {
					sum = m.view(m.YMM())
					m.VMOVUPD(m.place(row, k), sum)
				}
				m.VFMADD231PD(weight, value, sum)
				m.VMOVUPD(sum, m.place(row, k))
			}
		})
	})
}
