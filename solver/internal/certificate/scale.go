package certificate

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/stack"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// gapScale is what the gap is measured against. The plain measure is the
// objective. But a part of it that no x can change must not buy slack: the
// floor of the loss or of the penalty, and the losses of wild targets.
type gapScale struct {
	p    *problem.Problem
	best *problem.Point // the driver's, and only read here
	sizes
	trim compute.TrimSums // of the check under way
	// priceSquare is that of the last dual point's multipliers, by which a violation counts.
	priceSquare float64
}

// sizes is what a restriction shares with the whole problem.
type sizes struct {
	tol float64
	// floor is inf f, or −Inf if unknown, and penaltyFloor is inf h.
	floor, penaltyFloor float64
	// atZero says that 0 is feasible, and start is the objective at the cold start.
	atZero      bool
	start, cold float64
	// ordinary is the loss of a residual as large as the targets' usual deviation.
	ordinary float64
	// negligible is the least that the variable part counts as.
	negligible float64
	// A row is wild if its loss is above the limit, which is +Inf if none was at the
	// cold start. trimmed is the best point's fit without those rows.
	limit   float64
	trimmed compute.TrimSums
	// allowance is what rounding took off the last bound.
	allowance float64
}

const (
	// wildDeviations is how many of the targets' usual deviations make a residual wild.
	wildDeviations = 10
	// A model may be this much better than an ordinary one before its loss is negligible.
	betterThanOrdinary = 100
)

func (s *gapScale) measure(atZero bool, tol float64) {
	p, loss, scratch := s.p, &s.p.Traits, problem.NewArena(s.p.Dev)
	defer scratch.Free()
	s.sizes = sizes{tol: tol, atZero: atZero, start: s.best.Objective(), cold: math.Abs(s.best.Objective()), ordinary: inf, limit: inf}
	switch {
	case !p.Has(role.Conjugate):
		s.floor = -inf
		if known := p.Loss.(role.Function).Floor; known != nil {
			s.floor = *known
		}
	case !loss.ZeroFloor():
		var atFloor compute.ConjugateSums
		p.Dev.FitConjugate(&p.Sample.Fit, scratch.NewRows(), &one, &atFloor)
		p.Wait()
		s.floor = lessRounding(-atFloor.Value, atFloor.Magnitude)
		ordinary := loss.Ordinary
		mean := p.Sample.MeanTarget(p, p.Sample.Shares(&scratch)) / float64(p.Outputs)
		switch {
		case mean == 0: // then the fit has no size of its own
			ordinary, s.cold = 1, 1
		case mean < 1: // counts that are mostly 0, and rates, lose in proportion to their mean
			ordinary *= mean
		}
		s.ordinary, s.negligible = cmp.Or(ordinary, min(s.best.F-s.floor, math.Abs(s.floor))), ordinary/betterThanOrdinary
		s.cold = min(s.cold, math.Abs(s.floor)+1) // under exp or with offsets, a start can be absurdly bad
		if s.floor == 0 && mean > 0 {             // shares that are all 0 or 1
			s.ordinary = inf
		}
	case loss.Targets == objective.Reals:
		deviation := typicalDeviation(p)
		if deviation > 0 {
			s.watchWildRows(p.Sample.Fit.Loss.Beyond(deviation), p.Sample.Fit.Loss.Beyond(wildDeviations*deviation))
		}
	case p.Sample.HasOffsets: // without them, a classifier starts at a loss of about 1
		s.cold = min(s.cold, float64(p.Outputs))
		if loss.TwoClass() {
			s.watchWildRows(1, wildDeviations*wildDeviations)
		}
	}
	if !p.Has(role.Terms) {
		s.floor = -inf
	}
	// Where the domain excludes 0 the cold start may be absurdly bad, as under
	// exp, and must not make a poor point count as optimal.
	if !atZero {
		fit := math.Abs(p.FitAt(scratch.NewRows()))
		if fit > 0 {
			s.cold = min(s.cold, fit)
		}
	}
	p.Rounding = problem.Rounding{Cold: s.cold}
	if s.floor > -inf {
		p.Floor = math.Abs(s.floor)
	}
}

func (s *gapScale) watchWildRows(ordinary, limit float64) {
	s.ordinary, s.limit = ordinary, limit
	s.submitTrim(s.best)
	s.p.Wait()
	if s.trim.Dropped == 0 {
		s.limit = inf
	}
	s.trimmed = s.trim
}

func (s *gapScale) submitTrim(at *problem.Point) {
	if s.limit < inf {
		s.p.Dev.Trim(&s.p.Sample.Fit, at.Z, s.limit, &s.trim)
	}
}

func (s *gapScale) collectTrim(at *problem.Point) {
	if at.Objective() <= s.best.Objective() {
		s.trimmed = s.trim
	}
}

func (s *gapScale) mostlyWild() bool { return s.trimmed.Dropped > 0.5*float64(s.p.Outputs) }

// Fit is f at the best point, without a minority of wild rows.
func (s *gapScale) Fit() float64 {
	if s.limit == inf || s.mostlyWild() || s.trimmed.Value == 0 {
		return s.best.F
	}
	return s.trimmed.Value
}

// Reach is the spread of the fit, or where the penalty outweighs the fit, up to
// that of the cold start: such a point may have to change a great deal.
func (s *gapScale) Reach() float64 {
	fit, h := s.Fit(), s.best.H-s.penaltyFloor
	share := 0.0
	if h > 0 {
		share = h / (h + fit)
	}
	return s.p.Loss.Spread(fit + share*share*share*share*min(s.cold, s.ordinary))
}

// Floor is the least that the fit could be, or −Inf if unknown.
func (s *gapScale) Floor() float64 { return s.floor }

// Scale is what the gap is measured against.
func (s *gapScale) Scale() float64 {
	return min(s.plain(), max(s.variable(), s.rounding()/s.tol))
}

// Goal is the gap at which the point is optimal.
func (s *gapScale) Goal() float64 { return s.tol * s.Scale() }

// Spread is the loss's at the Fit.
func (s *gapScale) Spread() float64 { return s.p.Loss.Spread(s.Fit()) }

// Units is what the rows of a Coupling are measured against, from the cold start.
func (s *gapScale) Units() stack.Units {
	const least = 0.01 // of the curvature that would take the fit to its floor within a spread
	p, scratch := s.p, problem.NewArena(s.p.Dev)
	defer scratch.Free()
	size := cmp.Or(min(s.variable(), s.plain()), 1)
	u := stack.Units{Squares: p.Columns.Squares(), Spread: p.Loss.Spread(size), Smooth: p.Traits.Smooth, Tol: s.tol}
	u.Slope = size / u.Spread
	u.Curvature = u.Slope / u.Spread
	if p.Traits.LogLink() { // whose curvature is that of the counts, however well they are fitted
		u.Curvature = max(least*u.Curvature, p.Probe(&p.Sample.Fit, s.best.Z, scratch.Ones(), 0).Curvature)
	}
	return u
}

// RoundingDominates reports whether rounding hides some of the part of the objective
// that x can change. A gap that passes then says too little about an untried point.
func (s *gapScale) RoundingDominates() bool { return s.Scale() > 2*s.variable() }

func (s *gapScale) plain() float64 { return max(math.Abs(s.best.Objective()), s.tol*s.cold) }

// variable is the part of the objective that x can change.
func (s *gapScale) variable() float64 {
	part := s.best.F - s.floor
	switch {
	case s.limit == inf:
	case !s.mostlyWild():
		part = s.trimmed.Value
	default: // the model misses most rows, as where no intercept takes up a constant in b
		part = max(s.ordinary, min(part, s.start-s.best.Objective()))
	}
	return max(s.p.Sample.Evenness*max(part+s.best.H-s.penaltyFloor, s.tol*min(s.cold, s.ordinary)), s.negligible)
}

// rounding is the gap of a point that is right to rounding.
func (s *gapScale) rounding() float64 {
	const allowances = 3 // the one that was taken off, an error as large, and a margin
	return allowances*s.allowance + s.p.Noise(s.best.Objective())
}

// typicalDeviation is how far a target typically is from the median, whatever a
// minority of them do: the median of the distances that are not 0, on a few
// hundred rows. It is 0 if those are all alike. Every rank calls it.
func typicalDeviation(p *problem.Problem) float64 {
	const enough = 256 // rows, for a median that is right within a tenth or so
	s, stride := p.Sample, 1+p.Dev.Shape().Rows/enough
	if p.Outputs > 1 { // so that the sample visits every output
		stride += p.Outputs + 1 - stride%p.Outputs
	}
	var own []float64
	for first := 0; first < len(s.Values); first += stride {
		for i := first; i < min(first+stride, len(s.Values)); i++ {
			if s.Share(i/p.Outputs) > 0 {
				own = append(own, s.Values[i])
				break
			}
		}
	}
	all := p.Team.Gather(own)
	median, distances := vec.KthLargest(all, len(all)/2+1), all[:0]
	for _, b := range all {
		if b != median {
			distances = append(distances, math.Abs(b-median))
		}
	}
	if len(distances) == 0 {
		return 0
	}
	return vec.KthLargest(distances, len(distances)/2+1)
}

// trimSomeRows adds up only as much of the fit without wild rows as the gap needs,
// which can only make the scale stricter. So does stopping at an ordinary loss,
// which is the least that the scale is if most rows are wild.
func (s *gapScale) trimSomeRows(gap float64, residual func(i int) float64) {
	needed := min(2*gap/s.tol, s.ordinary)
	s.trimmed = compute.TrimSums{}
	for i := 0; i < s.p.Rows && s.trimmed.Value < needed; i++ {
		if r := residual(i); r*r/2 <= s.limit {
			s.trimmed.Value = min(s.ordinary, s.trimmed.Value+s.p.Sample.Share(i)*r*r/2)
		}
	}
	own := [1]float64{s.trimmed.Value}
	s.p.Team.Sum(own[:])
	s.trimmed.Value = min(s.ordinary, own[0])
}
