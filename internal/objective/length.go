package objective

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// length is the Euclidean norm of each pair of rows, which have the same weight. It has no
// targets. Its value is the sum of the two rows', and its curvature is the larger of the pair's two.
type length struct{}

func (length) typicalSlope(float64) float64             { return 1 }
func (length) slopes(_, _ float64) (low, high float64)  { return -1, 1 }
func (length) leeway(_, _, _, _ float64) (room float64) { return 0 } // one row cannot tell

func (length) eval(_ float64, z, _ []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	clear(curvature)
	for i := 0; i+1 < len(z); i += 2 {
		norm := math.Sqrt(z[i]*z[i] + z[i+1]*z[i+1])
		inverse := 1 / max(norm, tiny)
		value[i], value[i+1], slope[i], slope[i+1] = norm, 0, z[i]*inverse, z[i+1]*inverse
	}
}

func (length) conjugate(_ float64, u, _, out []float64) {
	clear(out[:len(u)])
	for i := 0; i+1 < len(u); i += 2 {
		if !(u[i]*u[i]+u[i+1]*u[i+1] <= 1+2*rounding) {
			out[i] = inf
		}
	}
}

func (length) smoothed(_ float64, z, _, anchor []float64, sigma float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	halfInverse := 0.5 / sigma
	for i := simd.Terms(out).SmoothedLength(z, anchor, sigma); i+1 < len(z); i += 2 {
		down, across := anchor[i]+sigma*z[i], anchor[i+1]+sigma*z[i+1]
		inside := 1 / math.Sqrt(max(1, down*down+across*across))
		down, across = inside*down, inside*across
		a, b := down-anchor[i], across-anchor[i+1]
		value[i], value[i+1] = down*z[i]+across*z[i+1]-(a*a+b*b)*halfInverse, 0
		slope[i], slope[i+1], curvature[i], curvature[i+1] = down, across, sigma*inside, sigma*inside
	}
}
