// Package cox makes Cox's partial likelihood a role.Loss, from a Device's sums over risk sets.
package cox

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Loss is minus the log partial likelihood, over the rows' total weight.
type Loss struct{ *survival.Timeline }

func (Loss) Operand() objective.Loss { return objective.Loss{Kind: objective.Cox} }

func (Loss) Offers() role.Capability {
	return role.Smooth | role.Smoothable | role.Curvature | role.Conjugate
}

func (l Loss) Traits() objective.Traits { return l.Operand().Traits() }

func (Loss) Spread(float64) float64 { return 1 }

func (l Loss) Weigh(dev compute.Device, weights []float64) role.JointFit {
	tape := l.Tape(weights)
	f := &fit{dev: dev, rows: dev.Rows(), risks: dev.NewRisks(tape), constant: tape.Constant, floor: tape.Floor}
	for _, v := range f.vectors() {
		*v = f.rows.New()
	}
	f.rows.Write(f.events, tape.Events)
	return f
}

// fit is the loss for one set of weights. Its operations wait for their results.
type fit struct {
	dev             compute.Device
	rows            compute.Space[compute.Rows]
	risks           compute.Risks
	constant, floor float64
	events          compute.Rows
	tangent
	point, image, trial compute.Rows // scratch
	// Kept here so that a wait does not allocate.
	sums   [4]float64
	signs  compute.SignSums
	ratios compute.RatioSums
}

func (f *fit) vectors() []*compute.Rows {
	return []*compute.Rows{&f.events, &f.z, &f.expected, &f.slopes, &f.tilt, &f.shifted, &f.point, &f.image, &f.trial}
}

func (f *fit) Free() {
	f.risks.Free()
	for _, v := range f.vectors() {
		f.rows.Free(*v)
	}
}

// wait leaves any failure for the caller's next one.
func (f *fit) wait() { _, _ = f.dev.Wait(false) }

// mix sets dst to a point.
func (f *fit) mix(dst compute.Rows, z compute.Mix) {
	if z.X == 0 {
		f.rows.Combine(dst, 1, z.Y, 0, 0)
	} else {
		f.rows.Combine(dst, 1-z.Theta, z.Y, z.Theta, z.X)
	}
}

// value returns the loss at z plus any offsets, and sets the expected events if they are given.
func (f *fit) value(expected, z, offsets compute.Rows, keep bool) float64 {
	if offsets != 0 {
		f.rows.Combine(f.image, 1, z, 1, offsets)
		z = f.image
	}
	f.risks.Expect(expected, z, keep, &f.sums[0])
	f.rows.Dot(f.events, z, &f.sums[1])
	f.wait()
	return f.sums[0] + f.constant - f.sums[1]
}

// bend sets dst to the Hessian at the tangent times dz, which is another vector.
func (f *fit) bend(dst, dz compute.Rows) {
	f.risks.Average(f.trial, dz)
	f.rows.Times(dst, f.expected, dz)
	f.rows.Combine(dst, 1, dst, -1, f.trial)
}

// probe takes the curvature as if all rows shared one risk set. That is somewhat too large, and only steers.
func (f *fit) probe(z, dz, offsets compute.Rows, t float64) compute.LineSums {
	f.rows.Combine(f.point, 1, z, t, dz)
	value := f.value(f.trial, f.point, offsets, false)
	f.rows.Combine(f.point, 1, f.trial, -1, f.events)
	f.rows.Dot(f.point, dz, &f.sums[0])
	f.rows.Dot(f.trial, dz, &f.sums[1])
	f.dev.SumSigns(f.trial, &f.signs)
	f.rows.Times(f.trial, f.trial, dz)
	f.rows.Dot(f.trial, dz, &f.sums[2])
	f.wait()
	return compute.LineSums{Value: value, Slope: f.sums[0], Curvature: math.Abs(f.sums[2] - f.sums[1]*f.sums[1]/(f.signs.Positive+compute.Tiny))}
}
