package parallel

import (
	"unsafe"

	"github.com/gpusolve/gpusolve/internal/hugepage"
)

// spareEntries bounds the room that Resize leaves for growth.
const spareEntries = 1 << 22

// Resize sets the length of some scratch memory, and does not keep its
// contents. A slice that has had to grow is likely to again, so it gets room to.
// That takes no pages until it is used, while new memory would fault them all again.
func Resize[T any](s *[]T, n int) []T {
	if cap(*s) == 0 {
		*s = hugepage.Make[T](n, n)
	} else if n > cap(*s) {
		*s = hugepage.Make[T](n, n+min(2*n, spareEntries))
	}
	*s = (*s)[:n]
	return *s
}

// Share returns one part's share of n items, as nearly equal as can be.
func Share(n, part, parts int) (from, to int) { return n * part / parts, n * (part + 1) / parts }

// Extend returns at least n items, with all that the slice ever held.
func Extend[T any](s []T, n int) []T {
	s = s[:cap(s)]
	for len(s) < n {
		var zero T
		s = append(s, zero)
	}
	return s
}

// Own makes a short slice that one thread writes often. It shares no cache line
// with anything else, which another thread would have to fetch again each time.
func Own[T any](n int) []T {
	var entry T
	margin := 1 + 128/int(unsafe.Sizeof(entry))
	return make([]T, n+2*margin)[margin : margin+n : margin+n]
}
