package qp

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// cholesky is an upper triangular U with UᵀU = M, for a matrix M that gains and
// loses rows and columns, each at the cost of a solve. gonum's Cholesky cannot
// lose one, and refuses the singular matrices that are usual here.
type cholesky struct {
	size, stride int
	u, scratch   []float64
}

func (c *cholesky) reset(capacity int) {
	c.size, c.stride = 0, simd.PatchStride(capacity)
	if len(c.u) < capacity*c.stride {
		c.u, c.scratch = make([]float64, capacity*c.stride), make([]float64, simd.PatchHeight*c.stride)
	}
}

// span returns row i from a column on.
func (c *cholesky) span(i, from int) []float64 { return c.u[i*c.stride+from : i*c.stride+c.size] }

// solve solves M·w = v in place.
func (c *cholesky) solve(v []float64) {
	for i := range c.size {
		row, rest := c.span(i, i), v[i+1:c.size]
		v[i] /= row[0]
		simd.Combine(rest, 1, rest, -v[i], row[1:])
	}
	for i := c.size - 1; i >= 0; i-- {
		row := c.span(i, i)
		v[i] = (v[i] - simd.Dot(row[1:], v[i+1:c.size])) / row[0]
	}
}

// grow enlarges M to the given size. It calls fill for the new part of each
// row, from a column on. A column that depends on the others gets the least
// pivot that rounding can resolve.
func (c *cholesky) grow(size int, fill func(dst []float64, row, from int)) {
	old := c.size
	c.size = size
	for top := 0; top < size && old < size; top += simd.PatchHeight {
		first := max(old, top)
		for k := range simd.PatchHeight {
			clear(c.scratch[k*c.stride+first : k*c.stride+size])
		}
		for right := first; right < size; right += simd.PatchWidth {
			simd.AddPatch(top, c.stride, c.scratch[right:], c.u[top:], c.u[right:])
		}
		for i := top; i < min(size, top+simd.PatchHeight); i++ {
			from := max(old, i)
			row := c.span(i, from)
			fill(row, i, from)
			least := 1e-14 * row[0]
			simd.Combine(row, 1, row, -1, c.scratch[(i-top)*c.stride+from:])
			for above := top; above < i; above++ {
				simd.Combine(row, 1, row, -c.u[above*c.stride+i], c.span(above, from))
			}
			if i >= old {
				row[0], row = math.Sqrt(max(row[0], least)), row[1:]
			}
			simd.Scale(row, 1/c.u[i*c.stride+i], row)
		}
	}
}

// remove drops row and column k, and rotates U back to a triangle.
func (c *cholesky) remove(k int) {
	for i := range c.size {
		row := c.u[i*c.stride : i*c.stride+c.size]
		from := max(i, k+1)
		copy(row[from-1:], row[from:])
	}
	c.size--
	for i := k; i < c.size; i++ {
		upper := c.span(i, i)
		lower := c.u[(i+1)*c.stride+i:][:len(upper)]
		norm := math.Hypot(upper[0], lower[0])
		cos, sin := upper[0]/norm, lower[0]/norm
		rotated := c.scratch[:len(upper)]
		simd.Combine(rotated, cos, upper, sin, lower)
		simd.Combine(lower, cos, lower, -sin, upper)
		copy(upper, rotated)
	}
}
