package objective

import "math"

// Ascent takes one row's step of dual coordinate ascent.
type Ascent struct {
	Conjugated
	target   float64
	logistic bool
}

// Ascent returns that of a target, if the loss has one.
func (l Loss) Ascent(b float64) (a Ascent, ok bool) {
	a.Conjugated, ok = l.Conjugated(b)
	a.target, a.logistic = b, l.Kind == Logistic
	return a, ok || a.logistic
}

// Step returns the u that maximises u·z − loss*(u) − (u − anchor)²/(2σ).
func (a *Ascent) Step(z, anchor, sigma float64) float64 {
	if a.logistic {
		return -a.target * logisticAscent(a.target*z, -a.target*anchor, 1/sigma)
	}
	return max(a.Low, min(a.High, shrink(anchor+sigma*(z-a.target), sigma*a.Zone)/(1+sigma*a.Softness)))
}

// logisticAscent finds the share p, with log odds t, at which t + margin +
// stiffness·(p − anchor) is zero. By symmetry the root is at t ≤ 0, where that is
// convex, so Newton's method cannot fail.
func logisticAscent(margin, anchor, stiffness float64) float64 {
	if margin+stiffness*(0.5-anchor) < 0 {
		return 1 - logisticAscent(-margin, 1-anchor, stiffness)
	}
	t := min(0, -margin) // which is the root once the ascent has settled
	for range 50 {
		odds := math.Exp(t)
		p := odds / (1 + odds)
		step := min(-t, -(t+margin+stiffness*(p-anchor))/(1+stiffness*p*(1-p)))
		if t += step; !(abs(step) > 0.03) {
			return p * (1 + step*(1-p))
		}
	}
	return anchor
}
