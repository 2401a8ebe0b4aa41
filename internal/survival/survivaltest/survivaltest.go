// Package survivaltest draws outcomes, and takes the partial likelihood straight from its definition.
package survivaltest

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/survival"
)

// Kinds is the number of combinations that Draw has: of ties, start times, strata and Breslow's rule.
const Kinds = 16

// Draw returns outcomes whose hazards are exp(z). The first row ends in an event.
func Draw(r *rand.Rand, z []float64, kind int) survival.Outcomes {
	tied, late, stratified := kind&1 != 0, kind&2 != 0, kind&4 != 0
	o := survival.Outcomes{Breslow: kind&8 != 0}
	for i, v := range z {
		stop := r.ExpFloat64() * math.Exp(-v)
		if tied {
			stop = math.Ceil(3 * min(stop, 4))
		}
		event := float64(min(1, r.IntN(3)))
		if i == 0 {
			event = 1
		}
		o.Stop, o.Event = append(o.Stop, stop), append(o.Event, event)
		if start := stop * r.Float64() * float64(r.IntN(2)); late && tied {
			o.Start = append(o.Start, math.Floor(start))
		} else if late {
			o.Start = append(o.Start, start)
		}
		if stratified {
			o.Strata = append(o.Strata, 2.5*float64(r.IntN(3))-1)
		}
	}
	return o
}

// AtRisk reports whether a row is in the risk set of another's stop.
func AtRisk(o survival.Outcomes, row, of int) bool {
	return o.Stop[row] >= o.Stop[of] && (o.Start == nil || o.Start[row] < o.Stop[of]) && (o.Strata == nil || o.Strata[row] == o.Strata[of])
}

// Loss is minus the log partial likelihood over the total weight, and its gradient, in quadratic time. Nil weights are 1.
func Loss(o survival.Outcomes, weights, z []float64) (value float64, gradient []float64) {
	if weights == nil {
		weights = make([]float64, len(z))
		floats.AddConst(1, weights)
	}
	gradient, logs, total := make([]float64, len(z)), make([]float64, len(z)), floats.Sum(weights)
	for i, w := range weights {
		if w == 0 || !o.Dies(i) {
			continue
		}
		ties := func(k int) bool { return weights[k] > 0 && o.Dies(k) && o.Stop[k] == o.Stop[i] && AtRisk(o, k, i) }
		var tied, earlier, share float64
		for k := range z {
			if ties(k) {
				tied, share = tied+1, share+weights[k]/total
				if k < i && !o.Breslow {
					earlier++
				}
			}
		}
		for k := range z {
			switch {
			case ties(k):
				logs[k] = z[k] + math.Log(weights[k]*(1-earlier/tied))
			case AtRisk(o, k, i):
				logs[k] = z[k] + math.Log(weights[k])
			default:
				logs[k] = math.Inf(-1)
			}
		}
		logSum := floats.LogSumExp(logs)
		value += share/tied*logSum - w/total*z[i]
		gradient[i] -= w / total
		for k, v := range logs {
			gradient[k] += share / tied * math.Exp(v-logSum)
		}
	}
	return value, gradient
}
