package dense

import (
	"sync/atomic"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

const (
	grain       = 1 << 16 // the fewest entries that are worth a thread
	pieceLength = 1024    // entries that are converted at a time
)

// Narrow returns a in the narrowest form that loses nothing: a itself if it has
// that form already. It refuses an entry that is not finite. The result is
// marked as checked, so it must not change, and to narrow it again is free. A
// nil pool means one thread.
func Narrow(a *Matrix, pool *parallel.Pool) (*Matrix, error) {
	if a.checked {
		return a, nil
	}
	if err := a.checkShape(); err != nil {
		return nil, err
	}
	f := a.form()
	if f.bytes > 1 {
		f = a.guessForm()
	}
	narrow := convert(a, f, pool, 0)
	if narrow == nil {
		return nil, a.checkFinite(0)
	}
	narrow.checked = true
	return narrow, nil
}

// convert stores a in the first form from f on that holds it, and returns nil
// if it is not finite. With room for no rows, a may be its own result.
func convert(a *Matrix, f form, pool *parallel.Pool, room int) *Matrix {
	for {
		c := &conversion{src: a}
		c.dst, c.form = a, f
		if room > 0 || f != a.form() {
			c.dst = f.matrix(a.Rows, a.Cols, max(room, a.Rows))
		}
		wider := c.run(c, a.Rows*a.Cols, pool)
		if wider == nil {
			return c.dst
		}
		if *wider == f {
			return nil
		}
		f = *wider
	}
}

// attempt is one try at storing a matrix in a form, on several threads.
type attempt struct {
	dst      *Matrix
	form     form
	parts    int
	nonzeros atomic.Int64
	wider    atomic.Pointer[form]
}

// run returns nil if all entries fit, and otherwise the form to try next. That
// is the same form if an entry is not finite.
func (t *attempt) run(job parallel.Job, cells int, pool *parallel.Pool) *form {
	if pool == nil {
		pool = parallel.New(1)
	}
	t.parts = pool.Parts(cells, grain)
	pool.Run(t.parts, job)
	t.dst.nonzeros = t.nonzeros.Load()
	return t.wider.Load()
}

// fail ends the attempt, because of a piece that does not fit.
func (t *attempt) fail(piece []float64) {
	wider := t.form
	if _, finite := simd.Count(piece); finite {
		wider = wider.admit(piece)
	}
	t.wider.Store(&wider)
}

// conversion is an attempt whose source is dense.
type conversion struct {
	attempt
	src *Matrix
}

// Do converts one part's share of the entries.
func (c *conversion) Do(part int) {
	var scratch [pieceLength]float64
	var total int64
	a := c.src
	for cell, end := parallel.Span(a.Rows*a.Cols, part, c.parts); cell < end && c.wider.Load() == nil; {
		from, n := cell, min(pieceLength, end-cell)
		if a.Stride != a.Cols {
			from, n = cell/a.Cols*a.Stride+cell%a.Cols, min(n, a.Cols-cell%a.Cols)
		}
		piece := a.read(scratch[:], from, n)
		nonzeros, fits := c.store(cell, piece)
		if !fits {
			c.fail(piece)
		}
		cell, total = cell+n, total+int64(nonzeros)
	}
	c.nonzeros.Add(total)
}

func (c *conversion) store(cell int, piece []float64) (nonzeros int, fits bool) {
	if c.dst == c.src {
		return simd.Count(piece)
	}
	return c.dst.write(cell, piece)
}
