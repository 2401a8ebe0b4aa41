package dataset

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/npy"
	"github.com/gpusolve/gpusolve/internal/source"
)

func (in *input) checkFinite(v float64) error {
	switch {
	case math.IsNaN(v):
		return errors.New("the value is NaN: values must be finite numbers")
	case math.IsInf(v, 0) && !in.AllowInf:
		return errors.New("the value is infinite: values must be finite")
	}
	return nil
}

// An npzFile is a zip archive of arrays.
type npzFile struct {
	*input
	members  map[string]*zip.File
	expanded *source.Budget
}

func (in *input) readNPZ() (*Data, error) {
	z := &npzFile{in, map[string]*zip.File{}, in.budget()}
	for _, member := range in.archive.File {
		if name, isArray := strings.CutSuffix(member.Name, ".npy"); isArray {
			z.members[name] = member
		}
	}
	if z.members["format"] != nil && z.members["shape"] != nil {
		return z.readSparse()
	}
	return z.readDenseMembers()
}

// with hands the named array to use.
func (z *npzFile) with(name string, use func(*npy.Array) error) error {
	member := z.members[name]
	if member == nil {
		return fmt.Errorf("the archive lacks the array %q", name)
	}
	r, err := member.Open()
	if err == nil {
		defer r.Close()
		var array *npy.Array
		if array, err = npy.Open(z.expanded.Reader(r, "zip")); err == nil {
			err = use(array)
		}
	}
	if err != nil {
		return fmt.Errorf("array %.40q: %w", name, err)
	}
	return nil
}

// readDenseMembers reads what numpy.savez wrote: a matrix, and perhaps b.
func (z *npzFile) readDenseMembers() (*Data, error) {
	names := slices.Sorted(maps.Keys(z.members))
	if len(names) == 0 || len(names) > 2 {
		return nil, fmt.Errorf("expected a matrix from scipy.sparse.save_npz, or a dense matrix and perhaps b, in this zip archive; "+
			"found %d arrays %.40q", len(names), names[:min(len(names), 8)])
	}
	arrays := make([]*Data, len(names))
	for i, name := range names {
		err := z.with(name, func(array *npy.Array) (err error) {
			arrays[i], err = z.readArray(NPZ, array)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	if len(names) == 1 {
		return arrays[0], nil
	}
	if _, cols := arrays[0].Matrix().Dims(); cols == 1 {
		slices.Reverse(arrays)
		slices.Reverse(names)
	}
	d := arrays[0]
	rows, cols := d.Matrix().Dims()
	if values, width := arrays[1].Matrix().Dims(); cols == 1 || width != 1 || values != rows {
		return nil, fmt.Errorf("the arrays %.40q are %d × %d and %d × %d: expected a matrix, and a vector with a value for each row",
			names, rows, cols, values, width)
	}
	d.TargetName = names[1]
	var err error
	d.B, err = flatten(arrays[1].A)
	return d, err
}

// eachNumbers checks an array of exactly length items, or of any length if that is −1, and hands them on.
func (z *npzFile) eachNumbers(name string, length int64, check func(float64) error, use func(*npy.Array, []float64) error) error {
	return z.with(name, func(array *npy.Array) error {
		if length >= 0 && array.Len != length {
			return fmt.Errorf("expected %d values, found %d", length, array.Len)
		}
		position := 0
		return array.Numbers(func(values []float64) error {
			for _, v := range values {
				if err := check(v); err != nil {
					return fmt.Errorf("position %d: %w", position, err)
				}
				position++
			}
			return cmp.Or(use(array, values), z.ctx.Err())
		})
	})
}

func readList[T int32 | int64 | float64](z *npzFile, name string, length int64, check func(float64) error) ([]T, error) {
	var buffer assemble.Buffer[T]
	var converted []T
	err := z.eachNumbers(name, length, check, func(array *npy.Array, values []float64) error {
		converted = converted[:0]
		for _, v := range values {
			converted = append(converted, T(v))
		}
		err := buffer.Append(converted...)
		buffer.Expect(array.Len)
		return err
	})
	if err != nil {
		return nil, err
	}
	return buffer.Take()
}

func indexBelow(end int64) func(float64) error {
	return func(v float64) error {
		if v >= 0 && v < float64(end) && v == math.Trunc(v) {
			return nil
		}
		return fmt.Errorf("%.17g is out of range: it must be a whole number from 0 to %d", v, end-1)
	}
}

func (z *npzFile) readLayout() (layout string, err error) {
	err = z.with("format", func(array *npy.Array) error {
		if array.Len != 1 {
			return fmt.Errorf("expected one word, found %d", array.Len)
		}
		words, err := array.Strings()
		if layout = strings.Join(words, ""); err == nil && layout != "csr" && layout != "csc" && layout != "coo" {
			err = fmt.Errorf("the layout %.20q is not supported: save the matrix as CSR, CSC or COO, with tocsr() for example", layout)
		}
		return err
	})
	return layout, err
}

func (z *npzFile) readSparse() (*Data, error) {
	layout, err := z.readLayout()
	if err != nil {
		return nil, err
	}
	shape, err := readList[int64](z, "shape", 2, indexBelow(1<<62))
	if err != nil {
		return nil, err
	}
	if z.sink != nil {
		return z.sinkSparse(layout, shape[0], shape[1])
	}
	var all assemble.Batch
	if all.Values, err = readList[float64](z, "data", -1, z.checkFinite); err != nil {
		return nil, err
	}
	rows, cols, entries := shape[0], shape[1], int64(len(all.Values))
	if err := z.Limits.checkShape(rows, cols, entries); err != nil {
		return nil, err
	}
	var offsets []int64
	switch layout {
	case "csr":
		offsets, all.Cols, err = z.readCompressed(rows, cols, entries)
	case "csc":
		if offsets, all.Rows, err = z.readCompressed(cols, rows, entries); err == nil {
			err = memory.RequireWhole("the entries' columns", 4*float64(entries))
		}
		if err == nil {
			all.Cols = expand(offsets)
		}
	default:
		if all.Rows, err = readList[int32](z, "row", entries, indexBelow(rows)); err == nil {
			all.Cols, err = readList[int32](z, "col", entries, indexBelow(cols))
		}
	}
	a := &csr.Matrix{Rows: int(rows), Cols: int(cols), Offsets: offsets, Indices: all.Cols, Values: all.Values}
	if err == nil && layout != "csr" {
		a, err = assemble.Group(z.ctx, all, a.Rows, a.Cols, z.Threads)
	}
	if err != nil {
		return nil, err
	}
	d := newData(NPZ, a)
	_, err = z.tidy(d)
	return d, err
}

func (z *npzFile) readCompressed(major, minor, entries int64) (offsets []int64, indices []int32, err error) {
	if offsets, err = readList[int64](z, "indptr", major+1, indexBelow(entries+1)); err != nil {
		return nil, nil, err
	}
	if offsets[0] != 0 || offsets[major] != entries || !slices.IsSorted(offsets) {
		return nil, nil, errUnsoundOffsets(entries)
	}
	indices, err = readList[int32](z, "indices", entries, indexBelow(minor))
	return offsets, indices, err
}

// expand returns, for each entry, the column whose offsets hold it.
func expand(offsets []int64) []int32 {
	columns := make([]int32, offsets[len(offsets)-1])
	for j, end := range offsets[1:] {
		for k := offsets[j]; k < end; k++ {
			columns[k] = int32(j)
		}
	}
	return columns
}
