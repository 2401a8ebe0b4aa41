package main

import "math"

// The kernels here mirror the Go loops of the same names in package simd.

func vectorKernels(f *file) {
	f.entrywise(kernel{"scale", "dst x", "a", "", 2}, func(l *lanes) {
		l.out("dst", l.mul(l.in("a"), l.in("x")))
	})
	f.entrywise(kernel{"shift", "dst x", "a b", "", 2}, func(l *lanes) {
		l.out("dst", l.fma(l.in("x"), l.in("a"), l.in("b")))
	})
	// Not fused, so that a·x − a·x is zero.
	f.entrywise(kernel{"combine", "dst x y", "a b", "", 2}, func(l *lanes) {
		l.out("dst", l.add(l.mul(l.in("a"), l.in("x")), l.mul(l.in("b"), l.in("y"))))
	})
	f.entrywise(kernel{"mix", "dst y x", "theta", "", 2}, func(l *lanes) {
		y := l.load("y")
		l.out("dst", l.fma(l.sub(l.in("x"), y), l.in("theta"), y))
	})
	f.entrywise(kernel{"times", "dst x y", "", "", 2}, func(l *lanes) {
		l.out("dst", l.mul(l.in("x"), l.in("y")))
	})
	f.entrywise(kernel{"weigh", "dst w x", "a", "", 2}, func(l *lanes) {
		weight := l.mul(l.in("a"), l.in("w"))
		l.out("dst", l.and(l.mul(weight, l.in("x")), l.mask(weight, unequal, l.number(0))))
	})
	f.entrywise(kernel{"unweigh", "dst w x", "a b", "", 1}, func(l *lanes) {
		weight := l.mul(l.in("a"), l.in("w"))
		l.out("dst", l.and(l.div(l.mul(l.in("b"), l.in("x")), weight), l.mask(weight, unequal, l.number(0))))
	})
	f.entrywise(kernel{"sum", "x", "", "sum", 4}, func(l *lanes) { l.accumulate("sum", l.in("x")) })
	f.entrywise(kernel{"sumAbs", "x", "", "sum", 4}, func(l *lanes) { l.accumulate("sum", l.abs(l.in("x"))) })
	f.entrywise(kernel{"dot", "x y", "", "sum", 4}, func(l *lanes) { l.accumulate("sum", l.mul(l.in("x"), l.in("y"))) })
	f.entrywise(kernel{"dotDifferences", "a b c d", "", "sum", 2}, func(l *lanes) {
		l.accumulate("sum", l.mul(l.sub(l.in("a"), l.in("b")), l.sub(l.in("c"), l.in("d"))))
	})
	f.entrywise(kernel{"scaleSigns", "dst u", "up down", "positive negative", 2}, func(l *lanes) {
		u := l.load("u")
		above, below := l.mul(l.in("up"), l.positive(u)), l.mul(l.in("down"), l.atMost(u, l.number(0)))
		l.out("dst", l.add(above, below))
		l.accumulate("positive", above)
		l.accumulate("negative", below)
	})
}

func stepKernels(f *file) {
	f.entrywise(kernel{"descend", "dst from gradient inverse anchor", "size pull", "", 2}, func(l *lanes) {
		from := l.load("from")
		slope := l.fma(l.sub(from, l.in("anchor")), l.in("pull"), l.mul(l.in("inverse"), l.in("gradient")))
		l.out("dst", l.sub(from, l.mul(l.in("size"), slope)))
	})
	f.entrywise(kernel{"prox", "dst v inverse l1 l2 lower upper", "size", "penalty", 2}, func(l *lanes) {
		step := l.mul(l.in("size"), l.in("inverse"))
		free := l.div(l.shrink(l.load("v"), l.mul(step, l.in("l1"))), l.fma(l.in("l2"), step, l.number(1)))
		x := l.clamp(free, l.in("lower"), l.in("upper"))
		l.out("dst", x)
		l.accumulate("penalty", l.term(l.abs(x)))
	})
	f.entrywise(kernel{"describe", "to from x y anchor gradient metric", "", "slope dd de dc ee ec cc", 1}, func(l *lanes) {
		from, metric := l.load("from"), l.load("metric")
		names := "dec"
		differences := []value{l.sub(l.in("to"), from), l.sub(l.in("x"), l.in("y")), l.sub(from, l.in("anchor"))}
		l.accumulate("slope", l.mul(differences[0], l.in("gradient")))
		for i, first := range differences {
			scaled := l.mul(metric, first)
			for j := i; j < len(differences); j++ {
				l.accumulate(names[i:i+1]+names[j:j+1], l.mul(scaled, differences[j]))
			}
		}
	})
	f.entrywise(kernel{"extrapolate", "dst x from to", "reach back", "", 2}, func(l *lanes) {
		x, from := l.load("x"), l.load("from")
		l.out("dst", l.fma(l.sub(from, x), l.in("back"), l.fma(l.sub(l.in("to"), from), l.in("reach"), x)))
	})
	f.entrywise(kernel{"penaltyConjugate", "gradient x l1 l2 lower upper", "scale", "value largest", 1}, penaltyConjugate)
}

// term is l1·size + l2·size²/2.
func (l *lanes) term(size value) value {
	return l.mul(size, l.fma(l.mul(size, l.number(0.5)), l.load("l2"), l.in("l1")))
}

// penaltyConjugate mirrors objective.Penalty.Conjugate with no groups or budget.
func penaltyConjugate(l *lanes) {
	zero, infinity := l.number(0), l.number(math.Inf(1))
	v, l1 := l.neg(l.mul(l.in("scale"), l.in("gradient"))), l.load("l1")
	left := l.shrink(v, l1)
	best := l.clamp(l.and(l.div(left, l.in("l2")), l.mask(left, unequal, zero)), l.in("lower"), l.in("upper"))
	size := l.abs(best)
	gain := l.and(l.sub(l.mul(v, best), l.term(size)), l.mask(best, unequal, zero))
	l.accumulate("value", l.choose(l.mask(size, equal, infinity), infinity, gain))

	rises := l.and(l.mask(zero, less, v), l.mask(l.in("x"), less, l.in("upper")))
	falls := l.and(l.mask(v, less, zero), l.mask(l.in("lower"), less, l.in("x")))
	l.accumulate("largest", l.and(l.div(l.abs(v), l1), l.and(l.or(rises, falls), l.mask(zero, less, l1))))
}

// risesKernel compares n indices, a multiple of 8, each with the one before.
// For each lane it writes the number that rose, and then the largest unsigned.
func risesKernel(f *file) {
	f.begin("rises", "(n int, indices *int32, dst *uint32)")
	indices, dst := f.word("indices"), f.word("dst")
	rises, largest := f.zeroed(f.YMM()), f.zeroed(f.YMM())
	f.consume("eight", f.word("n"), 8, func() {
		next := f.YMM()
		f.VMOVDQU(at(indices, 4), next)
		f.VPMAXUD(next, largest, largest)
		f.VPCMPGTD(at(indices, 0), next, next)
		f.VPSUBD(next, rises, rises)
		f.advance(indices, 32)
	})
	f.VMOVDQU(rises, at(dst, 0))
	f.VMOVDQU(largest, at(dst, 32))
	f.end()
}

func pauseKernel(f *file) {
	f.begin("pause", "()")
	f.PAUSE()
	f.RET()
}

// prefetchKernel asks for some cache lines, and does not wait for them.
func prefetchKernel(f *file) {
	f.begin("prefetch", "(lines int, first *byte)")
	first := f.word("first")
	f.consume("line", f.word("lines"), 1, func() {
		f.PREFETCHT0(at(first, 0))
		f.advance(first, 64)
	})
	f.RET()
}
