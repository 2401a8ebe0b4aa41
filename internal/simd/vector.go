package simd

import "math"

// Scale sets dst = a·x.
func Scale(dst []float64, a float64, x []float64) {
	x = x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		scaleVec(n, &dst[0], &x[0], a)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a * x[i]
	}
}

// Shift sets dst = a·x + b.
func Shift(dst []float64, a float64, x []float64, b float64) {
	x = x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		shiftVec(n, &dst[0], &x[0], a, b)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a*x[i] + b
	}
}

// Combine sets dst = a·x + b·y.
func Combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		combineVec(n, &dst[0], &x[0], &y[0], a, b)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Mix sets dst = y + theta·(x − y).
func Mix(dst, y, x []float64, theta float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		mixVec(n, &dst[0], &y[0], &x[0], theta)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = y[i] + theta*(x[i]-y[i])
	}
}

// Times sets dst to the entrywise product.
func Times(dst, x, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		timesVec(n, &dst[0], &x[0], &y[0])
	}
	for i := n; i < len(dst); i++ {
		dst[i] = x[i] * y[i]
	}
}

// Weigh sets dst = a·w·x, and to 0 wherever a·w is, even if x is not finite.
func Weigh(dst []float64, a float64, w, x []float64) {
	w, x = w[:len(dst)], x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		weighVec(n, &dst[0], &w[0], &x[0], a)
	}
	for i := n; i < len(dst); i++ {
		if weight := a * w[i]; weight != 0 {
			dst[i] = weight * x[i]
		} else {
			dst[i] = 0
		}
	}
}

// Unweigh sets dst = b·x/(a·w), and to 0 wherever a·w is.
func Unweigh(dst []float64, a float64, w []float64, b float64, x []float64) {
	w, x = w[:len(dst)], x[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		unweighVec(n, &dst[0], &w[0], &x[0], a, b)
	}
	for i := n; i < len(dst); i++ {
		if weight := a * w[i]; weight != 0 {
			dst[i] = b * x[i] / weight
		} else {
			dst[i] = 0
		}
	}
}

// Sum returns Σx.
func Sum(x []float64) (sum float64) {
	n := whole(len(x))
	if n > 0 {
		sum = sumVec(n, &x[0])
	}
	for _, v := range x[n:] {
		sum += v
	}
	return sum
}

// SumAbs returns Σ|x|.
func SumAbs(x []float64) (sum float64) {
	n := whole(len(x))
	if n > 0 {
		sum = sumAbsVec(n, &x[0])
	}
	for _, v := range x[n:] {
		sum += math.Abs(v)
	}
	return sum
}

// Dot returns xᵀy.
func Dot(x, y []float64) (sum float64) {
	y = y[:len(x)]
	n := whole(len(x))
	if n > 0 {
		sum = dotVec(n, &x[0], &y[0])
	}
	if n == len(x) {
		return sum
	}
	return sum + dotInGo(x[n:], y[n:])
}

// DotDifferences returns (a − b)ᵀ(c − d).
func DotDifferences(a, b, c, d []float64) (sum float64) {
	b, c, d = b[:len(a)], c[:len(a)], d[:len(a)]
	n := whole(len(a))
	if n > 0 {
		sum = dotDifferencesVec(n, &a[0], &b[0], &c[0], &d[0])
	}
	for i := n; i < len(a); i++ {
		sum += (a[i] - b[i]) * (c[i] - d[i])
	}
	return sum
}

// ScaleSigns scales the positive entries of u by up and the others by down,
// into dst, and sums each kind after scaling.
func ScaleSigns(dst, u []float64, up, down float64) (positive, negative float64) {
	u = u[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		positive, negative = scaleSignsVec(n, &dst[0], &u[0], up, down)
	}
	for i := n; i < len(dst); i++ {
		above, below := up*max(u[i], 0), down*min(u[i], 0)
		dst[i] = above + below
		positive += above
		negative += below
	}
	return positive, negative
}

// Falls counts the indices that are not above the one before, and returns the
// largest of all as an unsigned number, which is huge for a negative one.
func Falls(indices []int32) (falls int, largest uint32) {
	if len(indices) == 0 {
		return 0, 0
	}
	largest = uint32(indices[0])
	for Vec && len(indices) > 8 {
		var lanes [16]uint32
		n := min(len(indices)-1, 1<<30) &^ 7
		risesVec(n, &indices[0], &lanes[0])
		falls, indices = falls+n, indices[n:]
		for k := range 8 {
			falls, largest = falls-int(lanes[k]), max(largest, lanes[8+k])
		}
	}
	for k, j := range indices[1:] {
		if largest = max(largest, uint32(j)); j <= indices[k] {
			falls++
		}
	}
	return falls, largest
}
