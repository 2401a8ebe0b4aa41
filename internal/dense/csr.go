package dense

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// FromCSR returns the narrowest dense form of a well-formed sparse matrix,
// marked as checked. It refuses an entry that is not finite. A nil pool means
// one thread.
func FromCSR(a *csr.Matrix, pool *parallel.Pool) (*Matrix, error) {
	f := column(a.Values).guessForm()
	if f == doubles && a.NNZ() == a.Rows*a.Cols { // then the values are the matrix
		return Narrow(&Matrix{Rows: a.Rows, Cols: a.Cols, Stride: a.Cols, Doubles: a.Values}, pool)
	}
	for {
		e := &expansion{src: a}
		e.dst, e.form = f.matrix(a.Rows, a.Cols, a.Rows), f
		wider := e.run(e, a.Rows*a.Cols, pool)
		if wider == nil {
			e.dst.checked = true
			return e.dst, nil
		}
		if *wider == f {
			return nil, a.Check()
		}
		f = *wider
	}
}

// expansion is an attempt whose source is sparse.
type expansion struct {
	attempt
	src *csr.Matrix
}

// Do expands one part's share of the rows, a few at a time if they are short.
func (e *expansion) Do(part int) {
	a := e.src
	step := max(1, pieceLength/max(1, a.Cols))
	scratch := make([]float64, min(step, a.Rows)*a.Cols)
	var total int64
	for first, end := parallel.Span(a.Rows, part, e.parts); first < end && e.wider.Load() == nil; first += step {
		count := min(step, end-first)
		piece := a.Values[a.Offsets[first]:a.Offsets[first+count]]
		if len(piece) < count*a.Cols { // else these rows are full, and their values are the piece
			piece = e.expand(scratch[:count*a.Cols], first)
		}
		nonzeros, fits := e.dst.write(first*a.Cols, piece)
		if total += int64(nonzeros); !fits {
			e.fail(piece)
		}
	}
	e.nonzeros.Add(total)
}

// expand fills a piece with the rows from the first on.
func (e *expansion) expand(piece []float64, first int) []float64 {
	clear(piece)
	for at, i := 0, first; at < len(piece); at, i = at+e.src.Cols, i+1 {
		columns, values := e.src.Row(i)
		row := piece[at:]
		for k, j := range columns {
			row[j] = values[k]
		}
	}
	return piece
}

// ToCSR returns the nonzeros of a.
func (a *Matrix) ToCSR() *csr.Matrix {
	count := a.Nonzeros()
	sparse := &csr.Matrix{Rows: a.Rows, Cols: a.Cols, Offsets: make([]int64, a.Rows+1), Indices: make([]int32, 0, count), Values: make([]float64, 0, count)}
	row := make([]float64, a.Cols)
	for i := range a.Rows {
		a.Row(row, i)
		for j, v := range row {
			if v != 0 {
				sparse.Indices, sparse.Values = append(sparse.Indices, int32(j)), append(sparse.Values, v)
			}
		}
		sparse.Offsets[i+1] = int64(len(sparse.Values))
	}
	return sparse
}
