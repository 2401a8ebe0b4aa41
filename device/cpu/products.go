package cpu

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
)

func (p *processor) Mul(dst compute.Rows, x compute.Cols) {
	p.mul(p.matrix, p.rows.at(dst), p.cols.at(x))
}

func (p *processor) MulT(dst compute.Cols, y compute.Rows) {
	p.mulT(p.matrix, p.cols.at(dst), p.rows.at(y), p.centre)
}

func (p *processor) DotRow(i int, x []float64) float64 { return p.matrix.DotRow(i, x) }

func (p *processor) AddRow(dst []float64, factor float64, i int) { p.matrix.AddRow(dst, factor, i) }

// mul adds the intercept and the centre to a product with some of the rows.
func (p *processor) mul(a *matrix, dst, x []float64) {
	n, shift := p.shape.Cols, 0.0
	if p.intercept {
		shift = x[n]
	}
	if p.centre != nil {
		shift -= p.sweeper.dot(x[:n], p.centre)
	}
	a.Mul(dst, x[:n], shift)
}

func (p *processor) mulT(a *matrix, dst, y, centre []float64) {
	n := p.shape.Cols
	a.MulT(dst[:n], y)
	if !p.intercept && centre == nil {
		return
	}
	sum := p.sweeper.dot(y, nil)
	if p.intercept {
		dst[n] = sum
	}
	if centre != nil {
		p.sweeper.combine(dst[:n], 1, dst, -sum, centre)
	}
}

// curvature is the rows that H is made of, and their weights.
type curvature struct {
	matrix  *matrix
	weights []float64

	active []int32 // memory for the rows with weight
	packed []float64
}

func (p *processor) SetCurvature(c compute.Rows) {
	h, weights := &p.curvature, p.rows.at(c)
	if h.active == nil {
		limit := int(activeShare * float64(len(weights)))
		h.active, h.packed = make([]int32, limit+1), make([]float64, limit+1)
	}
	h.matrix, h.weights = p.matrix, weights
	count := 0
	for i, w := range weights {
		h.active[count], h.packed[count] = int32(i), w
		count += int(-(math.Float64bits(w) &^ (1 << 63)) >> 63) // 1 unless w is 0, without a branch
		if count == len(h.active) {
			return
		}
	}
	h.matrix, h.weights = p.matrix.Subset(h.active[:count]), h.packed[:count]
}

func (p *processor) MulHessian(dst, x compute.Cols) {
	if p.image == nil {
		p.image = make([]float64, p.rows.length)
	}
	h := &p.curvature
	image := p.image[:len(h.weights)]
	p.mul(h.matrix, image, p.cols.at(x))
	p.sweeper.times(image, image, h.weights)
	p.mulT(h.matrix, p.cols.at(dst), image, p.centre)
}

func (p *processor) Moments(first, second []float64) {
	h, n := &p.curvature, p.shape.Cols
	p.mulT(h.matrix, first, h.weights, nil)
	h.matrix.Squares(second[:n], h.weights)
	if p.intercept {
		second[n] = first[n]
	}
}

func (p *processor) Gram(dst []float64) {
	h, n, order := &p.curvature, p.shape.Cols, p.cols.length
	h.matrix.Gram(dst, order, h.weights, false)
	if p.intercept {
		last := dst[n*order:][:order]
		p.mulT(h.matrix, last, h.weights, nil)
		for j, v := range last {
			dst[j*order+n] = v
		}
	}
}
