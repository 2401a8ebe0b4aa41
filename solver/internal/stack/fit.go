package stack

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linesearch"
)

// fitOf returns a block's part of a fit, or nil if it has none. Until it is smoothed
// a constraint adds nothing: Breach measures that apart.
func (d *Device) fitOf(b *block, f *compute.Fit) *compute.Fit {
	own := &b.fit
	own.Scale, own.Sigma, own.Anchor = 1, f.Sigma, b.part(f.Anchor)
	switch {
	case !f.Stacked || b.Constrains() && f.Sigma == 0 || !b.Constrains() && d.variation == 0:
		return nil
	case !b.Constrains():
		own.Scale, own.Sigma = d.variation, f.Sigma*b.stiffness/d.variation
	}
	return own
}

func (b *block) mix(z compute.Mix) compute.Mix {
	return compute.Mix{Y: b.part(z.Y), X: b.part(z.X), Theta: z.Theta}
}

func (d *Device) Evaluate(f *compute.Fit, z compute.Mix, slopes, curvatures compute.Rows, value *float64) {
	d.overwrite(value)
	d.Device.Evaluate(f, z, slopes, curvatures, value)
	d.addValues(f, z, slopes, curvatures, value)
}

func (d *Device) addValues(f *compute.Fit, z compute.Mix, slopes, curvatures compute.Rows, value *float64) {
	for _, b := range d.blocks {
		if own := d.fitOf(b, f); own != nil {
			part := &d.slot().line.Value
			b.dev.Evaluate(own, b.mix(z), b.part(slopes), b.part(curvatures), part)
			d.add(value, part)
		} else {
			b.clear(slopes)
			b.clear(curvatures)
		}
	}
}

func (d *Device) Trim(f *compute.Fit, z compute.Rows, limit float64, sums *compute.TrimSums) {
	d.overwrite(&sums.Value)
	d.Device.Trim(f, z, limit, sums)
	d.addValues(&compute.Fit{Stacked: f.Stacked}, compute.Mix{Y: z}, 0, 0, &sums.Value)
}

func (d *Device) Probe(f *compute.Fit, z, dz compute.Rows, t float64, sums *compute.LineSums) {
	d.overwrite(&sums.Value, &sums.Slope, &sums.Curvature)
	d.Device.Probe(f, z, dz, t, sums)
	for _, b := range d.blocks {
		if own := d.fitOf(b, f); own != nil {
			part := &d.slot().line
			b.dev.Probe(own, b.part(z), b.part(dz), t, part)
			d.add(&sums.Value, &part.Value)
			d.add(&sums.Slope, &part.Slope)
			d.add(&sums.Curvature, &part.Curvature)
		}
	}
}

func (d *Device) Advance(f *compute.Fit, s *compute.RowStep, sums *compute.RowStepSums) {
	d.overwrite(&sums.Value, &sums.Bend)
	d.Device.Advance(f, s, sums)
	for _, b := range d.blocks {
		step := &b.step
		*step = compute.RowStep{From: b.mix(s.From), Slopes: b.part(s.Slopes), To: b.part(s.To), Next: b.part(s.Next), Reach: s.Reach, Return: s.Return}
		own, part := d.fitOf(b, f), &d.slot().step
		if own == nil { // the image has to be carried all the same
			b.fit.Scale, own = 0, &b.fit
		}
		b.dev.Advance(own, step, part)
		d.add(&sums.Value, &part.Value)
		d.add(&sums.Bend, &part.Bend)
	}
}

// Search waits for each trial, so it never gives up.
func (d *Device) Search(f *compute.Fit, s *compute.Segment, line *compute.Line, sums *compute.SearchSums) {
	d.finish()
	var probe compute.LineSums
	*sums = linesearch.Along(s, *line, func(length float64) compute.LineSums {
		d.Probe(f, s.Z, s.Image, length, &probe)
		d.finish()
		return probe
	})
}

// Move takes a length that Search has given, which is not pending.
func (d *Device) Move(s *compute.Segment, length *float64) {
	d.Device.Move(s, length)
	for _, b := range d.blocks {
		if *length != 0 {
			b.rows.Combine(b.part(s.Z), 1, b.part(s.Z), *length, b.part(s.Image))
		}
	}
}

func (d *Device) FitConjugate(f *compute.Fit, u compute.Rows, scale *float64, sums *compute.ConjugateSums) {
	d.overwrite(&sums.Value, &sums.Magnitude)
	d.Device.FitConjugate(f, u, scale, sums)
	for _, b := range d.blocks {
		own, part := &b.fit, &d.slot().conjugate
		own.Scale = 1
		if !b.Constrains() {
			own.Scale = d.variation
		}
		if !f.Stacked || own.Scale == 0 { // then any other slope has an infinite conjugate
			own.Scale = compute.Tiny
		}
		b.dev.FitConjugate(own, b.part(u), scale, part)
		d.add(&sums.Value, &part.Value)
		d.add(&sums.Magnitude, &part.Magnitude)
	}
}

// These change only A's part.

func (d *Device) Balance(dst, u compute.Rows, sums *compute.SignSums) {
	d.Device.Balance(dst, u, sums)
	d.carry(dst, u)
}

func (d *Device) ScaleClasses(f *compute.Fit, dst, u compute.Rows, factors []float64) {
	d.Device.ScaleClasses(f, dst, u, factors)
	d.carry(dst, u)
}

func (d *Device) Subsample(dst, c compute.Rows, least float64) {
	d.Device.Subsample(dst, c, least)
	d.carry(dst, c)
}
