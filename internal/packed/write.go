package packed

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Writer gathers a matrix and its vectors in temporary files, and then writes them as one.
type Writer struct {
	sorter
	folder  string
	memory  float64
	vectors map[string]*os.File
}

// NewWriter keeps those in a folder, and takes about so many bytes, besides eight for each column.
func NewWriter(folder string, memory float64) (w *Writer, err error) {
	// An entry is held as it came, and sorted. Longer runs than these only miss the caches.
	const entryBytes, fewest, most = 16 + 12, 1 << 12, 1 << 23
	w = &Writer{folder: folder, memory: memory, vectors: map[string]*os.File{}}
	w.most = int(max(fewest, min(most, memory/entryBytes)))
	w.spill, err = w.temporary()
	return w, err
}

// temporary returns a file that is gone once it is closed, where the system allows that.
func (w *Writer) temporary() (*os.File, error) {
	file, err := os.CreateTemp(w.folder, ".gpusolve-pack-*")
	if err == nil {
		_ = os.Remove(file.Name()) // or else Close does
	}
	return file, err
}

// Close removes the temporary files.
func (w *Writer) Close() (err error) {
	for _, file := range append(slices.Collect(maps.Values(w.vectors)), w.spill) {
		err = errors.Join(err, file.Close())
		_ = os.Remove(file.Name())
	}
	return err
}

// Add takes a finite entry. Those of one place are summed.
func (w *Writer) Add(row, column int32, value float64) error { return w.add(row, column, value) }

// Append adds to one of the vectors.
func (w *Writer) Append(name string, values []float64) (err error) {
	if len(values) == 0 {
		return nil
	}
	if w.vectors[name] == nil {
		file, err := w.temporary()
		if err != nil {
			return err
		}
		w.vectors[name] = file
	}
	const piece = 1 << 13
	for some := range slices.Chunk(values, piece) {
		if _, err := w.vectors[name].Write(appendValues(w.encoded[:0], stream.Doubles, some)); err != nil {
			return err
		}
	}
	return nil
}

// Summary counts what has been written.
type Summary struct {
	Rows, Cols      int
	Nonzeros, Bytes int64
}

// Finish writes the file of a matrix with so many rows, whose columns are those from first to end.
func (w *Writer) Finish(ctx context.Context, dst io.Writer, rows, first, end int, about About) (Summary, error) {
	if err := w.flush(); err != nil {
		return Summary{}, err
	}
	w.pending, w.sorted, w.places = entries{}, entries{}, nil
	w.counts = append(w.counts, make([]uint32, max(0, end-len(w.counts)))...)
	m := merger{Writer: w, out: bufio.NewWriterSize(dst, 1<<16), first: first}
	m.description = description{About: about, Rows: rows, Cols: end - first}
	m.write(order.AppendUint32([]byte(Magic), version))
	if err := m.writePanels(ctx); err != nil {
		return Summary{}, err
	}
	for _, name := range slices.Sorted(maps.Keys(w.vectors)) {
		sum := crc32.New(castagnoli)
		bytes, err := io.Copy(io.MultiWriter(m.out, sum), io.NewSectionReader(w.vectors[name], 0, 1<<62))
		if err != nil {
			return Summary{}, err
		}
		if bytes%(8*int64(rows)) != 0 {
			return Summary{}, fmt.Errorf("only some of the rows have the vector %s", name)
		}
		m.Sections, m.written = append(m.Sections, section{name, bytes, sum.Sum32()}), m.written+bytes
	}
	m.Sections = append(m.Sections, section{"index", int64(len(m.index)), checksum(m.index)})
	text, err := json.Marshal(m.description)
	m.write(m.index)
	m.write(text)
	m.write(append(order.AppendUint32(order.AppendUint64(nil, uint64(len(text))), checksum(text)), Magic...))
	return Summary{rows, m.Cols, m.Nonzeros, m.written}, cmp.Or(err, m.out.Flush())
}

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
	const usualEntries, tileEntries, mostColumns, leastBuffer, mostBuffer = 1 << 17, 1 << 10, 2048, 1 << 12, 1 << 18
	counts, nonzeros := m.counts[m.first:][:m.Cols], 1.0
	for _, count := range counts {
		nonzeros += float64(count)
	}
	m.Band = m.chooseBand(nonzeros)
	m.tiles = make([][]byte, m.bands())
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
		err = cmp.Or(ctx.Err(), m.writePanel(runs, from, places))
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
	if err != nil {
		return err
	}
	lasts := slices.Repeat([]int{-1}, len(m.tiles))
	for j := range width {
		rows, values := settle(m.panel.rows[places[j]:places[j+1]], m.panel.values[places[j]:places[j+1]])
		if _, finite := simd.Count(values); !finite {
			return fmt.Errorf("the repeated entries of column %d add up to more than float64 holds", from+j+1)
		}
		for m.Nonzeros += int64(len(rows)); len(rows) > 0; {
			band := int(rows[0]) / m.Band
			first, span := band*m.Band, min(m.Band, m.Rows-band*m.Band)
			count, _ := slices.BinarySearch(rows, int32(first+span))
			tile, stored, form := appendPiece(m.tiles[band], j-lasts[band], rows[:count], values[:count], first, span, &m.scratch)
			m.tiles[band], lasts[band], m.Entries, m.Widest = tile, j, m.Entries+int64(stored), max(m.Widest, form)
			rows, values = rows[count:], values[count:]
		}
	}
	m.index = order.AppendUint32(m.index, uint32(from))
	for band, tile := range m.tiles {
		m.write(tile)
		m.index, m.tiles[band] = order.AppendUint32(order.AppendUint32(m.index, uint32(len(tile))), checksum(tile)), tile[:0]
	}
	return nil
}
