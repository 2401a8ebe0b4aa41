package simd

import "unsafe"

// Prefetch starts to load the head of v into the cache. The processor finds the
// rest by itself.
func Prefetch[T any](v []T) {
	const line, most = 64, 24
	if Vec && len(v) > 0 {
		prefetchVec(min(most, len(v)*int(unsafe.Sizeof(v[0]))/line+1), (*byte)(unsafe.Pointer(&v[0])))
	}
}

// canPause is a copy, since tests change Vec while idle threads are polling.
var canPause = Vec

// Pause tells the processor that this thread is only waiting, so that another on
// the same core gets its share.
func Pause() {
	if canPause {
		pauseVec()
	}
}
