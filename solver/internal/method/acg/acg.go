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
// the device's metric plus any term of low rank. An iteration takes two products.
type acg struct {
	p   *problem.Problem
	fit *compute.Fit
	problem.Arena
	lowRank lowRank
	dense   *dense // if it is set, the whole metric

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

	slopes       problem.Dual // at the last x̃
	stationarity float64      // the last ‖ỹ − x̃‖ over its step
	rejections   int          // in a row

	// Where waits are dear, several iterations are queued at once, each on the
	// guess that the one before is taken. ahead is those that have not been used.
	iterations, ahead []iteration
	batch             int
}

// iteration is the Device's part of an iteration.
type iteration struct {
	L, A, a       float64
	yTilde, xNext problem.Point
	slopes        problem.Dual // at x̃
	fTilde        float64
	prox          compute.Step
	proxSums      compute.StepSums
	// bend is how far h at ỹ lies above its tangent, where the step has linearised h too.
	bend, stationarity float64
	image              compute.RowStep
	imageSums          compute.RowStepSums
}

func newACG(p *problem.Problem, fit *compute.Fit, x0 *problem.Point, s Settings) *acg {
	// About one guess in ten fails, and wastes half of a batch. Longer ones would cost too much memory.
	const waitsPerWaste, longestBatch = 20, 6
	m := &acg{p: p, fit: fit, Arena: problem.NewArena(p.Dev), monotone: true}
	m.x0, m.x, m.y, m.slopes = m.NewPoint(), m.NewPoint(), m.NewPoint(), m.NewDual()
	costs := p.Dev.Costs()
	for range int(max(1, min(math.Round(math.Sqrt(waitsPerWaste*costs.Wait/costs.Iteration)), longestBatch))) {
		m.iterations = append(m.iterations, iteration{yTilde: m.NewPoint(), xNext: m.NewPoint(), slopes: m.NewDual()})
	}
	m.L, m.adaptL = firstLipschitz(p, s)
	m.start(x0, 0)
	return m
}

// start sets A₀ = 0 and y₀ = x₀.
func (m *acg) start(x0 *problem.Point, mu float64) {
	m.p.Assign(&m.x0, x0)
	m.p.Assign(&m.x, &m.x0)
	m.p.Assign(&m.y, &m.x0)
	m.lowRank.restart()
	m.mu, m.A, m.ahead = mu, 0, nil
	m.psiY = inf // x₀ may lie outside dom h, and the first step descends anyway
}

// queue has the Device take x̃, ỹ and x₊ from the given x, y, L and A.
func (m *acg) queue(it *iteration, x, y *problem.Point, L, A float64) {
	dev, mu := m.p.Dev, m.mu
	tau := (1 + mu*A) / L
	a := tau * (1 + math.Sqrt(1+4*A/tau)) / 2
	theta := a / (A + a) // x̃ = y + θ(x − y)
	// Equation (6), rearranged: x₊ = x + reach·(ỹ − x̃) + back·(x̃ − x).
	reach, back := a*(L+mu)/(1+mu*(A+a)), a*mu/(1+mu*(A+a))

	xTilde := compute.Mix{Y: y.Z, X: x.Z, Theta: theta}
	it.L, it.A, it.a = L, A, a
	it.prox = compute.Step{
		Y: y.X, X: x.X, Theta: theta, Gradient: it.slopes.G, Size: 1 / (L + mu),
		Anchor: m.x0.X, Pull: mu, To: it.yTilde.X, Next: it.xNext.X, Reach: reach, Return: back,
	}
	it.image = compute.RowStep{From: xTilde, Slopes: it.slopes.U, To: it.yTilde.Z, Next: it.xNext.Z, Reach: reach, Return: back}
	dev.Evaluate(m.fit, xTilde, it.slopes.U, 0, &it.fTilde)
	dev.MulT(it.slopes.G, it.slopes.U)
	switch {
	case m.dense != nil:
		it.bend, it.stationarity = m.dense.proxStep(&it.prox, &it.proxSums)
	case m.lowRank.rank() > 0:
		m.lowRank.proxStep(it.prox, &it.proxSums)
	default:
		dev.ProxStep(&it.prox, &it.proxSums)
	}
	dev.Mul(it.yTilde.Z, it.yTilde.X)
	dev.Advance(m.fit, &it.image, &it.imageSums)
}

// next returns the Device's part of the iteration from the present state.
func (m *acg) next() *iteration {
	if len(m.ahead) == 0 || m.ahead[0].L != m.L || m.ahead[0].A != m.A || m.ahead[0].prox.Y != m.y.X {
		x, y, L, A := &m.x, &m.y, m.L, m.A
		// A batch shrinks when guesses have failed, and grows when all were used.
		m.batch++
		if len(m.ahead) > 0 {
			m.batch = max(1, m.batch-1-(len(m.ahead)+1)/2)
		}
		m.batch = min(m.batch, len(m.iterations))
		if m.dense != nil || m.lowRank.rank() > 0 { // each of those steps waits anyway
			m.batch = 1
		}
		for k := range m.batch {
			it := &m.iterations[k]
			m.queue(it, x, y, L, A)
			x, y, L, A = &it.xNext, &it.yTilde, m.shrunk(L), A+it.a
		}
		m.p.Wait()
		m.ahead = m.iterations[:m.batch]
	}
	it := &m.ahead[0]
	m.ahead = m.ahead[1:]
	return it
}

// iterate takes an iteration, unless it finds L too small and raises it instead.
func (m *acg) iterate() (taken bool) {
	it := m.next()
	m.p.Work.Iterations++
	L, mu, A, a, s := it.L, m.mu, it.A, it.a, &it.proxSums
	theta, reach, back := it.prox.Theta, it.prox.Reach, it.prox.Return
	m.slopes, it.slopes = it.slopes, m.slopes
	m.slopes.Step, m.stationarity = 1/L, it.stationarity
	if m.dense == nil {
		m.stationarity = math.Sqrt(s.DD) / it.prox.Size
	}
	it.yTilde.F, it.yTilde.H, it.yTilde.Fresh, it.xNext.Fresh = it.imageSums.Value, s.Penalty, false, false
	holds := m.testLipschitz(it)
	if !holds {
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
	gamma := it.fTilde + s.Slope + s.Penalty - it.bend + proxTerm - L*d.dot(xFromYTilde, s) + mu/2*xFromYTilde.square(s)
	if A == 0 {
		m.modelX, m.xFromX0 = gamma, 0
	}
	m.modelX += theta*(gamma-m.modelX) + (m.xFromX0+(1+mu*A)*xMove.square(s)-xFromX0.square(s))/(2*(A+a))
	m.xFromX0 = xFromX0.square(s)
	m.uphill = d.dot(span{d: 1, e: theta}, s) < 0

	psi := it.yTilde.Objective() + proxTerm
	better := !m.monotone || psi <= m.psiY+m.p.Noise(psi)
	m.lowRank.advance(better)
	if better {
		m.y, it.yTilde = it.yTilde, m.y
		m.psiY, m.yFromX0 = psi, yTildeFromX0.square(s)
	}
	m.x, it.xNext = it.xNext, m.x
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
	const mostRejections = 200 // each of which at least doubles L
	if m.rejections > mostRejections || (m.rejections > 0 && !m.adaptL) {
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
