package chain

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// prox minimises Σ wⱼ(xⱼ − yⱼ)²/2 + Σ max over low ≤ v ≤ high of v·(xⱼ₊₁ − xⱼ), for positive w, in
// linear time. That is Johnson's dynamic programme for the fused lasso. An infinite end keeps x in order.
//
// The least cost of the entries up to j, as a function of xⱼ, has a piecewise linear derivative. The
// next term sees that clipped to [low, high], and xⱼ is xⱼ₊₁ clipped to where it meets the two.
type prox struct {
	knots []knot    // a ring, whose length is a power of 2
	y, w  []float64 // with an l2 term folded in
}

// At a knot, the derivative's slope and its value at 0 change by so much.
type knot struct{ at, slope, offset float64 }

// solveWith is Solve, for an x and a v as long as y. An l2 term joins the squares. The rest of the
// term keeps the order of any two entries, and so follows.
func (p *prox) solveWith(x, v, y, w []float64, t objective.Term, variation, direction float64) {
	if t.L2 > 0 {
		simd.Shift(parallel.Resize(&p.w, len(w)), 1, w, t.L2)
		for j := range parallel.Resize(&p.y, len(y)) {
			p.y[j] = y[j] * (vec.Entry(w, j, 0) / vec.Entry(p.w, j, 0))
		}
		y, w, t.L2 = p.y, p.w, 0
	}
	low, high := -variation, variation
	if direction > 0 {
		low = math.Inf(-1)
	} else if direction < 0 {
		high = math.Inf(1)
	}
	if variation == 0 && direction != 0 {
		pool(x, v, y, w, direction)
	} else {
		p.solve(x, v, y, w, low, high)
	}
	if t != (objective.Term{Lower: math.Inf(-1), Upper: math.Inf(1)}) {
		for j := range y {
			x[j] = t.Prox(x[j], 1/w[0]) + 0 // which turns −0 into 0
		}
	}
}

// solve sets x, and all but the last of v to the slopes. They are as long as y, and so is w unless it is one weight for all.
func (p *prox) solve(x, v, y, w []float64, low, high float64) {
	x, v = x[:len(y)], v[:len(y)]
	each := min(1, len(w)-1) // is the stride of w
	p.clip(x, v, y, w, each, low, high)
	for j, next := len(x)-2, x[len(x)-1]; j >= 0; j-- {
		next = max(x[j], min(v[j], next))
		x[j] = next
	}
	var sum float64
	for j, next := range x[1:] {
		sum += w[j*each] * (x[j] - y[j])
		// At a jump the slope is known, which sheds the rounding errors so far.
		ends := [...]float64{sum, high, low}
		sum = ends[simd.OneIf(next > x[j])+2*simd.OneIf(next < x[j])]
		if sum > high || sum < low {
			sum = max(low, min(high, sum))
		}
		v[j] = sum
	}
}

// pool is solve for an order alone, by pooling adjacent violators. That has no divisions and fewer branches.
func pool(x, v, y, w []float64, direction float64) {
	type block struct {
		sum, weight float64 // the sum is of the direction times w·y
		end         int
	}
	each := min(1, len(w)-1)
	blocks, last := []block{}, block{direction * w[0] * y[0], w[0], 1}
	for j := 1; j < len(y); j++ {
		weight, target := w[j*each], direction*y[j]
		if last.sum < target*last.weight {
			blocks, last = append(blocks, last), block{weight * target, weight, j + 1}
			continue
		}
		last = block{last.sum + weight*target, last.weight + weight, j + 1}
		for top := len(blocks) - 1; top >= 0 && blocks[top].sum*last.weight >= last.sum*blocks[top].weight; top-- {
			last.sum, last.weight, blocks = last.sum+blocks[top].sum, last.weight+blocks[top].weight, blocks[:top]
		}
	}
	j, mean := 0, math.Inf(-1)
	for _, b := range append(blocks, last) {
		var sum float64
		for mean = max(mean, b.sum/b.weight); j < b.end; j++ { // whose rounding must not break the order
			sum += w[j*each] * (mean - direction*y[j])
			x[j], v[j] = direction*mean, direction*min(sum, 0)
		}
		v[j-1] = 0
	}
}

// clip sets where each derivative meets low and high. The last floor is where it meets 0.
func (p *prox) clip(floors, tops, y, w []float64, each int, low, high float64) {
	const firstRing = 64
	if p.knots == nil {
		p.knots = make([]knot, firstRing)
	}
	knots, mask, first, end := p.knots, len(p.knots)-1, 0, 0
	var leftSlope, leftOffset, rightSlope, rightOffset float64 // of the outermost pieces
	for j, target := range y {
		if end-first+2 > len(knots) {
			knots, first, end = p.widen(first, end), 0, end-first
			mask = len(knots) - 1
		}
		weight := w[j*each]
		leftSlope, leftOffset = leftSlope+weight, leftOffset-weight*target
		rightSlope, rightOffset = rightSlope+weight, rightOffset-weight*target
		if j == len(y)-1 {
			low = 0
		}
		floor, top, kept := math.Inf(-1), math.Inf(1), first
		if low > floor {
			for ; first < end && leftSlope*knots[first&mask].at+leftOffset < low; first++ {
				leftSlope, leftOffset = leftSlope+knots[first&mask].slope, leftOffset+knots[first&mask].offset
			}
			floor, kept = (low-leftOffset)/leftSlope, first
			first--
			knots[first&mask], leftSlope, leftOffset = knot{floor, leftSlope, leftOffset - low}, 0, low
		}
		if high < top {
			for ; end > kept && rightSlope*knots[(end-1)&mask].at+rightOffset > high; end-- {
				rightSlope, rightOffset = rightSlope-knots[(end-1)&mask].slope, rightOffset-knots[(end-1)&mask].offset
			}
			top = (high - rightOffset) / rightSlope
			knots[end&mask], rightSlope, rightOffset = knot{top, -rightSlope, high - rightOffset}, 0, high
			end++
		}
		floors[j], tops[j] = floor, top
	}
}

func (p *prox) widen(first, end int) []knot {
	wider := make([]knot, 2*len(p.knots))
	for k := first; k < end; k++ {
		wider[k-first] = p.knots[k&(len(p.knots)-1)]
	}
	p.knots = wider
	return wider
}
