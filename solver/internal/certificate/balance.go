package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// balancer makes slopes sum to zero, as an intercept requires. Every conjugate's
// domain holds 0, so shrinking some of them stays within it.
type balancer struct {
	of      *problem.Problem
	vectors *problem.Arena
	// skipBalance is for a restriction, whose bound only steers: see imbalance.
	skipBalance bool

	balanced problem.Dual // memory
	signs    compute.SignSums
	classes  []float64 // in their place, with several outputs
}

// balance returns a dual point that is balanced, which may be d itself.
func (b *balancer) balance(d problem.Dual) problem.Dual {
	const lastDigits = 1e-15 // of a sum that is zero but for rounding
	dev := b.of.Dev
	if !b.of.Intercept || d.Balanced {
		return d
	}
	if b.skipBalance {
		dev.SumSigns(d.U, &b.signs)
		return d
	}
	b.sumSlopes(d.U)
	if b.of.Has(role.FreeWaits) && b.of.Outputs == 1 { // then it costs nothing to see whether the product is needed
		b.of.Wait()
		if math.Abs(b.signs.Positive+b.signs.Negative) <= lastDigits*b.signs.Positive {
			return d
		}
	}
	own := b.memory()
	b.shrinkSlopes(own.U, d.U)
	dev.MulT(own.G, own.U)
	return own
}

func (b *balancer) memory() problem.Dual {
	if b.balanced.U == 0 {
		b.balanced = b.vectors.NewDual()
		b.balanced.Balanced = true
	}
	return b.balanced
}

// touching returns a balanced dual point with the loss's own slopes at a point, in place of some whose conjugate is unknown.
func (b *balancer) touching(at *problem.Point, d problem.Dual) problem.Dual {
	own := b.memory()
	own.Step = d.Step
	b.of.Dev.Rows().Combine(own.U, 1, d.U, 0, 0)
	touch(b.of, own.U, at.Z)
	b.Complete(&own)
	return own
}

// Complete balances a dual point's slopes in place, and gives it its G.
func (b *balancer) Complete(d *problem.Dual) {
	d.Balanced = true
	if b.of.Intercept {
		b.sumSlopes(d.U)
		b.shrinkSlopes(d.U, d.U)
	}
	b.of.Dev.MulT(d.G, d.U)
}

func (b *balancer) sumSlopes(u compute.Rows) {
	if p := b.of; p.Outputs == 1 {
		p.Dev.SumSigns(u, &b.signs)
	} else {
		p.Dev.SumClasses(&p.Sample.Fit, parallel.Resize(&b.classes, max(2, p.Traits.Classes)*p.Outputs), u)
	}
}

// shrinkSlopes shrinks each output's heavier sign, or under the multinomial loss whole rows.
func (b *balancer) shrinkSlopes(dst, u compute.Rows) {
	p, table, k := b.of, b.classes, b.of.Outputs
	if k == 1 {
		p.Dev.Balance(dst, u, &b.signs)
		return
	}
	p.Wait()
	if p.Traits.Classes > 1 {
		for label, factor := range stationary(table, k) {
			for output := range k {
				table[label*k+output] = factor
			}
		}
	} else {
		for output := range k {
			table[output], table[k+output] = compute.SignSums{Positive: table[output], Negative: table[k+output]}.Factors()
		}
	}
	p.Dev.ScaleClasses(&p.Sample.Fit, dst, u, table)
}

// stationary takes the probability that flows from the rows of each label to
// each other class, and returns a factor for each label, at most 1, at which
// every class gets as much as it gives. That is the stationary vector of a Markov
// chain. Grassmann, Taksar and Heyman's elimination finds it without a
// subtraction, and so to full precision. It overwrites the flows.
func stationary(flows []float64, k int) []float64 {
	outflow, factors := make([]float64, k), make([]float64, k)
	for last := k - 1; last > 0; last-- {
		row := flows[last*k:][:last]
		outflow[last] = simd.Sum(row)
		for from := 0; from < last && outflow[last] > compute.Tiny; from++ {
			simd.Combine(flows[from*k:][:last], 1, flows[from*k:], flows[from*k+last]/outflow[last], row)
		}
	}
	for class := range factors {
		var inflow float64
		for from, factor := range factors[:class] {
			inflow += factor * flows[from*k+class]
		}
		factors[class] = 1
		switch {
		case inflow > outflow[class]:
			simd.Scale(factors[:class], outflow[class]/inflow, factors)
		case outflow[class] > compute.Tiny:
			factors[class] = inflow / outflow[class]
		}
	}
	return factors
}

// imbalance is about the most that slopes which were not balanced can have added to their bound.
func (b *balancer) imbalance(d problem.Dual, spread float64) float64 {
	const interceptSpreads = 10 // is further than a centred intercept has to go
	if b.skipBalance && !d.Balanced {
		return math.Abs(b.signs.Positive+b.signs.Negative) * interceptSpreads * spread
	}
	return 0
}

// touch replaces the loss's part of some slopes by those at an image, and keeps any Coupling's multipliers.
func touch(p *problem.Problem, slopes, z compute.Rows) {
	p.Bare().Evaluate(&p.Sample.Fit, compute.Mix{Y: z}, slopes, 0, new(float64))
}
