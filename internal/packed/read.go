package packed

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"sync/atomic"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// File is an open packed file, and a stream.Source. Each part is checked as it is read.
type File struct {
	description
	file  *os.File
	shape stream.Shape
	// The tiles, panel by panel: where each begins, and then where they end.
	offsets   []int64
	checksums []uint32
	trusted   []atomic.Bool
}

// Open reads only the description and the index.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{file: file}
	if err := f.open(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return f, nil
}

func damaged(what string, cause error) error {
	return fmt.Errorf("%s cannot be read, so the packed file is damaged or has been changed (%w): pack the data again", what, cause)
}

var errChecksum = errors.New("its checksum differs")

func (f *File) open() error {
	info, err := f.file.Stat()
	if err != nil {
		return err
	}
	head, tail, size := make([]byte, headBytes), make([]byte, tailBytes), info.Size()
	if _, err := f.file.ReadAt(head, 0); err != nil || string(head[:len(Magic)]) != Magic {
		return errors.New("this is not a packed file, or its start is damaged: gpusolve pack writes one")
	}
	if found := order.Uint32(head[len(Magic):]); found != version {
		return fmt.Errorf("the packed file has version %d, and this gpusolve reads version %d: it is newer, or damaged", found, version)
	}
	_, err = f.file.ReadAt(tail, size-int64(tailBytes))
	length, end := int64(order.Uint64(tail)), size-int64(tailBytes)
	if err != nil || string(tail[tailBytes-len(Magic):]) != Magic || length < 0 || length > end-int64(headBytes) {
		return errors.New("the packed file lacks its end, so it was cut short or is damaged: copy it or pack the data again")
	}
	end -= length
	text, err := f.readSection(end, section{Bytes: length, Checksum: order.Uint32(tail[8:])}, 0, length)
	if err == nil {
		err = json.Unmarshal(text, &f.description)
	}
	if err == nil {
		err = f.readIndex(end)
	}
	if err != nil {
		return damaged("the description", err)
	}
	return nil
}

// readSection checks all of it, and returns some bytes.
func (f *File) readSection(offset int64, s section, from, to int64) ([]byte, error) {
	sum := crc32.New(castagnoli)
	if _, err := io.Copy(sum, io.NewSectionReader(f.file, offset, s.Bytes)); err != nil {
		return nil, err
	}
	if sum.Sum32() != s.Checksum {
		return nil, errChecksum
	}
	kept := make([]byte, to-from)
	_, err := f.file.ReadAt(kept, offset+from)
	return kept, err
}

// readIndex is told where the sections end.
func (f *File) readIndex(end int64) error {
	const largest = math.MaxInt32 - 1
	if min(f.Rows, f.Cols, f.Band, f.Panels, len(f.Sections)) < 1 || max(f.Rows, f.Cols) > largest || f.Panels > f.Cols ||
		f.Band > stream.LongestSpan || f.Widest > stream.Doubles || f.Entries < 0 || !f.fits(f.Cols) {
		return errMalformed
	}
	index, tiles, sections := f.Sections[len(f.Sections)-1], int64(f.Panels)*int64(f.bands()), end
	for _, s := range f.Sections {
		if sections -= s.Bytes; s.Bytes < 0 || sections < 0 || s != index && s.Bytes%(8*int64(f.Rows)) != 0 {
			return errMalformed
		}
	}
	if tiles > end || index.Bytes != startBytes*int64(f.Panels)+tileBytes*tiles {
		return errMalformed
	}
	data, err := f.readSection(end-index.Bytes, index, 0, index.Bytes)
	if err != nil {
		return err
	}
	s := &f.shape
	*s = stream.Shape{Rows: f.Rows, Cols: f.Cols, Entries: f.Entries, Zeros: f.Entries - f.Nonzeros, Bytes: sections, Band: f.Band, Grain: 1, Widest: f.Widest}
	f.offsets, f.trusted = append(make([]int64, 0, tiles+1), int64(headBytes)), make([]atomic.Bool, tiles)
	for panel := range f.Panels {
		start, begin := int32(order.Uint32(data)), f.offsets[len(f.offsets)-1]
		if panel == 0 && start != 0 || panel > 0 && start <= s.Starts[panel-1] || int(start) >= f.Cols {
			return errMalformed
		}
		s.Starts, data = append(s.Starts, start), data[startBytes:]
		for range f.bands() {
			f.offsets = append(f.offsets, f.offsets[len(f.offsets)-1]+int64(order.Uint32(data)))
			f.checksums, data = append(f.checksums, order.Uint32(data[4:])), data[tileBytes:]
		}
		s.LargestPanel = max(s.LargestPanel, f.offsets[len(f.offsets)-1]-begin)
	}
	if s.Starts = append(s.Starts, int32(f.Cols)); f.offsets[tiles] != sections {
		return errors.New("the file's length differs")
	}
	return nil
}

// fits reports whether the names and the schema are for so many columns.
func (a *About) fits(cols int) bool {
	encoded := 0
	for k := 0; a.Schema != nil && k < len(a.Schema.Features); k++ {
		encoded += a.Schema.Features[k].Size()
	}
	return (a.ColumnNames == nil || len(a.ColumnNames) == cols) && (encoded == 0 || encoded == cols)
}

// Close ends all reading.
func (f *File) Close() error { return f.file.Close() }

// Vector returns some rows of one, or nil if the file lacks it.
func (f *File) Vector(name string, from, to int) ([]float64, error) {
	offset := f.offsets[len(f.offsets)-1]
	for _, s := range f.Sections[:len(f.Sections)-1] {
		if each := s.Bytes / int64(f.Rows); s.Name == name {
			data, err := f.readSection(offset, s, each*int64(from), each*int64(to))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", f.file.Name(), damaged("the vector "+name, err))
			}
			return stream.View[float64](data), nil
		}
		offset += s.Bytes
	}
	return nil, nil
}

// Shape is that of the matrix.
func (f *File) Shape() *stream.Shape { return &f.shape }

func (f *File) tilesOf(r stream.Request) (first, end int) {
	return r.Panel*f.bands() + r.From/f.Band, r.Panel*f.bands() + (r.To+f.Band-1)/f.Band
}

// Foresee asks the system to read the tiles.
func (f *File) Foresee(r stream.Request) {
	first, end := f.tilesOf(r)
	stream.ReadAhead(f.file, f.offsets[first], f.offsets[end]-f.offsets[first])
}

// Read takes the tiles that have the rows.
func (f *File) Read(r stream.Request, buffer *[]byte, visit func(*stream.Piece)) error {
	first, end := f.tilesOf(r)
	data := parallel.Resize(buffer, int(f.offsets[end]-f.offsets[first]))
	_, err := f.file.ReadAt(data, f.offsets[first])
	for k := first; k < end && err == nil; k++ {
		tile, row := data[f.offsets[k]-f.offsets[first]:f.offsets[k+1]-f.offsets[first]], k%f.bands()*f.Band
		if err = errChecksum; checksum(tile) == f.checksums[k] {
			band := stream.Piece{Column: f.shape.Starts[r.Panel], First: int32(row), Span: int32(min(f.Band, f.Rows-row))}
			err = eachPiece(tile, band, f.shape.Starts[r.Panel+1], f.Widest, f.trusted[k].Load(), visit)
			f.trusted[k].Store(err == nil)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.file.Name(), damaged(fmt.Sprintf("the panel at byte %d", f.offsets[first]), err))
	}
	return nil
}
