package dataset

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/npy"
	"github.com/gpusolve/gpusolve/internal/simd"
)

func (in *input) readNPY() (*Data, error) {
	array, err := npy.Open(in.reader)
	if err != nil {
		return nil, err
	}
	return in.readArray(NPY, array)
}

// An array stays dense if at least one in densePart of its first values is not
// 0. It is read as lines: its rows, or in Fortran order its columns.
const firstValues, densePart = 1 << 18, 8

// readArray reads an array as a matrix. One dimension makes a column.
func (in *input) readArray(format Format, array *npy.Array) (*Data, error) {
	if len(array.Shape) > 2 {
		return nil, fmt.Errorf("the array has %d dimensions, not 1 or 2", len(array.Shape))
	}
	shape := slices.Concat(array.Shape, []int64{1, 1})
	if err := in.Limits.checkShape(shape[0], shape[1], array.Len); err != nil {
		return nil, err
	}
	r := &arrayReader{input: in, rows: int(shape[0]), cols: int(shape[1]), byColumns: array.ColumnMajor}
	r.streams = in.visit != nil && format == NPY && !r.byColumns && r.cols > 0
	if err := array.Numbers(r.take); err != nil {
		return nil, err
	}
	if r.builder == nil {
		a, err := r.entries.Matrix(in.ctx, r.rows-in.handed, r.cols, in.Threads)
		if err != nil {
			return nil, err
		}
		return newData(format, a), nil
	}
	return &Data{Dense: r.builder.Matrix(), Format: format, IndexBase: 1, TotalRows: r.rows}, nil
}

type arrayReader struct {
	*input
	rows, cols int
	byColumns  bool
	streams    bool
	stored     int64     // values so far
	pending    []float64 // those after them

	builder    *dense.Builder // or else the entries
	tight      bool           // there may be no room for a wider form than that of entryBytes
	entryBytes int
	entries    assemble.Entries
	batch      assemble.Batch
}

func (r *arrayReader) size() int64 { return int64(r.rows) * int64(r.cols) }

func (r *arrayReader) lineLength() int {
	if r.byColumns {
		return r.rows
	}
	return r.cols
}

// place returns the row and column of the value with the given index.
func (r *arrayReader) place(index int64) (i, j int32) {
	line, within := int32(index/int64(r.lineLength())), int32(index%int64(r.lineLength()))
	if r.byColumns {
		return within, line
	}
	return line, within
}

func (r *arrayReader) take(values []float64) error {
	if _, finite := simd.Count(values); !finite {
		k := slices.IndexFunc(values, func(v float64) bool { return r.checkFinite(v) != nil })
		if k >= 0 {
			i, j := r.place(r.stored + int64(len(r.pending)+k))
			return fmt.Errorf("row %d, column %d: %w", i+1, j+1, r.checkFinite(values[k]))
		}
	}
	r.pending = append(r.pending, values...)
	if r.stored == 0 && r.builder == nil && r.KeepDense && !r.vector && r.cols > 1 {
		if int64(len(r.pending)) < min(firstValues, r.size()) {
			return nil
		}
		r.chooseLayout()
	}
	if r.builder == nil {
		return r.storeEntries()
	}
	whole := len(r.pending) - len(r.pending)%r.lineLength()
	if whole == 0 {
		return r.ctx.Err()
	}
	if r.tight {
		// Values that need a wider form have the whole matrix made again.
		if needed := dense.EntryBytes(r.pending[:whole]); needed > r.entryBytes {
			if err := r.roomFor(needed); err != nil {
				return err
			}
			r.entryBytes = needed
		}
	}
	if err := r.builder.Append(r.pending[:whole]); err != nil {
		return err
	}
	r.stored, r.pending = r.stored+int64(whole), r.pending[:copy(r.pending, r.pending[whole:])]
	return r.ctx.Err()
}

func (r *arrayReader) roomFor(entryBytes int) error {
	return memory.RequireWhole(fmt.Sprintf("a dense matrix of %d × %d", r.rows, r.cols), float64(entryBytes)*float64(r.size()))
}

func (r *arrayReader) chooseLayout() {
	if nonzeros, _ := simd.Count(r.pending); densePart*nonzeros < len(r.pending) {
		return
	}
	const everyForm = 1 + 4 + 8 // bytes an entry
	r.tight = r.roomFor(everyForm) != nil
	if r.byColumns {
		r.builder = dense.NewColumnBuilder(r.rows, r.cols)
	} else {
		r.builder = dense.NewBuilder(r.cols, r.rows)
	}
}

func (r *arrayReader) storeEntries() error {
	count, expected := len(r.pending), r.size()
	if r.streams {
		count, expected = count-count%r.cols, 0
	}
	r.batch.Reset()
	for k, v := range r.pending[:count] {
		if v != 0 {
			i, j := r.place(r.stored + int64(k))
			r.batch.Add(i-int32(r.handed), j, v)
		}
	}
	r.stored, r.pending = r.stored+int64(count), r.pending[:copy(r.pending, r.pending[count:])]
	if r.sink != nil && !r.streams && r.cols > 1 {
		return cmp.Or(r.sink(r.batch.Rows, r.batch.Cols, r.batch.Values), r.ctx.Err())
	}
	if err := cmp.Or(r.entries.Append(&r.batch, expected), r.ctx.Err()); err != nil {
		return err
	}
	return r.handOver()
}

// handOver gives a Stream the whole rows so far, if they are enough.
func (r *arrayReader) handOver() error {
	values := int(r.stored) - r.handed*r.cols
	if !r.streams || r.stored == r.size() || values < batchSize {
		return nil
	}
	a, err := r.entries.Matrix(r.ctx, values/r.cols, r.cols, r.Threads)
	if err != nil {
		return err
	}
	return r.hand(newData(NPY, a))
}
