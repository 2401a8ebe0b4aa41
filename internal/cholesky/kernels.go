package cholesky

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/simd"
)

var signTable = slices.Concat(make([]float64, gemm.MaxWidth), slices.Repeat([]float64{-1}, gemm.MaxWidth))

// signs is 0 for a panel's columns before the first, which a kernel then leaves
// as they are, and −1 for the others.
func (f *Factor) signs(panel, first int) []float64 {
	return signTable[gemm.MaxWidth-max(0, first-panel*f.width):]
}

// eliminate subtracts rows of a panel from dst, by weights that are a step
// apart, and then scales it. It changes only the columns that signs marks.
func (f *Factor) eliminate(dst, weights []float64, step, depth int, panel, signs []float64, inverse float64) {
	dst, signs = dst[:f.width], signs[:f.width]
	switch {
	case simd.AVX512:
		eliminateAVX512(depth, step, &dst[0], &weights[0], &panel[0], &signs[0], inverse)
	case simd.Vec:
		eliminateVec(depth, step, &dst[0], &weights[0], &panel[0], &signs[0], inverse)
	default:
		var sums [gemm.MaxWidth]float64
		for k := range depth {
			simd.AddNarrow(sums[:f.width], weights[k*step], panel[k*f.width:])
		}
		for j, sign := range signs {
			if sign != 0 {
				dst[j] = (dst[j] - sums[j]) * inverse
			}
		}
	}
}

// substitute subtracts the product of a panel's rows with x from dst, whose
// length is a multiple of 4.
func (f *Factor) substitute(dst, panel, x []float64) {
	switch {
	case len(dst) == 0:
	case simd.AVX512:
		substituteAVX512(len(dst)/4, &dst[0], &panel[0], &x[0])
	case simd.Vec:
		substituteVec(len(dst)/4, &dst[0], &panel[0], &x[0])
	default:
		for i := range dst {
			dst[i] -= simd.Dot(x[:f.width], panel[i*f.width:])
		}
	}
}

// reflect applies a Householder reflection to each of a panel's rows in turn,
// together with count removed rows. A reflector is τ and then count weights.
func (f *Factor) reflect(rows, count int, panel, removed, reflectors []float64) {
	switch {
	case rows == 0:
	case simd.AVX512:
		reflectAVX512(rows, count, &panel[0], &removed[0], &reflectors[0])
	case simd.Vec:
		reflectVec(rows, count, &panel[0], &removed[0], &reflectors[0])
	default:
		for i := range rows {
			tau, weights := reflectors[i*(count+1)], reflectors[i*(count+1)+1:][:count]
			for j, old := range panel[i*f.width:][:f.width] {
				sum := old
				for k, weight := range weights {
					sum += weight * removed[k*f.width+j]
				}
				sum *= tau
				panel[i*f.width+j] = sum - old
				for k, weight := range weights {
					removed[k*f.width+j] -= weight * sum
				}
			}
		}
	}
}
