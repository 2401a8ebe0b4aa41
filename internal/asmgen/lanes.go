package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// value is a few vectors of four float64s, in registers or memory. Each
// operation is issued for all of them in turn, which hides its latency.
type value []operand.Op

// lanes writes the body of an entrywise kernel as expressions.
type lanes struct {
	*file
	width   int
	index   reg.Register
	arrays  map[string]reg.Register
	scalars map[string]operand.Op
	results map[string]value
}

// kernel describes func(n int, arrays *float64, scalars float64) (results float64),
// for n a multiple of 4. Results are sums over the entries, or for one called
// "largest", the maximum. An array called "bytes" or "singles" has that type.
type kernel struct {
	name, arrays, scalars, results string
	width                          int // vectors in flight
}

var narrowArrays = map[string]storage{"bytes": octets, "singles": singles}

func (k kernel) signature() string {
	list := func(names string) string { return strings.Join(strings.Fields(names), ", ") }
	var typed, plain []string
	for _, name := range strings.Fields(k.arrays) {
		if kind, narrow := narrowArrays[name]; narrow {
			typed = append(typed, name+" *"+kind.element+", ")
		} else {
			plain = append(plain, name)
		}
	}
	s := "(n int, " + strings.Join(typed, "") + strings.Join(plain, ", ") + " *float64"
	if k.scalars != "" {
		s += ", " + list(k.scalars) + " float64"
	}
	if k.results != "" {
		s += ") (" + list(k.results) + " float64"
	}
	return s + ")"
}

func (f *file) entrywise(k kernel, body func(l *lanes)) {
	f.begin(k.name, k.signature())
	l := &lanes{f, k.width, f.GP64(), map[string]reg.Register{}, map[string]operand.Op{}, map[string]value{}}
	for _, name := range strings.Fields(k.arrays) {
		l.arrays[name] = f.word(name)
	}
	for _, name := range strings.Fields(k.scalars) {
		l.scalars[name] = f.YMM()
		f.VBROADCASTSD(f.address(name), l.scalars[name])
	}
	for _, name := range strings.Fields(k.results) {
		l.results[name] = l.each(func(int) operand.Op { return f.zeroed(f.YMM()) })
	}
	left := f.word("n")
	f.XORQ(l.index, l.index)
	for {
		f.consume(fmt.Sprint("by", 4*l.width), left, 4*l.width, func() {
			body(l)
			f.advance(l.index, 4*l.width)
		})
		if l.width == 1 {
			break
		}
		l.width = 1
	}
	for _, name := range strings.Fields(k.results) {
		l.reduce(name)
	}
	f.end()
}

func (f *file) zeroed(r reg.VecVirtual) reg.VecVirtual {
	f.VXORPD(r, r, r)
	return r
}

func (l *lanes) merge(result string) func(...operand.Op) {
	if result == "largest" {
		return l.VMAXPD
	}
	return l.VADDPD
}

func (l *lanes) reduce(result string) {
	merge, all, half := l.merge(result), l.results[result][0].(reg.VecVirtual), l.XMM()
	for _, other := range l.results[result][1:] {
		merge(other, all, all)
	}
	l.VEXTRACTF128(operand.U8(1), all, half)
	merge(half, all.AsX(), all.AsX())
	l.VUNPCKHPD(all.AsX(), all.AsX(), half)
	merge(half, all.AsX(), half)
	l.VMOVSD(half, resolve(l.Return(result)))
}

func (l *lanes) each(vector func(k int) operand.Op) value {
	v := make(value, l.width)
	for k := range v {
		v[k] = vector(k)
	}
	return v
}

// in is a parameter. An array stays in memory until it is used.
func (l *lanes) in(name string) value {
	return l.each(func(k int) operand.Op {
		if scalar, found := l.scalars[name]; found {
			return scalar
		}
		if kind, narrow := narrowArrays[name]; narrow {
			return l.widen(kind, l.narrowPlace(name, k))
		}
		return entry(l.arrays[name], l.index).Offset(32 * k)
	})
}

func (l *lanes) narrowPlace(name string, vector int) operand.Mem {
	size := narrowArrays[name].bytes
	return operand.Mem{Base: l.arrays[name], Index: l.index, Scale: uint8(size), Disp: 4 * size * vector}
}

func (l *lanes) load(name string) value {
	v := l.in(name)
	return l.each(func(k int) operand.Op { return l.register(v[k]) })
}

func (l *lanes) out(name string, v value) {
	for k, place := range l.in(name) {
		l.VMOVUPD(l.register(v[k]), place)
	}
}

func (l *lanes) accumulate(result string, v value) {
	for k := range v {
		l.merge(result)(v[k], l.results[result][k], l.results[result][k])
	}
}

func (l *lanes) number(v float64) value { return l.bits(math.Float64bits(v)) }

func (l *lanes) bits(pattern uint64) value {
	return l.each(func(int) operand.Op { return l.constant(pattern) })
}

// constant is four copies of a pattern, in memory.
func (f *file) constant(pattern uint64) operand.Mem {
	if _, found := f.constants[pattern]; !found {
		f.constants[pattern] = f.table(fmt.Sprintf("x%016x", pattern), pattern, pattern, pattern, pattern)
	}
	return f.constants[pattern]
}

func (f *file) table(name string, words ...uint64) operand.Mem {
	place := f.StaticGlobal(name)
	f.DataAttributes(attr.RODATA | attr.NOPTR)
	for _, w := range words {
		f.AppendDatum(operand.U64(w))
	}
	return place
}

func (l *lanes) fresh(op operand.Op) operand.Op {
	r := l.YMM()
	l.VMOVUPD(op, r)
	return r
}

func (l *lanes) register(op operand.Op) operand.Op {
	if operand.IsMem(op) {
		return l.fresh(op)
	}
	return op
}

func (l *lanes) apply(instruction func(...operand.Op), a, b value) value {
	return l.each(func(k int) operand.Op {
		first, r := l.register(a[k]), l.YMM()
		instruction(b[k], first, r)
		return r
	})
}

func (l *lanes) add(a, b value) value { return l.apply(l.VADDPD, a, b) }
func (l *lanes) sub(a, b value) value { return l.apply(l.VSUBPD, a, b) }
func (l *lanes) mul(a, b value) value { return l.apply(l.VMULPD, a, b) }
func (l *lanes) div(a, b value) value { return l.apply(l.VDIVPD, a, b) }
func (l *lanes) and(a, b value) value { return l.apply(l.VANDPD, a, b) }
func (l *lanes) or(a, b value) value  { return l.apply(l.VORPD, a, b) }
func (l *lanes) neg(a value) value    { return l.apply(l.VXORPD, a, l.bits(1<<63)) }
func (l *lanes) abs(a value) value    { return l.and(a, l.bits(1<<63-1)) }

func (l *lanes) root(v value) value {
	return l.each(func(k int) operand.Op {
		r := l.YMM()
		l.VSQRTPD(v[k], r)
		return r
	})
}

// atLeast and atMost keep a NaN in v.
func (l *lanes) atLeast(v, low value) value     { return l.apply(l.VMAXPD, low, v) }
func (l *lanes) atMost(v, high value) value     { return l.apply(l.VMINPD, high, v) }
func (l *lanes) clamp(v, low, high value) value { return l.atLeast(l.atMost(v, high), low) }
func (l *lanes) positive(v value) value         { return l.atLeast(v, l.number(0)) }

// shrink moves v towards zero by the threshold, and no further.
func (l *lanes) shrink(v, threshold value) value {
	return l.or(l.positive(l.sub(l.abs(v), threshold)), l.and(v, l.bits(1<<63)))
}

// fma is a·b + c, rounded once.
func (l *lanes) fma(a, b, c value) value {
	return l.each(func(k int) operand.Op {
		r := l.fresh(a[k])
		l.VFMADD213PD(c[k], l.register(b[k]), r)
		return r
	})
}

// polynomial takes its coefficients from the constant term up.
func (l *lanes) polynomial(x value, coefficients []float64) value {
	last := len(coefficients) - 1
	p := l.fma(l.number(coefficients[last]), x, l.number(coefficients[last-1]))
	for power := last - 2; power >= 0; power-- {
		for k, c := range l.number(coefficients[power]) {
			l.VFMADD213PD(c, x[k], p[k])
		}
	}
	return p
}

// The predicates of VCMPPD. With a NaN, only unequal holds.
const (
	equal   = 0x00
	unequal = 0x04
	less    = 0x11
	noMore  = 0x12
)

// mask is all ones where a predicate holds.
func (l *lanes) mask(a value, predicate uint8, b value) value {
	return l.apply(func(ops ...operand.Op) { l.VCMPPD(operand.U8(predicate), ops[0], ops[1], ops[2]) }, a, b)
}

func (l *lanes) choose(mask, then, otherwise value) value {
	return l.each(func(k int) operand.Op {
		first, r := l.register(otherwise[k]), l.YMM()
		l.VBLENDVPD(mask[k], then[k], first, r)
		return r
	})
}

func (l *lanes) shift(instruction func(...operand.Op), v value, bits uint8) value {
	return l.apply(instruction, v, l.each(func(int) operand.Op { return operand.U8(bits) }))
}
