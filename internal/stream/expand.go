package stream

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

const sparseEntryBytes = 12

// ExpandedBytes is about the size of Expand's result, and whether that is dense.
func (a *Matrix) ExpandedBytes() (bytes float64, full bool) {
	s := a.Shape()
	rows, cols := a.Dims()
	sparse := sparseEntryBytes*a.Fraction()*float64(s.Entries) + 8*float64(rows)
	cells := float64(rows) * float64(cols) * float64(min(max(s.Widest, Bytes), Doubles).Size(1))
	const worth = 0.125 // of the cells, from which the dense kernels are the faster
	if full = float64(s.Entries) >= worth*float64(s.Rows)*float64(s.Cols) && cells <= 2*sparse && cells > 0; full {
		return cells, true
	}
	return sparse, false
}

// Expand returns the entries by rows, as a *csr.Matrix or a *dense.Matrix.
func (a *Matrix) Expand(pool *parallel.Pool) (mat.Matrix, error) {
	if _, full := a.ExpandedBytes(); !full {
		sparse, err := a.expandSparse(pool)
		if err != nil {
			return nil, err
		}
		return sparse, nil
	}
	rows, cols := a.Dims()
	full := &dense.Matrix{Rows: rows, Cols: cols, Stride: cols, Divisor: 1}
	var err error
	switch a.Shape().Widest {
	case Ones, Bytes:
		full.Bytes, err = expandDense[uint8](a, pool)
	case Singles:
		full.Singles, err = expandDense[float32](a, pool)
	default:
		full.Doubles, err = expandDense[float64](a, pool)
	}
	if err == nil {
		full, err = dense.Narrow(full, pool)
	}
	if err != nil {
		return nil, err
	}
	return full, nil
}

// BandRows is how many rows are best expanded at a time, into at most so many bytes and within the Meter's room.
func (a *Matrix) BandRows(most float64) int {
	const roomShare = 0.15 // and as much again while it is expanded
	rows, _ := a.Dims()
	bytes, _ := a.ExpandedBytes()
	perRow, s := bytes/float64(max(1, rows))+1, a.Shape()
	step := min(max(float64(s.Band), most/perRow), roomShare*a.Meter.Room/perRow, math.MaxInt32)
	if step >= float64(s.Band) {
		return int(step) / s.Band * s.Band
	}
	return max(1, int(step)/s.Grain) * s.Grain
}

// ExpandBand is Expand for a part that is small enough to hold as well, so that a file is read only once.
func (a *Matrix) ExpandBand(pool *parallel.Pool) (_ mat.Matrix, err error) {
	if _, full := a.ExpandedBytes(); !full && !a.Shape().Resident {
		if a, err = a.Hold(pool, math.Inf(1)); err != nil {
			return nil, err
		}
	}
	return a.Expand(pool)
}

// expandDense gathers some rows by columns, and then turns them. Workers that wrote neighbouring columns in place would share every cache line.
func expandDense[T uint8 | float32 | float64](a *Matrix, pool *parallel.Pool) ([]T, error) {
	const stagedEntries = 1 << 22
	rows, cols := a.Dims()
	step, entries := max(1, stagedEntries/cols/a.Shape().Band)*a.Shape().Band, hugepage.Make[T](rows*cols, rows*cols)
	turn := turning[T]{cols: cols, from: make([]T, min(rows, step)*cols)}
	for first := 0; first < rows; first += step {
		turn.rows, turn.to = min(step, rows-first), entries[first*cols:]
		clear(turn.from)
		if err := a.Rows(first, first+turn.rows).Pass(pool, Job{Visit: func(w *Worker, p *Piece) {
			column := turn.from[int(p.Column)*turn.rows:][:turn.rows]
			if same, ok := any(column).([]float32); ok && p.Form == Singles && p.Rows == nil {
				copy(same[p.First:], View[float32](p.Data))
				return
			}
			for k, v := range p.Values(&w.Scratch) {
				column[p.Row(k)] = T(v)
			}
		}}); err != nil {
			return nil, err
		}
		turn.parts = pool.Parts(turn.rows*cols, 1<<16)
		pool.Run(turn.parts, &turn)
	}
	return entries, nil
}

type turning[T any] struct {
	from, to          []T
	rows, cols, parts int
}

func (t *turning[T]) Do(part int) {
	const width = 16 // columns, which are read side by side
	first, end := parallel.Share(t.rows, part, t.parts)
	for left := 0; left < t.cols; left += width {
		for i := first; i < end; i++ {
			from, to := t.from[left*t.rows+i:], t.to[i*t.cols:][left:min(left+width, t.cols)]
			for j := range to {
				to[j] = from[j*t.rows]
			}
		}
	}
}

// expandSparse counts the rows' entries in one pass, and places them in another. A row's order needs one worker.
func (a *Matrix) expandSparse(pool *parallel.Pool) (*csr.Matrix, error) {
	rows, cols := a.Dims()
	ends := make([]int64, rows+2)
	each := func(take func(i int, j int32, v float64)) error {
		return a.Pass(pool, Job{Most: 1, Visit: func(w *Worker, p *Piece) {
			for k, v := range p.Values(&w.Scratch) {
				if v != 0 {
					take(p.Row(k), p.Column, v)
				}
			}
		}})
	}
	if err := each(func(i int, _ int32, _ float64) { ends[i+2]++ }); err != nil {
		return nil, err
	}
	for i := range rows {
		ends[i+2] += ends[i+1]
	}
	m := &csr.Matrix{Rows: rows, Cols: cols, Offsets: ends[:rows+1], Indices: make([]int32, ends[rows+1]), Values: make([]float64, ends[rows+1])}
	return m, each(func(i int, j int32, v float64) {
		if at := ends[i+1]; at < int64(len(m.Values)) { // as it is unless a file has changed
			m.Indices[at], m.Values[at], ends[i+1] = j, v, at+1
		}
	})
}

// EachBand visits all rows in order, some at a time, in little memory.
func (a *Matrix) EachBand(visit func(first int, rows *csr.Matrix) error) error {
	const usualEntries = 1 << 18
	pool := parallel.New(1)
	defer pool.Close()
	s := a.Shape()
	rows, _ := a.Dims()
	step := max(1, int(usualEntries*float64(rows)/(a.Fraction()*float64(s.Entries)+1))/s.Band) * s.Band
	for from := 0; from < rows; from += step {
		band, err := a.Rows(from, min(rows, from+step)).Hold(pool, math.Inf(1))
		if err != nil {
			return err
		}
		some, _ := band.expandSparse(pool) // from memory, which cannot fail
		if err := visit(from, some); err != nil {
			return err
		}
	}
	return nil
}
