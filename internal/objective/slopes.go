package objective

import "math"

// Slopes returns the range of the slopes at a target, which is the conjugate's domain.
func (l Loss) Slopes(b float64) (low, high float64) {
	if c, ok := l.Conjugated(b); ok {
		return c.Low, c.High
	}
	switch {
	case l.TwoClass():
		return min(0, -b), max(0, -b)
	case l.Kind == Multinomial:
		return -b, 1 - b
	case l.Kind == Gamma:
		return -inf, 1
	case l.Kind == Tweedie && b > 0:
		return -inf, inf
	}
	return -b, inf
}

// Leeway is how far a slope can move either way at little cost to the dual: its
// distance from the ends of its range and from any kink, or if there are none
// about the curvature.
func (l Loss) Leeway(u, b float64) float64 {
	low, high := l.Slopes(b)
	leeway := min(u-low, high-u)
	if l.Kind == EpsilonInsensitive && l.Param > 0 {
		leeway = min(leeway, abs(u))
	}
	if leeway == inf && l.Kind == Tweedie {
		return abs(u) + math.Exp((2-l.Param)*math.Log(b))
	}
	if leeway == inf {
		return 1
	}
	return max(0, leeway)
}

// Shift returns u + change within the range of the slopes. A slope that nearly
// cancels becomes 0: the rows of a rare category may need exactly that.
func (l Loss) Shift(u, change, b float64) float64 {
	low, high := l.Slopes(b)
	if shifted := max(low, min(high, u+change)); abs(shifted) >= 1e-6*abs(u) {
		return shifted
	}
	return 0
}
