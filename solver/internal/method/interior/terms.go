package interior

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// cones is the nonsmooth terms of some rows z. A step changes their slopes by Θ·dz, and by a part that aims at μ.
type cones interface {
	// degree is what μ is multiplied by to give their part of the gap.
	degree() float64
	// stiffen sets Θ, and comes before the rest in each iteration.
	stiffen(theta *hessian.Theta)
	// aim sets the slopes that a step with dz = 0 would leave. The correction multiplies
	// the last step's terms of second order.
	aim(pull, z []float64, mu, correction float64)
	// follow completes the step for some dz, and adds to the sums.
	follow(dz []float64, sums *pathSums)
	move(length float64)
	slopes(dst []float64)
}

// pathSums describes a step: at a length t the gap is gap + slope·t + bend·t², and the first cone is left at 1/approach.
type pathSums struct{ gap, slope, bend, approach float64 }

// shorten takes something that falls at a rate, from a value that is not negative.
func (s *pathSums) shorten(rate, value float64) {
	if rate > s.approach*value {
		s.approach = rate / value
	}
}

func (s *pathSums) gapAt(length float64) float64 { return s.gap + length*(s.slope+length*s.bend) }

// rows is some cones, with a vector for each of their z, its change, and a result.
type rows struct {
	cones
	z, dz, pull []float64
	theta       hessian.Theta
}

func newRows(z []float64) *rows {
	n := len(z)
	return &rows{z: z, dz: make([]float64, n), pull: make([]float64, n), theta: hessian.Theta{Diagonal: make([]float64, n)}}
}

// stiffest is how many times as stiff as the fit a row may become. That leaves the factor a few digits of the fit.
const stiffest = 1e12

// ofBlock starts the cones of one of the Coupling's.
func (m *interior) ofBlock(at int, mu float64) *rows {
	b, norms, variation := m.p.Coupling.Blocks[at], m.p.Stack.Norms(at), m.p.Terms().Variation
	r := newRows(make([]float64, b.K.Rows))
	coupling.Mul(r.z, b.K, m.x)
	if !b.Constrains() && variation == 0 {
		r.cones = intervals(nil)
		return r
	}
	limit := func(norm float64) float64 { return stiffest * m.curvature / (norm * norm) }
	if b.Loss.Kind == objective.Length {
		c := make(discs, 0, b.K.Rows/2)
		for i := 0; i < b.K.Rows; i += 2 {
			c.add(variation*b.Weight(i), r.z[i], r.z[i+1], mu, limit(norms[i]))
		}
		r.cones, r.theta.Cross = c, make([]float64, len(c))
		return r
	}
	c := make(intervals, 0, b.K.Rows)
	unit, _ := b.Loss.Conjugated(0)
	for i, z := range r.z {
		weight := cmp.Or(variation*b.Weight(i), 1) // which leaves a constraint's range as it is
		c.add(i, weighted(unit, weight), b.Target(i), z, m.spread*norms[i], mu, limit(norms[i]))
	}
	r.cones = c
	return r
}

func weighted(g objective.Conjugated, weight float64) objective.Conjugated {
	return objective.Conjugated{Low: weight * g.Low, High: weight * g.High, Zone: g.Zone, Softness: g.Softness / weight}
}

// ofPenalty starts those of the l1 terms and the bounds.
func (m *interior) ofPenalty(mu float64) *rows {
	var c intervals
	h, r := m.p.Terms(), newRows(m.x)
	for j := 0; j < h.Features && h.Kinked(); j++ {
		t, square := h.Term(j), m.p.Columns.Squares()[j]
		add := func(low, high, kink float64) {
			if math.Abs(kink) < inf {
				c.add(j, objective.Conjugated{Low: low, High: high}, kink, m.x[j], m.spread/math.Sqrt(square), mu, stiffest*m.curvature*square)
			}
		}
		if t.L1 > 0 {
			add(-t.L1, t.L1, 0)
		}
		if t.Lower == t.Upper {
			add(-inf, inf, t.Lower)
		} else {
			add(-inf, 0, t.Lower)
			add(0, inf, t.Upper)
		}
	}
	r.cones = c
	return r
}

// ofLoss starts those of this rank's rows, for a loss that is piecewise quadratic.
func (m *interior) ofLoss(mu float64) *rows {
	p := m.p
	r, c := newRows(make([]float64, p.Dev.Rows().Len())), intervals(nil)
	p.Dev.Rows().Read(r.z, m.at.Z)
	for i, b := range p.Sample.Values {
		if share := p.Sample.Share(i / p.Outputs); share > 0 {
			g, _ := p.Sample.Fit.Loss.Conjugated(b)
			c.add(i, weighted(g, share), b-vec.Entry(p.Sample.Offsets, i, 0), r.z[i], m.spread, mu, stiffest*m.curvature*share)
		}
	}
	r.cones = c
	return r
}
