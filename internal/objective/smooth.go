package objective

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

var inf = math.Inf(1)

func abs(v float64) float64 { return math.Abs(v) }

// tiny stands in for 0 under a logarithm that is then multiplied by 0.
const tiny = 1e-300

// Each loop below defines its loss. Where one starts from a call to package
// simd, that call has done the leading rows with the same formula in AVX2.

type squared struct{}

func (squared) spread(_, mean float64) float64 { return math.Sqrt(2 * mean) }

func (squared) conjugated(_, _ float64) Conjugated {
	return Conjugated{Low: -inf, High: inf, Softness: 1}
}

func (squared) eval(_ float64, z, b []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	for i := simd.Terms(out).Squared(z, b); i < len(z); i++ {
		r := z[i] - b[i]
		value[i], slope[i], curvature[i] = r*r/2, r, 1
	}
}

func (squared) conjugate(_ float64, u, b, out []float64) {
	for i, u := range u {
		out[i] = u * (u/2 + b[i])
	}
}

type logistic struct{}

func (logistic) slopes(_, b float64) (low, high float64) { return min(0, -b), max(0, -b) }

func (logistic) ascent(b float64) Ascent { return Ascent{target: b, logistic: true} }

func (logistic) link(mean float64) float64 {
	const leastShare = 1e-12 // keeps the log odds of a single class finite
	return math.Log(max(1+mean, leastShare) / max(1-mean, leastShare))
}

func (logistic) eval(_ float64, z, b []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	for i := simd.Terms(out).Logistic(z, b); i < len(z); i++ {
		e, margin := math.Exp(-abs(z[i])), b[i]*z[i] // e cannot overflow
		likelier := 1 / (1 + e)
		wrong := indicator(margin < 0)
		value[i] = math.Log1p(e) + positive(-margin)
		slope[i] = -b[i] * likelier * (wrong + (1-wrong)*e)
		curvature[i] = e * likelier * likelier
	}
}

// The conjugate is p·log p + (1 − p)·log(1 − p) at p = −b·u.
func (logistic) conjugate(_ float64, u, b, out []float64) {
	for i := simd.LogisticConjugate(out, u, b, tiny, rounding); i < len(u); i++ {
		share := -b[i] * u[i]
		p := positive(min(share, 1-share))
		out[i] = p*math.Log(p+tiny) + (1-p)*math.Log1p(-p)
		if !(share >= -rounding && share <= 1+rounding) {
			out[i] = inf
		}
	}
}

type squaredHinge struct{}

func (squaredHinge) conjugated(_, b float64) Conjugated {
	return Conjugated{Low: min(0, -b*inf), High: max(0, -b*inf), Softness: 0.5}
}

func (squaredHinge) eval(_ float64, z, b []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	for i := simd.Terms(out).SquaredHinge(z, b); i < len(z); i++ {
		short := positive(1 - b[i]*z[i])
		value[i], slope[i], curvature[i] = short*short, -2*b[i]*short, 2*indicator(short > 0)
	}
}

func (squaredHinge) conjugate(_ float64, u, b, out []float64) {
	for i, u := range u {
		out[i] = u * (u/4 + b[i])
		if b[i]*u > 0 {
			out[i] = inf
		}
	}
}

type huber struct{}

func (huber) spread(delta, mean float64) float64 { return max(math.Sqrt(2*mean), mean/delta) }

func (huber) conjugated(delta, _ float64) Conjugated {
	return Conjugated{Low: -delta, High: delta, Softness: 1}
}

func (huber) eval(delta float64, z, b []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	for i := simd.Terms(out).Huber(z, b, delta); i < len(z); i++ {
		r := z[i] - b[i]
		u := max(-delta, min(delta, r))
		value[i], slope[i], curvature[i] = u*(r-u/2), u, indicator(abs(r) <= delta)
	}
}

func (huber) conjugate(delta float64, u, b, out []float64) {
	for i, u := range u {
		out[i] = u * (u/2 + b[i])
		if abs(u) > delta*(1+rounding) {
			out[i] = inf
		}
	}
}
