package stream

import (
	"slices"
	"unsafe"

	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Form is how a Piece's values are stored. The first four are numbered as in a packed file, from the narrowest.
type Form uint8

// The forms. Calls are genotypes of two bits, four to a byte, as PLINK 1 stores them.
const (
	Ones Form = iota
	Bytes
	Singles
	Doubles
	Calls
)

// Size is the bytes of so many values.
func (f Form) Size(count int) int {
	if f == Calls {
		return (count + 3) / 4
	}
	return count * [...]int{0, 1, 4, 8}[f]
}

// LongestSpan is the most rows of a Piece that lists them.
const LongestSpan = 1 << 16

// A Piece is a column's entries in a run of rows.
type Piece struct {
	// Rows rise, and count from First. Nil is all of the Span. Those of a clipped piece may make First negative.
	Rows []uint16
	Data []byte
	// Mean is the value of a missing call.
	Mean                float64
	Column, First, Span int32
	Form                Form
}

// Count is that of the stored values.
func (p *Piece) Count() int {
	if p.Rows != nil {
		return len(p.Rows)
	}
	return int(p.Span)
}

// Footprint is about the bytes of a copy.
func (p *Piece) Footprint() int {
	const rounding = 16 // of two allocations
	return int(unsafe.Sizeof(*p)) + rounding + len(p.Data) + 2*len(p.Rows)
}

// A slab is the rest of a large array, whose huge pages take far fewer faults. A thread takes one only if it will fill several.
type slab []byte

const slabBytes, slabsEach = 16 << 20, 4

// clone puts the values in a slab, if there is one.
func (p *Piece) clone(room *slab) Piece {
	own, size := *p, len(p.Data)
	if own.Rows = slices.Clone(p.Rows); room == nil || size > slabBytes/8 {
		own.Data = slices.Clone(p.Data)
		return own
	}
	if size > len(*room) {
		*room = hugepage.Make[byte](slabBytes, slabBytes)
	}
	own.Data, *room = (*room)[:size:size], (*room)[size:]
	copy(own.Data, p.Data)
	return own
}

// clip keeps some rows, and counts from the first of them. It reports whether any entry is left.
// Calls are cut only at a multiple of four.
func (p *Piece) clip(from, to int) bool {
	low, high := max(0, from-int(p.First)), min(int(p.Span), to-int(p.First))
	p.First -= int32(from)
	switch {
	case low >= high:
		return false
	case high-low == int(p.Span):
		return true
	case p.Rows == nil:
		p.First, p.Span = p.First+int32(low), int32(high-low)
	default:
		end := len(p.Rows)
		if high < LongestSpan {
			end, _ = slices.BinarySearch(p.Rows, uint16(high))
		}
		low, _ = slices.BinarySearch(p.Rows, uint16(low))
		p.Rows, high = p.Rows[low:end], end
	}
	p.Data = p.Data[p.Form.Size(low):p.Form.Size(high)]
	return low < high
}

// View reads bytes as little-endian numbers, in place. They need not be aligned.
func View[T uint16 | uint64 | float32 | float64](data []byte) []T {
	if size := int(unsafe.Sizeof(*new(T))); len(data) >= size {
		return unsafe.Slice((*T)(unsafe.Pointer(&data[0])), len(data)/size)
	}
	return []T{}
}

// Values returns the stored ones, perhaps in the scratch memory.
func (p *Piece) Values(scratch *[]float64) []float64 {
	if p.Form == Doubles {
		return View[float64](p.Data)
	}
	values := parallel.Resize(scratch, p.Count())
	switch p.Form {
	case Ones:
		for k := range values {
			values[k] = 1
		}
	case Bytes:
		simd.Widen(values, 1, p.Data)
	case Singles:
		simd.Widen(values, 1, View[float32](p.Data))
	default:
		clear(values)
		addCalls(values, p.Data, p.callValues(1))
	}
	return values
}

// Dot returns Σᵢ aᵢ·yᵢ, for a y with all rows.
func (p *Piece) Dot(y []float64, scratch *[]float64) float64 {
	switch {
	case p.Form == Calls:
		return dotCalls(y[p.First:][:p.Span], p.Data, p.callValues(1))
	case p.Rows == nil && p.Form == Singles:
		return simd.DotNarrow(y[p.First:][:p.Span], View[float32](p.Data))
	case p.Rows == nil && p.Form == Bytes:
		return simd.DotNarrow(y[p.First:][:p.Span], p.Data)
	}
	return p.dot(p.Values(scratch), y)
}

// DotSquares returns Σᵢ aᵢ²·yᵢ.
func (p *Piece) DotSquares(y []float64, scratch *[]float64) float64 {
	if p.Form == Calls {
		return dotCalls(y[p.First:][:p.Span], p.Data, byCode(4, p.Mean*p.Mean, 1))
	}
	values := p.Values(scratch)
	simd.Times(parallel.Resize(scratch, len(values)), values, values)
	return p.dot(*scratch, y)
}

func (p *Piece) dot(values, y []float64) float64 {
	if p.Rows == nil {
		return simd.Dot(values, y[p.First:][:p.Span])
	}
	var even, odd float64 // which halves the chain of additions
	first, k := int(p.First), 0
	for values = values[:len(p.Rows)]; k+1 < len(p.Rows); k += 2 {
		even += values[k] * y[first+int(p.Rows[k])]
		odd += values[k+1] * y[first+int(p.Rows[k+1])]
	}
	if k < len(p.Rows) {
		even += values[k] * y[first+int(p.Rows[k])]
	}
	return even + odd
}

// AddTo adds a multiple of the column to a dst with all rows.
func (p *Piece) AddTo(dst []float64, factor float64, scratch *[]float64) {
	switch {
	case p.Form == Calls:
		addCalls(dst[p.First:][:p.Span], p.Data, p.callValues(factor))
	case p.Rows == nil && p.Form == Singles:
		simd.AddNarrow(dst[p.First:][:p.Span], factor, View[float32](p.Data))
	case p.Rows == nil && p.Form == Bytes:
		simd.AddNarrow(dst[p.First:][:p.Span], factor, p.Data)
	case p.Rows == nil:
		own := dst[p.First:][:p.Span]
		simd.Combine(own, 1, own, factor, p.Values(scratch))
	default:
		first, values := int(p.First), p.Values(scratch)[:len(p.Rows)]
		for k, i := range p.Rows {
			dst[first+int(i)] += factor * values[k]
		}
	}
}

// Row is that of the stored value k.
func (p *Piece) Row(k int) int {
	if p.Rows != nil {
		k = int(p.Rows[k])
	}
	return int(p.First) + k
}

var everyRow = func() (rows [LongestSpan]uint16) {
	for i := range rows {
		rows[i] = uint16(i)
	}
	return rows
}()

// Lanes divides the widths that Gather is fast for.
const Lanes = 8

type gather = func(count int, rows *uint16, values, matrix *float64, stride int, dst *float64)

var (
	gathersAVX2   = []gather{gather8AVX2, gather16AVX2, gather24AVX2, gather32AVX2}
	gathersAVX512 = []gather{gather8AVX512, gather16AVX512, gather24AVX512, gather32AVX512, gather40AVX512, gather48AVX512, gather56AVX512, gather64AVX512}
)

// Padded is the width to give so many vectors, with zeros for the rest.
func Padded(vectors int) int {
	if vectors <= 1 {
		return vectors
	}
	return (vectors + Lanes - 1) / Lanes * Lanes
}

// Gather adds to dst the sum of some values of the piece, each times its row of a matrix as wide as dst.
func (p *Piece) Gather(dst, values, matrix []float64) {
	first, rows, width := int(p.First), p.Rows, len(dst)
	for len(values) > 0 {
		if p.Rows == nil {
			rows = everyRow[:min(len(values), LongestSpan)]
		}
		done := 0
		if simd.AVX2 && first >= 0 && (first+int(rows[len(rows)-1])+1)*width <= len(matrix) {
			for kernels := simd.Choose(nil, gathersAVX2, gathersAVX512); width-done >= Lanes; {
				steps := min(len(kernels), (width-done)/Lanes)
				kernels[steps-1](len(rows), &rows[0], &values[0], &matrix[first*width+done], 8*width, &dst[done])
				done += steps * Lanes
			}
		}
		for k := 0; done < width && k < len(rows); k++ {
			for lane, v := range matrix[(first+int(rows[k]))*width:][done:width] {
				dst[done+lane] += values[k] * v
			}
		}
		first, values = first+len(rows), values[len(rows):]
	}
}
