package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa is an instruction set. Its suffix ends the names of its kernels.
type isa struct {
	suffix      string
	vectorBytes int
}

var (
	avx2   = isa{"AVX2", 32}
	avx512 = isa{"AVX512", 64}
	vnni   = isa{"VNNI", 64}
)

func (s isa) wide() bool { return s.vectorBytes == 64 }

// perVector is the number of float64s in a vector.
func (s isa) perVector() int { return s.vectorBytes / 8 }

// onEach writes kernels for AVX2 and for AVX-512.
func onEach(emit func(*file)) func(*file) {
	return func(f *file) {
		for _, f.isa = range []isa{avx2, avx512} {
			emit(f)
		}
		f.isa = avx2
	}
}

func (f *file) vector() reg.VecVirtual {
	if f.wide() {
		return f.ZMM()
	}
	return f.YMM()
}

// half is a register for as many float32s as a vector has float64s.
func (f *file) half() reg.VecVirtual {
	if f.wide() {
		return f.YMM()
	}
	return f.XMM()
}

func (f *file) loaded(place operand.Op) reg.VecVirtual {
	v := f.vector()
	f.VMOVUPD(place, v)
	return v
}

func (f *file) broadcast(place operand.Mem) reg.VecVirtual {
	v := f.vector()
	f.VBROADCASTSD(place, v)
	return v
}

// storage is a way to keep the values of a matrix.
type storage struct {
	name, element string
	bytes         int
	squared       bool
}

var (
	ones    = storage{name: "Ones"}
	octets  = storage{name: "Bytes", element: "uint8", bytes: 1}
	singles = storage{name: "Singles", element: "float32", bytes: 4}
	doubles = storage{name: "Doubles", element: "float64", bytes: 8}
	squares = storage{name: "Squares", element: "float64", bytes: 8, squared: true}
)

func (s storage) parameter() string {
	if s.bytes == 0 {
		return ""
	}
	return ", values *" + s.element
}

// widen loads a vector of values as float64s.
func (f *file) widen(kind storage, place operand.Mem) reg.VecVirtual {
	v := f.vector()
	switch {
	case kind.bytes == 8:
		f.VMOVUPD(place, v)
	case kind == singles:
		f.VCVTPS2PD(place, v)
	case f.wide():
		f.VPMOVZXBQ(place, v)
		f.VCVTQQ2PD(v, v)
	default:
		// A byte under the bits of 2⁵² is 2⁵² more than itself. A conversion
		// instruction would need Intel's one shuffle port a second time.
		offset := f.constant(math.Float64bits(1 << 52))
		f.VPMOVZXBQ(place, v)
		f.VPOR(offset, v, v)
		f.VSUBPD(offset, v, v)
	}
	return v
}

// checkRegisters refuses an AVX2 kernel that was given a register of AVX-512's,
// which would pass every test on a processor that has both.
func checkRegisters(program *ir.File) error {
	for _, function := range program.Functions() {
		if !strings.HasSuffix(function.Name, avx2.suffix) && !strings.HasSuffix(function.Name, bothSuffix) {
			continue
		}
		for _, instruction := range function.Instructions() {
			for _, r := range instruction.Registers() {
				if r.Kind() == reg.KindVector && reg.ToPhysical(r).PhysicalIndex() >= 16 {
					return fmt.Errorf("%s needs more than 16 vector registers", function.Name)
				}
			}
		}
		for _, needed := range function.ISA {
			if strings.HasPrefix(needed, avx512.suffix) {
				return fmt.Errorf("%s needs %s", function.Name, needed)
			}
		}
	}
	return nil
}
