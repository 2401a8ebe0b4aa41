package objective

import "math"

// traits is what the solver knows of a loss besides its formula.
type traits struct {
	name string
	formula
	targets   Targets
	parameter *Parameter
	// vanishing says that the curvature fades smoothly, and never jumps up from zero.
	vanishing bool
	// separation is the loss at z = 0, if the loss falls for ever with the margin.
	separation float64
	// ordinary is what a row of a good model loses above the floor, where the
	// loss itself fixes that.
	ordinary float64
}

// Targets is what a loss takes b to be.
type Targets int

// The kinds of target.
const (
	Reals   Targets = iota // the loss depends on z − b alone
	Signs                  // the labels ±1
	Counts                 // b ≥ 0, whose mean is exp(z)
	Amounts                // b > 0, likewise
	Labels                 // one of several classes
)

// Parameter describes the values that a loss's parameter may take.
type Parameter struct {
	Rule  string
	Holds func(float64) bool
}

var losses = [Kinds]traits{
	Squared:      {name: "squared", formula: squared{}},
	Logistic:     {name: "logistic", formula: logistic{}, targets: Signs, vanishing: true, separation: math.Ln2},
	SquaredHinge: {name: "squared-hinge", formula: squaredHinge{}, targets: Signs},
	Huber: {name: "huber", formula: huber{},
		parameter: &Parameter{"the Huber delta must be positive and finite", func(p float64) bool { return p > 0 && p < inf }}},
	Poisson: {name: "poisson", formula: poisson{}, targets: Counts, vanishing: true, ordinary: 1},
	Gamma:   {name: "gamma", formula: gamma{}, targets: Amounts, vanishing: true},
	Tweedie: {name: "tweedie", formula: tweedie{}, targets: Counts, vanishing: true,
		parameter: &Parameter{"the Tweedie power must lie strictly between 1 and 2", func(p float64) bool { return p > 1 && p < 2 }}},
	Multinomial: {name: "multinomial", formula: multinomial{}, targets: Labels, vanishing: true, separation: math.Ln2},
	Hinge:       {name: "hinge", formula: kinked(hingeSlopes), targets: Signs},
	Absolute:    {name: "absolute", formula: kinked(absoluteSlopes)},
	Quantile: {name: "quantile", formula: kinked(quantileSlopes),
		parameter: &Parameter{"the quantile must lie strictly between 0 and 1", func(p float64) bool { return p > 0 && p < 1 }}},
	EpsilonInsensitive: {name: "epsilon-insensitive", formula: kinked(insensitiveSlopes),
		parameter: &Parameter{"epsilon must be finite and not negative", func(p float64) bool { return p >= 0 && p < inf }}},
}

// Name is the loss's name on the command line.
func (l Loss) Name() string { return losses[l.Kind].name }

// Parameter is nil for a loss that has none.
func (l Loss) Parameter() *Parameter { return losses[l.Kind].parameter }

// Targets is what the loss takes b to be.
func (l Loss) Targets() Targets { return losses[l.Kind].targets }

// TwoClass reports whether the targets are the labels ±1.
func (l Loss) TwoClass() bool { return l.Targets() == Signs }

// LogLink reports whether the mean of b is exp(z).
func (l Loss) LogLink() bool { return l.Targets() == Counts || l.Targets() == Amounts }

// Classes is the number of predictions that one term of the loss couples.
func (l Loss) Classes() int {
	if l.Kind == Multinomial {
		return int(l.Param)
	}
	return 1
}

// Steepens reports whether the curvature grows with z, and without limit.
func (l Loss) Steepens() bool { return l.Kind == Poisson }

// Ordinary is about what a row of a good model loses above the floor, or 0 if
// that depends on the data.
func (l Loss) Ordinary() float64 { return losses[l.Kind].ordinary }

// Smooth reports whether the loss has a continuous slope.
func (l Loss) Smooth() bool { return l.Kind < Hinge }

// Quadratic reports whether the curvature is the same everywhere.
func (l Loss) Quadratic() bool { return l.Kind == Squared }

// HardMargin reports whether the loss is linear up to a margin, and zero beyond it.
func (l Loss) HardMargin() bool { return l.TwoClass() && !l.Smooth() }

// CurvatureJumps reports whether a row with no curvature may have plenty close by.
func (l Loss) CurvatureJumps() bool { return !losses[l.Kind].vanishing }

// MaxCurvature is the Lipschitz constant of the slope, or +Inf.
func (l Loss) MaxCurvature() float64 { return losses[l.Kind].curvature() }

// ZeroFloor reports whether the loss's infimum is 0 at every target. Otherwise
// it is minus the conjugate at 0.
func (l Loss) ZeroFloor() bool { return !l.LogLink() }

// Separation is a value below which a row is on the right side of the
// boundary, for a loss that has no minimiser on separable classes. Else it is 0.
func (l Loss) Separation() float64 { return losses[l.Kind].separation }

// Spread is the change in the predictions that changes a mean loss by about
// its own value. It gives lengths a scale that follows the units of b.
func (l Loss) Spread(mean float64) float64 {
	if l.Targets() != Reals || !(mean > 0) {
		return 1
	}
	return losses[l.Kind].spread(l.Param, mean)
}

// TypicalSlope is, for a nonsmooth loss, the size of the slopes where most rows are.
func (l Loss) TypicalSlope() float64 { return losses[l.Kind].formula.(kinked).typicalSlope(l.Param) }

// Beyond is the loss of a residual that far beyond the zone that costs nothing,
// on the dearer side. It is for targets that are Reals.
func (l Loss) Beyond(distance float64) float64 {
	distance += l.Spread(math.SmallestNonzeroFloat64) // which is the zone
	var memory [3][2]float64
	l.Eval([]float64{-distance, distance}, []float64{0, 0}, Terms{memory[0][:], memory[1][:], memory[2][:]})
	return max(memory[0][0], memory[0][1])
}

// BestShift returns the constant to add to all predictions, from the fit's
// slope and curvature along that direction, where a formula gives it exactly.
func (l Loss) BestShift(slope, curvature float64) (shift float64, known bool) {
	if l.Quadratic() {
		return -slope / curvature, true
	}
	if !l.LogLink() {
		return 0, false
	}
	return math.Log1p(-slope / (curvature + (1-l.Growth())*slope)), true
}

// Growth is, under a log link, the α for which the slope is exp(αz) − b·exp((α − 1)z).
func (l Loss) Growth() float64 {
	switch l.Kind {
	case Poisson:
		return 1
	case Tweedie:
		return 2 - l.Param
	}
	return 0
}

// Link is the constant prediction that suits targets of a given mean, or nearly.
func (l Loss) Link(mean float64) float64 {
	const least = 1e-12
	switch {
	case l.LogLink() || l.Kind == Multinomial:
		return math.Log(max(mean, tiny))
	case l.Kind == Logistic:
		return math.Log(max(1+mean, least) / max(1-mean, least))
	}
	return mean
}
