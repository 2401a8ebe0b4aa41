package dense

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// largestDivisor bounds the search for fractions.
const largestDivisor = 1 << 16

// form is a way to store numbers.
type form struct {
	bytes   int
	divisor int // of single bytes: the least common denominator of the numbers seen
}

var (
	narrowest = form{bytes: 1, divisor: 1}
	singles   = form{bytes: 4}
	doubles   = form{bytes: 8}
)

func (a *Matrix) form() form {
	switch {
	case a.Bytes != nil:
		return form{1, int(a.Divisor)}
	case a.Singles != nil:
		return singles
	}
	return doubles
}

// admit returns the narrowest form, from f on, that holds some numbers. A
// greater divisor may push earlier numbers beyond a byte, which shows when they
// are stored again.
func (f form) admit(numbers []float64) form {
	for _, v := range numbers {
		if f.bytes == 1 && !isByte(v, f.divisor) {
			f = f.refine(v)
		}
		if f == singles && float64(float32(v)) != v {
			return doubles
		}
	}
	return f
}

func isByte(v float64, divisor int) bool {
	k := math.RoundToEven(v * float64(divisor))
	return 0 <= k && k <= math.MaxUint8 && k/float64(divisor) == v
}

// refine finds the least multiple of the divisor that makes a byte of v, or else leaves bytes.
func (f form) refine(v float64) form {
	for k := 1.0; k <= math.MaxUint8 && v > 0 && k <= v*largestDivisor; k++ {
		if divisor := int(k/v + 0.5); divisor > 0 && divisor%f.divisor == 0 && k/float64(divisor) == v {
			return form{1, divisor}
		}
	}
	if f.divisor&(f.divisor-1) == 0 {
		return singles
	}
	return doubles // some number seen has no end in binary
}

// matrix returns zeros, with room for the given number of rows.
func (f form) matrix(rows, cols, room int) *Matrix {
	a := &Matrix{Rows: rows, Cols: cols, Stride: cols, Divisor: 1}
	switch f.bytes {
	case 1:
		a.Bytes, a.Divisor = hugepage.Make[uint8](room*cols, room*cols), float64(f.divisor)
	case 4:
		a.Singles = hugepage.Make[float32](room*cols, room*cols)
	default:
		a.Doubles = hugepage.Make[float64](room*cols, room*cols)
	}
	return a
}

// write stores numbers from an entry on, and reports whether they are finite and fit.
func (a *Matrix) write(from int, numbers []float64) (nonzeros int, fits bool) {
	switch {
	case a.Bytes != nil:
		return simd.ToBytes(a.Bytes[from:], numbers, a.Divisor)
	case a.Singles != nil:
		return simd.ToSingles(a.Singles[from:], numbers)
	}
	copy(a.Doubles[from:], numbers)
	return simd.Count(numbers)
}

// EntryBytes returns the size of an entry in the narrowest form of some finite numbers.
func EntryBytes(numbers []float64) int {
	f := column(numbers).guessForm()
	scratch := f.matrix(1, min(pieceLength, len(numbers)), 1)
	for from := 0; from < len(numbers) && f != doubles; {
		piece := numbers[from:min(len(numbers), from+pieceLength)]
		if _, fits := scratch.write(0, piece); fits {
			from += pieceLength
		} else if wider := f.admit(piece); wider != f {
			f, scratch, from = wider, wider.matrix(1, scratch.Cols, 1), 0
		} else {
			f = doubles
		}
	}
	return f.bytes
}

func column(numbers []float64) *Matrix {
	return &Matrix{Rows: len(numbers), Cols: 1, Stride: 1, Doubles: numbers}
}

// guessForm admits entries from all over the matrix.
func (a *Matrix) guessForm() form {
	const samples, goldenRatio = 256, 0x9e3779b97f4a7c15
	f, cells := narrowest, uint64(a.Rows)*uint64(a.Cols)
	for k := uint64(0); k < min(samples, cells) && f != doubles; k++ {
		cell := int((k * goldenRatio >> 8) % cells)
		f = f.admit([]float64{a.At(cell/a.Cols, cell%a.Cols)})
	}
	return f
}
