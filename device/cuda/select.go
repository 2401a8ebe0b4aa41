//go:build cuda && !fallback

package cuda

import (
	"math/bits"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

const (
	marksBytes = 8 // kernels/select.cuh

	// A warp marks at least 2^leastSpanLog entries.
	leastSpanLog = 10
)

// Select copies entries within the card, and does not wait. Only the columns'
// numbers, offsets and tiles cross the bus.
func (d *gpu) Select(columns []int32) compute.Device {
	q, count := d.q, len(columns)
	offsets := make([]int64, count+1)
	for k, j := range columns {
		offsets[k+1] = offsets[k] + d.columnOffsets[j+1] - d.columnOffsets[j]
	}
	entries := int(offsets[count])
	shape := compute.Shape{Rows: d.shape.Rows, Cols: count, NNZ: offsets[count], Pairs: d.sample.pairs(columns, entries)}
	sub := newGPU(q, d.rows, shape, d.intercept)
	sub.selection = true
	sub.transposed = d.roomFor(entries, uploadTiling(q, offsets))
	sub.a = d.roomFor(entries, roomForTiling(q, shape.Rows, entries))

	chosen, places := uploadNew(q, columns), q.alloc(4*d.shape.Cols)
	from, to := &d.transposed, &sub.transposed
	q.start("copy_columns").ints(count).arrays(chosen, places, from.offsets, from.indices, from.values).
		arrays(to.offsets, to.indices, to.values).overEntries(max(entries, count))
	d.filterRows(&sub.a, chosen, count, places)
	q.free(chosen, places)
	return sub
}

// roomFor returns an unwritten matrix, which has values if the Device's does.
func (d *gpu) roomFor(entries int, tiles tiling) matrix {
	m := matrix{tiling: tiles, indices: d.q.alloc(4 * entries)}
	if d.a.values != 0 {
		m.values = d.q.alloc(8 * entries)
	}
	return m
}

// filterRows copies A's entries in the chosen columns to dst. They keep their
// order, so the work is split into equal spans whatever the rows' lengths.
func (d *gpu) filterRows(dst *matrix, chosen cu.DevicePtr, count int, places cu.DevicePtr) {
	q, a, rows, entries := d.q, &d.a, d.shape.Rows, int(d.shape.NNZ)
	spanLog := max(leastSpanLog, bits.Len(uint(entries/(maxBlocks*maxThreads/warp))))
	spans := entries>>spanLog + 1
	marks, starts := q.alloc(marksBytes*(entries/warp+1)), q.alloc(8*(spans+1))
	q.start("mark_entries").ints(entries, spanLog).arrays(a.indices).ints(count).
		arrays(chosen, places, marks, starts, q.scratch).overWarps(spans)
	q.start("copy_rows").ints(rows, entries, spanLog).arrays(marks, starts, places, a.offsets, a.indices, a.values).
		matrix(dst).overEntries(max(entries, rows+1))
	q.free(marks, starts)
}
