// Package dispersion estimates the θ of the negative binomial loss by maximum likelihood.
package dispersion

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Least and Most bound the estimate. At the most, counts in the thousands are still Poisson's to four digits.
const Least, Most = 1e-8, 1e8

// Counts are one process's, with their weights, which may be nil.
type Counts struct {
	B, Weights []float64
	Team       compute.Team
}

// mean is over the rows of all processes.
func (c Counts) mean(term func(i int, b float64) float64) float64 {
	var sums [2]float64
	for i, b := range c.B {
		if w := vec.Entry(c.Weights, i, 1); w > 0 {
			sums[0], sums[1] = sums[0]+w*term(i, b), sums[1]+w
		}
	}
	c.Team.Sum(sums[:])
	return sums[0] / sums[1]
}

// Constant is what the loss lacks of minus the mean log likelihood. It depends on θ, and not on the predictions.
func (c Counts) Constant(theta float64) float64 {
	return c.mean(func(_ int, b float64) float64 { return logGamma(b+1) - logRising(theta, b) })
}

// Null is the estimate for a model of an intercept and the offsets, which may be nil, with Poisson's intercept.
func (c Counts) Null(offsets []float64) float64 {
	z := make([]float64, len(c.B))
	copy(z, offsets)
	shift := math.Log(c.mean(func(_ int, b float64) float64 { return b }) / c.mean(func(i int, _ float64) float64 { return math.Exp(z[i]) }))
	if !(math.Abs(shift) < math.Inf(1)) {
		return 1
	}
	for i := range z {
		z[i] += shift
	}
	return c.Estimate(z, 1)
}

// Estimate is for the means exp(z). It brackets the root of the likelihood's slope in log θ, from a guess.
func (c Counts) Estimate(z []float64, guess float64) float64 {
	const firstLeap, lastDigits, mostSteps = 0.05, 1e-12, 100
	means := make([]float64, len(z))
	for i, v := range z {
		means[i] = math.Exp(min(v, 700))
	}
	slope := func(logTheta float64) float64 {
		theta := math.Exp(logTheta)
		return theta * c.mean(func(i int, b float64) float64 {
			return digammaRise(theta, b) - math.Log1p(means[i]/theta) + (means[i]-b)/(means[i]+theta)
		})
	}
	near := math.Log(guess)
	atNear := slope(near)
	far, atFar := near, atNear
	for leap := math.Copysign(firstLeap, atNear); atFar*atNear > 0; leap *= 4 {
		near, atNear, far = far, atFar, max(math.Log(Least), min(math.Log(Most), far+leap))
		if far == near && leap > 0 {
			return Most
		} else if far == near {
			return Least
		}
		atFar = slope(far)
	}
	// The Illinois form of false position.
	for step := 0; step < mostSteps && atFar != 0 && math.Abs(far-near) > lastDigits; step++ {
		next := far - atFar*(far-near)/(atFar-atNear)
		atNext := slope(next)
		if math.Abs(next-far) < lastDigits {
			return math.Exp(next)
		}
		if atNext*atFar < 0 {
			near, atNear = far, atFar
		} else {
			atNear /= 2
		}
		far, atFar = next, atNext
	}
	return math.Exp(far)
}

// asymptotic is where Stirling's series reach the precision of float64.
const asymptotic = 24

// digammaRise is ψ(θ + b) − ψ(θ), without the cancellation that a large θ would bring.
func digammaRise(theta, b float64) (rise float64) {
	if b < asymptotic && b == math.Trunc(b) {
		for k := range int(b) {
			rise += 1 / (theta + float64(k))
		}
		return rise
	}
	for ; theta < asymptotic; theta++ {
		rise += b / (theta * (theta + b))
	}
	tail := func(x float64) float64 {
		s := 1 / (x * x)
		return s * (1.0/12 - s*(1.0/120-s*(1.0/252-s/240)))
	}
	return rise + math.Log1p(b/theta) + b/(2*theta*(theta+b)) + tail(theta) - tail(theta+b)
}

// logRising is log(Γ(θ + b)/Γ(θ)) − b·log θ, likewise.
func logRising(theta, b float64) float64 {
	if theta < asymptotic {
		return logGamma(theta+b) - logGamma(theta) - b*math.Log(theta)
	}
	tail := func(x float64) float64 {
		s := 1 / (x * x)
		return (1.0/12 - s*(1.0/360-s*(1.0/1260-s/1680))) / x
	}
	return (theta+b-0.5)*math.Log1p(b/theta) - b + tail(theta+b) - tail(theta)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
