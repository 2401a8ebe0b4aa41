//go:build cuda && !fallback

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// rowProduct and columnProduct are the arguments that kernels/ends.cuh describes.
// A product does nothing if the flag at stopped is set.
type (
	rowProduct struct {
		outputs                                      int
		stopped, x, intercept, centred, weights, dst cu.DevicePtr
	}
	columnProduct struct {
		outputs                                                   int
		stopped, y, total, centre, first, squares, dst, intercept cu.DevicePtr
	}
)

func (c *call) rowProduct(p rowProduct) *call {
	return c.arrays(p.stopped, p.x, p.intercept, p.centred, p.weights, p.dst)
}

func (c *call) columnProduct(p columnProduct) *call {
	return c.arrays(p.stopped, p.y, p.total, p.centre, p.first, p.squares, p.dst, p.intercept)
}

// endColumns completes a product from some parts of its n sums, and frees those.
func (q *queue) endColumns(partials cu.DevicePtr, n, parts int, p columnProduct) {
	q.start("end_columns").ints(n, parts).arrays(partials).ints(p.outputs).columnProduct(p).overEntries(n)
	q.free(partials)
}

func (d *gpu) SetCentre(centre compute.Cols) {
	d.centre = centre
	d.cols.era++
}

func (d *gpu) Offsets(dst []float64, x compute.Cols) {
	if sums := d.offsets(x); sums != 0 {
		fetch(d.q, dst[:d.outputs], sums)
	} else {
		clear(dst[:d.outputs])
	}
}

// offsets is where centreᵀ·x lies for each output, or null with no centre. It may launch.
func (d *gpu) offsets(x compute.Cols) cu.DevicePtr {
	switch {
	case d.centre == 0:
		return 0
	case d.outputs > 1:
		return d.sumOutputs(d.shape.Cols, d.cols.in(x), d.cols.in(d.centre))
	}
	return d.cols.noteOf(x, d.cols.in(d.centre))
}

func (d *gpu) SetIntercepts(dst compute.Cols, intercepts []float64) {
	if d.intercept {
		d.cols.unshare(dst)
		upload(d.q, d.interceptIn(d.cols.out(dst)), intercepts)
	}
}

func (d *gpu) SetCurvature(c compute.Rows) { d.curvature = c }

// interceptIn is the address of a vector's intercept, or null if there is none.
func (d *gpu) interceptIn(vector cu.DevicePtr) cu.DevicePtr {
	if !d.intercept {
		return 0
	}
	return at(vector, d.shape.Cols)
}

func (d *gpu) Mul(dst compute.Rows, x compute.Cols) { d.mul(dst, x, 0, 0) }

// mul sets dst = weights ⊙ A·x.
func (d *gpu) mul(dst compute.Rows, x compute.Cols, weights compute.Rows, stopped cu.DevicePtr) {
	d.matrix.mul(d.forward(dst, x, weights, stopped))
}

func (d *gpu) forward(dst compute.Rows, x compute.Cols, weights compute.Rows, stopped cu.DevicePtr) rowProduct {
	p := rowProduct{outputs: d.outputs, stopped: stopped, x: d.cols.in(x), intercept: d.interceptIn(d.cols.in(x)), weights: d.rows.in(weights)}
	p.centred = d.offsets(x)
	p.dst = d.rows.out(dst)
	return p
}

// transposed describes dst = Aᵀ·y about a centre.
func (d *gpu) transposed(dst cu.DevicePtr, y compute.Rows, centre compute.Cols) columnProduct {
	p := columnProduct{outputs: d.outputs, y: d.rows.in(y), centre: d.cols.in(centre), dst: dst, intercept: d.interceptIn(dst)}
	switch {
	case !d.intercept && centre == 0:
	case d.outputs > 1:
		p.total = d.sumOutputs(d.rows.length, p.y, 0)
	default:
		p.total = d.rows.noteOf(y, 0)
	}
	return p
}

func (d *gpu) MulT(dst compute.Cols, y compute.Rows) {
	d.matrix.mulT(d.transposed(d.cols.out(dst), y, d.centre), false)
}

func (d *gpu) MulHessian(dst, x compute.Cols) { d.mulHessian(dst, x, 0) }

func (d *gpu) mulHessian(dst, x compute.Cols, stopped cu.DevicePtr) {
	bent := d.rows.New()
	defer d.rows.Free(bent)
	if banded, ok := d.matrix.(*bandedLayout); ok && !d.coupled { // whose bands then cross the bus once for both products
		sums := banded.mulBoth(d.forward(bent, x, d.curvature, stopped))
		p := d.transposed(d.cols.out(dst), bent, d.centre)
		p.stopped = stopped
		d.q.endColumns(sums, d.shape.Cols, 1, p)
		return
	}
	if d.coupled {
		d.mul(bent, x, 0, stopped)
		d.startWide("couple").arrays(d.rows.in(d.curvature), d.rows.out(bent)).overEntries(d.single.rows.length)
	} else {
		d.mul(bent, x, d.curvature, stopped)
	}
	p := d.transposed(d.cols.out(dst), bent, d.centre)
	p.stopped = stopped
	d.matrix.mulT(p, false)
}

func (d *gpu) Moments(first, second compute.Cols) {
	if first != 0 {
		d.matrix.mulT(d.transposed(d.cols.out(first), d.curvature, 0), false)
	}
	d.matrix.mulT(d.transposed(d.cols.out(second), d.curvature, 0), true)
}

func (d *gpu) Diagonal(dst, squares compute.Cols) {
	c := d.curvature
	if d.coupled {
		c = d.rows.New()
		defer d.rows.Free(c)
		d.curvaturesBetween(d.rows.out(c), 0, 0, d.outputs)
	}
	var first compute.Cols
	if d.centre != 0 {
		first = d.cols.New()
		defer d.cols.Free(first)
		d.matrix.mulT(d.transposed(d.cols.out(first), c, 0), false)
	}
	given := d.cols.in(squares)
	p := d.transposed(d.cols.out(dst), c, d.centre)
	p.first, p.squares = d.cols.in(first), given
	d.matrix.mulT(p, true)
}

func (d *gpu) Subsample(dst, c compute.Rows, least float64) {
	d.rows.start("subsample").arrays(d.rows.in(c)).floats(least).arrays(d.rows.out(dst)).overEntries(d.rows.length)
}

func (d *gpu) Mask(dst, weights, labels compute.Rows, label float64, inside bool) {
	rows := d.rows
	rows.start("mask_rows").arrays(rows.in(weights), rows.in(labels)).floats(label).flag(inside).arrays(rows.out(dst)).overEntries(rows.length)
}
