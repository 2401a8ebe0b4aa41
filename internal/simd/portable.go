//go:build (!amd64 && !arm64) || fallback

package simd

// These say which assembly kernels run. This build has none.
var Vec, BytePairs, AVX2, AVX512, VNNI bool
