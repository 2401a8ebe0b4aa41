// Package cost holds what a matrix layout tells the solver about its speed.
package cost

// Estimates are in nanoseconds. They come from the shape, the type, the threads
// and the instruction set, and never from a clock, so that a solve repeats.
type Estimates struct {
	Product   float64 // A·x or Aᵀ·y
	Gram      float64 // all of Aᵀ·diag(c)·A, with no zero in c
	EqualGram float64 // the same if all of c is equal
	RoughGram float64 // the same in float32, where that is faster
}

// The constants that all layouts share.
const (
	// Call is the fixed time of an operation, and meeting that of a threaded one.
	Call    = 60.0
	meeting = 1500.0

	// The time that a thread takes to stream a byte, from the second-level cache
	// if its share of the data is no more than cachedBytes, or else from beyond.
	cachedByte   = 0.015
	uncachedByte = 0.08
	cachedBytes  = 768 << 10
	// Memory serves no more than this many threads at that rate.
	memoryThreads = 6
)

// Threaded is the time of some work that parts share.
func Threaded(work float64, parts int) float64 {
	if parts == 1 {
		return Call + work
	}
	return meeting + work/float64(parts)
}

// Streamed is like Threaded for a pass over some bytes, which may be what limits it.
func Streamed(work, bytes float64, parts int) float64 {
	if bytes <= float64(cachedBytes*parts) {
		return Threaded(max(work, cachedByte*bytes), parts)
	}
	return max(Threaded(work, parts), Threaded(uncachedByte*bytes, min(parts, memoryThreads)))
}
