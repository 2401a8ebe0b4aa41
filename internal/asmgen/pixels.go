package main

// pixelKernels mirror the loops of simd's pixels.go.
func pixelKernels(f *file) {
	f.entrywise(kernel{"descendPixels", "x average y inverses above down left across", "share", "", 2}, func(l *lanes) {
		pull := l.add(l.sub(l.in("above"), l.in("down")), l.sub(l.in("left"), l.in("across")))
		x := l.sub(l.in("y"), l.mul(pull, l.in("inverses")))
		l.out("x", x)
		l.out("average", l.fma(l.in("share"), l.sub(x, l.in("average")), l.in("average")))
	})
	ascend := func(name string, confine func(l *lanes, down, across value) (value, value)) {
		f.entrywise(kernel{name, "down across aheadDown aheadAcross x right next", "step radius reach", "", 2}, func(l *lanes) {
			aim := func(ahead, neighbour string) value {
				return l.fma(l.in("step"), l.sub(l.in(neighbour), l.in("x")), l.in(ahead))
			}
			move := func(slope, ahead string, v value) {
				l.out(ahead, l.fma(l.in("reach"), l.sub(v, l.in(slope)), v))
				l.out(slope, v)
			}
			down, across := confine(l, aim("aheadDown", "next"), aim("aheadAcross", "right"))
			move("down", "aheadDown", down)
			move("across", "aheadAcross", across)
		})
	}
	ascend("ascendSquares", func(l *lanes, down, across value) (value, value) {
		low := l.neg(l.in("radius"))
		return l.clamp(down, low, l.in("radius")), l.clamp(across, low, l.in("radius"))
	})
	ascend("ascendDiscs", func(l *lanes, down, across value) (value, value) {
		inside := l.div(l.in("radius"), l.atLeast(l.root(l.add(l.mul(down, down), l.mul(across, across))), l.in("radius")))
		return l.mul(down, inside), l.mul(across, inside)
	})
}
