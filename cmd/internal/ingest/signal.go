package ingest

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// ReadSignal reads targets that observe x directly, and gives this rank its rows of the identity.
func (r *Reader) ReadSignal(ctx context.Context, path string) (*Rows, error) {
	v, err := Together(ctx, r.Team, func(ctx context.Context) (dataset.Vectors, error) {
		v, err := r.readVectors(ctx, path)
		if err == nil && r.Options.Target != "" {
			v, err = columnOf(v, r.Options.Target)
			err = named(path, err)
		}
		return v, err
	})
	if err != nil {
		return nil, err
	}
	if v.Rows == 1 { // a vector may lie either way
		v.Rows, v.Cols = v.Cols, 1
	}
	first, end := parallel.Share(v.Rows, r.Team.Rank(), r.Team.Size())
	a := &csr.Matrix{Rows: end - first, Cols: v.Rows, Offsets: make([]int64, end-first+1), Indices: make([]int32, end-first), Values: slices.Repeat([]float64{1}, end-first)}
	for i := range a.Rows {
		a.Offsets[i+1], a.Indices[i] = int64(i+1), int32(first+i)
	}
	rows := &Rows{A: a, Count: a.Rows, Cols: a.Cols, First: first, Total: v.Rows, NNZ: int64(v.Rows), IndexBase: 1}
	rows.Spans = []Span{rows.spanIn(path)}
	v.Values = rows.Spans[0].cut(v.Values, v.Cols)
	r.setTargets(rows, path, v, rows.Spans)
	return rows, nil
}

// readVectors takes a matrix of the Image's shape as one vector, row by row.
func (r *Reader) readVectors(ctx context.Context, path string) (dataset.Vectors, error) {
	v, err := dataset.ReadVectors(ctx, path, r.OptionsFor(path))
	if r.Image == [2]int{v.Rows, v.Cols} {
		v.Rows, v.Cols, v.Names = len(v.Values), 1, nil
	}
	return v, err
}

func columnOf(v dataset.Vectors, name string) (dataset.Vectors, error) {
	k := colname.Match([]string{name}, v.Names)[0]
	if number, err := strconv.Atoi(name); k < 0 && err == nil {
		k = number - 1
	} else if end, ok := map[string]int{"first": 0, "last": v.Cols - 1}[name]; k < 0 && ok {
		k = end
	}
	if k < 0 || k >= v.Cols {
		return v, fmt.Errorf("none of its %d columns is %q", v.Cols, name)
	}
	one := dataset.Vectors{Rows: v.Rows, Cols: 1}
	for i := range v.Rows {
		one.Values = append(one.Values, v.Values[i*v.Cols+k])
	}
	return one, nil
}
