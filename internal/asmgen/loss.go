package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
)

// ln 2 in two parts. The first has few bits, so its multiples are exact.
const (
	ln2High = 0x1.62e42fep-1
	ln2Low  = math.Ln2 - ln2High
)

func elementaryKernels(f *file) {
	f.entrywise(kernel{"exp", "dst x", "", "", 4}, func(l *lanes) { l.out("dst", l.exp(l.in("x"))) })
	f.entrywise(kernel{"log", "dst x", "", "", 2}, func(l *lanes) { l.out("dst", l.log(l.load("x"))) })
	f.entrywise(kernel{"log1p", "dst x", "", "", 2}, func(l *lanes) { l.out("dst", l.log1p(l.load("x"))) })
}

// exp is 2ᵏ·exp(r) with |r| ≤ ln(2)/2. The power goes on in two halves, so that
// overflow and gradual underflow come out of the multiplication.
func (l *lanes) exp(x value) value {
	const toInteger = 0x1.8p52 // adding it leaves the nearest integer in the low bits
	x = l.clamp(x, l.number(-746), l.number(710))
	power := l.fma(l.number(math.Log2E), x, l.number(toInteger))
	k := l.sub(power, l.number(toInteger))
	r := l.fma(l.number(-ln2Low), k, l.fma(l.number(-ln2High), k, x))
	taylor := []float64{1}
	for n, factorial := 1.0, 1.0; n <= 13; n++ {
		factorial *= n
		taylor = append(taylor, 1/factorial)
	}
	result := l.polynomial(r, taylor)
	half := l.shift(l.VPSRAD, power, 1)
	for _, exponent := range []value{half, l.apply(l.VPSUBD, power, half)} {
		result = l.mul(result, l.apply(l.VPADDQ, l.shift(l.VPSLLQ, exponent, 52), l.number(1)))
	}
	return result
}

// log splits x into 2ᵏ and a factor between √½ and √2.
func (l *lanes) log(x value) value {
	carried := l.apply(l.VPADDQ, x, l.bits(math.Float64bits(1)-math.Float64bits(math.Sqrt2/2)))
	factor := l.apply(l.VPADDQ, l.and(carried, l.bits(1<<52-1)), l.number(math.Sqrt2/2))
	k := l.sub(l.or(l.shift(l.VPSRLQ, carried, 52), l.number(0x1p52)), l.number(0x1p52+1023))
	return l.logParts(k, l.sub(factor, l.number(1)))
}

// log1p is for x in [0, 1].
func (l *lanes) log1p(x value) value {
	halve := l.mask(l.number(math.Sqrt2-1), less, x)
	return l.logParts(l.and(halve, l.number(1)), l.choose(halve, l.mul(l.sub(x, l.number(1)), l.number(0.5)), x))
}

// logParts is k·ln 2 + log(1 + f). The latter is 2·atanh(s) at s = f/(2 + f),
// whose leading term 2s = f − s·f is written so that f enters exactly.
func (l *lanes) logParts(k, f value) value {
	s := l.div(f, l.add(f, l.number(2)))
	square := l.mul(s, s)
	var series []float64
	for n := 3.0; n <= 21; n += 2 {
		series = append(series, 2/n)
	}
	rest := l.sub(l.mul(square, l.polynomial(square, series)), f)
	return l.fma(l.number(ln2High), k, l.add(f, l.fma(s, rest, l.mul(k, l.number(ln2Low)))))
}

const terms = "value slope curvature z b"

// lossKernels mirror the formulas of package objective.
func lossKernels(f *file) {
	f.entrywise(kernel{"squared", terms, "", "", 2}, func(l *lanes) {
		r := l.sub(l.in("z"), l.in("b"))
		l.terms(l.mul(l.mul(r, r), l.number(0.5)), r, l.number(1))
	})
	f.entrywise(kernel{"squaredHinge", terms, "", "", 2}, func(l *lanes) {
		b := l.load("b")
		short := l.positive(l.sub(l.number(1), l.mul(b, l.in("z"))))
		l.terms(l.mul(short, short), l.mul(l.mul(b, l.number(-2)), short), l.and(l.mask(l.number(0), less, short), l.number(2)))
	})
	f.entrywise(kernel{"huber", terms, "delta", "", 2}, func(l *lanes) {
		r, delta := l.sub(l.in("z"), l.in("b")), l.in("delta")
		u := l.clamp(r, l.neg(delta), delta)
		l.terms(l.mul(u, l.fma(l.number(-0.5), u, r)), u, l.and(l.mask(l.abs(r), noMore, delta), l.number(1)))
	})
	f.entrywise(kernel{"decay", "dst z", "", "", 4}, func(l *lanes) { l.out("dst", l.exp(l.or(l.in("z"), l.bits(1<<63)))) })
	f.entrywise(kernel{"logistic", terms, "", "", 3}, logistic)
	f.entrywise(kernel{"logisticConjugate", "dst u b", "tiny rounding", "", 2}, logisticConjugate)
	f.entrywise(kernel{"poissonConjugate", "dst u b", "tiny rounding", "", 2}, poissonConjugate)
	f.entrywise(kernel{"kinkedConjugate", "dst u b", "low high tilt zone margin", "", 2}, kinkedConjugate)
	f.entrywise(kernel{"kinked", terms, "low high tilt zone", "", 2}, func(l *lanes) {
		r, low, high := l.kink()
		zone := l.in("zone")
		u := l.or(l.and(high, l.mask(zone, less, r)), l.and(low, l.mask(r, less, l.neg(zone))))
		l.terms(l.kinkedValue(u, r), u, l.number(0))
	})
	f.entrywise(kernel{"smoothed", terms + " anchor", "low high tilt zone sigma halfInverse", "", 1}, smoothed)
	f.entrywise(kernel{"smoothedLength", "value slope curvature z anchor", "sigma halfInverse", "", 2}, smoothedLength)
	pixelKernels(f)
}

func (l *lanes) terms(loss, slope, curvature value) {
	l.out("value", loss)
	l.out("slope", slope)
	l.out("curvature", curvature)
}

// logistic finds exp(−|z|) in the place of the curvature.
func logistic(l *lanes) {
	soft := l.log1p(l.load("curvature"))
	against := l.neg(l.mul(l.in("b"), l.in("z")))
	l.out("value", l.add(soft, l.positive(against)))
	likelier := l.div(l.number(1), l.add(l.in("curvature"), l.number(1)))
	rarer := l.mul(likelier, l.in("curvature"))
	l.out("curvature", l.mul(rarer, likelier))
	l.out("slope", l.neg(l.mul(l.choose(l.mask(l.number(0), less, against), likelier, rarer), l.in("b"))))
}

func logisticConjugate(l *lanes) {
	one := l.number(1)
	share := l.neg(l.mul(l.in("b"), l.in("u")))
	smaller := l.atMost(share, l.sub(one, share))
	inside := l.mask(l.neg(l.in("rounding")), noMore, smaller)
	p := l.positive(smaller)
	l.out("dst", l.choose(inside, l.mul(p, l.log(l.add(p, l.in("tiny")))), l.number(math.Inf(1))))
	q := l.sub(one, p)
	l.out("dst", l.sub(l.in("dst"), l.and(inside, l.mul(q, l.log1p(l.div(p, q))))))
}

func poissonConjugate(l *lanes) {
	infinity := l.number(math.Inf(1))
	mean := l.add(l.in("u"), l.in("b"))
	inside := l.and(l.mask(l.neg(l.mul(l.in("rounding"), l.in("b"))), noMore, mean), l.mask(mean, less, infinity))
	mean = l.positive(mean)
	l.out("dst", l.choose(inside, l.mul(mean, l.sub(l.log(l.add(mean, l.in("tiny"))), l.number(1))), infinity))
}

// slopeRange is that of a kinked loss at a target.
func (l *lanes) slopeRange(b value) (low, high value) {
	tilt := l.mul(b, l.in("tilt"))
	return l.add(tilt, l.in("low")), l.add(tilt, l.in("high"))
}

// kink returns the residual and the range of slopes.
func (l *lanes) kink() (r, low, high value) {
	b := l.load("b")
	low, high = l.slopeRange(b)
	return l.sub(l.in("z"), b), low, high
}

func kinkedConjugate(l *lanes) {
	u, b := l.load("u"), l.load("b")
	low, high := l.slopeRange(b)
	inside := l.and(l.mask(l.mul(low, l.in("margin")), noMore, u), l.mask(u, noMore, l.mul(high, l.in("margin"))))
	l.out("dst", l.choose(inside, l.add(l.mul(u, b), l.mul(l.abs(u), l.in("zone"))), l.number(math.Inf(1))))
}

func (l *lanes) kinkedValue(u, r value) value {
	return l.sub(l.mul(u, r), l.mul(l.abs(u), l.in("zone")))
}

func smoothed(l *lanes) {
	r, low, high := l.kink()
	sigma := l.in("sigma")
	aim, zone := l.add(l.mul(sigma, r), l.in("anchor")), l.mul(sigma, l.in("zone"))
	free := l.shrink(aim, zone)
	u := l.clamp(free, low, high)
	moved := l.sub(u, l.in("anchor"))
	curved := l.and(l.mask(u, equal, free), l.mask(zone, noMore, l.abs(aim)))
	l.terms(l.sub(l.kinkedValue(u, r), l.mul(l.mul(moved, moved), l.in("halfInverse"))), u, l.and(curved, sigma))
}

// smoothedLength leaves each row its own part of the pair's value.
func smoothedLength(l *lanes) {
	aim := l.fma(l.in("sigma"), l.in("z"), l.in("anchor"))
	squares, pairs := l.mul(aim, aim), func(ops ...operand.Op) { l.VHADDPD(ops[0], ops[1], ops[2]) }
	square := l.atLeast(l.apply(pairs, squares, squares), l.number(1))
	inside := l.div(l.number(1), l.root(square))
	u := l.mul(aim, inside)
	moved := l.sub(u, l.in("anchor"))
	l.terms(l.sub(l.mul(u, l.in("z")), l.mul(l.mul(moved, moved), l.in("halfInverse"))), u, l.mul(inside, l.in("sigma")))
}
