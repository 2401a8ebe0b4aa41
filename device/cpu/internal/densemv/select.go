package densemv

import (
	"encoding/binary"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// selection is the state of Select.
type selection struct {
	columns []int32
	target  *Matrix
	// Bytes are picked from 16 at a time by one shuffle. A window is where they lie
	// in a row, where they go in its copy, in 32 bits each, and then the shuffle.
	windows []uint8
}

const (
	windowColumns = 16
	windowBytes   = 8 + windowColumns
)

// Select returns a copy of some columns, given in increasing order, in the same type.
func (m *Matrix) Select(columns []int32) *Matrix {
	some := m.spare
	if some == nil {
		some = &Matrix{workspace: m.workspace, parent: m}
	}
	m.spare, m.columns, m.target, m.windows = nil, columns, some, m.windows[:0]
	room := m.entries.like(some.entries, m.rows*len(columns))
	some.layout = layout{entries: room, rows: m.rows, cols: len(columns), stride: len(columns), entryBytes: m.entryBytes, scale: m.scale}
	some.listBatch()
	if simd.Vec && m.entryBytes == 1 && !m.listed {
		m.planWindows()
	}
	m.run(m.pool.Parts(m.rows*(len(columns)+rowCost), grain/4), (*Matrix).selectPart)
	return some
}

func (m *Matrix) planWindows() {
	for k := 0; k < len(m.columns); {
		var window [windowBytes]uint8
		first := m.columns[k]
		binary.LittleEndian.PutUint32(window[0:], uint32(first))
		binary.LittleEndian.PutUint32(window[4:], uint32(k))
		for place := 8; k < len(m.columns) && m.columns[k] < first+windowColumns; place, k = place+1, k+1 {
			window[place] = uint8(m.columns[k] - first)
		}
		m.windows = append(m.windows, window[:]...)
	}
}

func (m *Matrix) selectPart(part int) {
	from, end := parallel.Span(m.rows, part, m.parts)
	count := len(m.columns)
	if len(m.windows) > 0 {
		src, dst := m.entries.(*typed[uint8]).values, m.target.entries.(*typed[uint8]).values
		// A window reaches beyond its row, so the last rows are left to the loop below.
		for stop := end - (windowColumns+count-1)/count; from < stop; from = min(stop, from+batchRows) {
			b := m.batch(from, min(stop, from+batchRows))
			shuffleVec(len(b.starts), len(m.windows)/windowBytes, count, b.ahead, &b.starts[0], &dst[from*count], &src[b.offset], &m.windows[0])
		}
	}
	for ; from < end; from += batchRows {
		m.entries.pick(m.target.entries, from*count, m.batch(from, min(end, from+batchRows)), m.columns)
	}
}
