package certificate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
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
)

func (c *Certificate) submitEstimate() {
	p, k := c.p, &c.check
	if p.Function != nil {
		p.Dev.Cols().Dot(k.dual.G, k.at.X, &k.inner)
	} else {
		p.Dev.Rows().Dot(k.dual.U, k.at.Z, &k.inner)
		p.Dev.FitConjugate(&p.Sample.Fit, k.dual.U, &one, &k.fit[0])
	}
	if c.onHost() {
		return
	}
	g := k.dual.G
	if !p.Centred() && p.Columns.Mean != 0 {
		if k.centred == 0 {
			k.centred = c.NewCols()
		}
		p.Dev.CentreGradient(k.centred, g, p.Columns.Mean)
		g = k.centred
	}
	p.Dev.Subgradient(0, k.at.X, g, p.Columns.Square, &k.subgradient)
}

// onHost reports whether the Device cannot take the subgradient. With a built-in
// loss and penalty it always can, since groups and budgets confine.
func (c *Certificate) onHost() bool { return c.p.Prox != nil || !c.p.H.Separable() }

func (c *Certificate) collectEstimate() float64 {
	k, fall := &c.check, 0.0
	if c.p.Function != nil {
		k.fit[0].Value = -k.dual.Constant
	}
	if c.onHost() {
		fall = c.subgradientOnHost()
	}
	estimate := k.at.Objective() - c.slack() - fall - c.radius()*math.Sqrt(k.subgradient.DescentSquare)
	if math.IsNaN(estimate) {
		return -inf
	}
	return estimate
}

// slack is how far the minorant is below f.
func (c *Certificate) slack() float64 {
	k := &c.check
	return max(0, k.at.F-(k.inner-k.fit[0].Value))
}

func (c *Certificate) radius() float64 {
	p, length := c.p, math.Sqrt(c.check.subgradient.XSquare)
	if p.Function != nil { // the caller's own f has no units but those of x
		return lengthReach * max(length, 1)
	}
	spread := p.Loss().Spread(c.Fit())
	if c.slopes != 0 { // a restriction only has to get near
		return 3*spread + min(length, 100*spread)
	}
	// A singular value σ hides up to ‖p‖·spread/σ, and under a smooth loss only ‖p‖²/(2σ²).
	radius := spread / flattest
	if p.Smooth() {
		radius *= math.Sqrt(c.tol) * max(1, math.Sqrt(c.Scale()/max(math.Abs(c.Fit()), c.Goal()))) / 2
	}
	return max(radius, lengthReach*length)
}

// subgradientOnHost fills the check's subgradient sums with those at the end of a
// prox step, and returns what m + h falls on the way there.
func (c *Certificate) subgradientOnHost() (fall float64) {
	p, k := c.p, &c.check
	x, g := p.Read(k.at.X), p.Read(k.dual.G)
	fall = c.subgradientByProx(x, g, k.dual.Step)
	k.subgradient = compute.SubgradientSums{}
	for j, square := range p.Squares() {
		k.subgradient.DescentSquare += g[j] / square * g[j]
		k.subgradient.XSquare += x[j] * square * x[j]
	}
	return fall
}

// subgradientByProx turns g into a subgradient of m + h at the end of a prox
// step from x, and returns what m + h falls on the way there.
func (c *Certificate) subgradientByProx(x, g []float64, step float64) (fall float64) {
	if !(step > 0) {
		return inf
	}
	p, h := c.p, c.p.Penalty()
	v := floats.AddScaledTo(make([]float64, len(x)), x, -step, g)
	next := slices.Clone(v)
	if p.Prox != nil {
		p.Prox.Apply(next[:h.Features], v[:h.Features], step)
		fall = c.check.at.H - p.Prox.Value(next[:h.Features])
	} else {
		h.Prox(next, v, vec.Filled(len(x), 1), step)
		fall = c.check.at.H - h.Value(next)
	}
	for j := range x {
		fall += g[j] * (x[j] - next[j])
		g[j] += (v[j] - next[j]) / step // g survives here even if the step is lost in x
	}
	return max(0, fall)
}
