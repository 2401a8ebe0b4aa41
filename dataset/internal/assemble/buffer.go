// Package assemble builds a compressed sparse row matrix from entries that
// arrive in any order, in little more memory than the result takes.
package assemble

import (
	"runtime/debug"
	"slices"

	"github.com/gpusolve/gpusolve/internal/hugepage"
)

const (
	segmentLength = 1 << 20
	// trustedShare is how much of an expected length must really have arrived
	// before all of it is allocated: one part in 16.
	trustedShare = 16
	// worthReleasing is the length of a dead array that justifies a collection.
	worthReleasing = 1 << 23
)

// A Buffer is a slice that grows without leaving outgrown copies behind.
type Buffer[T any] struct {
	full    [][]T
	last    []T
	length  int
	trusted bool
}

// Len returns the number of items.
func (b *Buffer[T]) Len() int { return b.length }

// Append adds items to the end.
func (b *Buffer[T]) Append(items ...T) {
	if len(b.last)+len(items) > cap(b.last) && len(b.last) > 0 {
		room := cap(b.last) - len(b.last)
		b.full = append(b.full, append(b.last, items[:room]...))
		b.length += room
		items = items[room:]
		b.last = make([]T, 0, max(len(items), min(b.length, segmentLength)))
	}
	b.last = append(b.last, items...)
	b.length += len(items)
}

// Expect says that the buffer should end up with about total items. Once a fair
// share of them has arrived, the final array is allocated and filled in place.
func (b *Buffer[T]) Expect(total int64) {
	if !b.trusted && total > int64(b.length) && total/trustedShare < int64(b.length) {
		b.trusted = true
		b.gather(int(total))
	}
}

func (b *Buffer[T]) gather(capacity int) {
	all := hugepage.Make[T](0, capacity)
	for _, segment := range b.full {
		all = append(all, segment...)
	}
	b.full, b.last = nil, append(all, b.last...)
	release(b.length)
}

// Take returns the items as one slice and empties the buffer.
func (b *Buffer[T]) Take() []T {
	if len(b.full) > 0 || cap(b.last)-b.length > b.length/4 {
		b.gather(b.length)
	}
	all := slices.Clip(b.last)
	*b = Buffer[T]{}
	return all
}

// release returns a large dead array to the system now. Left to itself, the
// collector would wait until the heap had doubled.
func release(length int) {
	if length >= worthReleasing {
		debug.FreeOSMemory()
	}
}
