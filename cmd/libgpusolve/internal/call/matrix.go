package call

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// matrix returns A, which shares the caller's memory where it can.
func (arrays Arrays) matrix(threads int) (a mat.Matrix, nonzeros int64, err error) {
	if _, sparse := arrays["A.shape"]; sparse {
		return arrays.sparse("A")
	}
	pool := parallel.New(cmp.Or(threads, runtime.GOMAXPROCS(0)))
	defer pool.Close()
	var full *dense.Matrix
	if columns, found := arrays["At"]; found {
		full, err = fromColumns(columns, pool)
	} else {
		full, err = fromRows(arrays["A"])
	}
	if err == nil {
		full, err = dense.Narrow(full, pool)
	}
	if err != nil {
		return nil, 0, err
	}
	return full, full.Nonzeros(), nil
}

// sparse leaves it to the solver to check the entries.
func (arrays Arrays) sparse(name string) (a mat.Matrix, nonzeros int64, err error) {
	var shape []int64
	s := &csr.Matrix{}
	if err := cmp.Or(
		take(arrays, name+".shape", &shape), take(arrays, name+".offsets", &s.Offsets),
		take(arrays, name+".indices", &s.Indices), take(arrays, name+".values", &s.Values),
	); err != nil {
		return nil, 0, err
	}
	if len(shape) != 2 {
		return nil, 0, fmt.Errorf("its shape has %d dimensions, not 2", len(shape))
	}
	s.Rows, s.Cols = int(shape[0]), int(shape[1])
	return s, int64(s.NNZ()), nil
}

func fromRows(rows Array) (*dense.Matrix, error) {
	a := &dense.Matrix{Rows: rows.Rows, Cols: rows.Cols, Stride: rows.Stride, Divisor: 1}
	switch entries := rows.Entries.(type) {
	case []uint8:
		a.Bytes = entries
	case []float32:
		a.Singles = entries
	case []float64:
		a.Doubles = entries
	default:
		return nil, errors.New("it must be an array of float64, float32 or uint8")
	}
	if a.Rows == 0 || a.Cols == 0 {
		return nil, errors.New("it is empty, so there is nothing to fit")
	}
	return a, nil
}

// fromColumns narrows before it transposes, so the copy is as small as can be.
func fromColumns(columns Array, pool *parallel.Pool) (*dense.Matrix, error) {
	t, err := fromRows(columns)
	if err != nil {
		return nil, err
	}
	// A fault is found again afterwards, with its row and column the right way round.
	if narrow, err := dense.Narrow(t, pool); err == nil {
		t = narrow
	}
	if err := memory.Require("a copy by rows", float64(t.EntryBytes())*float64(t.Rows)*float64(t.Cols)); err != nil {
		return nil, err
	}
	return &dense.Matrix{
		Rows: t.Cols, Cols: t.Rows, Stride: t.Rows, Divisor: t.Divisor,
		Bytes: transpose(t, t.Bytes, pool), Singles: transpose(t, t.Singles, pool), Doubles: transpose(t, t.Doubles, pool),
	}, nil
}

func transpose[T any](shape *dense.Matrix, entries []T, pool *parallel.Pool) []T {
	if entries == nil {
		return nil
	}
	const grain = 1 << 16 // the fewest entries that are worth a thread
	cells := shape.Rows * shape.Cols
	t := &transposition[T]{shape, entries, hugepage.Make[T](cells, cells), pool.Parts(cells, grain)}
	pool.Run(t.parts, t)
	return t.to
}

type transposition[T any] struct {
	shape    *dense.Matrix
	from, to []T
	parts    int
}

// Do writes one part's rows, in tiles that stay in the cache.
func (t *transposition[T]) Do(part int) {
	const tile = 64
	width, stride := t.shape.Rows, t.shape.Stride
	first, end := parallel.Span(t.shape.Cols, part, t.parts)
	for top := first; top < end; top += tile {
		for left := 0; left < width; left += tile {
			for i := top; i < min(top+tile, end); i++ {
				from, to := t.from[left*stride+i:], t.to[i*width:][left:min(left+tile, width)]
				for j := range to {
					to[j] = from[j*stride]
				}
			}
		}
	}
}
