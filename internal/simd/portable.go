//go:build !amd64 || fallback

package simd

// These say which assembly kernels run. This build has none.
var AVX2, AVX512, VNNI bool
