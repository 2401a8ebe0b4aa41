package simd

import "math"

// Flows holds the slopes of an image's differences, for each pixel towards the next one down and across.
type Flows struct{ Down, Across []float64 }

// From returns those from a pixel on.
func (f Flows) From(pixel int) Flows { return Flows{f.Down[pixel:], f.Across[pixel:]} }

// DescendPixels sets a row of x = y − inverses·Dᵀv, and moves the average a share of the way there. The
// slopes v begin with the row above, whose last one across is 0.
func DescendPixels(x, average, y, inverses []float64, v Flows, share float64) {
	width := len(x)
	above, down, left, across := v.Down[:width], v.Down[width:][:width], v.Across[width-1:][:width], v.Across[width:][:width]
	n := shared(x, average, y, inverses)
	if n > 0 {
		descendPixelsVec(n, &x[0], &average[0], &y[0], &inverses[0], &above[0], &down[0], &left[0], &across[0], share)
	}
	for j := n; j < width; j++ {
		x[j] = y[j] - inverses[j]*((above[j]-down[j])+(left[j]-across[j]))
		average[j] += share * (x[j] - average[j])
	}
}

// AscendPixels sets a row of v to the nearest slopes within a radius to ahead + step·D·x, each on its own or
// if isotropic in pairs. It then puts ahead some reach of v's move beyond it. The row of x has one more
// pixel than the slopes, and next is the row below.
func AscendPixels(v, ahead Flows, x, next []float64, step, radius, reach float64, isotropic bool) {
	right := x[1:]
	n, kernel := shared(right, next, v.Down, v.Across, ahead.Down, ahead.Across), ascendSquaresVec
	if isotropic {
		kernel = ascendDiscsVec
	}
	if n > 0 {
		kernel(n, &v.Down[0], &v.Across[0], &ahead.Down[0], &ahead.Across[0], &x[0], &right[0], &next[0], step, radius, reach)
	}
	for j := n; j < len(right); j++ {
		down, across := ahead.Down[j]+step*(next[j]-x[j]), ahead.Across[j]+step*(right[j]-x[j])
		if isotropic {
			inside := radius / max(radius, math.Sqrt(down*down+across*across))
			down, across = inside*down, inside*across
		} else {
			down, across = max(-radius, min(radius, down)), max(-radius, min(radius, across))
		}
		ahead.Down[j], ahead.Across[j] = down+reach*(down-v.Down[j]), across+reach*(across-v.Across[j])
		v.Down[j], v.Across[j] = down, across
	}
}
