// Package newton holds the semismooth Newton method.
package newton

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/linesearch"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

var inf = math.Inf(1)

// newton is a proximal point method for a separable h that takes one
// semismooth Newton step on each subproblem, and a line search along it. The
// Step comes from the Gram matrix where columns are few, and otherwise from
// conjugate gradients.
type newton struct {
	p   *problem.Problem
	fit *compute.Fit
	problem.Arena
	monitor method.Monitor
	cache   *Cache

	at, move   problem.Point
	slopes     problem.Dual
	curvatures compute.Rows
	// Host copies of the point and its gradient, the least subgradient's
	// negative, the point that the model suggests, and the way there.
	x, g, pull, target, way []float64
	pullNorm                float64

	// damping sets the proximal term: no step is longer than spread/damping.
	damping float64
	// need is the share of the gap that may remain at the end.
	need     float64
	longest  float64 // ‖x‖₁, since the image was last taken afresh
	failures int     // steps in a row that achieved nothing

	born      int // in iterations
	isDense   bool
	iterative *iterativeModel
}

// leastDamping leaves a quadratic's step exact, and a singular Hessian solvable.
const leastDamping = 1e-12

// New starts the method on fit + h.
func New(p *problem.Problem, fit *compute.Fit, from method.Start, cache *Cache) method.Smooth {
	m := &newton{p: p, fit: fit, Arena: problem.NewArena(p.Dev), monitor: from.Monitor, cache: cache, damping: 1e-2, born: p.Work.Iterations}
	m.at, m.move, m.curvatures = m.NewPoint(), m.NewPoint(), m.NewRows()
	m.slopes = m.NewDual()
	m.p.Assign(&m.at, &from.Point)
	m.x = m.p.Read(m.at.X)
	n := len(m.x)
	m.longest = simd.SumAbs(m.x)
	m.g, m.pull, m.target, m.way = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	m.need = m.monitor.Goal() / m.monitor.Gap()
	m.differentiate(from.Gradient)
	if m.kinked() && !m.prefersDense() {
		m.damping = 1 // long steps would cross many kinks
	} else if m.quadratic() {
		m.damping = leastDamping
	}
	return m
}

// onFace reports whether coordinate j is off its kinks and bounds, or wants to be.
func (m *newton) onFace(j int) bool {
	term, x := m.p.H.Term(j), m.x[j]
	return m.pull[j] != 0 || (x > term.Lower && x < term.Upper && (x != 0 || term.L1 == 0))
}

func (m *newton) quadratic() bool { return m.fit.Loss.Quadratic() }

// kinked reports whether h has kinks or bounds.
func (m *newton) kinked() bool { return m.p.H.L1 != nil || m.p.H.Lower != nil }

func (m *newton) Refit() { m.differentiate(0) }

// differentiate takes the fit's value and derivatives at the current point.
func (m *newton) differentiate(knownGradient compute.Cols) {
	p := m.p
	m.p.Dev.Evaluate(m.fit, compute.Mix{Y: m.at.Z}, m.slopes.U, m.curvatures, &m.at.F)
	if knownGradient != 0 {
		m.p.Dev.Cols().Combine(m.slopes.G, 1, knownGradient, 0, 0)
	} else {
		m.p.Dev.MulT(m.slopes.G, m.slopes.U)
	}
	p.Wait()
	m.p.Dev.Cols().Read(m.g, m.slopes.G)
	var square float64
	for j, x := range m.x {
		pull := p.H.Term(j).Pull(x, m.g[j])
		m.pull[j] = pull
		square += pull / p.Columns.Square[j] * pull
	}
	m.pullNorm = math.Sqrt(square)
}

func (m *newton) Step() method.Outcome {
	p := m.p
	p.Work.Iterations++
	p.Work.Outer++
	before, pullBefore := m.at.Objective(), m.pullNorm
	if !(pullBefore > 0 && pullBefore < inf) {
		return method.Stuck
	}
	m.p.Dev.SetCurvature(m.curvatures)
	proximal := m.damping * m.pullNorm / p.Loss().Spread(m.monitor.BestFit())
	var length, share float64 // of the way to the target, and of the model's step in the target
	if m.prefersDense() {
		length, share = m.denseStep(proximal), 1
	} else {
		length, share = m.iterativeStep(proximal)
	}
	if length*share > 0.7 {
		m.damping = max(m.damping/4, leastDamping)
	} else {
		m.damping = min(m.damping/max(length*share, 0.1), 1e3)
	}
	if length > 0 {
		m.accept(length)
	}
	if m.failures++; before-m.at.Objective() > p.Noise(before) || m.pullNorm < 0.7*pullBefore {
		m.failures = 0
	}
	if m.failures > 4 {
		m.failures = 0
		return method.Stuck
	}
	return method.WorthChecking
}

// search returns how far to go on the way to the target, or 0. It bounds the
// l1 norm by its chord, which is exact unless a sign changes.
func (m *newton) search() float64 {
	p := m.p
	var h compute.LineSums // along the way
	var slope float64
	for j, x := range m.x {
		way := m.target[j] - x
		if m.way[j] = way; way != 0 {
			term := p.H.Term(j)
			chord := term.L1 * (math.Abs(m.target[j]) - math.Abs(x))
			h.Slope += chord + term.L2*x*way
			h.Curvature += term.L2 * way * way
			slope += chord + (term.L2*x+m.g[j])*way
		}
	}
	if !(slope < 0) {
		return 0
	}
	m.p.Dev.Cols().Write(m.move.X, m.way)
	m.p.Dev.Mul(m.move.Z, m.move.X)
	line := linesearch.Search{Origin: compute.LineSums{Value: m.at.F, Slope: slope}, First: 1, Limit: 1e6, Flat: 0.1}
	if m.kinked() {
		line.Limit = 1
	}
	line.At = func(length float64) compute.LineSums {
		s := p.Probe(m.fit, m.at.Z, m.move.Z, length)
		s.Value += length * (h.Slope + length*h.Curvature/2)
		s.Slope += h.Slope + length*h.Curvature
		s.Curvature += h.Curvature
		if length == line.Limit && s.Value < m.at.F+0.3*slope {
			s.Slope = 0 // a whole step lands exactly on the zeros and bounds
		}
		return s
	}
	length, _ := line.Minimum()
	return length
}

func (m *newton) accept(length float64) {
	if length == 1 {
		copy(m.x, m.target)
	} else {
		simd.Combine(m.x, 1, m.x, length, m.way)
		for j := range m.p.H.Lower { // against rounding
			m.x[j] = m.p.H.Term(j).Clamp(m.x[j])
		}
	}
	m.p.Dev.Cols().Write(m.at.X, m.x)
	// The carried image keeps the rounding errors of the largest x that it has seen.
	size := simd.SumAbs(m.x)
	if m.longest = max(m.longest, size); size < m.longest/100 {
		m.p.Dev.Mul(m.at.Z, m.at.X)
		m.longest = size
	} else {
		m.p.Dev.Rows().Combine(m.at.Z, 1, m.at.Z, length, m.move.Z)
	}
	m.at.H = m.p.H.Value(m.x)
	m.Refit()
}

func (m *newton) Answer() (*problem.Point, problem.Dual) { return &m.at, m.slopes }

func (m *newton) Review(c method.Check) { m.need = c.Goal / c.Gap }

func (m *newton) Stationarity() float64 { return m.pullNorm }
