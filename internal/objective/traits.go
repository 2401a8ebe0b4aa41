package objective

import "math"

// Traits is what the solver knows of a loss besides its values.
type Traits struct {
	Name    string
	Targets Targets
	// Parameter is nil for a loss that has none.
	Parameter *Parameter
	// Classes is the number of predictions that one term of the loss couples.
	Classes int

	// Smooth says that the slope is continuous, and MaxCurvature is its Lipschitz constant or +Inf.
	Smooth       bool
	MaxCurvature float64
	// Quadratic says that the curvature is the same everywhere.
	Quadratic bool
	// CurvatureJumps says that a row with no curvature may have plenty close by.
	CurvatureJumps bool
	// Steepens says that the curvature grows with z, and without limit.
	Steepens bool
	// JoinsRows says that the Hessian in z is not diagonal. The curvatures then lie above it, and
	// so does a Gram matrix: only the Device's products with it are exact.
	JoinsRows bool
	// IgnoresShift says that a constant added to all predictions changes nothing. An intercept then
	// serves only to centre the columns, and is no part of the answer.
	IgnoresShift bool

	// Separation is a value below which a row is on the right side of the boundary,
	// for a loss that has no minimiser on separable classes, where its floor is 0. Otherwise it is 0.
	Separation float64
	// Ordinary is about what a row of a good model loses above the floor, or 0 if
	// that depends on the data.
	Ordinary float64
}

// TwoClass reports whether the targets are the labels ±1.
func (t Traits) TwoClass() bool { return t.Targets == Signs }

// HardMargin reports whether the loss is linear up to a margin, and zero beyond it.
func (t Traits) HardMargin() bool { return t.TwoClass() && !t.Smooth }

// LogLink reports whether the mean of b is exp(z).
func (t Traits) LogLink() bool { return t.Targets == Counts || t.Targets == Amounts }

// ZeroFloor reports whether the loss's infimum is 0 at every target. Otherwise it is minus the conjugate at 0.
func (t Traits) ZeroFloor() bool { return !t.LogLink() && t.Targets != Shares && t.Targets != Events }

// Targets is what a loss takes b to be.
type Targets int

// The kinds of target.
const (
	Reals   Targets = iota // the loss depends on z − b alone
	Signs                  // the labels ±1
	Counts                 // b ≥ 0, whose mean is exp(z)
	Amounts                // b > 0, likewise
	Labels                 // one of several classes
	Shares                 // 0 ≤ b ≤ 1, whose mean has the log odds z
	Events                 // 1 for a row that ends in one, and else 0
)

// Parameter describes the values that a loss's parameter may take.
type Parameter struct {
	Rule  string
	Holds func(float64) bool
}

var (
	huberDelta   = &Parameter{"the Huber delta must be positive and finite", func(p float64) bool { return p > 0 && p < inf }}
	tweediePower = &Parameter{"the Tweedie power must lie strictly between 1 and 2", func(p float64) bool { return p > 1 && p < 2 }}
	quantileTau  = &Parameter{"the quantile must lie strictly between 0 and 1", func(p float64) bool { return p > 0 && p < 1 }}
	shapeTheta   = &Parameter{"theta must be positive and finite", func(p float64) bool { return p > 0 && p < inf }}
	epsilonZone  = &Parameter{"epsilon must be finite and not negative", func(p float64) bool { return p >= 0 && p < inf }}
)

// losses has a row for each Kind. Loss.Traits fills in what follows from the formula.
var losses = [allKinds]struct {
	formula
	Traits
}{
	Squared:            {squared{}, Traits{Name: "squared", MaxCurvature: 1, Quadratic: true}},
	Logistic:           {logistic{}, Traits{Name: "logistic", Targets: Signs, MaxCurvature: 0.25, Separation: math.Ln2}},
	SquaredHinge:       {squaredHinge{}, Traits{Name: "squared-hinge", Targets: Signs, MaxCurvature: 2, CurvatureJumps: true}},
	Huber:              {huber{}, Traits{Name: "huber", Parameter: huberDelta, MaxCurvature: 1, CurvatureJumps: true}},
	Poisson:            {poisson{}, Traits{Name: "poisson", Targets: Counts, MaxCurvature: inf, Steepens: true, Ordinary: 1}},
	Gamma:              {gamma{}, Traits{Name: "gamma", Targets: Amounts, MaxCurvature: inf}},
	Tweedie:            {tweedie{}, Traits{Name: "tweedie", Targets: Counts, Parameter: tweediePower, MaxCurvature: inf}},
	Multinomial:        {multinomial{}, Traits{Name: "multinomial", Targets: Labels, MaxCurvature: 0.5, Separation: math.Ln2}},
	Binomial:           {binomial{}, Traits{Name: "binomial", Targets: Shares, MaxCurvature: 0.25, Separation: math.Ln2}},
	NegativeBinomial:   {negativeBinomial{}, Traits{Name: "negative-binomial", Targets: Counts, Parameter: shapeTheta, MaxCurvature: inf, Ordinary: 1}},
	Hinge:              {kinked(hingeSlopes), Traits{Name: "hinge", Targets: Signs}},
	Absolute:           {kinked(absoluteSlopes), Traits{Name: "absolute"}},
	Quantile:           {kinked(quantileSlopes), Traits{Name: "quantile", Parameter: quantileTau}},
	EpsilonInsensitive: {kinked(insensitiveSlopes), Traits{Name: "epsilon-insensitive", Parameter: epsilonZone}},
	AtMost:             {kinked(atMostSlopes), Traits{Name: "at most"}},
	Equal:              {kinked(equalSlopes), Traits{Name: "equal"}},
	Length:             {length{}, Traits{Name: "length"}},
	Cox:                {nil, Traits{Name: "cox", Targets: Events, MaxCurvature: inf, Ordinary: 1, JoinsRows: true, IgnoresShift: true}},
}

// Traits describes the loss.
func (l Loss) Traits() Traits {
	t := losses[l.Kind].Traits
	t.Classes, t.Smooth = l.Classes(), l.Smooth()
	if !t.Smooth {
		t.MaxCurvature, t.CurvatureJumps = inf, true
	}
	return t
}

// Name is the loss's name on the command line.
func (l Loss) Name() string { return losses[l.Kind].Name }

// Targets is what the loss takes b to be.
func (l Loss) Targets() Targets { return losses[l.Kind].Targets }

// TwoClass is that of the Traits.
func (l Loss) TwoClass() bool { return losses[l.Kind].TwoClass() }

// LogLink is that of the Traits.
func (l Loss) LogLink() bool { return losses[l.Kind].LogLink() }

// Classes is that of the Traits.
func (l Loss) Classes() int {
	if l.Targets() == Labels {
		return int(l.Param)
	}
	return 1
}

// Span is the number of successive rows that one term of the loss takes.
func (l Loss) Span() int {
	if l.Kind == Length {
		return 2
	}
	return l.Classes()
}

// Smooth reports whether the loss has a continuous slope, and so needs no smoothing.
func (l Loss) Smooth() bool {
	_, hasKinks := l.formula().(smoothable)
	return !hasKinks
}

// Spread is the change in the predictions that changes a mean loss by about
// its own value. It gives lengths a scale that follows the units of b.
func (l Loss) Spread(mean float64) float64 {
	if f, hasUnits := l.formula().(dimensional); hasUnits && mean > 0 {
		return f.spread(l.Param, mean)
	}
	return 1
}

// TypicalSlope is, for a nonsmooth loss, the size of the slopes where most rows are.
func (l Loss) TypicalSlope() float64 { return l.formula().(smoothable).typicalSlope(l.Param) }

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
	switch _, exponential := l.formula().(exponential); {
	case losses[l.Kind].Quadratic:
		return -slope / curvature, true
	case exponential:
		return math.Log1p(-slope / (curvature + (1-l.Growth())*slope)), true
	}
	return 0, false
}

// Growth is, under a log link, the α for which the slope is exp(αz) − b·exp((α − 1)z).
// A loss with no such slope gets Poisson's, which is good enough for a start.
func (l Loss) Growth() float64 {
	if f, ok := l.formula().(exponential); ok {
		return f.growth(l.Param)
	}
	return 1
}

// Link is the constant prediction that suits targets of a given mean, or nearly.
func (l Loss) Link(mean float64) float64 {
	if f, ok := l.formula().(linked); ok {
		return f.link(mean)
	}
	return mean
}
