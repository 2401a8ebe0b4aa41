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

	"github.com/gpusolve/gpusolve/internal/stream"
)

// Writer gathers a matrix and its vectors in temporary files, and then writes them as one.
type Writer struct {
	sorter
	folder      string
	memory      float64
	vectors     map[string]*os.File
	temporaries []*os.File
}

// NewWriter keeps those in a folder, and takes about so many bytes, besides eight for each column.
func NewWriter(folder string, memory float64) (w *Writer, err error) {
	// An entry is held as it came, and sorted. Longer runs than these only miss the caches.
	const entryBytes, fewest, most = 16 + 12, 1 << 12, 1 << 23
	w = &Writer{folder: folder, memory: memory, vectors: map[string]*os.File{}}
	w.most = int(max(fewest, min(most, memory/entryBytes)))
	w.spill, err = w.Temporary()
	return w, err
}

// Temporary returns a file that Close removes. Where the system allows it, so does a crash.
func (w *Writer) Temporary() (*os.File, error) {
	file, err := os.CreateTemp(w.folder, ".gpusolve-pack-*")
	if err == nil {
		_ = os.Remove(file.Name()) // or else Close does
		w.temporaries = append(w.temporaries, file)
	}
	return file, err
}

// Close removes the temporary files.
func (w *Writer) Close() (err error) {
	for _, file := range w.temporaries {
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
		file, err := w.Temporary()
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
