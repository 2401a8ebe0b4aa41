// Package gemm holds the micro-kernels of dense matrix products, in the manner
// of BLIS. Both operands are packed in panels: a panel is Width columns of a
// matrix, row after row, and a kernel adds one tile of leftᵀ·right to a result.
package gemm

import "github.com/gpusolve/gpusolve/internal/simd"

// Tuning.
const (
	// Depth is the number of a panel's rows that are multiplied at a time. With
	// AVX2 they take 18 KB, which fits every first-level cache.
	Depth = 192
	// BlockPanels left panels of that depth stay in the second-level cache while
	// right panels pass by: 290 KB with AVX2, and twice that with AVX-512.
	BlockPanels = 16

	// Nanoseconds for a flop in float64 on one thread, within a large product.
	flopTimeAVX512   = 0.019
	flopTimeVec      = 0.026
	flopTimePortable = 0.35
)

// These match internal/asmgen.
const (
	panelVectors = 3
	// RowStride separates the rows of ByRows' left operand. It keeps them in
	// different sets of the cache.
	RowStride = 264
)

// MaxWidth and MaxHeight bound the tiles of all kernels.
const MaxWidth, MaxHeight = 48, 8

// Packed is the type of a panel's entries. An int32 is two bytes, from
// successive rows, in its halves, and a uint64 three of them, TripleBits apart.
type Packed interface {
	float64 | float32 | int32 | uint64
}

type tileFunc[P Packed] func(depth, stride int, dst *float64, left, right *P, alpha *float64)

// Kernel multiplies panels. Height divides Width, so one packing serves as
// either operand.
type Kernel[P Packed] struct {
	Height, Width int
	// Speedup is how many times faster than float64 its arithmetic is.
	Speedup float64

	leftRow, leftStep int                       // the distances between entries of the left operand
	tiles             [panelVectors]tileFunc[P] // by the number of vectors in a row; nil if portable
}

func packed[P Packed](height, lanes int, speedup float64, tiles ...tileFunc[P]) *Kernel[P] {
	k := &Kernel[P]{Height: height, Width: panelVectors * lanes, Speedup: speedup, leftRow: 1, leftStep: panelVectors * lanes}
	copy(k.tiles[:], tiles)
	return k
}

func byRows(lanes int, tiles ...tileFunc[float64]) *Kernel[float64] {
	k := packed(lanes, lanes, 1, tiles...)
	k.leftRow, k.leftStep = RowStride, 1
	return k
}

var (
	doublesPortable = packed[float64](4, 4, 1)
	doublesVec      = packed(4, 4, 1, tileDoubles1Vec, tileDoubles2Vec, tileDoubles3Vec)
	doublesAVX512   = packed(8, 8, 1, tileDoubles1AVX512, tileDoubles2AVX512, tileDoubles3AVX512)
	rowsPortable    = byRows(4)
	rowsVec         = byRows(4, tileRows1Vec, tileRows2Vec, tileRows3Vec)
	rowsAVX512      = byRows(8, tileRows1AVX512, tileRows2AVX512, tileRows3AVX512)
	singlesVec      = packed(4, 8, 1.9, tileSingles1Vec, tileSingles2Vec, tileSingles3Vec)
	singlesAVX512   = packed(8, 16, 1.9, tileSingles1AVX512, tileSingles2AVX512, tileSingles3AVX512)
	pairsVec        = packed(4, 8, 2.6, tilePairs1Vec, tilePairs2Vec, tilePairs3Vec)
	pairsAVX512     = packed(8, 16, 2, tilePairs1AVX512, tilePairs2AVX512, tilePairs3AVX512)
	pairsVNNI       = packed(8, 16, 3.7, tilePairs1VNNI, tilePairs2VNNI, tilePairs3VNNI)
)

// Doubles returns this processor's kernel for float64.
func Doubles() *Kernel[float64] { return simd.Choose(doublesPortable, doublesVec, doublesAVX512) }

// ByRows is like Doubles, but its left operand is Height rows, RowStride apart,
// and is not transposed.
func ByRows() *Kernel[float64] { return simd.Choose(rowsPortable, rowsVec, rowsAVX512) }

// Singles returns the kernel for float32, or nil without vector instructions, where float64 is as fast.
func Singles() *Kernel[float32] { return simd.Choose(nil, singlesVec, singlesAVX512) }

// Pairs returns the exact kernel for bytes, or nil without vector instructions. Its sums
// overflow beyond a depth of 16,512.
func Pairs() *Kernel[int32] {
	switch {
	case simd.VNNI:
		return pairsVNNI
	case !simd.BytePairs:
		return nil
	}
	return simd.Choose(nil, pairsVec, pairsAVX512)
}

// FlopTime estimates the nanoseconds that one thread takes for a flop in
// float64, within a large product or factorisation. It reads no clock.
func FlopTime() float64 { return simd.Choose(flopTimePortable, flopTimeVec, flopTimeAVX512) }

// Reach rounds a number of columns up to whole vectors.
func (k *Kernel[P]) Reach(cols int) int { return k.vectors(cols) * (k.Width / panelVectors) }

func (k *Kernel[P]) vectors(cols int) int {
	vectors := 1
	for vectors*k.Width < panelVectors*cols {
		vectors++
	}
	return vectors
}

// Tile adds alpha[j]·Σ left[d][i]·right[d][j], over d < depth, to dst[i][j], for
// i < Height and j < Reach(cols). left may start at any column of a panel that
// leaves Height of them.
func (k *Kernel[P]) Tile(dst []float64, stride, cols, depth int, left, right []P, alpha []float64) {
	if depth == 0 {
		return
	}
	vectors := k.vectors(cols)
	reach := vectors * (k.Width / panelVectors)
	_, _ = dst[(k.Height-1)*stride+reach-1], alpha[reach-1]
	_, _ = left[(depth-1)*k.leftStep+(k.Height-1)*k.leftRow], right[(depth-1)*k.Width+reach-1]
	if tile := k.tiles[vectors-1]; tile != nil {
		tile(depth, stride, &dst[0], &left[0], &right[0], &alpha[0])
		return
	}
	if left, isTriples := any(left).([]uint64); isTriples {
		tileTriples(dst, stride, reach, depth, left, any(right).([]uint64), alpha)
		return
	}
	for i := 0; i < k.Height; i += 2 {
		for j := 0; j < reach; j += 4 {
			k.corner(dst[i*stride+j:], stride, depth, left[i*k.leftRow:], right[j:], alpha[j:])
		}
	}
}

// corner is the portable kernel, for the 2 × 4 sums that scalar registers hold.
func (k *Kernel[P]) corner(dst []float64, stride, depth int, left, right []P, alpha []float64) {
	var a0, a1, a2, a3, b0, b1, b2, b3 P
	below, step, width := left[k.leftRow:], k.leftStep, k.Width
	left, right = left[:len(below)], right[:(depth-1)*width+4]
	for l, r := 0, 3; r < len(right); l, r = l+step, r+width {
		a, b, row := left[l], below[l], (*[4]P)(right[r-3:r+1])
		a0, b0 = a0+a*row[0], b0+b*row[0]
		a1, b1 = a1+a*row[1], b1+b*row[1]
		a2, b2 = a2+a*row[2], b2+b*row[2]
		a3, b3 = a3+a*row[3], b3+b*row[3]
	}
	for j, sums := range [4][2]P{{a0, b0}, {a1, b1}, {a2, b2}, {a3, b3}} {
		dst[j] += alpha[j] * float64(sums[0])
		dst[stride+j] += alpha[j] * float64(sums[1])
	}
}
