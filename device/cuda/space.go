//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// space is a compute.Space. Equal vectors share memory until one is written, so
// a copy and a vector of zeros cost no launch. A launch must therefore look up
// its inputs before its outputs.
type space[V compute.Cols | compute.Rows] struct {
	q      *queue
	length int

	vectors []*storage // by handle
	handles []V        // freed
	spare   []*storage
	zeros   storage

	// A centred product needs one sum over its input: Σy of a Rows, or centreᵀ·x
	// of a Cols. The kernel that writes a vector can leave that as a note after
	// its last entry. Notes from before the last change of centre have expired.
	era int

	risks []*risks // which work on these vectors, and are freed with them
}

// storage is the memory of one or more equal vectors.
type storage struct {
	address cu.DevicePtr
	users   int
	notedIn int // an era, or 0
}

func newSpace[V compute.Cols | compute.Rows](q *queue, length int) *space[V] {
	s := &space[V]{q: q, length: length, vectors: []*storage{{}}, era: 1}
	s.zeros = storage{address: q.sharedZeros(length + 1), users: 1}
	return s
}

func (s *space[V]) free() {
	for v := 1; v < len(s.vectors); v++ {
		s.share(V(v), &s.zeros)
	}
	for _, memory := range s.spare {
		s.q.free(memory.address)
	}
	s.spare = nil
	for _, r := range s.risks {
		r.Free()
	}
}

// share makes v one of the users of some memory.
func (s *space[V]) share(v V, memory *storage) {
	old := s.vectors[v]
	s.vectors[v] = memory
	memory.users++
	if old.users--; old.users == 0 {
		s.spare = append(s.spare, old)
	}
}

// in is the address of a vector to read, or null for no vector.
func (s *space[V]) in(v V) cu.DevicePtr { return s.vectors[v].address }

// out is the address of a vector to write in full, or null for no vector.
func (s *space[V]) out(v V) cu.DevicePtr {
	if s.vectors[v].users > 1 {
		if last := len(s.spare) - 1; last >= 0 {
			memory := s.spare[last]
			s.spare = s.spare[:last]
			s.share(v, memory)
		} else {
			s.share(v, &storage{address: s.q.alloc(8 * (s.length + 1))})
		}
	}
	s.vectors[v].notedIn = 0
	return s.in(v)
}

// unshare readies vectors for a kernel that changes them in place. It may launch.
func (s *space[V]) unshare(vectors ...V) {
	for _, v := range vectors {
		if s.vectors[v].users > 1 {
			s.combine(v, 1, v, 0, 0)
		}
	}
}

func (s *space[V]) isNoted(v V) bool {
	return s.vectors[v].notedIn == s.era || s.vectors[v] == &s.zeros
}

// noteFor returns where the next kernel must leave its sum over v, if there is a v.
func (s *space[V]) noteFor(v V) cu.DevicePtr {
	if v == 0 {
		return 0
	}
	s.vectors[v].notedIn = s.era
	return at(s.in(v), s.length)
}

// noteOf returns the address of weightsᵀ·v, or Σv for null weights. It may launch.
func (s *space[V]) noteOf(v V, weights cu.DevicePtr) cu.DevicePtr {
	if !s.isNoted(v) {
		s.start("dot").arrays(s.in(v), weights, s.q.scratch, s.noteFor(v)).overEntries(s.length)
	}
	return at(s.in(v), s.length)
}

// start begins a kernel whose first parameter is the length.
func (s *space[V]) start(kernel string) *call { return s.q.start(kernel).ints(s.length) }

func (s *space[V]) Len() int { return s.length }

func (s *space[V]) New() V {
	if last := len(s.handles) - 1; last >= 0 {
		v := s.handles[last]
		s.handles = s.handles[:last]
		return v
	}
	s.vectors = append(s.vectors, &s.zeros)
	s.zeros.users++
	return V(len(s.vectors) - 1)
}

func (s *space[V]) Free(v V) {
	if v != 0 {
		s.share(v, &s.zeros)
		s.handles = append(s.handles, v)
	}
}

func (s *space[V]) Write(dst V, src []float64) { upload(s.q, s.out(dst), src[:s.length]) }
func (s *space[V]) Fetch(dst []float64, src V) { fetch(s.q, dst[:s.length], s.in(src)) }

// Read completes the pending results too, which often spares the next Wait.
func (s *space[V]) Read(dst []float64, src V) {
	s.Fetch(dst, src)
	_ = s.q.wait() // the next Wait reports a failure
}

func (s *space[V]) Fill(dst V, value float64) {
	if value == 0 {
		s.share(dst, &s.zeros)
		return
	}
	s.start("fill").floats(value).arrays(s.out(dst)).overEntries(s.length)
}

func (s *space[V]) Randomize(dst V) { s.start("randomize").arrays(s.out(dst)).overEntries(s.length) }

func (s *space[V]) Combine(dst V, a float64, x V, b float64, y V) {
	if a == 1 && y == 0 {
		s.share(dst, s.vectors[x])
		return
	}
	s.combine(dst, a, x, b, y)
}

func (s *space[V]) combine(dst V, a float64, x V, b float64, y V) {
	s.start("combine_vectors").floats(a).arrays(s.in(x)).floats(b).arrays(s.in(y), s.out(dst)).overEntries(s.length)
}

func (s *space[V]) Lend(src V) compute.Loan { return compute.Loan{Address: uintptr(s.in(src))} }

func (s *space[V]) Accept(dst V, x compute.Loan, y V) {
	s.start("combine_vectors").floats(1).arrays(cu.DevicePtr(x.Address)).floats(1).arrays(s.in(y), s.out(dst)).overEntries(s.length)
}

func (s *space[V]) Max(dst V, a float64, x V, b float64, y V) {
	s.start("larger_of").floats(a).arrays(s.in(x)).floats(b).arrays(s.in(y), s.out(dst)).overEntries(s.length)
}

func (s *space[V]) Times(dst, x, y V) {
	s.start("times").arrays(s.in(x), s.in(y), s.out(dst)).overEntries(s.length)
}

func (s *space[V]) Over(dst, x, y V) {
	s.start("over").arrays(s.in(x), s.in(y), s.out(dst)).overEntries(s.length)
}

func (s *space[V]) Dot(x, y V, sum *float64) {
	s.start("dot").arrays(s.in(x), s.in(y)).sums(sum).overEntries(s.length)
}

func (s *space[V]) Ratios(x, y V, sums *compute.RatioSums) {
	s.start("ratios").arrays(s.in(x), s.in(y)).sums(&sums.Sum, &sums.Largest, &sums.LargestInverse).overEntries(s.length)
}
