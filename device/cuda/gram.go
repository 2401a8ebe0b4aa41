//go:build cuda && !fallback

package cuda

import (
	"fmt"
	"slices"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// gramRows asks for count rows of the Gram matrix of n columns, as kernels/gram.cuh describes.
type gramRows struct {
	curvature    cu.DevicePtr
	n, count     int
	listed       cu.DevicePtr
	stride, size int
}

// gram adds GRAM_PARAMS.
func (c *call) gram(g *gramRows, parts int, out cu.DevicePtr) *call {
	return c.arrays(g.curvature).ints(g.n, g.count).arrays(g.listed).ints(g.stride, g.size, parts).arrays(out)
}

// Gram is always exact. Only a triangle of a whole matrix crosses the bus.
func (d *gpu) Gram(dst []float64, rows []int32, _ bool) {
	q, n, order := d.q, d.shape.Cols, d.cols.length
	if order > compute.MaxGram {
		q.check("forming a Gram matrix", fmt.Errorf("%d columns are more than %d", order, compute.MaxGram))
		return
	}
	if d.outputs > 1 {
		d.wideGram(dst)
		return
	}
	if rows == nil {
		d.fetchGram(dst, &gramRows{n: n, count: n, size: triangle(n)})
		d.fetchInterceptRow(dst[triangle(n):])
		q.afterFetch(func() { unpackTriangle(dst, order) })
		return
	}
	count, _ := slices.BinarySearch(rows, int32(n))
	features, wantsIntercept := slices.Clone(rows[:count]), count < len(rows)
	listed := uploadNew(q, features)
	d.fetchGram(dst, &gramRows{n: n, count: count, listed: listed, stride: order, size: count * order})
	if q.free(listed); !d.intercept {
		return
	}
	sums := make([]float64, order)
	d.fetchInterceptRow(sums)
	q.afterFetch(func() {
		for k, j := range features {
			dst[k*order+n] = sums[j]
		}
		if wantsIntercept {
			copy(dst[count*order:], sums)
		}
	})
}

func (d *gpu) fetchGram(dst []float64, g *gramRows) {
	if g.size == 0 {
		return
	}
	g.curvature = d.rows.in(d.curvature)
	out, parts := d.matrix.gram(g)
	if parts > 1 {
		d.q.start("add_parts").ints(g.size, parts).arrays(out).overEntries(g.size)
	}
	fetch(d.q, dst[:g.size], out)
	d.q.free(out)
}

func (d *gpu) fetchInterceptRow(dst []float64) {
	if d.intercept {
		sums := d.cols.New()
		d.matrix.mulT(d.transposed(d.cols.out(sums), d.curvature, 0), false)
		d.cols.Fetch(dst, sums)
		d.cols.Free(sums)
	}
}

func triangle(order int) int { return order * (order + 1) / 2 }

// unpackTriangle spreads a packed lower triangle over its symmetric matrix, in place.
func unpackTriangle(h []float64, order int) {
	for j := order - 1; j > 0; j-- {
		copy(h[j*order:], h[triangle(j):triangle(j+1)])
	}
	const band = 16 // rows that are mirrored together, so that each cache line is written once
	for top := 0; top < order; top += band {
		end := min(top+band, order)
		for k := range end {
			for j := max(top, k+1); j < end; j++ {
				h[k*order+j] = h[j*order+k]
			}
		}
	}
}
