// Package stack puts the rows of a Coupling under a Device's matrix, and adds their terms to its
// fit. So f(A·x) + g(K·x) is one nonsmooth loss of one matrix, which the method of multipliers
// takes like any other, on any back end.
//
// Each block of K is a Device beside A's. A Rows vector keeps A's handle and length, and has a part
// in each block. Arithmetic, products and fits cover all parts. What the host writes, fills, reads or
// compares is A's part alone, and leaves zeros in the others.
package stack

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
)

// Device is a compute.Device whose matrix is A over K.
type Device struct {
	compute.Device
	*family
	cols  colSpace
	below []matrix // one for each block
	// The penalty's Variation at full strength, and as it is.
	fullVariation, variation float64
	curvature                compute.Rows
	gram                     []float64
}

// family is what a Device shares with its selections: all that concerns rows.
type family struct {
	team   compute.Team
	blocks []*block
	rows   rowSpace
	units  Units
	ledger
}

// matrix is a block's K, with a column of zeros for each intercept, and two of its vectors.
type matrix struct {
	compute.Device
	in, out compute.Cols
}

// New stacks a Coupling under a Device, which is loaded or a widening of that. It takes the Device over.
func New(dev, loaded compute.Device, team compute.Team, c *coupling.Coupling) *Device {
	f := &family{team: team, ledger: ledger{atOnce: dev.Costs().Wait == 0}}
	f.rows = rowSpace{dev.Rows(), f}
	var below []compute.Device
	for _, whole := range c.Blocks {
		span := whole.Loss.Span()
		from, to := parallel.Share(whole.K.Rows/span, team.Rank(), team.Size())
		k := loaded.Beside(someRows(whole.K, from*span, to*span, dev.Cols().Len()))
		below, f.blocks = append(below, k), append(f.blocks, newBlock(whole, k, from*span, to*span))
	}
	return f.adopt(dev, below)
}

func someRows(k *csr.Matrix, from, to, cols int) *csr.Matrix {
	first, end := k.Offsets[from], k.Offsets[to]
	some := &csr.Matrix{Rows: to - from, Cols: cols, Offsets: k.Offsets[from : to+1], Indices: k.Indices[first:end], Values: k.Values[first:end]}
	if first > 0 {
		some.Offsets = slices.Clone(some.Offsets)
		for i := range some.Offsets {
			some.Offsets[i] -= first
		}
	}
	return some
}

func (f *family) adopt(dev compute.Device, below []compute.Device) *Device {
	d := &Device{Device: dev, family: f, cols: colSpace{dev.Cols(), &f.ledger}}
	for _, k := range below {
		d.below = append(d.below, matrix{k, k.Cols().New(), k.Cols().New()})
	}
	return d
}

func (d *Device) Cols() compute.Space[compute.Cols] { return &d.cols }
func (d *Device) Rows() compute.Space[compute.Rows] { return &d.rows }

func (d *Device) Costs() compute.Costs {
	c := d.Device.Costs()
	for _, k := range d.below {
		own := k.Costs()
		c.Product, c.Iteration = c.Product+own.Product, c.Iteration+own.Iteration
		c.Gram, c.EqualGram, c.RoughGram = c.Gram+own.Gram, c.EqualGram+own.Gram, c.RoughGram+own.Gram
	}
	return c
}

func (d *Device) Wait(halt bool) (bool, error) {
	halted, err := d.Device.Wait(halt)
	d.settle()
	return halted, err
}

func (d *Device) Close() (err error) {
	for _, k := range d.below {
		err = cmp.Or(err, k.Close())
	}
	return cmp.Or(d.Device.Close(), err)
}

func (d *Device) Select(columns []int32) compute.Device {
	entries := slices.Clone(columns)
	for intercept := d.Shape().Cols; intercept < d.cols.Len(); intercept++ {
		entries = append(entries, int32(intercept))
	}
	var below []compute.Device
	for _, k := range d.below {
		below = append(below, k.Select(entries))
	}
	return d.adopt(d.Device.Select(columns), below)
}

func (d *Device) SetPenalty(h *objective.Penalty) {
	d.fullVariation, d.variation = h.Variation, h.Variation
	d.Device.SetPenalty(h)
}

func (d *Device) SetStrength(s objective.Strength) {
	d.variation = d.fullVariation * s.Variation
	d.Device.SetStrength(s)
}

// take gives a block a copy of x, and returns that.
func (d *Device) take(k matrix, x compute.Cols) compute.Cols {
	k.Cols().Accept(k.in, d.cols.Lend(x), 0)
	return k.in
}

// collect adds a block's result to dst.
func (d *Device) collect(dst compute.Cols, k matrix) { d.cols.Accept(dst, k.Cols().Lend(k.out), dst) }

func (d *Device) Mul(dst compute.Rows, x compute.Cols) {
	d.Device.Mul(dst, x)
	for at, k := range d.below {
		k.Mul(d.blocks[at].part(dst), d.take(k, x))
	}
}

func (d *Device) MulT(dst compute.Cols, y compute.Rows) {
	d.Device.MulT(dst, y)
	for at, k := range d.below {
		k.MulT(k.out, d.blocks[at].part(y))
		d.collect(dst, k)
	}
}

func (d *Device) SetCurvature(c compute.Rows) {
	d.Device.SetCurvature(c)
	d.curvature = 0
	for at, k := range d.below {
		if d.blocks[at].has(c) { // which a sample's weights, say, do not
			k.SetCurvature(d.blocks[at].part(c))
			d.curvature = c
		}
	}
}

// curved lists the blocks that are part of H.
func (d *Device) curved(yield func(matrix) bool) {
	for at, k := range d.below {
		if d.blocks[at].has(d.curvature) && !yield(k) {
			return
		}
	}
}

func (d *Device) addHessians(dst, x compute.Cols) {
	for k := range d.curved {
		k.MulHessian(k.out, d.take(k, x))
		d.collect(dst, k)
	}
}

func (d *Device) addSquares(dst compute.Cols) {
	for k := range d.curved {
		k.Moments(0, k.out)
		d.collect(dst, k)
	}
}

func (d *Device) MulHessian(dst, x compute.Cols) {
	d.Device.MulHessian(dst, x)
	d.addHessians(dst, x)
}

func (d *Device) MulCG(cg *compute.CG, state *compute.CGState) {
	d.Device.MulCG(cg, state)
	d.addHessians(cg.Image, cg.Direction)
}

func (d *Device) IterateCG(cg *compute.CG, state *compute.CGState) {
	d.MulCG(cg, state)
	d.UpdateCG(cg, state)
}

// Moments leaves K out of the first, which stands for the product with the intercept's column.
func (d *Device) Moments(first, second compute.Cols) {
	d.Device.Moments(first, second)
	d.addSquares(second)
}

func (d *Device) Diagonal(dst, squares compute.Cols) {
	d.Device.Diagonal(dst, squares)
	d.addSquares(dst)
}

// Gram waits.
func (d *Device) Gram(dst []float64, rows []int32, rough bool) {
	d.Device.Gram(dst, rows, rough)
	size := d.cols.Len() * d.cols.Len()
	if rows != nil {
		size = d.cols.Len() * len(rows)
	}
	for k := range d.curved {
		k.Gram(parallel.Resize(&d.gram, size), rows, false)
		d.finish()
		simd.Combine(dst[:size], 1, dst, 1, d.gram)
	}
}

// finish is a Wait within an operation. The next one reports any failure again.
func (d *Device) finish() { _, _ = d.Wait(false) }
