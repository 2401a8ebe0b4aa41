// Package cox makes Cox's partial likelihood a role.Loss, from a Device's sums over risk sets.
package cox

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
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
	f := &fit{dev: dev, rows: dev.Rows(), risks: dev.NewRisks(tape), constant: tape.Constant, floor: tape.Floor, share: simd.Sum(tape.Events)}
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
	share           float64 // of the weight that the events have
	events          compute.Rows
	last            trial
	tangent
	point, image, spare compute.Rows // scratch
	// Kept here so that a wait does not allocate.
	sums   [4]float64
	signs  compute.SignSums
	ratios compute.RatioSums
}

func (f *fit) vectors() []*compute.Rows {
	return []*compute.Rows{&f.events, &f.z, &f.last.z, &f.last.expected, &f.kept.z, &f.kept.expected, &f.slopes, &f.tilt, &f.shifted, &f.point, &f.image, &f.spare}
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

// trial is the last point that was valued apart from the tangent's. A search usually ends on it.
type trial struct {
	valued          bool
	value, ofEvents float64      // the loss, and what the events' own predictions take off it
	z, expected     compute.Rows // z has any offsets
}

// try returns the tangent's trial or the last one, whichever is at z plus any offsets, after making the last so if neither is.
func (f *fit) try(z, offsets compute.Rows) *trial {
	f.offset(z, offsets)
	for _, known := range [...]*trial{&f.last, &f.kept} {
		if known.valued && f.equal(f.image, known.z) {
			return known
		}
	}
	return f.tryAnew()
}

// offset sets the image to z plus any offsets.
func (f *fit) offset(z, offsets compute.Rows) {
	if offsets == 0 {
		f.rows.Combine(f.image, 1, z, 0, 0)
	} else {
		f.rows.Combine(f.image, 1, z, 1, offsets)
	}
}

// tryAnew takes the point that the image holds.
func (f *fit) tryAnew() *trial {
	t := &f.last
	t.z, f.image = f.image, t.z
	f.risks.Expect(t.expected, t.z, &f.sums[0])
	f.rows.Dot(f.events, t.z, &f.sums[1])
	f.wait()
	t.valued, t.value, t.ofEvents = true, f.sums[0]+f.constant-f.sums[1], f.sums[1]
	return t
}

// bend sets dst to the Hessian at the tangent times dz, which is another vector.
func (f *fit) bend(dst, dz compute.Rows) {
	f.risks.Average(f.spare, dz)
	f.rows.Times(dst, f.kept.expected, dz)
	f.rows.Combine(dst, 1, dst, -1, f.spare)
}

// probe takes the curvature as if all rows shared one risk set. That is somewhat too large, and only steers.
func (f *fit) probe(z, dz, offsets compute.Rows, t float64) compute.LineSums {
	f.rows.Combine(f.point, 1, z, t, dz)
	f.offset(f.point, offsets)
	here := f.tryAnew()
	f.rows.Combine(f.point, 1, here.expected, -1, f.events)
	f.rows.Dot(f.point, dz, &f.sums[0])
	f.rows.Times(f.spare, here.expected, dz)
	f.rows.Dot(here.expected, dz, &f.sums[1])
	f.rows.Dot(f.spare, dz, &f.sums[2])
	f.wait()
	return compute.LineSums{Value: here.value, Slope: f.sums[0], Curvature: math.Abs(f.sums[2] - f.sums[1]*f.sums[1]/(f.share+compute.Tiny))}
}
