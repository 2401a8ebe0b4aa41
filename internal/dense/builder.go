package dense

import "fmt"

// Builder collects rows, in the narrowest form that holds all so far.
type Builder struct {
	a              *Matrix
	room, expected int // in rows
}

// NewBuilder returns a Builder for rows of the given length. Memory for the
// expected number of rows is reserved when the first arrives, and doubles when
// it runs out. Too high an estimate costs little: the rest is never touched.
func NewBuilder(cols, expectedRows int) *Builder {
	return &Builder{a: narrowest.matrix(0, cols, 0), expected: expectedRows}
}

// Append copies one row, or several that follow each other in the slice. If
// they are not finite it adds none of them.
func (b *Builder) Append(rows []float64) error {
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
	a, cells := b.a, b.a.Rows*b.a.Cols
	a.Bytes, a.Singles, a.Doubles = cut(a.Bytes, cells), cut(a.Singles, cells), cut(a.Doubles, cells)
	a.checked, b.a = true, nil
	return a
}

func cut[T any](s []T, n int) []T { return s[:min(n, len(s))] }
