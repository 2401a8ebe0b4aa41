//go:build cuda && !fallback

package cuda

import (
	"math"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// A hostMatrix goes to the card whole, or some rows at a time.
type hostMatrix interface {
	Dims() (rows, cols int)
	// bands returns the rows that a band has a multiple of, and the most that the host can ready at once.
	bands() (grain, most int)
	// bytes is about what some rows take on the card, and sent what of that crosses the bus.
	bytes(from, to int) int64
	sent(from, to int) int64
	upload(q *queue, from, to int) layout
	// someColumns also counts their entries.
	someColumns(h *host, columns []int32) (hostMatrix, int64)
}

// sparseRows has no Values if all are 1. That saves two thirds of the memory and of each product's traffic.
type sparseRows struct{ csr.Matrix }

func sparseRowsOf(q *queue, a *csr.Matrix) *sparseRows {
	own := &sparseRows{*a}
	if q.host.allOnes(a.Values) {
		own.Values = nil
	}
	return own
}

func (a *sparseRows) bands() (grain, most int) { return 1, a.Rows }

func (a *sparseRows) bytes(from, to int) int64 {
	entries := int(a.Offsets[to] - a.Offsets[from])
	return (&sparseLayout{rows: to - from, cols: a.Cols, entries: entries}).bytesNeeded(min(entries, len(a.Values)))
}

func (a *sparseRows) sent(from, to int) int64 {
	entries := a.Offsets[to] - a.Offsets[from]
	return 4*entries + 8*(min(entries, int64(len(a.Values)))+int64(to-from+a.Cols))
}

func (a *sparseRows) upload(q *queue, from, to int) layout {
	first, end := a.Offsets[from], a.Offsets[to]
	band := &csr.Matrix{Rows: to - from, Cols: a.Cols, Offsets: a.Offsets[from : to+1], Indices: a.Indices[first:end]}
	if a.Values != nil {
		band.Values = a.Values[first:end]
	}
	if first > 0 {
		band.Offsets = make([]int64, band.Rows+1)
		for i := range band.Offsets {
			band.Offsets[i] = a.Offsets[from+i] - first
		}
	}
	return uploadSparse(q, band)
}

func (a *sparseRows) someColumns(h *host, columns []int32) (hostMatrix, int64) {
	places := make([]int32, a.Cols) // from 1
	for k, j := range columns {
		places[j] = int32(k + 1)
	}
	some := &sparseRows{csr.Matrix{Rows: a.Rows, Cols: len(columns), Offsets: make([]int64, a.Rows+1)}}
	rowBytes := 1 + 4*a.NNZ()/max(1, a.Rows)
	h.inSpans(a.Rows, rowBytes, func(from, to int) {
		for i := from; i < to; i++ {
			for _, j := range a.Indices[a.Offsets[i]:a.Offsets[i+1]] {
				some.Offsets[i+1] += int64(min(places[j], 1))
			}
		}
	})
	for i := range a.Rows {
		some.Offsets[i+1] += some.Offsets[i]
	}
	entries := some.Offsets[a.Rows]
	if some.Indices = make([]int32, entries); a.Values != nil {
		some.Values = make([]float64, entries)
	}
	h.inSpans(a.Rows, rowBytes, func(from, to int) {
		for k, at := a.Offsets[from], some.Offsets[from]; k < a.Offsets[to]; k++ {
			if place := places[a.Indices[k]]; place > 0 {
				if some.Indices[at] = place - 1; a.Values != nil {
					some.Values[at] = a.Values[k]
				}
				at++
			}
		}
	})
	return some, entries
}

type denseRows struct{ *dense.Matrix }

func (a denseRows) bands() (grain, most int) { return 1, a.Rows }
func (a denseRows) sent(from, to int) int64  { return a.bytes(from, to) }

func (a denseRows) bytes(from, to int) int64 {
	return int64(to-from) * int64(a.Cols) * int64(a.EntryBytes())
}

func (a denseRows) upload(q *queue, from, to int) layout {
	skipped := from * a.Stride
	return uploadDense(q, &dense.Matrix{
		Rows: to - from, Cols: a.Cols, Stride: a.Stride, Divisor: a.Divisor,
		Bytes: after(a.Bytes, skipped), Singles: after(a.Singles, skipped), Doubles: after(a.Doubles, skipped),
	})
}

// after leaves nil as it is.
func after[T any](entries []T, skipped int) []T { return entries[min(skipped, len(entries)):] }

func (a denseRows) someColumns(h *host, columns []int32) (hostMatrix, int64) {
	return denseRows{&dense.Matrix{
		Rows: a.Rows, Cols: len(columns), Stride: len(columns), Divisor: a.Divisor,
		Bytes: pick(h, a, a.Bytes, columns), Singles: pick(h, a, a.Singles, columns), Doubles: pick(h, a, a.Doubles, columns),
	}}, int64(a.Rows) * int64(len(columns))
}

func pick[T any](h *host, a denseRows, entries []T, columns []int32) []T {
	if entries == nil {
		return nil
	}
	some := make([]T, a.Rows*len(columns))
	h.inSpans(a.Rows, len(columns)*a.EntryBytes(), func(from, to int) {
		for i := from; i < to; i++ {
			for k, j := range columns {
				some[i*len(columns)+k] = entries[i*a.Stride+int(j)]
			}
		}
	})
	return some
}

// storedColumns is a matrix as a file stores it. Calls stay as they are, and the host puts all else in rows.
type storedColumns struct{ *stream.Matrix }

func (a storedColumns) hasCalls() bool { return a.Shape().Widest == stream.Calls }
func (a storedColumns) entries() int64 {
	return int64(math.Round(a.Fraction() * float64(a.Shape().Entries)))
}

func (a storedColumns) bands() (grain, most int) {
	rows, _ := a.Dims()
	if a.hasCalls() || a.Shape().Resident {
		return wordCalls, rows
	}
	return a.Shape().Grain, a.BandRows(math.Inf(1))
}

func (a storedColumns) sent(from, to int) int64 {
	band := a.Rows(from, to)
	if a.hasCalls() {
		return int64(band.Fraction() * float64(a.Shape().Bytes))
	}
	bytes, _ := band.ExpandedBytes()
	return int64(bytes)
}

func (a storedColumns) bytes(from, to int) int64 {
	_, cols := a.Dims()
	if _, full := a.ExpandedBytes(); full || a.hasCalls() {
		return a.sent(from, to)
	}
	entries := int(storedColumns{a.Rows(from, to)}.entries())
	return (&sparseLayout{rows: to - from, cols: cols, entries: entries}).bytesNeeded(entries)
}

func (a storedColumns) upload(q *queue, from, to int) layout {
	if a.hasCalls() {
		return uploadCalls(q, a.Rows(from, to))
	}
	band, err := a.Rows(from, to).ExpandBand(q.host.threads())
	q.check("reading the matrix", err)
	switch band := band.(type) {
	case *dense.Matrix:
		return uploadDense(q, band)
	case *csr.Matrix:
		return sparseRowsOf(q, band).upload(q, 0, band.Rows)
	}
	return &denseLayout{extent: extent{q: q}} // for a queue that has failed
}

func (a storedColumns) someColumns(_ *host, columns []int32) (hostMatrix, int64) {
	some := storedColumns{a.Select(columns)}
	return some, some.entries()
}
