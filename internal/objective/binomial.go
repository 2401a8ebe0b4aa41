package objective

import "math"

// binomial is the logistic loss of a share b of successes.
type binomial struct{}

func (binomial) slopes(_, b float64) (low, high float64) { return -b, 1 - b }

func (binomial) link(mean float64) float64 {
	if mean > 0 && mean < 0.5 { // 2·mean − 1 would lose a rare event's digits
		return math.Log(mean / (1 - mean))
	}
	return logistic{}.link(2*mean - 1)
}

// Each sign of z has its own form, so that a share of 0 or 1 keeps the digits of a small loss.
func (binomial) eval(_ float64, z, b []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	for i, z := range z {
		e := math.Exp(-abs(z))
		likelier := 1 / (1 + e)
		// far is the slope that the loss tends to on this side.
		far := indicator(!math.Signbit(z)) - b[i]
		value[i], slope[i], curvature[i] = math.Log1p(e)+far*z, far-math.Copysign(e*likelier, z), e*likelier*likelier
	}
}

// The conjugate is p·log p + (1 − p)·log(1 − p) at p = u + b.
func (binomial) conjugate(_ float64, u, b, out []float64) {
	for i, u := range u {
		least := min(u+b[i], (1-b[i])-u)
		p := positive(least)
		out[i] = p*math.Log(p+tiny) + (1-p)*math.Log1p(-p)
		if !(least >= -rounding*abs(u)) || abs(u) == inf {
			out[i] = inf
		}
	}
}
