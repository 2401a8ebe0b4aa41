// Package simdtest runs a test on every form of the kernels that the machine has.
package simdtest

import (
	"math"
	"testing"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// EachForm runs a subtest for each instruction set, and one for portable Go.
func EachForm(t *testing.T, test func(t *testing.T)) {
	vec, avx2, avx512, vnni := simd.Vec, simd.AVX2, simd.AVX512, simd.VNNI
	defer func() { simd.Vec, simd.AVX2, simd.AVX512, simd.VNNI = vec, avx2, avx512, vnni }()
	present := []bool{true, vec, avx512, vnni}
	for level, name := range []string{"Go", "AVX2 or NEON", "AVX512", "VNNI"} {
		if present[level] && (level == 0 || !portableOnly) {
			simd.Vec, simd.AVX2, simd.AVX512, simd.VNNI = level >= 1, level >= 1 && avx2, level >= 2, level >= 3
			t.Run(name, test)
		}
	}
}

// Near fails unless two vectors agree, to a tolerance times the largest entry wanted.
func Near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	scale := 1.0
	for _, v := range want {
		scale = max(scale, math.Abs(v))
	}
	for i, v := range want {
		if !(math.Abs(got[i]-v) <= tolerance*scale) {
			t.Fatalf("%s: entry %d is %v, want %v", what, i, got[i], v)
		}
	}
}
