package acg

import (
	"math"

	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// An adaptive L shrinks after each step, and grows when a step shows more
// curvature than it allows.
const (
	shrinkL = 0.93
	growL   = 2.0
	// One step raises it by the leap at most, or by the retreat if it has overflowed.
	leapL, retreatL = 100, 10
	// A first guess is far off if a step meets under this share of it. It then becomes a
	// few times what was met, but falls no more than by the plunge.
	farOff, aboveMet, plungeL = 1e-3, 10, 1e-6
	// leastL keeps a step finite where f is flat.
	leastL = 1e-200
)

// firstLipschitz returns L, and whether it is only a first guess.
func firstLipschitz(p *problem.Problem, s Settings) (L float64, adapt bool) {
	switch {
	case s.Lipschitz > 0:
		return s.Lipschitz, false
	case s.Textbook:
		return p.Traits.MaxCurvature * largestEigenvalue(p), false
	}
	return 1, true
}

// largestEigenvalue is that of AᵀWA by the power method, with a margin since
// the method converges from below.
func largestEigenvalue(p *problem.Problem) float64 {
	// The estimate has settled once a step adds this little, which leaves far less than the margin to go.
	const fewestSteps, mostSteps, settled, margin = 10, 300, 1e-5, 1.02
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	cols, shares, v := p.Dev.Cols(), p.Sample.Shares(&scratch), scratch.NewPoint()
	cols.Randomize(v.X)
	norm := math.Sqrt(p.Dot(v.X, v.X))
	for k := 0; k < mostSteps && !p.Work.Halted(); k++ {
		p.Dev.Mul(v.Z, v.X)
		p.Dev.Rows().Times(v.Z, v.Z, shares)
		p.Dev.MulT(v.X, v.Z)
		cols.Combine(v.X, 1/norm, v.X, 0, 0)
		previous := norm
		norm = math.Sqrt(p.Dot(v.X, v.X))
		if norm == 0 {
			return 1 // f is constant, so any L will do
		}
		if k >= fewestSteps && norm-previous < settled*norm {
			break
		}
	}
	return margin * norm
}

// shrunk is the L that usually follows a step.
func (m *acg) shrunk(L float64) float64 {
	if !m.adaptL {
		return L
	}
	return max(shrinkL*L, leastL)
}

// testLipschitz tests f(ỹ) ≤ ℓ_f(ỹ; x̃) + (L/2)‖ỹ − x̃‖², and adapts L.
func (m *acg) testLipschitz(it *iteration) (holds bool) {
	const aboveNoise = 1e3 // times, which leaves a curvature three digits
	finite := math.Abs(it.yTilde.Objective())+math.Abs(it.fTilde)+it.proxSums.DD < inf
	if !m.adaptL {
		return finite
	}
	// The trapezoid rule takes over where the difference of values is noise.
	excess := it.yTilde.F - it.fTilde - it.proxSums.Slope
	excess = max(excess-m.p.Noise(it.yTilde.F), it.imageSums.Bend/2) + it.bend
	met := 2 * excess / it.proxSums.DD
	// On steps so short that even that is mostly rounding, no new record counts.
	if excess > aboveNoise*m.p.Noise(it.yTilde.F) && finite {
		m.steepest = max(m.steepest, met)
	} else if m.steepest > 0 {
		met = min(met, 2*m.steepest)
	}
	switch {
	case !finite:
		m.L *= retreatL
	case excess <= 0 || met <= m.L || it.proxSums.DD == 0:
		if m.A == 0 && met > 0 && met < farOff*m.L {
			m.L = max(aboveMet*met, plungeL*m.L)
		} else if it.proxSums.DD > 0 {
			m.L = m.shrunk(m.L)
		}
		return true
	default:
		m.L = max(growL*m.L, min(met, leapL*m.L))
	}
	return false
}
