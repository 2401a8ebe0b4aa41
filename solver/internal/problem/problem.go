// Package problem is min f(x) + h(x) on a Device: its roles, their data and the
// geometry. It holds no iterate, no bound and no option.
package problem

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

var inf = math.Inf(1)

// Problem is the whole problem, or its restriction to some columns. On the
// device the intercept is that of the centred columns.
type Problem struct {
	*Data
	Dev     compute.Device
	Sample  *Sample
	Columns *Columns
	// Features lists the whole problem's columns that a restriction keeps.
	Features []int32

	// Loss is the Sample's.
	Loss   role.Loss
	Traits objective.Traits
	Posed
	// Offers is what the roles and the Device do together.
	Offers role.Capability
	Rounding

	mayScale bool
	arena    Arena
	metric   compute.Cols // 0 until it is asked for
	trace    float64
	// Kept here so that a wait does not allocate.
	sums compute.LineSums
}

// New returns the whole problem on a sample, which Pose then gives a penalty.
// Its columns are scaled and centred if that is allowed and the roles can do it.
func New(d *Data, s *Sample, mayScale bool) *Problem {
	return (&Problem{Data: d, Dev: d.whole, Columns: d.columnsOf(s)}).Twin(s, mayScale)
}

// Twin returns a problem on the same columns, for a sample with the same weights.
// The two share a Device, so they take turns, each starting with Pose.
func (p *Problem) Twin(s *Sample, mayScale bool) *Problem {
	twin := &Problem{Data: p.Data, Dev: p.Dev, Sample: s, Columns: p.Columns, Loss: s.Loss, Traits: s.Loss.Traits(), mayScale: mayScale, arena: NewArena(p.Dev)}
	s.Fit.Stacked = p.Coupling != nil
	if s.Fit.Stacked {
		twin.Traits.Quadratic, twin.Traits.CurvatureJumps, twin.Traits.Separation = false, true, 0
	}
	return twin
}

// Pose gives the Device this problem's geometry, and a penalty.
func (p *Problem) Pose(h role.Penalty) {
	p.Dev.Standardize(p.Columns.Deviation)
	p.SetPenalty(h)
	if p.Has(role.Scaling) {
		p.Dev.SetCentre(p.Columns.Mean)
	} else {
		p.Dev.SetCentre(0)
	}
}

// SetPenalty makes h the penalty, at full strength.
func (p *Problem) SetPenalty(h role.Penalty) {
	p.Posed, p.metric, p.trace = pose(p, h), 0, 0
	p.Offers = p.offers | p.Loss.Offers() | role.OfPenalty(h) | role.OneOutput.If(p.Outputs == 1)
	p.Offers &^= role.EvenRidge.If(p.Standardize) | (role.Smooth | role.Quadratic).If(p.Coupling != nil)
	p.Offers |= role.Coupled.If(p.Coupling != nil) | role.Uncoupled.If(p.Coupling == nil) | role.Unconstrained.If(!p.Coupling.Constrains())
	p.Offers |= role.Scaling.If(p.mayScale && p.Has(role.Columns|role.Curvature))
}

// Has reports whether the problem offers all of some capabilities.
func (p *Problem) Has(all role.Capability) bool { return p.Offers.Has(all) }

// Restrict returns the problem on some features, in whole groups. It is not for a restriction.
func (p *Problem) Restrict(features []int32) *Problem {
	sub := p.Twin(p.Sample, p.mayScale)
	sub.Dev, sub.Features, sub.Rounding = p.Dev.Select(features), features, p.Rounding
	sub.arena = NewArena(sub.Dev)
	sub.Columns = p.Columns.selected(&sub.arena)
	sub.Pose(role.TermSum{H: p.H.Select(features)})
	sub.SetStrength(p.Strength)
	return sub
}

// Free frees the problem's own vectors, and a restriction's Device.
func (p *Problem) Free() {
	p.arena.Free()
	if p.Features != nil {
		p.Work.Fail(p.Dev.Close())
	}
}

// Centre is the host's copy of what the Device takes off the columns, as for
// Columns.Squares: nil for nothing.
func (p *Problem) Centre() []float64 {
	if !p.Centred() {
		return nil
	}
	p.Columns.Squares()
	return p.Columns.mean
}

// Centred reports whether the Device takes the means off the columns.
func (p *Problem) Centred() bool { return p.Has(role.Scaling) && p.Columns.Mean != 0 }

// GramTime is that of an exact Gram matrix whose curvatures are the rows' weights, or 0 for some rows.
func (p *Problem) GramTime() float64 {
	if p.Sample.Even {
		return p.Dev.Costs().EqualGram
	}
	return p.Dev.Costs().Gram
}

// Wait completes the queued operations.
func (p *Problem) Wait() { p.Work.Wait(p.Dev) }

// FitAt returns f at the image z.
func (p *Problem) FitAt(z compute.Rows) float64 { return p.Evaluate(&p.Sample.Fit, z, 0) }

// Evaluate returns any fit's value at z, and fills the curvatures if they are given.
func (p *Problem) Evaluate(fit *compute.Fit, z, curvatures compute.Rows) float64 {
	p.Dev.Evaluate(fit, compute.Mix{Y: z}, 0, curvatures, &p.sums.Value)
	p.Wait()
	return p.sums.Value
}

// Probe returns a fit and its derivatives along dz, at z + step·dz.
func (p *Problem) Probe(fit *compute.Fit, z, dz compute.Rows, step float64) compute.LineSums {
	p.Dev.Probe(fit, z, dz, step, &p.sums)
	p.Wait()
	return p.sums
}

// Linearise makes d the dual point of the slopes at a point.
func (p *Problem) Linearise(d *Dual, at *Point) {
	p.Dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: at.Z}, d.U, 0, &p.sums.Value)
	p.Dev.MulT(d.G, d.U)
	d.Fit, d.Balanced = nil, false
	if !p.Has(role.Conjugate) {
		d.Constant = at.F - p.Dot(d.G, at.X)
	}
}

// Revalue gives a point a fresh image, if it lacks one, and makes its F and H
// pending. It also sets the slopes there, if they are given.
func (p *Problem) Revalue(at *Point, slopes compute.Rows) {
	p.Dev.PenaltyValue(at.X, &at.H, nil)
	if !at.Fresh {
		p.Dev.Mul(at.Z, at.X)
	}
	p.Dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: at.Z}, slopes, 0, &at.F)
	p.MeasureBreach(at)
	at.Fresh = true
}

// Rounding holds the sizes of the objective's terms, which its rounding errors follow.
type Rounding struct {
	// Cold is the size of the objective at the cold start, and Floor that of the fit's infimum, or 0.
	Cold, Floor float64
}

// Noise is the rounding error to expect in an objective value.
func (r Rounding) Noise(value float64) float64 {
	const relative = 4e-15 // some twenty roundings, as a blocked sum has
	size := math.Abs(value) + r.Floor
	return relative * math.Sqrt(size) * math.Sqrt(max(size, r.Cold))
}
