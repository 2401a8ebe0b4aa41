//go:build cuda && !fallback

package cuda

import (
	"fmt"

	"github.com/gpusolve/gpusolve/internal/compute"
)

const (
	// Gram splits columns into parts to give the card about gramWarps warps,
	// but leaves each part about gramPartEntries entries or more.
	gramWarps       = 4096
	gramPartEntries = 128
)

func (d *gpu) SetCurvature(c compute.Rows) { d.curvature = c }

func (d *gpu) MulHessian(dst, x compute.Cols) {
	bent := d.rows.take()
	defer d.rows.Free(bent)
	d.mul(bent, x, d.curvature)
	d.MulT(dst, bent)
}

func (d *gpu) Moments(first, second []float64) {
	sums := d.cols.take()
	defer d.cols.Free(sums)
	d.mulT(d.cols.out(sums), d.curvature, 0)
	fetch(d.q, first[:d.cols.length], d.cols.in(sums))
	// The intercept's entry is Σc again, so it stays.
	d.q.start("column_squares").matrix(&d.transposed).
		arrays(d.cols.out(sums), d.rows.in(d.curvature)).overWarps(d.transposed.count)
	d.cols.Read(second, sums)
}

func (d *gpu) Gram(dst []float64) {
	n, order := d.shape.Cols, d.cols.length
	if order > compute.MaxGram {
		d.q.check("forming a Gram matrix", fmt.Errorf("%d columns are more than %d", order, compute.MaxGram))
		return
	}
	parts := max(1, min(gramWarps, int(d.shape.NNZ/gramPartEntries))/max(n, 1))
	if d.gram == 0 {
		d.gram = d.q.alloc(8 * order * max(order, parts*n))
	}

	a, t := &d.a, &d.transposed
	if n > 0 {
		d.q.start("gram_parts").ints(n, order, parts).arrays(a.offsets, a.indices, a.values).
			arrays(t.offsets, t.indices, t.values, d.rows.in(d.curvature), d.gram).run(n*parts, warp)
	}
	if parts > 1 {
		d.q.start("add_parts").ints(n*order, parts).arrays(d.gram).overEntries(n * order)
	}
	if d.intercept {
		d.mulT(at(d.gram, n*order), d.curvature, 0)
	}
	download(d.q, dst[:order*order], d.gram)
	for j := range order {
		for k := range j {
			dst[k*order+j] = dst[j*order+k]
		}
	}
}
