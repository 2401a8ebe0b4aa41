package objective

import "math"

// negativeBinomial is (b + θ)·log(1 + μ/θ) − b·z at the mean μ = exp(z), which tends to Poisson's loss as θ grows.
type negativeBinomial struct{ logarithmic }

func (negativeBinomial) slopes(theta, b float64) (low, high float64) { return -b, theta }

// Each side of μ = θ has its own form, so that nothing overflows.
func (negativeBinomial) eval(theta float64, z, b []float64, out Terms) {
	value, slope, curvature := out.first(len(z))
	logTheta := math.Log(theta)
	for i, z := range z {
		odds, trials := z-logTheta, b[i]+theta
		e := math.Exp(-abs(odds))
		likelier := 1 / (1 + e)
		value[i], slope[i], curvature[i] = trials*math.Log1p(e)-b[i]*z, trials*e*likelier-b[i], trials*e*likelier*likelier
		if odds > 0 {
			value[i], slope[i] = trials*math.Log1p(e)+theta*odds-b[i]*logTheta, theta-trials*e*likelier
		}
	}
}

// The conjugate is m·log(θp) + (θ − u)·log(1 − p), at m = u + b and p = m/(b + θ).
func (negativeBinomial) conjugate(theta float64, u, b, out []float64) {
	for i, u := range u {
		count, rest, trials := positive(u+b[i]), positive(theta-u), b[i]+theta
		logRest := math.Log(rest/trials + tiny)
		if count < rest {
			logRest = math.Log1p(-count / trials)
		}
		out[i] = count*math.Log(count*(theta/trials)+tiny) + rest*logRest
		if !(u+b[i] >= -rounding*b[i] && u <= theta*(1+rounding)) {
			out[i] = inf
		}
	}
}
