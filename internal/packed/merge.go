package packed

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// merger makes the runs into panels.
type merger struct {
	*Writer
	description
	first   int
	out     *bufio.Writer
	written int64
	index   []byte

	panel   entries
	tiles   [][]byte
	passed  []int // the panel's columns up to each tile's last piece
	data    []byte
	scratch []float64
}

func (m *merger) write(data []byte) {
	_, _ = m.out.Write(data) // Flush has any error
	m.written += int64(len(data))
}

// chooseBand returns the rows of a tile. Ranks share whole bands, and a Gram matrix takes one at a time,
// so there are several, as far as the pieces stay long enough to pay for their heads.
func (m *merger) chooseBand(nonzeros float64) int {
	const fewest, usual, pieceEntries, leastRows, gramColumns, gramEntries = 4, 16, 64, 64, 4096, 1 << 19
	bands := fewest
	for bands < usual && nonzeros/float64(m.Cols) >= float64(2*bands*pieceEntries) {
		bands *= 2
	}
	band := (m.Rows + bands - 1) / bands
	if m.Cols <= gramColumns {
		band = int(min(float64(band), gramEntries/(nonzeros/float64(m.Rows))))
	}
	return min(stream.LongestSpan, max(leastRows, band))
}

func (m *merger) writePanels(ctx context.Context) error {
	const usualEntries, tileEntries, mostColumns, leastBuffer, mostBuffer = 1 << 17, 1 << 10, 2048, 1 << 8, 1 << 18
	counts, nonzeros := m.counts[m.first:][:m.Cols], 1.0
	for _, count := range counts {
		nonzeros += float64(count)
	}
	m.Band = m.chooseBand(nonzeros)
	m.tiles, m.passed = make([][]byte, m.bands()), make([]int, m.bands())
	runs, err := m.openRuns(int(max(leastBuffer, min(mostBuffer, m.memory/4/float64(len(m.ends)+1)))))
	for from := 0; from < m.Cols && err == nil; m.Panels++ {
		places := []int{0}
		for to := from; to < m.Cols && to-from < mostColumns; to++ {
			end := places[to-from] + int(counts[to])
			if to > from && end > max(usualEntries, tileEntries*len(m.tiles)) {
				break
			}
			places = append(places, end)
		}
		if m.index = order.AppendUint32(m.index, uint32(from)); len(places) == 2 && m.rowsRise() {
			err = cmp.Or(ctx.Err(), m.writeLongColumn(runs, from))
		} else {
			err = cmp.Or(ctx.Err(), m.writePanel(runs, from, places))
		}
		from += len(places) - 1
	}
	return err
}

// writePanel is given where each column's entries begin, and then their end.
func (m *merger) writePanel(runs []run, from int, places []int) (err error) {
	width, filled := len(places)-1, slices.Clone(places)
	parallel.Resize(&m.panel.rows, places[width])
	parallel.Resize(&m.panel.values, places[width])
	for k := range runs {
		for r := &runs[k]; r.column < m.first+from+width && err == nil; {
			place := &filled[r.column-m.first-from]
			*place, err = r.read(&m.panel, *place, &m.data, &m.scratch)
		}
	}
	for j := 0; j < width && err == nil; j++ {
		err = m.addToTiles(from, j, m.panel.rows[places[j]:places[j+1]], m.panel.values[places[j]:places[j+1]])
	}
	m.writeTiles(0, len(m.tiles))
	return err
}

// writeLongColumn is writePanel for one whose runs follow each other in the order of the rows. It holds only a run and a band.
func (m *merger) writeLongColumn(runs []run, from int) (err error) {
	held, written, p := 0, 0, &m.panel
	for k := 0; k < len(runs) && err == nil; k++ {
		if runs[k].column != m.first+from {
			continue
		}
		if held, err = runs[k].read(p, held, &m.data, &m.scratch); err != nil {
			return err
		}
		open := int(p.rows[held-1]) / m.Band
		closed, _ := slices.BinarySearch(p.rows[:held], int32(open*m.Band))
		err = m.addToTiles(from, 0, p.rows[:closed], p.values[:closed])
		m.writeTiles(written, open)
		clear(m.tiles[written:open])
		copy(p.rows, p.rows[closed:held])
		held, written = copy(p.values, p.values[closed:held]), open
	}
	err = cmp.Or(err, m.addToTiles(from, 0, p.rows[:held], p.values[:held]))
	m.writeTiles(written, len(m.tiles))
	return err
}

// addToTiles takes whole bands of a panel's column j.
func (m *merger) addToTiles(from, j int, rows []int32, values []float64) error {
	rows, values = settle(rows, values)
	if _, finite := simd.Count(values); !finite {
		return fmt.Errorf("the repeated entries of column %d add up to more than float64 holds", from+j+1)
	}
	for m.Nonzeros += int64(len(rows)); len(rows) > 0; {
		band := int(rows[0]) / m.Band
		first, span := band*m.Band, min(m.Band, m.Rows-band*m.Band)
		count, _ := slices.BinarySearch(rows, int32(first+span))
		tile, stored, form := appendPiece(m.tiles[band], j+1-m.passed[band], rows[:count], values[:count], first, span, &m.scratch)
		m.tiles[band], m.passed[band], m.Entries, m.Widest = tile, j+1, m.Entries+int64(stored), max(m.Widest, form)
		rows, values = rows[count:], values[count:]
	}
	return nil
}

func (m *merger) writeTiles(from, to int) {
	for band := from; band < to; band++ {
		tile := m.tiles[band]
		m.write(tile)
		m.index, m.tiles[band], m.passed[band] = order.AppendUint32(order.AppendUint32(m.index, uint32(len(tile))), checksum(tile)), tile[:0], 0
	}
}
