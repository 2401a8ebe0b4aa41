package densemv

import "github.com/gpusolve/gpusolve/internal/simd"

// The kernels here take four rows at once, where the assembly does not.

func fourRows[T simd.Element](values []T, starts []int64, cols int) (a, b, c, d []T) {
	return values[starts[0]:][:cols], values[starts[1]:][:cols], values[starts[2]:][:cols], values[starts[3]:][:cols]
}

func dotFour[T simd.Element](x []float64, values []T, starts []int64) [4]float64 {
	a, b, c, d := fourRows(values, starts, len(x))
	var s0, s1, s2, s3 float64
	for j, v := range x {
		s0, s1, s2, s3 = s0+v*simd.Float(a[j]), s1+v*simd.Float(b[j]), s2+v*simd.Float(c[j]), s3+v*simd.Float(d[j])
	}
	return [4]float64{s0, s1, s2, s3}
}

func addFour[T simd.Element](dst []float64, values []T, starts []int64, weights []float64, squared bool) {
	a, b, c, d := fourRows(values, starts, len(dst))
	w0, w1, w2, w3 := weights[0], weights[1], weights[2], weights[3]
	if !squared {
		for j := range dst {
			dst[j] += w0*simd.Float(a[j]) + w1*simd.Float(b[j]) + (w2*simd.Float(c[j]) + w3*simd.Float(d[j]))
		}
		return
	}
	for j := range dst {
		p, q, r, s := simd.Float(a[j]), simd.Float(b[j]), simd.Float(c[j]), simd.Float(d[j])
		dst[j] += w0*p*p + w1*q*q + (w2*r*r + w3*s*s)
	}
}
