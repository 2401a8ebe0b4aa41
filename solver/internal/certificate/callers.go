package certificate

import (
	"cmp"
	"errors"
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// A caller's floor or conjugate gives a bound from a dual point that has been shrunk into the domain of
// h*. Whether such bounds will ever close the gap cannot be known, so the estimate goes on beside them.

// callersBound returns one, or −Inf.
func callersBound(c *Certificate, d problem.Dual) float64 {
	p := c.p
	h, hosted := p.Penalty().(role.Proximal)
	f, _ := p.Loss.(role.Function)
	if hosted && h.Conjugate == nil || !hosted && f.Floor == nil && f.Conjugate == nil {
		return -inf
	}
	d = c.balance(d)
	g := p.Read(d.G)
	var scale, penalty float64
	if hosted {
		scale, penalty = shrinkInto(h.Conjugate, g[:h.Features])
	} else {
		scale = p.Terms().Conjugate(g, p.Read(c.best.X), 1, 0).Shrink
		penalty = p.Terms().Conjugate(g, g, scale, 0).Value
	}
	var fit compute.ConjugateSums
	switch {
	case p.Has(role.Conjugate):
		p.Dev.FitConjugate(&p.Sample.Fit, d.U, &scale, &fit)
		p.Wait()
	case f.Conjugate != nil && p.Coupling == nil:
		simd.Scale(g, scale, g)
		fit.Value = f.Conjugate(g)
	default:
		fit.Value = f.ConjugateBelow(scale, d.Constant)
	}
	bound := lessRounding(-fit.Value-penalty, cmp.Or(fit.Magnitude, math.Abs(fit.Value)+math.Abs(d.Constant))+math.Abs(penalty))
	const callersError = 1e-5 // that of code in float32
	if bound > c.best.Objective()+callersError*c.plain()+c.Breach(c.best) && c.best.Violation() <= c.tol {
		p.Work.Abort(errors.New("the Conjugate is wrong: it gives a lower bound above the value of a point"))
	}
	return bound
}

// shrinkInto returns about the largest scale, of a half or more, at which the conjugate at −scale·g is finite, and that value.
func shrinkInto(conjugate func([]float64) float64, g []float64) (scale, value float64) {
	const leastLoss, halvings = 0x1p-50, 6 // which leave the loss within twice what is needed
	v := make([]float64, len(g))
	at := func(loss float64) float64 {
		simd.Scale(v, loss-1, g)
		return conjugate(v)
	}
	if whole := at(0); whole < inf {
		return 1, whole
	}
	low, high, value := leastLoss, 0.5, at(0.5)
	for k := 0; k < halvings && value < inf; k++ {
		middle := math.Sqrt(low * high)
		if there := at(middle); there < inf {
			high, value = middle, there
		} else {
			low = middle
		}
	}
	return 1 - high, value
}
