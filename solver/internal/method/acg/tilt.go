package acg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// tilt is the state of a prox step in the metric D + U·Uᵀ. That is a step in D alone from the
// gradient plus U·(a + μ·Uᵀc), where Size·a = Uᵀd, with c, d and e as in compute.StepSums.
// Those few equations say that a concave function of a is at its maximum.
type tilt struct {
	step     compute.Step
	gradient compute.Cols // f's, at x̃
	// x and y are the method's points less x₀, after Uᵀ. Carrying them saves two passes over U.
	x, y [mostRank]float64
	// c, d and e are after Uᵀ, miss is d − Size·a, and way is Newton's step in a.
	// Ranks must get the same bits from these, so none of them is left to package simd.
	a, c, d, e, miss, way, weights [mostRank]float64
	// factor is Cholesky's, of the equations' Jacobian over −Size. It changes little
	// but with the face, so it serves from step to step.
	factor   [mostRank * mostRank]float64
	factored bool
	jacobian [mostRank * (mostRank + 1) / 2]float64
}

// proxStep is Device.ProxStep in this metric, for a Step from x and y whose Anchor is x₀.
func (m *lowRank) proxStep(s compute.Step, sums *compute.StepSums) {
	// The miss bounds the step's error in this norm, which may be a hundredth of its length.
	const mostNewtonSteps, accuracy = 20, 0.01
	rank := len(m.u)
	a, c, d, e, miss := m.a[:rank], m.c[:rank], m.d[:rank], m.e[:rank], m.miss[:rank]
	floats.SubTo(e, m.x[:rank], m.y[:rank])
	floats.AddScaledTo(c, m.y[:rank], s.Theta, e)
	m.step, m.gradient = s, s.Gradient

	floats.ScaleTo(a, -s.Pull, c) // which is no tilt at all
	m.takeStep(sums)
	for k := 0; k < mostNewtonSteps && floats.Dot(miss, miss) > accuracy*accuracy*(sums.DD+floats.Dot(d, d)); k++ {
		if k > 0 || !m.factored {
			m.factorJacobian()
		}
		if !m.factored {
			break
		}
		before := sums.DD
		m.newtonStep(sums)
		if k > 0 && sums.DD == before { // then the miss is rounding noise
			break
		}
	}
	sums.Slope -= floats.Dot(a, d) + s.Pull*floats.Dot(c, d)
	sums.DD += floats.Dot(d, d)
	sums.DE += floats.Dot(d, e)
	sums.DC += floats.Dot(d, c)
	sums.EE += floats.Dot(e, e)
	sums.EC += floats.Dot(e, c)
	sums.CC += floats.Dot(c, c)
}

// advance follows the last step: x becomes its Next, and y its To if that is the better.
func (m *lowRank) advance(better bool) {
	for k := range m.u {
		m.x[k] += m.step.Reach*m.d[k] + m.step.Return*(m.c[k]-m.x[k])
		if better {
			m.y[k] = m.c[k] + m.d[k]
		}
	}
}

// restart is for x = y = x₀.
func (m *lowRank) restart() {
	if m.tilt != nil {
		clear(m.x[:])
		clear(m.y[:])
	}
}

// tryTilt takes the step in D for the present a.
func (m *lowRank) tryTilt(sums *compute.StepSums) {
	s, rank := &m.step, len(m.u)
	s.Gradient = m.work
	m.p.Dev.AddColumns(m.work, m.gradient, m.u, floats.AddScaledTo(m.weights[:rank], m.a[:rank], s.Pull, m.c[:rank]))
	m.takeStep(sums)
}

func (m *lowRank) takeStep(sums *compute.StepSums) {
	dev, s, rank := m.p.Dev, &m.step, len(m.u)
	dev.ProxStep(s, sums)
	dev.Dots(m.d[:], m.u, s.To, s.Anchor)
	m.p.Wait()
	floats.Sub(m.d[:rank], m.c[:rank])
	floats.AddScaledTo(m.miss[:rank], m.d[:rank], -s.Size, m.a[:rank])
}

func (m *lowRank) factorJacobian() {
	rank, size := len(m.u), m.step.Size
	system := m.factor[:rank*rank]
	m.p.Dev.ProxJacobian(m.jacobian[:], m.u, m.step.To, size)
	m.p.Wait()
	for k := range rank {
		floats.ScaleTo(system[k*rank:][:k+1], 1/size, m.jacobian[compute.Triangle(k):][:k+1])
		system[k*rank+k]++
	}
	m.factored = gonum.Implementation{}.Dpotf2(blas.Lower, rank, system, rank)
}

// newtonStep stops near the maximum along its line, if that comes early. A step that
// frees coordinates meets far more curvature than the Jacobian had.
func (m *lowRank) newtonStep(sums *compute.StepSums) {
	// A slope is level at this share of the first. Each trial keeps a share of the bracket from its ends.
	const mostTrials, level, inside = 20, 0.1, 0.2
	rank := len(m.u)
	a, way, miss := m.a[:rank], m.way[:rank], m.miss[:rank]
	floats.ScaleTo(way, 1/m.step.Size, miss)
	gonum.Implementation{}.Dpotrs(blas.Lower, rank, 1, m.factor[:], rank, way, 1)
	type place struct{ length, slope float64 }
	origin := place{0, floats.Dot(miss, way)}
	at, short, long := origin, origin, place{1, 0}
	for length, trial := 1.0, 0; trial < mostTrials; trial++ {
		floats.AddScaled(a, length-at.length, way)
		m.tryTilt(sums)
		at = (place{length, floats.Dot(miss, way)})
		switch {
		case at.slope < -level*origin.slope:
			long = at
		case at.slope > level*origin.slope && trial > 0:
			short = at
		default:
			return
		}
		length = short.length + (long.length-short.length)*max(inside, min(1-inside, short.slope/(short.slope-long.slope)))
	}
}
