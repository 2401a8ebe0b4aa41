//go:build arm64 && !fallback

package simd

import "golang.org/x/sys/cpu"

// These say which assembly kernels run, as in avx2.go. Every arm64 processor has NEON.
var (
	Vec, BytePairs     = true, cpu.ARM64.HasASIMDDP
	AVX2, AVX512, VNNI bool
)
