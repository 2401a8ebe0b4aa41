package spmv

import (
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// tiles cuts a matrix into blocks of rows and panels of columns, so that both
// vectors' pieces stay in cache and 16 bits index them. A segment is the part of
// a row in one tile. Segments of equal length are interleaved in quads, which
// leaves the kernels four independent sums and no unpredictable branch.
type tiles struct {
	built      bool
	shift      int // a panel has 2^shift columns
	panels     int
	valueBytes int
	blocks     []block
	byBlock    plan // for A·x
	byPanel    plan // for Aᵀ·y
}

// lanes is the number of segments in a quad.
const lanes = 4

// block is the tiles of some rows. A quad of length n has its 4 rows and then
// 4n columns among the indices, and 4n values: none if they are all 1, and
// otherwise of the narrowest type that loses nothing.
type block struct {
	rows    interval
	indices []uint16
	bytes   []uint8
	singles []float32
	doubles []float64
	runs    []run // by panel
}

type interval struct{ from, to int }

// run is consecutive segments of one length in one tile. Its last quad may
// have unused lanes.
type run struct {
	block            *block
	index, value     int // where it starts in the block
	panel            int32
	segments, length uint16
	// first marks a tile's first run, if the tile will use most of its panel.
	first bool
}

func (r *run) work() int { return int(r.segments) * (int(r.length) + rowCost) }

// plan is all runs in the order of the result's pieces, in equal shares for the
// threads. A share owns the result from where the one before stops, so only its
// first piece can belong to another thread, and needs private sums.
type plan struct {
	transposed bool
	runs       []run
	shares     []share
}

type share struct{ runs, owned interval }

func (m *Matrix) panelOf(r *run) interval {
	from := int(r.panel) << m.tiles.shift
	return interval{from, min(m.cols, from+1<<m.tiles.shift)}
}

// pieces returns what a run writes of the result, and reads of the source.
func (m *Matrix) pieces(p *plan, r *run) (written, read interval) {
	if p.transposed {
		return m.panelOf(r), r.block.rows
	}
	return r.block.rows, m.panelOf(r)
}

// divide shares out a plan's runs, for a result of the given length.
func (m *Matrix) divide(p *plan, parts, length int) {
	var total, done, next, owned int
	for k := range p.runs {
		total += p.runs[k].work()
	}
	for part := range parallel.Resize(&p.shares, parts) {
		s := share{interval{next, next}, interval{owned, owned}}
		for goal := total * (part + 1) / parts; next < len(p.runs) && done+p.runs[next].work()/2 <= goal; next++ {
			written, _ := m.pieces(p, &p.runs[next])
			done, owned = done+p.runs[next].work(), written.to
		}
		s.runs.to, s.owned.to = next, owned
		p.shares[part] = s
	}
	p.shares[parts-1].owned.to = length
}

func (m *Matrix) followPlan(p *plan) {
	m.plan = p
	m.accumulate(len(p.shares), (*Matrix).followShare)
}

func (m *Matrix) followShare(part int) {
	p := m.plan
	s := p.shares[part]
	var private []float64
	ready := s.owned.from // dst is started just before use, so that it is then in cache
	ahead := streamAhead
	if m.entries() < cachedEntries {
		ahead = 0
	}
	for k := s.runs.from; k < s.runs.to; k++ {
		r := &p.runs[k]
		written, read := m.pieces(p, r)
		dst, src := m.dst[written.from:written.to], m.src[read.from:read.to]
		if written.from < s.owned.from {
			if len(private) == 0 {
				private = m.sums.Private(part, written.from, written.to)
			}
			dst = private
		} else if ready < written.to {
			fill(m.dst[ready:written.to], m.shift)
			ready = written.to
		}
		if p.transposed {
			r.scatter(dst, src, ahead)
			continue
		}
		if r.first && m.cols > cachedColumns {
			simd.Sum(src) // one pass in order costs less than the misses that it saves
		}
		r.gather(dst, src, ahead)
	}
	fill(m.dst[ready:s.owned.to], m.shift)
}

func fill(dst []float64, v float64) {
	clear(dst)
	if v != 0 {
		simd.Shift(dst, 1, dst, v)
	}
}

// gather adds the run's product with x to y.
func (r *run) gather(y, x []float64, ahead int) {
	b, quads, length := r.block, int(r.segments)/lanes, int(r.length)
	switch {
	case quads == 0:
	case !simd.AVX2:
		r.gatherInGo(quads, y, x)
	case len(b.doubles) > 0:
		gatherDoublesAVX2(quads, length, ahead, &y[0], &x[0], &b.indices[r.index], &b.doubles[r.value])
	case len(b.singles) > 0:
		gatherSinglesAVX2(quads, length, ahead, &y[0], &x[0], &b.indices[r.index], &b.singles[r.value])
	case len(b.bytes) > 0:
		gatherBytesAVX2(quads, length, ahead, &y[0], &x[0], &b.indices[r.index], &b.bytes[r.value])
	default:
		gatherOnesAVX2(quads, length, ahead, &y[0], &x[0], &b.indices[r.index])
	}
	switch {
	case len(b.bytes) > 0:
		gatherFrom(r, lanes*quads, b.bytes, y, x)
	case len(b.singles) > 0:
		gatherFrom(r, lanes*quads, b.singles, y, x)
	default:
		gatherFrom(r, lanes*quads, b.doubles, y, x)
	}
}

// scatter adds the run's transposed product with y to x.
func (r *run) scatter(x, y []float64, ahead int) {
	b, quads, length := r.block, int(r.segments)/lanes, int(r.length)
	switch {
	case quads == 0:
	case !simd.AVX2:
		r.scatterInGo(quads, x, y)
	case len(b.doubles) > 0:
		scatterDoublesAVX2(quads, length, ahead, &x[0], &y[0], &b.indices[r.index], &b.doubles[r.value])
	case len(b.singles) > 0:
		scatterSinglesAVX2(quads, length, ahead, &x[0], &y[0], &b.indices[r.index], &b.singles[r.value])
	case len(b.bytes) > 0:
		scatterBytesAVX2(quads, length, ahead, &x[0], &y[0], &b.indices[r.index], &b.bytes[r.value])
	default:
		scatterOnesAVX2(quads, length, ahead, &x[0], &y[0], &b.indices[r.index])
	}
	switch {
	case len(b.bytes) > 0:
		scatterFrom(r, lanes*quads, b.bytes, x, y)
	case len(b.singles) > 0:
		scatterFrom(r, lanes*quads, b.singles, x, y)
	default:
		scatterFrom(r, lanes*quads, b.doubles, x, y)
	}
}

// locate returns where a segment's row and first value lie, from the start of
// segments of its length. Its columns and other values follow every lanes places.
func locate(segment, length int) (index, value int) {
	lane := segment & (lanes - 1)
	value = (segment-lane)*length + lane
	return value + segment - lane, value
}

// segment returns a segment's row, and its columns and values at every lanes places.
func segment[T simd.Element](r *run, k int, all []T) (row uint16, columns []uint16, values []T) {
	index, value := locate(k, int(r.length))
	reach := lanes*(int(r.length)-1) + 1
	if len(all) > 0 {
		values = all[r.value+value:][:reach]
	}
	return r.block.indices[r.index+index], r.block.indices[r.index+index+lanes:][:reach], values
}

// gatherFrom takes a run's segments from the first on, one by one.
func gatherFrom[T simd.Element](r *run, first int, all []T, y, x []float64) {
	for s := first; s < int(r.segments); s++ {
		row, columns, values := segment(r, s, all)
		var sum float64
		if values == nil {
			for k := 0; k < len(columns); k += lanes {
				sum += x[columns[k]]
			}
		}
		for k := 0; k < len(values); k += lanes {
			sum += float64(values[k]) * x[columns[k]]
		}
		y[row] += sum
	}
}

func scatterFrom[T simd.Element](r *run, first int, all []T, x, y []float64) {
	for s := first; s < int(r.segments); s++ {
		row, columns, values := segment(r, s, all)
		weight := y[row]
		if values == nil {
			for k := 0; k < len(columns); k += lanes {
				x[columns[k]] += weight
			}
		}
		for k := 0; k < len(values); k += lanes {
			x[columns[k]] += weight * float64(values[k])
		}
	}
}
