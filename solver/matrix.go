package solver

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"sort"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/oncard"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/rowcheck"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// readMatrix returns a checked matrix with the entries of a, which it leaves alone.
func readMatrix(a mat.Matrix, threads int) (_ role.Matrix, err error) {
	// A caller's matrix type reports its own faults by panicking.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the matrix cannot be read: %v", cause)
		}
	}()
	if remote, ok := a.(oncard.Operand); ok {
		return role.Remote{Matrix: remote.Matrix}, nil
	}
	if stored, ok := a.(*stream.Matrix); ok {
		return role.Stream(stored), nil
	}
	rows, cols := a.Dims()
	full, isDense := a.(*dense.Matrix)
	if raw, ok := a.(mat.RawMatrixer); ok {
		g := raw.RawMatrix()
		full, isDense = &dense.Matrix{Rows: g.Rows, Cols: g.Cols, Stride: g.Stride, Doubles: g.Data}, true
	}
	pool := parallel.New(cmp.Or(threads, runtime.GOMAXPROCS(0)))
	defer pool.Close()
	if !isDense || rows == 0 || cols == 0 {
		compressed, err := toCSR(a, pool)
		return role.Sparse{Matrix: compressed}, err
	}
	narrowed, err := dense.Narrow(full, pool)
	if err != nil {
		return nil, fmt.Errorf("the matrix: %w", err)
	}
	return role.Dense{Matrix: narrowed}, nil
}

func toCSR(a mat.Matrix, pool *parallel.Pool) (*csr.Matrix, error) {
	out, inPlace := a.(*csr.Matrix)
	if !inPlace {
		rows, cols := a.Dims()
		if rows >= math.MaxInt32 || cols >= math.MaxInt32 {
			return nil, fmt.Errorf("the matrix is %d × %d, and each side must be below 2³¹", rows, cols)
		}
		out = collect(rows, cols, nonzerosOf(a))
	}
	if (*rowcheck.Matrix)(out).Sound(pool) {
		return out, nil
	}
	if err := out.Check(); err != nil {
		return nil, fmt.Errorf("the matrix: %w", err)
	}
	return out, nil
}

type visitor = func(i, j int, v float64)

func nonzerosOf(a mat.Matrix) func(visitor) {
	switch a := a.(type) {
	case *sparse.DIA:
		return func(visit visitor) {
			for i, v := range a.Diagonal() {
				visit(i, i, v)
			}
		}
	case mat.Triangular, mat.Symmetric:
		// Their DoNonZero may cover only the stored triangle.
	case mat.NonZeroDoer:
		return a.DoNonZero
	case mat.Transpose:
		each := nonzerosOf(a.Matrix)
		return func(visit visitor) { each(func(i, j int, v float64) { visit(j, i, v) }) }
	}
	return func(visit visitor) {
		rows, cols := a.Dims()
		for i := range rows {
			for j := range cols {
				if v := a.At(i, j); v != 0 {
					visit(i, j, v)
				}
			}
		}
	}
}

// collect sorts entries into rows, and sums those given twice.
func collect(rows, cols int, each func(visitor)) *csr.Matrix {
	ends := make([]int64, rows+1)
	each(func(i, _ int, _ float64) { ends[i+1]++ })
	for i := range rows {
		ends[i+1] += ends[i]
	}
	all := entries[int32]{make([]int32, ends[rows]), make([]float64, ends[rows])}
	each(func(i, j int, v float64) {
		all.columns[ends[i]], all.values[ends[i]] = int32(j), v
		ends[i]++
	})
	a := &csr.Matrix{Rows: rows, Cols: cols, Offsets: make([]int64, rows+1)}
	var from, kept int64
	for i, to := range ends[:rows] {
		sort.Stable(entries[int32]{all.columns[from:to], all.values[from:to]})
		for ; from < to; from++ {
			if kept > a.Offsets[i] && all.columns[kept-1] == all.columns[from] {
				all.values[kept-1] += all.values[from]
				continue
			}
			all.columns[kept], all.values[kept] = all.columns[from], all.values[from]
			kept++
		}
		a.Offsets[i+1] = kept
	}
	a.Indices, a.Values = all.columns[:kept], all.values[:kept]
	return a
}

// entries sorts values by their columns.
type entries[I int | int32] struct {
	columns []I
	values  []float64
}

func (e entries[I]) Len() int           { return len(e.columns) }
func (e entries[I]) Less(a, b int) bool { return e.columns[a] < e.columns[b] }
func (e entries[I]) Swap(a, b int) {
	e.columns[a], e.columns[b] = e.columns[b], e.columns[a]
	e.values[a], e.values[b] = e.values[b], e.values[a]
}
