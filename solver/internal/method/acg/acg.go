// Package acg holds the paper's accelerated methods: Algorithm 1 (acg.go),
// Algorithm 2, which is restart ACG (restart.go), and FISTA.
package acg

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

var inf = math.Inf(1)

// acg is the paper's Algorithm 1 on ψ = f + h + (μ/2)‖· − x₀‖², with norms in
// the device's metric. An iteration takes two products and one wait.
type acg struct {
	p   *problem.Problem
	fit *compute.Fit
	problem.Arena

	L        float64
	adaptL   bool
	steepest float64 // the most curvature met above the noise
	mu, A    float64
	x0       problem.Point // the start, and the centre of the prox term
	x, y     problem.Point
	psiY     float64 // ψ(y)
	// monotone keeps the better of y and ỹ, as (5) does and FISTA does not.
	monotone bool

	// What the restart test needs: Γ(x), ‖x − x₀‖² and ‖y − x₀‖².
	modelX, xFromX0, yFromX0 float64
	// uphill says that momentum opposed the last gradient step.
	uphill bool

	yTilde, xNext problem.Point
	slopes        problem.Dual // at x̃
	fTilde        float64
	prox          compute.Step
	proxSums      compute.StepSums
	image         compute.RowStep
	imageSums     compute.RowStepSums
	rejections    int // in a row
}

func newACG(p *problem.Problem, fit *compute.Fit, x0 *problem.Point, s Settings) *acg {
	m := &acg{p: p, fit: fit, Arena: problem.NewArena(p.Dev), monotone: true}
	m.x0, m.x, m.y, m.yTilde, m.xNext = m.NewPoint(), m.NewPoint(), m.NewPoint(), m.NewPoint(), m.NewPoint()
	m.slopes = m.NewDual()
	m.L, m.adaptL = firstLipschitz(p, s)
	m.start(x0, 0)
	return m
}

// start sets A₀ = 0 and y₀ = x₀.
func (m *acg) start(x0 *problem.Point, mu float64) {
	m.p.Assign(&m.x0, x0)
	m.p.Assign(&m.x, &m.x0)
	m.p.Assign(&m.y, &m.x0)
	m.mu, m.A = mu, 0
	m.psiY = inf // x₀ may lie outside dom h, and the first step descends anyway
}

// iterate takes an iteration, unless it finds L too small and raises it instead.
func (m *acg) iterate() (taken bool) {
	L, mu, A := m.L, m.mu, m.A
	tau := (1 + mu*A) / L
	a := tau * (1 + math.Sqrt(1+4*A/tau)) / 2
	theta := a / (A + a) // x̃ = y + θ(x − y)
	// Equation (6), rearranged: x₊ = x + reach·(ỹ − x̃) + back·(x̃ − x).
	reach, back := a*(L+mu)/(1+mu*(A+a)), a*mu/(1+mu*(A+a))

	xTilde := compute.Mix{Y: m.y.Z, X: m.x.Z, Theta: theta}
	m.prox = compute.Step{
		Y: m.y.X, X: m.x.X, Theta: theta, Gradient: m.slopes.G, Size: 1 / (L + mu),
		Anchor: m.x0.X, Pull: mu, To: m.yTilde.X, Next: m.xNext.X, Reach: reach, Return: back,
	}
	m.image = compute.RowStep{From: xTilde, Slopes: m.slopes.U, To: m.yTilde.Z, Next: m.xNext.Z, Reach: reach, Return: back}
	m.p.Dev.Evaluate(m.fit, xTilde, m.slopes.U, 0, &m.fTilde)
	m.p.Dev.MulT(m.slopes.G, m.slopes.U)
	m.p.Dev.ProxStep(&m.prox, &m.proxSums)
	m.p.Dev.Mul(m.yTilde.Z, m.yTilde.X)
	m.p.Dev.Advance(m.fit, &m.image, &m.imageSums)
	m.p.Wait()
	m.p.Work.Iterations++
	m.slopes.Step = 1 / L

	s := &m.proxSums
	m.yTilde.F, m.yTilde.H = m.imageSums.Value, s.Penalty
	if !m.lipschitzHolds() {
		m.rejections++
		return false
	}
	m.rejections = 0

	// The differences below are in the span of d = ỹ − x̃, e = x − y and c = x̃ − x₀.
	d, yTildeFromX0 := span{d: 1}, span{d: 1, c: 1}
	xMove := span{d: reach, e: -back * (1 - theta)}
	xFromYTilde := span{d: reach - 1, e: (1 - back) * (1 - theta)}
	xFromX0 := span{d: reach, e: xFromYTilde.e, c: 1}
	proxTerm := mu / 2 * yTildeFromX0.square(s)

	// γ(x₊) as in Lemma 2.2, and then Γ₊(x₊) by the strong convexity of AΓ + ½‖· − x₀‖².
	gamma := m.fTilde + s.Slope + s.Penalty + proxTerm - L*d.dot(xFromYTilde, s) + mu/2*xFromYTilde.square(s)
	if A == 0 {
		m.modelX, m.xFromX0 = gamma, 0
	}
	m.modelX += theta*(gamma-m.modelX) + (m.xFromX0+(1+mu*A)*xMove.square(s)-xFromX0.square(s))/(2*(A+a))
	m.xFromX0 = xFromX0.square(s)
	m.uphill = d.dot(span{d: 1, e: theta}, s) < 0

	if psi := m.yTilde.Objective() + proxTerm; !m.monotone || psi <= m.psiY+m.p.Noise(psi) {
		m.y, m.yTilde = m.yTilde, m.y
		m.psiY, m.yFromX0 = psi, yTildeFromX0.square(s)
	}
	m.x, m.xNext = m.xNext, m.x
	m.A += a
	return true
}

// span is a combination of the three differences that StepSums describes.
type span struct{ d, e, c float64 }

func (u span) dot(v span, s *compute.StepSums) float64 {
	return u.d*v.d*s.DD + u.e*v.e*s.EE + u.c*v.c*s.CC +
		(u.d*v.e+u.e*v.d)*s.DE + (u.d*v.c+u.c*v.d)*s.DC + (u.e*v.c+u.c*v.e)*s.EC
}

func (u span) square(s *compute.StepSums) float64 { return max(0, u.dot(u, s)) }

// outcome gives up once no L makes a step acceptable.
func (m *acg) outcome() method.Outcome {
	if m.rejections > 200 || (m.rejections > 0 && !m.adaptL) {
		return method.Stuck
	}
	return method.Going
}

func (m *acg) Step() method.Outcome {
	m.iterate()
	return m.outcome()
}

func (m *acg) Answer() (*problem.Point, problem.Dual) { return &m.y, m.slopes }

func (m *acg) restartAt(x0 *problem.Point) { m.start(x0, 0) }
