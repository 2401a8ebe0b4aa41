package inference

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// inverse is a generalised inverse of a positive semidefinite matrix, and a basis of its null space.
type inverse struct {
	*mat.Dense
	// null is in units of the scales, and each vector has a 1 at its own column.
	null   [][]float64
	scales []float64
}

// dependent is the share of a column's square below which the others explain all of it. R's coxph has 2e-12, and
// the margin allows for the rounding of a Gram matrix over many rows.
const dependent = 1e-11

// invert takes the squares against which a column counts as dependent. It uses Goodnight's sweep, which leaves each
// dependent column's regression on the others in its place. The last column goes first, since it is any intercept's.
func invert(matrix, squares []float64) inverse {
	n := len(squares)
	inv, a := inverse{scales: make([]float64, n)}, make([]float64, n*n)
	for j, square := range squares {
		inv.scales[j] = 1
		if square > 0 {
			inv.scales[j] = math.Sqrt(square)
		}
	}
	rescale := func(dst, src []float64) {
		for at, v := range src {
			dst[at] = v / inv.scales[at/n] / inv.scales[at%n]
		}
	}
	rescale(a, matrix)
	var skipped []int
	for step := range n {
		k := (step + n - 1) % n
		row, pivot := a[k*n:][:n], a[k*n+k]
		if !(pivot > dependent) {
			skipped = append(skipped, k)
			continue
		}
		row[k] = 1
		simd.Scale(row, 1/pivot, row)
		for i := range n {
			if other := a[i*n:][:n]; i != k {
				factor := other[k]
				other[k] = 0
				simd.Combine(other, 1, other, -factor, row)
			}
		}
	}
	for _, k := range skipped {
		clear(a[k*n:][:n])
	}
	for _, k := range skipped {
		vector := make([]float64, n)
		for i := range vector {
			vector[i], a[i*n+k] = -a[i*n+k], 0
		}
		vector[k], inv.null = 1, append(inv.null, vector)
	}
	rescale(a, a)
	inv.Dense = mat.NewDense(n, n, a)
	return inv
}

// determines reports whether the matrix decides a combination of the columns.
func (inv inverse) determines(weights []float64) bool {
	const noise = 1e-6
	for _, vector := range inv.null {
		var along, size float64
		for j, w := range weights {
			along, size = along+w*vector[j]/inv.scales[j], size+math.Abs(w)/inv.scales[j]
		}
		if math.Abs(along) > noise*size {
			return false
		}
	}
	return true
}
