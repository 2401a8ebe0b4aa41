package dense

import (
	"math"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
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
func (a *Matrix) ToCSR() *csr.Matrix { return a.Compress(parallel.New(1)) }

// Compress is ToCSR on a pool's threads.
func (a *Matrix) Compress(pool *parallel.Pool) *csr.Matrix {
	c := &compression{src: a, dst: &csr.Matrix{Rows: a.Rows, Cols: a.Cols, Offsets: make([]int64, a.Rows+1)}}
	c.parts = pool.Parts(a.Rows*a.Cols, grain)
	pool.Run(c.parts, (*counting)(c))
	for i := range a.Rows {
		c.dst.Offsets[i+1] += c.dst.Offsets[i]
	}
	count := int(c.dst.Offsets[a.Rows])
	c.dst.Indices, c.dst.Values = hugepage.Make[int32](count, count), hugepage.Make[float64](count, count)
	pool.Run(c.parts, c)
	return c.dst
}

type compression struct {
	src   *Matrix
	dst   *csr.Matrix
	parts int
}

type counting compression

// Do leaves the lengths of one part's rows in the offsets.
func (c *counting) Do(part int) {
	a, scratch := c.src, make([]float64, c.src.Cols)
	for i, end := parallel.Span(a.Rows, part, c.parts); i < end && a.Cols > 0; i++ {
		c.dst.Offsets[i+1] = countNonzeros(a.read(scratch, i*a.Stride, a.Cols))
	}
}

// Do fills one part's rows. Each entry is written and only a nonzero is kept, since a branch could not be predicted.
func (c *compression) Do(part int) {
	a, scratch := c.src, make([]float64, c.src.Cols)
	for i, end := parallel.Span(a.Rows, part, c.parts); i < end && a.Cols > 0; i++ {
		columns, values := c.dst.Row(i)
		row := a.read(scratch, i*a.Stride, a.Cols)
		for j, k := 0, 0; k < len(columns); j++ {
			columns[k], values[k] = int32(j), row[j]
			k += simd.OneIf(math.Float64bits(row[j])<<1 != 0)
		}
	}
}
