// Package assemble builds a compressed sparse row matrix from entries that
// arrive in any order, in little more memory than the result takes.
package assemble

import (
	"runtime/debug"
	"slices"
)

const (
	segmentLength = 1 << 20
	// trustedShare is how much of an expected length must really have arrived
	// before all of it is allocated: one part in 16.
	trustedShare = 16
	// worthReleasing is the length of a dead array that justifies a collection.
	worthReleasing = 1 << 23
)

// A Pile is a slice that grows without leaving outgrown copies behind.
type Pile[T any] struct {
	full    [][]T
	last    []T
	length  int
	trusted bool
}

// Len returns the number of items.
func (p *Pile[T]) Len() int { return p.length }

// Append adds items to the end.
func (p *Pile[T]) Append(items ...T) {
	if len(p.last)+len(items) > cap(p.last) && len(p.last) > 0 {
		room := cap(p.last) - len(p.last)
		p.full = append(p.full, append(p.last, items[:room]...))
		p.length += room
		items = items[room:]
		p.last = make([]T, 0, max(len(items), min(p.length, segmentLength)))
	}
	p.last = append(p.last, items...)
	p.length += len(items)
}

// Expect says that the pile should end up with about total items. Once a fair
// share of them has arrived, the final array is allocated and filled in place.
func (p *Pile[T]) Expect(total int64) {
	if !p.trusted && total > int64(p.length) && total/trustedShare < int64(p.length) {
		p.trusted = true
		p.gather(int(total))
	}
}

func (p *Pile[T]) gather(capacity int) {
	all := make([]T, 0, capacity)
	for _, segment := range p.full {
		all = append(all, segment...)
	}
	p.full, p.last = nil, append(all, p.last...)
	release(p.length)
}

// Take returns the items as one slice and empties the pile.
func (p *Pile[T]) Take() []T {
	if len(p.full) > 0 || cap(p.last)-p.length > p.length/4 {
		p.gather(p.length)
	}
	all := slices.Clip(p.last)
	*p = Pile[T]{}
	return all
}

// release returns a large dead array to the system now. Left to itself, the
// collector would wait until the heap had doubled.
func release(length int) {
	if length >= worthReleasing {
		debug.FreeOSMemory()
	}
}
