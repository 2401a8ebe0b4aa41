package gram

import (
	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Block is some dense rows, in one of three slices. It keeps memory of its own
// for rows that have to be made.
type Block struct {
	Bytes   []uint8
	Singles []float32
	Doubles []float64
	Starts  []int64

	bytes   []uint8
	singles []float32
	doubles []float64
}

// Make points a Block at rows of its own, one after another, and returns them
// for the caller to fill.
func Make[T simd.Element](b *Block, rows, cols int) []T {
	for k := range parallel.Resize(&b.Starts, rows) {
		b.Starts[k] = int64(k * cols)
	}
	b.Bytes, b.Singles, b.Doubles = nil, nil, nil
	var entries []T
	length := rows*cols + gemm.MaxWidth // so that the kernels can take the last rows
	switch typed := any(&entries).(type) {
	case *[]uint8:
		b.Bytes = parallel.Resize(&b.bytes, length)
		*typed = b.Bytes
	case *[]float32:
		b.Singles = parallel.Resize(&b.singles, length)
		*typed = b.Singles
	case *[]float64:
		b.Doubles = parallel.Resize(&b.doubles, length)
		*typed = b.Doubles
	}
	return entries
}

// pick copies some columns of another Block.
func (b *Block) pick(from *Block, columns []int32) {
	switch rows, cols := len(from.Starts), len(columns); {
	case from.Bytes != nil:
		Pick(Make[uint8](b, rows, cols), from.Bytes, from.Starts, columns)
	case from.Singles != nil:
		Pick(Make[float32](b, rows, cols), from.Singles, from.Starts, columns)
	default:
		Pick(Make[float64](b, rows, cols), from.Doubles, from.Starts, columns)
	}
}

// Pick copies some columns of the rows that begin at the starts.
func Pick[T simd.Element](dst, values []T, starts []int64, columns []int32) {
	for i, start := range starts {
		row, picked := values[start:], dst[i*len(columns):][:len(columns)]
		for k, j := range columns {
			picked[k] = row[j]
		}
	}
}

// pack fills a panel with a Block's columns from j on. Columns beyond the last
// get whatever follows the row, and reach only entries outside the result.
func pack[P gemm.Packed](panel []P, width int, b *Block, j int, factors, scales []float64) {
	switch {
	case b.Bytes != nil:
		packValues(panel, width, b.Bytes, b.Starts, j, factors, scales)
	case b.Singles != nil:
		packValues(panel, width, b.Singles, b.Starts, j, factors, scales)
	default:
		packValues(panel, width, b.Doubles, b.Starts, j, factors, scales)
	}
}

func packValues[P gemm.Packed, T simd.Element](panel []P, width int, values []T, starts []int64, j int, factors, scales []float64) {
	values = values[min(j, len(values)):]
	inside := 0 // the rows that the assembly can take without leaving the slice
	for simd.Vec && inside < len(starts) && int(starts[inside])+width <= len(values) {
		inside++
	}
	row := func(i int) []T {
		from := min(int(starts[i]), len(values))
		return values[from:min(from+width, len(values))]
	}
	switch panel := any(&panel).(type) {
	case *[]float64:
		if inside > 0 {
			toDoubles[T]()(inside, &starts[0], &(*panel)[0], &values[0], &factors[0], nil)
		}
		for i := inside; i < len(starts); i++ {
			simd.Widen((*panel)[i*width:][:len(row(i))], factors[i], row(i))
		}
	case *[]float32:
		if inside > 0 {
			toSingles[T]()(inside, &starts[0], &(*panel)[0], &values[0], &factors[0], &scales[j])
		}
		for i := inside; i < len(starts); i++ {
			for k, v := range row(i) {
				(*panel)[i*width+k] = float32(float64(v) * factors[i] * scales[j+k])
			}
		}
	case *[]uint64:
		clear(*panel)
		for i := range starts {
			for k, v := range row(i) {
				(*panel)[i/3*width+k] |= uint64(v) << (i % 3 * gemm.TripleBits)
			}
		}
	case *[]int32:
		inside &^= 1
		if inside > 0 {
			simd.Choose(nil, packPairsVec, packPairsAVX512)(inside/2, &starts[0], &(*panel)[0], any(&values[0]).(*uint8))
		}
		clear((*panel)[inside/2*width:])
		for i := inside; i < len(starts); i++ {
			for k, v := range row(i) {
				(*panel)[i/2*width+k] |= int32(v) << (i % 2 * 16)
			}
		}
	}
}

func toDoubles[T simd.Element]() func(int, *int64, *float64, *T, *float64, *float64) {
	return simd.ForElement[T](
		simd.Choose(nil, packBytesToDoublesVec, packBytesToDoublesAVX512),
		simd.Choose(nil, packSinglesToDoublesVec, packSinglesToDoublesAVX512),
		simd.Choose(nil, packDoublesToDoublesVec, packDoublesToDoublesAVX512),
	).(func(int, *int64, *float64, *T, *float64, *float64))
}

func toSingles[T simd.Element]() func(int, *int64, *float32, *T, *float64, *float64) {
	return simd.ForElement[T](
		simd.Choose(nil, packBytesToSinglesVec, packBytesToSinglesAVX512),
		simd.Choose(nil, packSinglesToSinglesVec, packSinglesToSinglesAVX512),
		simd.Choose(nil, packDoublesToSinglesVec, packDoublesToSinglesAVX512),
	).(func(int, *int64, *float32, *T, *float64, *float64))
}
