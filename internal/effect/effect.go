// Package effect ranks coefficients by their standardized effects: how far the
// prediction moves when a column moves by one standard deviation. Coefficients
// alone cannot be compared, since they are in their columns' units.
package effect

import (
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Deviations returns each column's standard deviation over the weighted rows.
// Nil weights are all 1. Where several processes each hold some rows, sum adds
// up a vector across them; otherwise it is nil.
func Deviations(a mat.Matrix, weights []float64, sum func([]float64)) []float64 {
	rows, cols := a.Dims()
	weight := func(i int) float64 {
		if weights == nil {
			return 1
		}
		return weights[i]
	}
	sums := make([]float64, 2*cols+1)
	means, filled, total := sums[:cols], sums[cols:2*cols], &sums[2*cols]
	for i := range rows {
		*total += weight(i)
	}
	each := func(ofRow func(w float64, columns []int32, values []float64), ofPiece func(p *stream.Piece, values []float64)) {
		stored, byColumns := a.(*stream.Matrix)
		if !byColumns {
			EachRow(a, func(i int, columns []int32, values []float64) { ofRow(weight(i), columns, values) })
			return
		}
		pool := parallel.New(runtime.GOMAXPROCS(0))
		defer pool.Close()
		_ = stored.Pass(pool, stream.Job{Visit: func(w *stream.Worker, p *stream.Piece) { ofPiece(p, p.Values(&w.Scratch)) }}) // as a solve has read it
	}
	each(func(w float64, columns []int32, values []float64) {
		for k, j := range columns {
			means[j] += w * values[k]
			filled[j] += w
		}
	}, func(p *stream.Piece, values []float64) {
		var sum, weights float64
		for k, v := range values {
			w := weight(p.Row(k))
			sum, weights = sum+w*v, weights+w
		}
		means[p.Column], filled[p.Column] = means[p.Column]+sum, filled[p.Column]+weights
	})
	if sum != nil {
		sum(sums)
	}
	for j := range means {
		means[j] /= *total
	}
	// A second pass keeps the digits of a column that sits far from zero.
	squares := make([]float64, cols)
	each(func(w float64, columns []int32, values []float64) {
		for k, j := range columns {
			squares[j] += w * (values[k] - means[j]) * (values[k] - means[j])
		}
	}, func(p *stream.Piece, values []float64) {
		sum, mean := 0.0, means[p.Column]
		for k, v := range values {
			sum += weight(p.Row(k)) * (v - mean) * (v - mean)
		}
		squares[p.Column] += sum
	})
	if sum != nil {
		sum(squares)
	}
	for j, mean := range means {
		squares[j] = math.Sqrt((squares[j] + max(0, *total-filled[j])*mean*mean) / *total)
	}
	return squares
}

// EachRow visits at least the nonzeros, though a row may come in several pieces.
func EachRow(a mat.Matrix, visit func(i int, columns []int32, values []float64)) {
	column, value := make([]int32, 1), make([]float64, 1)
	one := func(i, j int, v float64) {
		column[0], value[0] = int32(j), v
		visit(i, column, value)
	}
	switch a := a.(type) {
	case *csr.Matrix:
		for i := range a.Rows {
			columns, values := a.Row(i)
			visit(i, columns, values)
		}
	case *dense.Matrix:
		columns, values := make([]int32, a.Cols), make([]float64, a.Cols)
		for j := range columns {
			columns[j] = int32(j)
		}
		for i := range a.Rows {
			a.Row(values, i)
			visit(i, columns, values)
		}
	case *stream.Matrix: // which a solve has just read, so a failure only leaves some rows out
		_ = a.EachBand(func(first int, rows *csr.Matrix) error {
			EachRow(rows, func(i int, columns []int32, values []float64) { visit(first+i, columns, values) })
			return nil
		})
	case mat.NonZeroDoer:
		a.DoNonZero(one)
	default:
		rows, cols := a.Dims()
		for k := range rows * cols {
			one(k/cols, k%cols, a.At(k/cols, k%cols))
		}
	}
}

// A Coefficient is one entry of one fit. Each column of a matrix x counts as a fit.
type Coefficient struct {
	Column, Fit   int
	Value, Effect float64
}

// Largest returns up to so many nonzero coefficients, by falling size of effect.
// With nil deviations, a coefficient is its own effect. Each x is a vector if
// outputs is 0, and otherwise a matrix of that width, row by row.
func Largest(fits [][]float64, outputs int, deviations []float64, most int) (list []Coefficient) {
	width := max(outputs, 1)
	for k, x := range fits {
		for j, v := range x {
			if v == 0 {
				continue
			}
			c := Coefficient{j / width, k*width + j%width, v, v}
			if deviations != nil {
				c.Effect *= deviations[c.Column]
			}
			at := len(list)
			for at > 0 && math.Abs(list[at-1].Effect) < math.Abs(c.Effect) {
				at--
			}
			if at < most {
				list = slices.Insert(list[:min(len(list), most-1)], at, c)
			}
		}
	}
	return list
}
