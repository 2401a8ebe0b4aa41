// Package problem is min f(x) + h(x) on a Device: the data, the penalty and the
// geometry. It holds no iterate, no bound and no option.
package problem

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

var inf = math.Inf(1)

// Problem is the whole problem, or its restriction to some columns. On the
// device the intercept is that of the centred columns.
type Problem struct {
	*Data
	Dev     compute.Device
	Sample  *Sample
	Columns Columns
	H       *objective.Penalty
	// Scaled says that the methods may scale and centre the columns.
	Scaled bool

	centre   []float64 // the device's: nil unless Scaled
	features []int32   // the whole problem's columns that a restriction keeps
	// The sizes of the objective's terms, which its rounding errors follow.
	cold, floor float64
	// Kept here so that a wait does not allocate.
	sums      compute.LineSums
	conjugate compute.ConjugateSums
}

// New returns the whole problem on a sample, as yet without a penalty.
func New(d *Data, s *Sample, scaled bool) *Problem {
	return (&Problem{Data: d, Dev: d.whole, Sample: s, Columns: d.measureColumns(s)}).Twin(scaled)
}

// Twin returns the same problem without its penalty. The two share a Device, so
// they take turns, each starting with Pose.
func (p *Problem) Twin(scaled bool) *Problem {
	twin := &Problem{Data: p.Data, Dev: p.Dev, Sample: p.Sample, Columns: p.Columns, Scaled: scaled && p.BuiltIn()}
	if twin.Scaled {
		twin.centre = p.Columns.Mean
	}
	return twin
}

// Pose gives the Device this problem's geometry, and a penalty.
func (p *Problem) Pose(h *objective.Penalty) {
	p.SetPenalty(h)
	p.Dev.SetGeometry(nil, p.centre)
}

// SetPenalty makes h the penalty.
func (p *Problem) SetPenalty(h *objective.Penalty) {
	p.H = h
	p.Dev.SetPenalty(h)
}

// Restrict returns the problem on some features, as yet without a penalty. Its
// Device is for the caller to close.
func (p *Problem) Restrict(features []int32) *Problem {
	sub := *p
	sub.Dev, sub.H, sub.features = p.Dev.Select(features), nil, features
	sub.Columns = Columns{Mean: p.Pick(p.Columns.Mean, features), Square: p.Pick(p.Columns.Square, features)}
	sub.centre = p.Pick(p.centre, features)
	sub.Dev.SetGeometry(nil, sub.centre)
	return &sub
}

// Features lists the whole problem's columns that a restriction keeps.
func (p *Problem) Features() []int32 { return p.features }

// Pick returns the entries of v for some features, and for the intercept.
func (p *Problem) Pick(v []float64, features []int32) []float64 {
	return objective.Pick(v, features, p.H.Features)
}

// Scatter puts a restriction's x among the whole problem's coordinates.
func (p *Problem) Scatter(wide, x []float64) {
	for k, j := range p.features {
		wide[j] = x[k]
	}
	copy(wide[p.Cols:], x[len(p.features):])
}

// Loss is the built-in loss, which the caller's own f leaves unused.
func (p *Problem) Loss() objective.Loss { return p.Sample.Fit.Loss }

// Smooth reports whether f has a gradient.
func (p *Problem) Smooth() bool {
	if p.Function != nil {
		return !p.Function.Nonsmooth
	}
	return p.Loss().Smooth()
}

// Centre is what the Device takes off each column: nil for nothing.
func (p *Problem) Centre() []float64 { return p.centre }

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
	if d.Fit = nil; p.Function != nil {
		d.Constant = at.F - p.Dot(d.G, at.X)
	}
}

// Conjugate returns f* at scale·u.
func (p *Problem) Conjugate(u compute.Rows, scale float64) compute.ConjugateSums {
	p.Dev.FitConjugate(&p.Sample.Fit, u, scale, &p.conjugate)
	p.Wait()
	return p.conjugate
}

// MinorantAt is the value at a point of the affine function that d stands for.
func (p *Problem) MinorantAt(at *Point, d Dual) float64 {
	if p.Function != nil {
		return d.Constant + p.Dot(d.G, at.X)
	}
	p.Dev.Rows().Dot(d.U, at.Z, &p.sums.Value)
	f := p.Conjugate(d.U, 1)
	return p.sums.Value - f.Value
}

// PenaltyAt returns h at a feasible x.
func (p *Problem) PenaltyAt(x []float64) float64 {
	if p.Prox != nil {
		return p.Prox.Value(x[:p.H.Features])
	}
	return p.H.Value(x)
}

// SetMagnitudes gives Noise the objective at the cold start, and its floor.
func (p *Problem) SetMagnitudes(cold, floor float64) {
	if p.cold, p.floor = cold, 0; floor > -inf {
		p.floor = math.Abs(floor)
	}
}

// Cold is the size of the objective at the cold start.
func (p *Problem) Cold() float64 { return p.cold }

// Noise is the rounding error to expect in an objective value.
func (p *Problem) Noise(value float64) float64 {
	size := math.Abs(value) + p.floor
	return 4e-15 * math.Sqrt(size) * math.Sqrt(max(size, p.cold))
}
