package chain

import "math"

// Prox minimises Σ wⱼ(xⱼ − yⱼ)²/2 + Σ max over low ≤ v ≤ high of v·(xⱼ₊₁ − xⱼ), for positive w, in
// linear time. That is Johnson's dynamic programme for the fused lasso. An infinite end keeps x in order.
//
// The least cost of the entries up to j, as a function of xⱼ, has a piecewise linear derivative. The
// next term sees that clipped to [low, high], and xⱼ is xⱼ₊₁ clipped to where it meets the two.
type Prox struct {
	knots        []knot
	floors, tops []float64
}

// At a knot, the derivative's slope and its value at 0 change by so much.
type knot struct{ at, slope, offset float64 }

// Solve sets x, which may be y.
func (p *Prox) Solve(x, y, w []float64, low, high float64) {
	n := len(y)
	if len(p.floors) < n {
		p.knots, p.floors, p.tops = make([]knot, 2*n), make([]float64, n), make([]float64, n)
	}
	knots, first, end := p.knots, n, n
	var left, right knot // the outermost pieces
	// meet drops the knots to the left of where the derivative is at a level, and returns that place.
	meet := func(level float64) float64 {
		for ; first < end && left.slope*knots[first].at+left.offset < level; first++ {
			left.slope, left.offset = left.slope+knots[first].slope, left.offset+knots[first].offset
		}
		return (level - left.offset) / left.slope
	}
	for j := range n {
		left.slope, left.offset = left.slope+w[j], left.offset-w[j]*y[j]
		right.slope, right.offset = right.slope+w[j], right.offset-w[j]*y[j]
		if j == n-1 {
			break
		}
		floor, top, kept := math.Inf(-1), math.Inf(1), first
		if low > floor {
			floor = meet(low)
			first--
			knots[first], left, kept = knot{floor, left.slope, left.offset - low}, knot{offset: low}, first+1
		}
		if high < top {
			for ; end > kept && right.slope*knots[end-1].at+right.offset > high; end-- {
				right.slope, right.offset = right.slope-knots[end-1].slope, right.offset-knots[end-1].offset
			}
			top = (high - right.offset) / right.slope
			knots[end], right = knot{top, -right.slope, high - right.offset}, knot{offset: high}
			end++
		}
		p.floors[j], p.tops[j] = floor, top
	}
	next := meet(0)
	x[n-1] = next
	for j := n - 2; j >= 0; j-- {
		if next < p.floors[j] {
			next = p.floors[j]
		} else if next > p.tops[j] {
			next = p.tops[j]
		}
		x[j] = next
	}
}

// slopes sets the v of each difference, given the minimiser.
func slopes(v, x, y, w []float64, low, high float64) {
	var sum float64
	for j := range v {
		switch sum += w[j] * (x[j] - y[j]); {
		case x[j+1] > x[j] || sum > high: // which also sheds the rounding errors so far
			sum = high
		case x[j+1] < x[j] || sum < low:
			sum = low
		}
		v[j] = sum
	}
}
