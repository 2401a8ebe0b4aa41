package score

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/link"
)

// HasMean tells the tasks whose values are the logarithms, or the log odds, of a mean.
func (t Task) HasMean() bool { return link.HasMean(t.Loss) }

// Predict turns the values for one target into a label, a mean or a value. A
// tie goes to the smaller label.
func (t Task) Predict(z []float64) float64 {
	if t.classifies() {
		return t.Labels[link.Class(z)]
	}
	return link.Mean(t.Loss, z[0])
}

// PredictRow sets a prediction for each of a row's targets.
func (t Task) PredictRow(out, z []float64) {
	width := len(z) / len(out)
	for k := range out {
		out[k] = t.Predict(z[k*width:][:width])
	}
}

func (s *Sample) meanSquare() float64 {
	return s.mean(compute.SquaredError, func(z []float64, b float64) float64 { r := s.Predict(z) - b; return r * r })
}

func (s *Sample) meanDistance() float64 {
	return s.mean(compute.AbsoluteError, func(z []float64, b float64) float64 { return math.Abs(s.Predict(z) - b) })
}

func (s *Sample) pinball() float64 {
	return s.mean(compute.Pinball, func(z []float64, b float64) float64 { return max(s.Parameter*(b-z[0]), (1-s.Parameter)*(z[0]-b)) })
}

// explained is R², averaged over the outputs.
func (s *Sample) explained() float64 {
	if s.spreads == nil {
		s.spreads = s.targetSpreads()
	}
	squares := make([]float64, s.Width)
	if s.Resident != nil {
		squares = s.residentSums(compute.SquaredError)[0]
	} else {
		s.each(func(k int, z []float64, b, weight float64) { r := s.Predict(z) - b; squares[k] += weight * r * r })
		s.sum(squares)
	}
	var total float64
	for k, spread := range s.spreads {
		total += 1 - squares[k]/spread
	}
	return total / float64(s.Width)
}

// targetSpreads returns each output's sum of squares about its mean, or NaN if its targets are constant.
func (s *Sample) targetSpreads() []float64 {
	n := s.Width
	// Rounding would give constant targets a spread, so they are told by their range.
	ends := make([]float64, 2*n)
	for k := range ends {
		ends[k] = math.Inf(-1)
	}
	sums := make([]float64, 2*n)
	s.each(func(k int, _ []float64, b, weight float64) {
		sums[k], sums[n+k] = sums[k]+weight*b, sums[n+k]+weight
		ends[k], ends[n+k] = max(ends[k], b), max(ends[n+k], -b)
	})
	if s.sum(sums); s.Team != nil {
		s.Team.Max(ends)
	}
	spreads := make([]float64, n)
	s.each(func(k int, _ []float64, b, weight float64) { d := b - sums[k]/sums[n+k]; spreads[k] += weight * d * d })
	for k := range s.sum(spreads) {
		if ends[k] <= -ends[n+k] {
			spreads[k] = math.NaN()
		}
	}
	return spreads
}

// deviance is twice the loss, less its least value at that target.
func (s *Sample) deviance() float64 {
	p := s.Parameter
	return 2 * s.mean(compute.HalfDeviance, func(values []float64, b float64) float64 {
		switch z := values[0]; {
		case b < 0, b == 0 && s.Loss == "gamma":
			return math.NaN()
		case s.Loss == "binomial":
			return binomialHalfDeviance(z, b)
		case s.Loss == "negative-binomial":
			return negativeBinomialHalfDeviance(z, b, p)
		case s.Loss == "gamma":
			d := math.Log(b) - z
			return math.Expm1(d) - d
		case s.Loss == "poisson" && b == 0:
			return math.Exp(z)
		case s.Loss == "poisson":
			d := z - math.Log(b)
			return b * (math.Expm1(d) - d)
		case b == 0:
			return math.Exp((2-p)*z) / (2 - p)
		default:
			d := z - math.Log(b)
			return math.Pow(b, 2-p) * (math.Expm1((2-p)*d)/(2-p) - math.Expm1((1-p)*d)/(1-p))
		}
	})
}

func negativeBinomialHalfDeviance(z, b, theta float64) float64 {
	own := (b + theta) * math.Log1p((math.Exp(z)-b)/(b+theta))
	if b > 0 {
		own += b * (math.Log(b) - z)
	}
	return own
}

// binomialHalfDeviance is NaN for a share above 1.
func binomialHalfDeviance(z, b float64) float64 {
	entropy := func(p float64) float64 {
		if p == 0 {
			return 0
		}
		return -p * math.Log(p)
	}
	return math.Log1p(math.Exp(-math.Abs(z))) + max((1-b)*z, -b*z) - entropy(b) - entropy(1-b)
}
