package cpu

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

func (p *processor) SetCentre(centre compute.Cols) { p.centre = p.cols.at(centre) }

func (p *processor) Offsets(dst []float64, x compute.Cols) {
	dst[0] = p.offset(p.cols.at(x))
}

func (p *processor) offset(x []float64) float64 {
	if p.centre == nil {
		return 0
	}
	return p.sweeper.dot(x[:p.shape.Cols], p.centre)
}

func (p *processor) SetIntercepts(dst compute.Cols, intercepts []float64) {
	copy(p.cols.at(dst)[p.shape.Cols:], intercepts)
}

func (p *processor) Mul(dst compute.Rows, x compute.Cols) {
	p.matrix.Mul(p.rows.at(dst), p.cols.at(x)[:p.shape.Cols], p.shift(p.cols.at(x)))
}

func (p *processor) MulT(dst compute.Cols, y compute.Rows) {
	p.matrix.MulT(p.cols.at(dst)[:p.shape.Cols], p.rows.at(y))
	if p.intercept || p.centre != nil {
		p.complete(p.cols.at(dst), p.sweeper.dot(p.rows.at(y), nil))
	}
}

// shift is what the intercept and the centre add to each entry of A·x.
func (p *processor) shift(x []float64) (shift float64) {
	if p.intercept {
		shift = x[p.shape.Cols]
	}
	return shift - p.offset(x)
}

// complete adds the intercept and the centre to Aᵀ·y, given Σy.
func (p *processor) complete(dst []float64, total float64) {
	n := p.shape.Cols
	if p.intercept {
		dst[n] = total
	}
	if p.centre != nil {
		p.sweeper.combine(dst[:n], 1, dst, -total, p.centre)
	}
}

// curvature is the rows that H is made of, and their weights.
type curvature struct {
	all     []float64
	matrix  layout // nil until it is needed
	weights []float64

	active []int32 // memory for the rows with weight
	packed []float64
}

func (p *processor) SetCurvature(c compute.Rows) {
	p.curvature.all, p.curvature.matrix = p.rows.at(c), nil
}

// curved returns the rows with curvature, if they are few, and otherwise all.
func (p *processor) curved() (layout, []float64) {
	h := &p.curvature
	if h.matrix != nil {
		return h.matrix, h.weights
	}
	h.matrix, h.weights = p.matrix, h.all
	count, _ := simd.Count(h.all)
	if float64(count) > activeShare*float64(len(h.all)) {
		return h.matrix, h.weights
	}
	active, packed, count := parallel.Resize(&h.active, count+1), parallel.Resize(&h.packed, count+1), 0
	for i, w := range h.all {
		active[count], packed[count] = int32(i), w
		count = min(count+simd.OneIf(w != 0), len(active)-1)
	}
	if some := p.matrix.someRows(active[:count]); some != nil {
		h.matrix, h.weights = some, packed[:count]
	}
	return h.matrix, h.weights
}

func (p *processor) MulHessian(dst, x compute.Cols) {
	a, c := p.curved()
	n, out, in := p.shape.Cols, p.cols.at(dst), p.cols.at(x)
	p.complete(out, a.MulHessian(out[:n], in[:n], c, p.shift(in)))
}

func (p *processor) Moments(first, second compute.Cols) {
	p.moments(p.cols.at(first), p.cols.at(second))
}

// moments also returns the sum of the curvatures. First may be nil.
func (p *processor) moments(first, second []float64) (total float64) {
	a, c := p.curved()
	n, total := p.shape.Cols, p.sweeper.dot(c, nil)
	if first == nil {
		a.Squares(second[:n], c)
	} else {
		a.Moments(first[:n], second[:n], c)
	}
	if p.intercept && first != nil {
		first[n] = total
	}
	if p.intercept {
		second[n] = total
	}
	return total
}

func (p *processor) Diagonal(dst, squares compute.Cols) {
	var first []float64
	if p.centre != nil {
		first = parallel.Resize(&p.first, p.cols.length)
	}
	diagonal, square := p.cols.at(dst), p.cols.at(squares)
	total := p.moments(first, diagonal)
	for j, centre := range p.centre {
		diagonal[j] = compute.CentredSquare(first[j], diagonal[j], total, centre, square[j])
	}
}

func (p *processor) Gram(dst []float64, rows []int32, rough bool) {
	a, c := p.curved()
	n, order, features := p.shape.Cols, p.cols.length, rows
	if len(rows) > 0 && int(rows[len(rows)-1]) == n {
		features = rows[:len(rows)-1]
	}
	if rows == nil {
		a.Gram(dst, order, c, rough)
	} else if len(features) > 0 {
		a.GramRows(dst, order, features, c, rough)
	}
	if !p.intercept {
		return
	}
	sums := parallel.Resize(&p.first, order)
	a.MulT(sums[:n], c)
	sums[n] = p.sweeper.dot(c, nil)
	for k, j := range features {
		dst[k*order+n] = sums[j]
	}
	switch {
	case rows == nil:
		for j, sum := range sums {
			dst[j*order+n], dst[n*order+j] = sum, sum
		}
	case len(features) < len(rows):
		copy(dst[len(features)*order:], sums)
	}
}

func (f *family) Subsample(dst, c compute.Rows, least float64) {
	f.sweeper.operands = operands{dst: f.rows.at(dst), x: f.rows.at(c), a: least}
	f.sweeper.sweep((*thinning)(&f.sweeper.operands), f.rows.length, heavyGrain)
}

type thinning operands

func (t *thinning) visit(b *block) {
	for i := b.from; i < b.to; i++ {
		t.dst[i] = compute.Subsampled(t.x[i], t.a, i)
	}
}

func (f *family) Mask(dst, weights, labels compute.Rows, label float64, inside bool) {
	kept, all := f.rows.at(dst), f.rows.at(weights)
	for i, own := range f.rows.at(labels) {
		switch {
		case (own == label) != inside:
			kept[i] = 0
		case all == nil:
			kept[i] = 1
		default:
			kept[i] = all[i]
		}
	}
}
