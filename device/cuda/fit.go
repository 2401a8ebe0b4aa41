//go:build cuda && !fallback

package cuda

import "github.com/gpusolve/gpusolve/internal/compute"

func (d *gpu) terms(f *compute.Fit) int { return d.rows.length / f.Loss.Span() }

// overFit starts a kernel of the data term with the number of terms and FIT_PARAMS.
func (d *gpu) overFit(kernel string, f *compute.Fit) *call {
	rows := d.rows
	return d.q.start(kernel).ints(d.terms(f), int(f.Loss.Kind)).floats(f.Loss.Param).
		arrays(rows.in(f.Targets), rows.in(f.Weights), rows.in(f.Offsets)).floats(f.Scale).arrays(rows.in(f.Anchor)).floats(f.Sigma)
}

func (d *gpu) Evaluate(f *compute.Fit, z compute.Mix, slopes, curvatures compute.Rows, value *float64) {
	rows := d.rows
	d.overFit("evaluate", f).arrays(rows.in(z.Y), rows.in(z.X)).floats(z.Theta).
		arrays(rows.out(slopes), rows.noteFor(slopes), rows.out(curvatures), rows.noteFor(curvatures)).
		sums(value).overEntries(d.terms(f))
}

func (d *gpu) Probe(f *compute.Fit, z, dz compute.Rows, t float64, sums *compute.LineSums) {
	d.overFit("probe", f).arrays(d.rows.in(z), d.rows.in(dz)).floats(t).
		sums(&sums.Value, &sums.Slope, &sums.Curvature).overEntries(d.terms(f))
}

func (d *gpu) Advance(f *compute.Fit, s *compute.RowStep, sums *compute.RowStepSums) {
	rows := d.rows
	d.overFit("advance", f).arrays(rows.in(s.From.Y), rows.in(s.From.X)).floats(s.From.Theta).
		arrays(rows.in(s.Slopes), rows.in(s.To), rows.out(s.Next)).floats(s.Reach, s.Return).
		sums(&sums.Value, &sums.Bend).overEntries(d.terms(f))
}

func (d *gpu) Trim(f *compute.Fit, z compute.Rows, limit float64, sums *compute.TrimSums) {
	d.overFit("trim", f).arrays(d.rows.in(z)).floats(limit).sums(&sums.Value, &sums.Dropped).overEntries(d.terms(f))
}

func (d *gpu) SumSigns(u compute.Rows, sums *compute.SignSums) {
	d.rows.start("sum_signs").arrays(d.rows.in(u)).sums(&sums.Positive, &sums.Negative).overEntries(d.rows.length)
}

func (d *gpu) Balance(dst, u compute.Rows, sums *compute.SignSums) {
	rows := d.rows
	rows.start("balance").pending(&sums.Positive, &sums.Negative).
		arrays(rows.in(u), rows.out(dst), rows.noteFor(dst), d.q.scratch).overEntries(rows.length)
}

func (d *gpu) FitConjugate(f *compute.Fit, u compute.Rows, scale *float64, sums *compute.ConjugateSums) {
	d.overFit("fit_conjugate", f).arrays(d.rows.in(u)).pending(scale).
		sums(&sums.Value, &sums.Magnitude).overEntries(d.terms(f))
}

func (d *gpu) Leeway(f *compute.Fit, dst, u compute.Rows) {
	d.overFit("leeway", f).arrays(d.rows.in(u), d.rows.out(dst)).overEntries(d.terms(f))
}

func (d *gpu) ShiftSlopes(f *compute.Fit, u, leeway, dz compute.Rows) {
	rows := d.rows
	d.overFit("shift_slopes", f).arrays(rows.in(u), rows.in(leeway), rows.in(dz), rows.out(u)).overEntries(d.terms(f))
}
