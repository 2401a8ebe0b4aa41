package objective

// Slopes returns the range of the slopes at a target, which is the conjugate's domain.
func (l Loss) Slopes(b float64) (low, high float64) {
	if c, ok := l.Conjugated(b); ok {
		return c.Low, c.High
	}
	return l.formula().(ranged).slopes(l.Param, b)
}

// Leeway is how far a slope can move either way at little cost to the dual: its
// distance from the ends of its range and from any kink, or if there are none
// about the curvature.
func (l Loss) Leeway(u, b float64) float64 {
	low, high := l.Slopes(b)
	leeway := min(u-low, high-u)
	if f, ok := l.formula().(confining); ok {
		leeway = f.leeway(l.Param, u, b, leeway)
	}
	if leeway == inf {
		return 1
	}
	return max(0, leeway)
}

// Shift returns u + change within the range of the slopes. A slope that nearly
// cancels becomes 0: the rows of a rare category may need exactly that.
func (l Loss) Shift(u, change, b float64) float64 {
	const cancelled = 1e-6
	low, high := l.Slopes(b)
	if shifted := max(low, min(high, u+change)); abs(shifted) >= cancelled*abs(u) {
		return shifted
	}
	return 0
}
