// Package link turns a model's values z = a·x + c + offset into predictions. It allocates nothing.
package link

import (
	"math"
	"slices"
)

// IsLog tells the losses whose mean is exp(z).
func IsLog(loss string) bool {
	return loss == "poisson" || loss == "gamma" || loss == "tweedie" || loss == "negative-binomial"
}

// IsSurvival tells the loss whose exp(z) is a relative risk.
func IsSurvival(loss string) bool { return loss == "cox" }

// HasMean tells the losses whose values are the logarithms, or the log odds, of a mean.
func HasMean(loss string) bool { return IsLog(loss) || loss == "binomial" }

// HasChances tells the losses that give probabilities.
func HasChances(loss string) bool { return loss == "logistic" || loss == "multinomial" }

// Mean is the relative risk for a survival model, and z itself for any other loss that has none.
func Mean(loss string, z float64) float64 {
	switch {
	case IsLog(loss), IsSurvival(loss):
		return math.Exp(z)
	case HasMean(loss):
		return 1 / (1 + math.Exp(-z))
	}
	return z
}

// Class is the place among the labels of the one that a target's values predict. A tie goes to the smaller.
func Class(z []float64) (best int) {
	if len(z) == 1 && z[0] > 0 {
		return 1
	}
	for k, v := range z {
		if v > z[best] {
			best = k
		}
	}
	return best
}

// LogChances sets logs to the logarithm of each label's probability, given the values for
// one target, which it may overwrite. One-against-the-rest chances are scaled to sum to 1.
func LogChances(loss string, logs, z []float64) {
	if len(z) == 1 {
		logs[0], logs[1] = logSigmoid(-z[0]), logSigmoid(z[0])
		return
	}
	for k, v := range z {
		if logs[k] = v; loss == "logistic" {
			logs[k] = logSigmoid(v)
		}
	}
	most, total := slices.Max(logs), 0.0
	for k := range logs {
		logs[k] -= most // large values would swamp the logarithm of the sum
		total += math.Exp(logs[k])
	}
	total = math.Log(total)
	for k := range logs {
		logs[k] -= total
	}
}

func logSigmoid(z float64) float64 { return min(z, 0) - math.Log1p(math.Exp(-math.Abs(z))) }
