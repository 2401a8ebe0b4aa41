//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/stream"
)

// callScan is a stream.Multiplier. The vectors stay on the card, and the calls pass through it.
type callScan struct {
	q           *queue
	rows, width int
	vectors     cu.DevicePtr
	buffer      callBuffer
}

func (b *backend) Multiplier(vectors []float64, width int, hostTime float64) stream.Multiplier {
	s := &callScan{q: openQueue(b), rows: len(vectors) / width, width: width}
	if s.q.err == nil && b.speed.manyTime(width)+busByte/4 < hostTime {
		s.vectors = uploadNew(s.q, vectors)
	}
	if s.vectors == 0 || s.q.err != nil {
		_ = s.q.close() // the next session reports what is wrong with the card
		return nil
	}
	return s
}

func (s *callScan) Multiply(products []float64, columns []stream.Piece) error {
	q, l := s.q, newCalls(s.q, s.rows, len(columns))
	s.buffer.resize(l, len(columns))
	q.host.inSpans(len(columns), 4*l.stride, func(from, to int) {
		for k := from; k < to; k++ {
			s.buffer.put(l, k, &columns[k])
		}
	})
	s.buffer.send(l, 0)
	sums := q.alloc(8 * len(products))
	l.mulT(columnProduct{outputs: s.width, y: s.vectors, dst: sums}, false)
	fetch(q, products, sums)
	q.free(sums)
	l.free()
	return q.wait()
}

func (s *callScan) Close() error { return s.q.close() }
