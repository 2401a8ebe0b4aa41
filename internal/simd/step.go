package simd

import "math"

// Descend sets dst = from − size·(inverse·gradient + pull·(from − anchor)).
func Descend(dst, from, gradient, inverse, anchor []float64, size, pull float64) {
	all := len(dst)
	from, gradient, inverse, anchor = from[:all], gradient[:all], inverse[:all], anchor[:all]
	n := whole(all)
	if n > 0 {
		descendVec(n, &dst[0], &from[0], &gradient[0], &inverse[0], &anchor[0], size, pull)
	}
	for i := n; i < all; i++ {
		dst[i] = from[i] - size*(inverse[i]*gradient[i]+pull*(from[i]-anchor[i]))
	}
}

// Prox minimises l1·|x| + l2·x²/2 + (x − v)²/(2·size·inverse) within the bounds,
// entry by entry. It returns the sum of the first two terms at the minimiser.
func Prox(dst, v, inverse, l1, l2, lower, upper []float64, size float64) (penalty float64) {
	all := len(dst)
	v, inverse, l1, l2, lower, upper = v[:all], inverse[:all], l1[:all], l2[:all], lower[:all], upper[:all]
	n := whole(all)
	if n > 0 {
		penalty = proxVec(n, &dst[0], &v[0], &inverse[0], &l1[0], &l2[0], &lower[0], &upper[0], size)
	}
	for i := n; i < all; i++ {
		step := size * inverse[i]
		shrunk := math.Copysign(max(math.Abs(v[i])-step*l1[i], 0), v[i])
		x := max(lower[i], min(upper[i], shrunk/(1+step*l2[i])))
		dst[i] = x
		penalty += l1[i]*math.Abs(x) + l2[i]*x*x/2
	}
	return penalty
}

// Describe takes d = to − from, e = x − y and c = from − anchor. It returns
// gradientᵀd, and the inner products of d, e and c in the metric.
func Describe(to, from, x, y, anchor, gradient, metric []float64) (slope, dd, de, dc, ee, ec, cc float64) {
	all := len(to)
	from, x, y, anchor, gradient, metric = from[:all], x[:all], y[:all], anchor[:all], gradient[:all], metric[:all]
	n := whole(all)
	if n > 0 {
		slope, dd, de, dc, ee, ec, cc = describeVec(n, &to[0], &from[0], &x[0], &y[0], &anchor[0], &gradient[0], &metric[0])
	}
	for i := n; i < all; i++ {
		d, e, c, m := to[i]-from[i], x[i]-y[i], from[i]-anchor[i], metric[i]
		slope += gradient[i] * d
		dd, de, dc = dd+m*d*d, de+m*d*e, dc+m*d*c
		ee, ec, cc = ee+m*e*e, ec+m*e*c, cc+m*c*c
	}
	return slope, dd, de, dc, ee, ec, cc
}

// Extrapolate sets dst = x + reach·(to − from) + back·(from − x).
func Extrapolate(dst, x, from, to []float64, reach, back float64) {
	x, from, to = x[:len(dst)], from[:len(dst)], to[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		extrapolateVec(n, &dst[0], &x[0], &from[0], &to[0], reach, back)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = x[i] + reach*(to[i]-from[i]) + back*(from[i]-x[i])
	}
}
