package certificate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Until a dual point has been made feasible, what remains is a bound over a
// ball: with a minorant m of f, and p the least subgradient of m + h at x, every
// y within R of x has
//
//	φ(y) ≥ m(x) + h(x) − R·‖p‖.
//
// The estimate takes an R far beyond any distance that the problem suggests.
// Norms are those of centred unit columns, whatever scaling the method uses.
const (
	// flattest is the least singular value that the estimate allows for. Columns
	// that agree to the precision of float32 give some 20 times that.
	flattest = 1e-9
	// R is also at least this multiple of ‖x‖, for where h dwarfs the fit.
	lengthReach = 30
	// A restriction only has to get near: within a few spreads, or ‖x‖ up to many.
	fewSpreads, manySpreads = 3, 100
)

// estimator takes that estimate for a Certificate's check.
type estimator struct {
	c           *Certificate
	subgradient compute.SubgradientSums
	centred     compute.Cols // the gradient, where the Device does not centre it
	inner       float64      // of the dual point with the primal one
}

func (e *estimator) submit() {
	p, k := e.c.p, &e.c.check
	if !p.Has(role.Conjugate) {
		p.Dev.Cols().Dot(k.dual.G, k.at.X, &e.inner)
	} else {
		p.Dev.Rows().Dot(k.dual.U, k.at.Z, &e.inner)
		p.Dev.FitConjugate(&p.Sample.Fit, k.dual.U, &one, &k.fit[0])
	}
	if e.onHost() {
		return
	}
	g := k.dual.G
	if !p.Centred() && p.Columns.Mean != 0 {
		if e.centred == 0 {
			e.centred = e.c.arena.NewCols()
		}
		p.Dev.CentreGradient(e.centred, g, p.Columns.Mean)
		g = e.centred
	}
	p.Dev.Subgradient(0, k.at.X, g, p.Columns.Square, &e.subgradient)
}

// onHost reports whether the Device cannot take the subgradient. With a built-in
// loss and penalty that is only where some groups are free, since budgets confine.
func (e *estimator) onHost() bool { return !e.c.p.Has(role.Separable) }

func (e *estimator) collect() float64 {
	k, fall := &e.c.check, 0.0
	if !e.c.p.Has(role.Conjugate) {
		k.fit[0].Value = -k.dual.Constant
	}
	if e.onHost() {
		fall = e.subgradientOnHost()
	}
	estimate := k.at.Objective() - e.slack() - fall - e.radius()*math.Sqrt(e.subgradient.DescentSquare)
	if math.IsNaN(estimate) {
		return -inf
	}
	return estimate
}

// slack is how far the minorant is below f.
func (e *estimator) slack() float64 {
	k := &e.c.check
	return max(0, k.at.F-(e.inner-k.fit[0].Value))
}

func (e *estimator) radius() float64 {
	p, length := e.c.p, math.Sqrt(e.subgradient.XSquare)
	if !p.Has(role.Conjugate) { // the caller's own f has no units but those of x
		return lengthReach * max(length, 1)
	}
	if p.Denoises() { // by strong convexity, from the point whose slopes these are
		return math.Sqrt(2*e.slack()) + math.Sqrt(e.subgradient.DescentSquare)/2
	}
	spread := e.c.Spread()
	if e.c.slopes != 0 {
		return fewSpreads*spread + min(length, manySpreads*spread)
	}
	// A singular value σ hides up to ‖p‖·spread/σ, and under a smooth loss only ‖p‖²/(2σ²).
	radius := spread / flattest
	if p.Traits.Smooth && p.Has(role.Uncoupled) {
		radius *= math.Sqrt(e.c.tol) * max(1, math.Sqrt(e.c.Scale()/max(math.Abs(e.c.Fit()), e.c.Goal()))) / 2
	}
	return max(radius, lengthReach*length)
}

// subgradientOnHost fills the check's subgradient sums with the least at x, or else with one
// at the end of a prox step. It returns what m + h falls on the way there.
func (e *estimator) subgradientOnHost() (fall float64) {
	p, k := e.c.p, &e.c.check
	x, g := p.Read(k.at.X), p.Read(k.dual.G)
	if p.Has(role.Conjugate | role.Terms) {
		p.Terms().Descent(g, x, slices.Clone(g), 0)
	} else {
		fall = e.subgradientByProx(x, g, k.dual.Step)
	}
	e.subgradient = compute.SubgradientSums{}
	for j, square := range p.Columns.Squares() {
		e.subgradient.DescentSquare += g[j] / square * g[j]
		e.subgradient.XSquare += x[j] * square * x[j]
	}
	return fall
}

// subgradientByProx turns g into a subgradient of m + h at the end of a prox
// step from x, and returns what m + h falls on the way there.
func (e *estimator) subgradientByProx(x, g []float64, step float64) (fall float64) {
	if !(step > 0) {
		return inf
	}
	if p := e.c.p; p.Has(role.Scaling) { // the step is in a metric, and this prox is not
		step /= slices.Max(p.Columns.Squares())
	}
	h, next := e.c.p.Penalty(), make([]float64, len(x))
	v := floats.AddScaledTo(make([]float64, len(x)), x, -step, g)
	h.Prox(next, v, step)
	fall = e.c.check.at.H - h.Value(next)
	for j := range x {
		fall += g[j] * (x[j] - next[j])
		g[j] += (v[j] - next[j]) / step // g survives here even if the step is lost in x
	}
	return max(0, fall)
}
