// Package objective defines each loss and penalty once: value, slope,
// conjugate and prox. The CUDA kernels mirror it and are tested against it.
package objective

import "github.com/gpusolve/gpusolve/internal/simd"

// Kind numbers the losses. The CUDA kernels use the same numbers.
type Kind int

// The losses. The kernels tell those with kinks by their coming last.
const (
	Squared Kind = iota
	Logistic
	SquaredHinge
	Huber
	Poisson
	Gamma
	Tweedie
	Multinomial
	Binomial
	NegativeBinomial
	Hinge
	Absolute
	Quantile
	EpsilonInsensitive
	Kinds // how many there are
)

// These are no losses of data, but serve as the g of a term g(K·x). The first two are the
// constraints z ≤ b and z = b, which have only a Smoothed value. The third is that of isotropic total variation.
const (
	AtMost Kind = Kinds + iota
	Equal
	Length
	// Cox has only Traits here, since it is no sum over the rows. Package survival defines it.
	Cox
	allKinds
)

// Loss is a convex function of a prediction z, given a target b. Two-class
// losses take b = ±1. Its methods work on blocks of rows, so that a dynamic
// call is paid once a block and exp and log can use vector instructions.
//
// The multinomial loss takes whole rows of Classes predictions, with targets
// that are 1 at the row's label and 0 elsewhere. Its value stands at the label,
// and its curvatures are the probabilities: see Couple.
type Loss struct {
	Kind  Kind
	Param float64 // Huber's δ, the quantile τ, ε, Tweedie's power, θ, or the number of classes
}

// Terms receives a loss's value and two derivatives for a block of rows. All
// three are given, at least as long as the block, and distinct from the inputs.
type Terms struct{ Value, Slope, Curvature []float64 }

func (t Terms) first(n int) (value, slope, curvature []float64) {
	return t.Value[:n], t.Slope[:n], t.Curvature[:n]
}

// formula is what a new loss has to supply.
type formula interface {
	eval(param float64, z, b []float64, out Terms)
	conjugate(param float64, u, b, out []float64)
}

// What a formula may supply as well.
type (
	// dimensional is a loss whose predictions have the units of b: see Spread.
	dimensional interface {
		spread(param, mean float64) float64
	}
	// smoothable is a loss with kinks, which the method of multipliers can take.
	smoothable interface {
		smoothed(param float64, z, b, anchor []float64, sigma float64, out Terms)
		typicalSlope(param float64) float64
	}
	// piecewiseQuadratic is a loss with a Conjugated. That gives its Slopes and its Ascent.
	piecewiseQuadratic interface {
		conjugated(param, b float64) Conjugated
	}
	// ranged gives the Slopes of any other loss.
	ranged interface {
		slopes(param, b float64) (low, high float64)
	}
	// ascending gives its Ascent, which lets dual ascent take it.
	ascending interface{ ascent(b float64) Ascent }
	// confining corrects a Leeway that the distance from the ends of the Slopes overstates.
	confining interface {
		leeway(param, u, b, distance float64) float64
	}
	// linked is a loss whose best constant prediction is not the mean of b: see Link.
	linked interface{ link(mean float64) float64 }
	// exponential is a loss with a log link: see Growth.
	exponential interface{ growth(param float64) float64 }
)

func (l Loss) formula() formula { return losses[l.Kind].formula }

// Eval takes the loss at each z. At a kink the slope is the subgradient
// nearest zero.
func (l Loss) Eval(z, b []float64, out Terms) { l.formula().eval(l.Param, z, b, out) }

// Conjugate sets out to sup_z u·z − loss(z), which is +Inf outside the range
// of the slopes. That range always holds 0. A u that has left it by no more
// than rounding counts as its end.
func (l Loss) Conjugate(u, b, out []float64) { l.formula().conjugate(l.Param, u, b, out) }

// Smoothed takes, for a nonsmooth loss, the augmented Lagrangian's term
//
//	max over u of  u·z − loss*(u) − (u − anchor)²/(2σ).
//
// Its slope is the maximiser, which is the next multiplier.
func (l Loss) Smoothed(z, b, anchor []float64, sigma float64, out Terms) {
	l.formula().(smoothable).smoothed(l.Param, z, b, anchor, sigma, out)
}

// Conjugated is a conjugate of the form u·b + Zone·|u| + Softness·u²/2 on
// Low ≤ u ≤ High.
type Conjugated struct{ Low, High, Zone, Softness float64 }

// Conjugated returns the conjugate at a target, if it has that form.
func (l Loss) Conjugated(b float64) (c Conjugated, ok bool) {
	simple, ok := l.formula().(piecewiseQuadratic)
	if ok {
		c = simple.conjugated(l.Param, b)
	}
	return c, ok
}

// rounding is how far, relatively, a slope may leave its range through being
// weighted, averaged and unweighted.
const rounding = 1e-13

// Newton's method for a root ends at a step of this relative size, since the error
// left is about its square. The most steps only guard against NaN.
const lastNewtonStep, mostNewtonSteps = 1e-8, 100

// positive is max(v, 0) without a branch: signs of residuals are unpredictable.
func positive(v float64) float64 { return 0.5 * (v + abs(v)) }

// indicator is 1 where the condition holds, and compiles to no branch.
func indicator(holds bool) float64 { return float64(simd.OneIf(holds)) }
