package role

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Function is a Loss known only by its values and its gradients, or if it is
// Nonsmooth its subgradients.
type Function struct {
	Eval      func(grad, z []float64) float64
	Nonsmooth bool
	// These are optional: a number below all its values, and f*.
	Floor     *float64
	Conjugate func(u []float64) float64
}

// ConjugateBelow bounds f* at a share of a slope u, given that u·z + constant lies below f. So does that
// share of it plus the rest of the Floor.
func (f Function) ConjugateBelow(share, constant float64) float64 {
	switch {
	case share == 1:
		return -constant
	case f.Floor == nil:
		return math.Inf(1)
	}
	return -share*constant - (1-share)**f.Floor
}

func (f Function) Offers() Capability { return (Smooth | Smoothable).If(!f.Nonsmooth) }

func (f Function) Traits() objective.Traits {
	return objective.Traits{Name: "caller's own", Classes: 1, Smooth: !f.Nonsmooth, MaxCurvature: math.Inf(1)}
}

// Spread is that of least squares, for want of any other units.
func (Function) Spread(value float64) float64 {
	return objective.Loss{Kind: objective.Squared}.Spread(value)
}

func (f Function) Wrap(dev compute.Device) compute.Device {
	d := &withFunction{Device: dev, f: f}
	buffers(dev.Rows().Len(), &d.from, &d.x, &d.to, &d.grad, &d.before, &d.slopes)
	return d
}

type withFunction struct {
	compute.Device
	f Function
	// The last slopes that were asked for, and the constant of their cut.
	slopes                    []float64
	constant                  float64
	from, x, to, grad, before []float64
}

func (d *withFunction) at(x []float64) float64 {
	clear(d.grad)
	return d.f.Eval(d.grad, x)
}

func (d *withFunction) Evaluate(_ *compute.Fit, z compute.Mix, slopes, _ compute.Rows, value *float64) {
	mix(d.Rows(), d.from, d.x, z.Y, z.X, z.Theta)
	*value = d.at(d.from)
	if slopes != 0 {
		d.Rows().Write(slopes, d.grad)
		copy(d.slopes, d.grad)
		d.constant = *value - simd.Dot(d.grad, d.from)
	}
}

// FitConjugate knows it only at the last slopes.
func (d *withFunction) FitConjugate(_ *compute.Fit, u compute.Rows, scale *float64, sums *compute.ConjugateSums) {
	d.Rows().Read(d.before, u)
	sums.Value = math.Inf(1)
	if slices.Equal(d.before, d.slopes) {
		sums.Value = d.f.ConjugateBelow(*scale, d.constant)
	}
	sums.Magnitude = math.Abs(sums.Value)
}

func (d *withFunction) Advance(_ *compute.Fit, s *compute.RowStep, sums *compute.RowStepSums) {
	rows := d.Rows()
	mix(rows, d.from, d.x, s.From.Y, s.From.X, s.From.Theta)
	rows.Read(d.to, s.To)
	rows.Read(d.before, s.Slopes)
	*sums = compute.RowStepSums{Value: d.at(d.to)}
	for i, slope := range d.grad {
		sums.Bend += (slope - d.before[i]) * (d.to[i] - d.from[i])
	}
	extrapolate(d.x, d.from, d.to, s.Reach, s.Return)
	rows.Write(s.Next, d.x)
}
