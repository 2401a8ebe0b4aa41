//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// space is a compute.Space. A vector is its index in addresses.
type space[V compute.Cols | compute.Rows] struct {
	q         *queue
	length    int
	addresses []cu.DevicePtr
	spare     []V // freed, and kept for the next New

	// A centred product needs one sum over its input: Σy of a Rows, or
	// centreᵀ·x of a Cols. The kernel that writes a vector can leave that in
	// note, on the card, where it holds until noted is written again.
	note  cu.DevicePtr
	noted V
}

func newSpace[V compute.Cols | compute.Rows](q *queue, length int) *space[V] {
	return &space[V]{q: q, length: length, addresses: []cu.DevicePtr{0}, note: q.alloc(8)}
}

func (s *space[V]) free() {
	s.q.free(s.addresses...)
	s.q.free(s.note)
}

// in is the address of a vector to read, or null for no vector.
func (s *space[V]) in(v V) cu.DevicePtr { return s.addresses[v] }

// out is the address of a vector to write, or null for no vector.
func (s *space[V]) out(v V) cu.DevicePtr {
	if v == s.noted {
		s.noted = 0
	}
	return s.addresses[v]
}

// noteFor returns where the next kernel must leave its sum over v, if there is a v.
func (s *space[V]) noteFor(v V) cu.DevicePtr {
	if v == 0 {
		return 0
	}
	s.noted = v
	return s.note
}

// noteOf returns the address of weightsᵀ·v, or Σv for null weights.
func (s *space[V]) noteOf(v V, weights cu.DevicePtr) cu.DevicePtr {
	if v != s.noted {
		s.q.start("dot").ints(s.length).arrays(s.in(v), weights, s.q.scratch, s.noteFor(v)).overEntries(s.length)
	}
	return s.note
}

// take returns a vector of unknown content.
func (s *space[V]) take() V {
	if last := len(s.spare) - 1; last >= 0 {
		v := s.spare[last]
		s.spare = s.spare[:last]
		return v
	}
	s.addresses = append(s.addresses, s.q.alloc(8*s.length))
	return V(len(s.addresses) - 1)
}

func (s *space[V]) Len() int { return s.length }

func (s *space[V]) New() V {
	v := s.take()
	s.q.clear(s.out(v), 8*s.length)
	return v
}

func (s *space[V]) Free(v V) {
	if v != 0 {
		s.spare = append(s.spare, v)
	}
}

func (s *space[V]) Write(dst V, src []float64) { upload(s.q, s.out(dst), src[:s.length]) }

func (s *space[V]) Read(dst []float64, src V) { download(s.q, dst[:s.length], s.in(src)) }

func (s *space[V]) Combine(dst V, a float64, x V, b float64, y V) {
	s.q.start("combine_vectors").ints(s.length).arrays(s.out(dst)).
		floats(a).arrays(s.in(x)).floats(b).arrays(s.in(y)).overEntries(s.length)
}

func (s *space[V]) Times(dst, x, y V) {
	s.q.start("times").ints(s.length).arrays(s.out(dst), s.in(x), s.in(y)).overEntries(s.length)
}

func (s *space[V]) Dot(x, y V, sum *float64) {
	s.q.start("dot").ints(s.length).arrays(s.in(x), s.in(y)).sums(sum).overEntries(s.length)
}
