// Package simd holds the loops that vector instructions speed up. Each gives
// whole vectors to an AVX2 or NEON kernel from internal/asmgen, where there is one, and
// the rest to a Go loop. A destination may be the same slice as a source.
package simd

import "math"

// whole is how many of n entries the kernels take.
func whole(n int) int {
	if Vec {
		return n &^ 3
	}
	return 0
}

// Exp sets dst[i] = exp(x[i]).
func Exp(dst, x []float64) {
	dst = dst[:len(x)]
	n := whole(len(x))
	if n > 0 {
		expVec(n, &dst[0], &x[0])
	}
	for i := n; i < len(x); i++ {
		dst[i] = math.Exp(x[i])
	}
}

// Log1p sets dst[i] = log(1 + x[i]) for x[i] in [0, 1].
func Log1p(dst, x []float64) {
	dst = dst[:len(x)]
	n := whole(len(x))
	if n > 0 {
		log1pVec(n, &dst[0], &x[0])
	}
	for i := n; i < len(x); i++ {
		dst[i] = math.Log1p(x[i])
	}
}

// Log sets dst[i] = log(x[i]) for normal, positive x[i].
func Log(dst, x []float64) {
	dst = dst[:len(x)]
	n := whole(len(x))
	if n > 0 {
		logVec(n, &dst[0], &x[0])
	}
	for i := n; i < len(x); i++ {
		dst[i] = math.Log(x[i])
	}
}

// Choose returns the one of three things that goes with the instruction set in use.
func Choose[T any](portable, vec, avx512 T) T {
	switch {
	case AVX512:
		return avx512
	case Vec:
		return vec
	}
	return portable
}
