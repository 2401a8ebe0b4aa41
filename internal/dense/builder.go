package dense

import (
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
)

// Builder collects rows, in the narrowest form that holds all so far.
type Builder struct {
	a              *Matrix
	room, expected int // in rows

	// When columns are collected, they are the rows of a, padded from this length.
	height int
	padded []float64
}

// NewBuilder returns a Builder for rows of the given length. Memory for the
// expected number of rows is reserved when the first arrives, and doubles when
// it runs out. Too high an estimate costs little: the rest is never touched.
func NewBuilder(cols, expectedRows int) *Builder {
	return &Builder{a: narrowest.matrix(0, cols, 0), expected: expectedRows}
}

// NewColumnBuilder returns a Builder whose Append takes columns of a positive length.
func NewColumnBuilder(rows, expectedCols int) *Builder {
	chunk := chunkLength(rows)
	b := NewBuilder((rows+chunk-1)/chunk*chunk, expectedCols)
	b.height = rows
	return b
}

// Append copies one row, or several that follow each other in the slice. If
// one is not finite, it is refused.
func (b *Builder) Append(rows []float64) error {
	if b.height == 0 {
		return b.append(rows)
	}
	for column := range slices.Chunk(rows, b.height) {
		copy(parallel.Resize(&b.padded, b.a.Cols), column)
		if err := b.append(b.padded); err != nil {
			return err
		}
	}
	return nil
}

func (b *Builder) append(rows []float64) error {
	cols, count := b.a.Cols, 1
	if cols > 0 {
		count = len(rows) / cols
	}
	if count*cols != len(rows) {
		return fmt.Errorf("%d numbers do not make rows of %d", len(rows), cols)
	}
	for {
		f, needed := b.a.form(), b.a.Rows+count
		if needed <= b.room {
			if nonzeros, fits := b.a.write(b.a.Rows*cols, rows); fits {
				b.a.Rows, b.a.nonzeros = needed, b.a.nonzeros+int64(nonzeros)
				return nil
			}
		}
		added := Matrix{Rows: count, Cols: cols, Stride: cols, Doubles: rows}
		if err := added.checkFinite(b.a.Rows); err != nil {
			return err
		}
		if needed > b.room {
			b.room = max(needed, b.expected, 2*b.room)
		}
		b.a = convert(b.a, f.admit(rows), nil, b.room)
	}
}

// Matrix returns the rows, marked as checked, and ends the use of the Builder.
func (b *Builder) Matrix() *Matrix {
	a := b.a
	if chunk := chunkLength(b.height); b.height > 0 && a.Rows > 0 {
		transpose(a.Bytes, a.Cols, a.Rows, chunk)
		transpose(a.Singles, a.Cols, a.Rows, chunk)
		transpose(a.Doubles, a.Cols, a.Rows, chunk)
		a.Rows, a.Cols, a.Stride = b.height, a.Rows, a.Rows
	}
	cells := a.Rows * a.Cols
	a.Bytes, a.Singles, a.Doubles = cut(a.Bytes, cells), cut(a.Singles, cells), cut(a.Doubles, cells)
	a.checked, b.a = true, nil
	return a
}

func cut[T any](s []T, n int) []T { return s[:min(n, len(s))] }
