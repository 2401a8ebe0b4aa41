// Package dense holds a dense matrix in the narrowest type that loses nothing.
package dense

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// Matrix is stored by rows, which are Stride entries apart, in exactly one of
// the three slices. An entry k of Bytes stands for float64(k)/Divisor.
type Matrix struct {
	Rows, Cols, Stride int
	Bytes              []uint8
	Singles            []float32
	Doubles            []float64
	Divisor            float64

	checked  bool // it is finite and as narrow as can be, and must not change
	nonzeros int64
}

// Dims returns the number of rows and columns.
func (a *Matrix) Dims() (rows, cols int) { return a.Rows, a.Cols }

// At returns the entry in row i and column j.
func (a *Matrix) At(i, j int) float64 {
	switch k := i*a.Stride + j; {
	case a.Bytes != nil:
		return float64(a.Bytes[k]) / a.Divisor
	case a.Singles != nil:
		return float64(a.Singles[k])
	default:
		return a.Doubles[k]
	}
}

// T returns the transpose as a view.
func (a *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: a} }

// Row writes row i into dst.
func (a *Matrix) Row(dst []float64, i int) { a.RowPiece(dst[:a.Cols], i, 0) }

// RowPiece fills dst with row i's entries, from a column on.
func (a *Matrix) RowPiece(dst []float64, i, from int) {
	if len(dst) > 0 {
		copy(dst, a.read(dst, i*a.Stride+from, len(dst)))
	}
}

// read returns n stored entries as float64s, in scratch if they are narrower.
func (a *Matrix) read(scratch []float64, from, n int) []float64 {
	switch {
	case a.Bytes != nil:
		simd.FromBytes(scratch[:n], a.Bytes[from:], a.Divisor)
	case a.Singles != nil:
		simd.Widen(scratch[:n], 1, a.Singles[from:])
	default:
		return a.Doubles[from : from+n]
	}
	return scratch[:n]
}

// EntryBytes is the size of a stored entry: 1, 4 or 8.
func (a *Matrix) EntryBytes() int { return a.form().bytes }

// Nonzeros counts the entries that are not 0. That is free for a Matrix which
// this package has returned.
func (a *Matrix) Nonzeros() int64 {
	if a.checked {
		return a.nonzeros
	}
	var count int64
	row := make([]float64, a.Cols)
	for i := range a.Rows {
		a.Row(row, i)
		count += countNonzeros(row)
	}
	return count
}

func countNonzeros(row []float64) (count int64) {
	if nonzeros, finite := simd.Count(row); finite {
		return int64(nonzeros)
	}
	for _, v := range row {
		count += int64(simd.OneIf(v != 0))
	}
	return count
}

func (a *Matrix) checkShape() error {
	stored := len(a.Bytes) + len(a.Singles) + len(a.Doubles)
	switch {
	case a.Rows < 0 || a.Cols < 0 || a.Rows >= math.MaxInt32 || a.Cols >= math.MaxInt32:
		return fmt.Errorf("a matrix cannot be %d × %d", a.Rows, a.Cols)
	case a.Stride < a.Cols:
		return fmt.Errorf("rows of %d entries cannot be %d apart", a.Cols, a.Stride)
	case a.Bytes != nil && (a.Singles != nil || a.Doubles != nil) || a.Singles != nil && a.Doubles != nil:
		return errors.New("a dense matrix has entries of one type only")
	case a.Bytes != nil && !(a.Divisor > 0 && a.Divisor <= math.MaxFloat64):
		return fmt.Errorf("bytes cannot have the divisor %v", a.Divisor)
	case a.Rows > 0 && a.Cols > 0 && (stored < a.Cols || (stored-a.Cols)/a.Stride < a.Rows-1):
		return fmt.Errorf("%d entries are too few for %d rows of %d that are %d apart", stored, a.Rows, a.Cols, a.Stride)
	}
	return nil
}

// checkFinite names the first entry that is not finite, counting rows from the first.
func (a *Matrix) checkFinite(first int) error {
	for i := range a.Rows {
		for j := range a.Cols {
			if v := a.At(i, j); v-v != 0 {
				return fmt.Errorf("row %d, column %d: %v is not a finite number", first+i, j, v)
			}
		}
	}
	return nil
}
