package certificate

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Where h leaves a direction free, no computed dual point is exactly feasible.
// What remains is a bound over a ball: with a minorant m of f, and p the least
// subgradient of m + h at x, every y within R of x has
//
//	φ(y) ≥ m(x) + h(x) − R·‖p‖.
//
// The estimate takes an R far beyond any distance that the problem suggests.
// Norms are those of centred unit columns, whatever scaling the method uses.
const (
	// The distance to the optimum is at most about spread/σ_min. At the default
	// tolerances both reaches ask for ‖p‖ below 5e-11 of a typical slope.
	smoothReach    = 1e4
	nonsmoothReach = 1e6
	// R is also at least this multiple of ‖x‖, for where h dwarfs the fit.
	lengthReach = 30
)

// estimate returns the bound over the ball around the best point.
func (c *Certificate) estimate(d problem.Dual) float64 {
	s := &c.scratch
	if s.x == nil {
		s.x, s.g = c.p.Read(c.best.X), c.p.Read(d.G)
	} else {
		c.p.Dev.Cols().Read(s.x, c.best.X)
		c.p.Dev.Cols().Read(s.g, d.G)
	}
	radius, fall := c.radius(s.x), 0.0
	g := s.g
	if c.p.Centre() == nil && c.p.Columns.Mean != nil && c.p.Prox == nil {
		floats.AddScaled(g, -g[len(g)-1], c.p.Columns.Mean)
	}
	if c.p.Prox == nil && c.p.H.Separable() {
		for j, x := range s.x {
			g[j] = c.p.H.Term(j).Pull(x, g[j])
		}
	} else {
		fall = c.subgradientByProx(s.x, g, d.Step)
	}
	var square float64
	for j, v := range g {
		square += v / c.p.Columns.Square[j] * v
	}
	norm := math.Sqrt(square)
	estimate := min(c.p.MinorantAt(c.best, d), c.best.F) + c.best.H - fall - radius*(norm-c.slopeNoise(d, norm))
	if math.IsNaN(estimate) {
		return -inf
	}
	return estimate
}

func (c *Certificate) radius(x []float64) float64 {
	var square float64
	for j, v := range x {
		square += v * c.p.Columns.Square[j] * v
	}
	if c.p.Function != nil { // the caller's own f has no units but those of x
		return lengthReach * max(math.Sqrt(square), 1)
	}
	reach := nonsmoothReach
	if c.p.Smooth() {
		reach = smoothReach
	}
	// A tight tolerance must not ask for a ‖p‖ that float64 cannot show.
	radius := min(reach, max(1, 1e12*c.tol)) * c.p.Loss().Spread(c.best.F)
	if c.p.Loss().Quadratic() && c.best.H == 0 {
		return radius // here ‖A(x − x*)‖ ≤ spread is a theorem
	}
	return max(radius, lengthReach*math.Sqrt(square))
}

// slopeNoise is the part of ‖p‖ that comes from rounding the predictions,
// which a sharply curved loss magnifies. It excuses only what is tiny anyway.
func (c *Certificate) slopeNoise(d problem.Dual, norm float64) float64 {
	fit := cmp.Or(d.Fit, &c.p.Sample.Fit)
	sharp := fit.Sigma > 0 || fit.Loss.Sharp()
	if !sharp || !(norm < 1e-7*c.p.Loss().TypicalSlope(c.best.F)) {
		return 0
	}
	s := &c.scratch
	if s.curvatures == 0 {
		s.curvatures = c.NewRows()
	}
	c.p.Dev.Evaluate(fit, compute.Mix{Y: c.best.Z}, 0, s.curvatures, &s.values[1])
	c.p.Dev.Rows().Times(s.curvatures, s.curvatures, c.best.Z)
	c.p.Dev.Rows().Dot(s.curvatures, s.curvatures, &s.values[0])
	c.p.Wait()
	return min(norm, 1e-15*math.Sqrt(s.values[0]*float64(len(s.x))))
}

// subgradientByProx turns g into a subgradient of m + h at the end of a prox
// Step from x, and returns what m + h falls on the way there.
func (c *Certificate) subgradientByProx(x, g []float64, step float64) (fall float64) {
	if !(step > 0) {
		return inf
	}
	v := floats.AddScaledTo(make([]float64, len(x)), x, -step, g)
	next := append([]float64(nil), v...)
	if prox := c.p.Prox; prox != nil {
		prox.Apply(next[:c.p.H.Features], v[:c.p.H.Features], step)
	} else {
		c.p.H.Prox(next, v, vec.Filled(len(x), 1), step)
	}
	fall = c.best.H - c.p.PenaltyAt(next)
	for j := range x {
		fall += g[j] * (x[j] - next[j])
		g[j] += (v[j] - next[j]) / step // g survives here even if the step is lost in x
	}
	return max(0, fall)
}

// WithoutBox is for a box so wide, such as ±1e20, that rounding in the gradient
// times its width is more than the gap. It reports whether the estimate from d,
// which ignores the box's far sides, meets a tolerance, and if so adopts it.
func (c *Certificate) WithoutBox(d problem.Dual, tol float64) bool {
	free := *c.p.H
	free.Lower, free.Upper = nil, nil
	if !c.bounded || !c.p.H.Separable() || free.Confines(c.p.Function == nil) {
		return false
	}
	if estimate := c.estimate(d); c.best.Objective()-estimate <= tol*c.Scale() {
		c.bounded, c.lower = false, estimate
	}
	return !c.bounded
}
