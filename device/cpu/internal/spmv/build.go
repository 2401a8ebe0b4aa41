package spmv

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// panelling returns the narrowest panels that leave segments long enough.
func (r *rows) panelling() (shift, panels int) {
	for shift = narrowShift; ; shift++ {
		panels = (r.cols-1)>>shift + 1
		if shift == widestShift || panels <= 1 || r.entries()/panels >= segmentTarget*len(r.starts) {
			return shift, panels
		}
	}
}

func (r *rows) worthTiling() bool {
	_, panels := r.panelling()
	return panels > 0 && r.entries()/panels >= sparsestTile*(1+len(r.starts)/blockRows)
}

// buildTiles gives each thread the same rows that it has in a plain product.
func (m *Matrix) buildTiles() {
	t, parts := &m.tiles, m.productParts()
	t.shift, t.panels = m.panelling()
	t.blocks, t.valueBytes = t.blocks[:0], m.valueBytes()
	for part := range parts {
		from, to := m.span(part, parts)
		for left := (to - from + blockRows - 1) / blockRows; left > 0; left-- {
			end := from + (to-from)/left
			t.blocks = slices.Grow(t.blocks, 1)[:len(t.blocks)+1] // keeps an earlier block's memory
			t.blocks[len(t.blocks)-1].rows, from = interval{from, end}, end
		}
	}
	m.run(parts, (*Matrix).buildPart)

	t.byBlock.runs = t.byBlock.runs[:0]
	for k := range t.blocks {
		t.byBlock.runs = append(t.byBlock.runs, t.blocks[k].runs...)
	}
	t.byPanel.transposed, t.byPanel.runs = true, append(t.byPanel.runs[:0], t.byBlock.runs...)
	slices.SortStableFunc(t.byPanel.runs, func(a, b run) int { return cmp.Compare(a.panel, b.panel) })
	m.divide(&t.byBlock, parts, len(m.starts))
	m.divide(&t.byPanel, parts, m.cols)
	t.built = true
}

func (m *Matrix) buildPart(part int) {
	from, to := m.span(part, m.parts)
	w := &m.workers[part].builder
	w.rows, w.shift = &m.rows, uint(m.tiles.shift)
	parallel.Resize(&w.classes, m.tiles.panels)
	parallel.Resize(&w.cuts, m.tiles.panels+2)
	for k := range m.tiles.blocks {
		if b := &m.tiles.blocks[k]; from <= b.rows.from && b.rows.from < to {
			w.build(b, m.tiles.valueBytes)
		}
	}
}

// builder sorts a block's segments by panel and length, by counting them.
type builder struct {
	*rows
	shift   uint
	classes [][longestPiece + 1]class // by panel and length
	cuts    []int
}

// class is the segments of one length in one tile.
type class struct{ segments, index, value int }

func (w *builder) build(b *block, valueBytes int) {
	clear(w.classes)
	for i := b.rows.from; i < b.rows.to; i++ {
		cuts := w.cut(i)
		for k, end := range cuts[1:] {
			classes, length := &w.classes[w.indices[cuts[k]]>>(w.shift&31)], uint(end-cuts[k])
			classes[longestPiece].segments += int(length / longestPiece)
			classes[length%longestPiece].segments++
		}
	}
	indices, values := w.allot(b)
	parallel.Resize(&b.indices, indices+2*lanes) // the kernels read ahead
	b.bytes, b.singles, b.doubles = b.bytes[:0], b.singles[:0], b.doubles[:0]
	switch valueBytes {
	case 0:
		place(w, b, b.doubles)
	case 1:
		place(w, b, parallel.Resize(&b.bytes, values))
	case 4:
		place(w, b, parallel.Resize(&b.singles, values))
	default:
		place(w, b, parallel.Resize(&b.doubles, values))
	}
}

// cut returns where each segment of row i starts, and where the last one ends.
func (w *builder) cut(i int) []int {
	from, to := w.bounds(i)
	cuts, count := w.cuts, 0
	if len(w.classes) == 1 {
		cuts[0], count = from, min(1, to-from)
	} else {
		previous, shift := int32(-1), w.shift&31
		for k, j := range w.indices[from:to] {
			cuts[count] = from + k
			count += int(uint32(previous-j>>shift) >> 31) // 1 on a new panel, without a branch
			previous = j >> shift
		}
	}
	cuts[count] = to
	return cuts[:count+1]
}

// allot gives each counted class its place and its runs, and starts its count
// again. It returns the room that the block needs.
func (w *builder) allot(b *block) (indices, values int) {
	b.runs = b.runs[:0]
	for panel := range w.classes {
		firstRun, firstValue := len(b.runs), values
		for length := 1; length <= longestPiece; length++ {
			c := &w.classes[panel][length]
			left := c.segments
			*c = class{index: indices, value: values}
			for left > 0 {
				segments := min(left, runEntries/length&^(lanes-1))
				b.runs = append(b.runs, run{block: b, index: indices, value: values, panel: int32(panel), segments: uint16(segments), length: uint16(length)})
				room := (segments + lanes - 1) &^ (lanes - 1)
				indices, values, left = indices+room*(length+1), values+room*length, left-segments
			}
		}
		const columnsPerLine = 8
		if values-firstValue > 1<<w.shift/columnsPerLine {
			b.runs[firstRun].first = true
		}
	}
	return indices, values
}

// place copies each segment into its lane.
func place[T simd.Element](w *builder, b *block, values []T) {
	inPanel := uint16(1<<w.shift - 1)
	for i := b.rows.from; i < b.rows.to; i++ {
		cuts := w.cut(i)
		from := cuts[0]
		for _, end := range cuts[1:] {
			classes := &w.classes[w.indices[from]>>(w.shift&31)]
			for from < end {
				length := min(end-from, longestPiece)
				c := &classes[length]
				index, value := locate(c.segments, length)
				c.segments++
				indices := b.indices[c.index+index:]
				indices[0] = uint16(i - b.rows.from)
				if len(values) == 0 {
					spreadColumns(indices[lanes:], w.indices[from:from+length], inPanel)
				} else {
					spread(indices[lanes:], values[c.value+value:], w.indices[from:from+length], w.values[from:], inPanel)
				}
				from += length
			}
		}
	}
}

func spreadColumns(lane []uint16, columns []int32, inPanel uint16) {
	for k, j := range columns {
		lane[lanes*k] = uint16(j) & inPanel
	}
}

// spread copies columns and values in one loop, whose end is hard to predict.
func spread[T simd.Element](lane []uint16, valueLane []T, columns []int32, values []float64, inPanel uint16) {
	values = values[:len(columns)]
	for k, j := range columns {
		lane[lanes*k], valueLane[lanes*k] = uint16(j)&inPanel, T(values[k])
	}
}
