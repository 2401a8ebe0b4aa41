package cox

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linesearch"
)

func (Loss) Wrap(dev compute.Device) compute.Device {
	return &device{Device: dev, rows: &rowSpace{Space: dev.Rows()}}
}

// device takes over the operations on a fit that is Cox's, and leaves any other to the Device.
type device struct {
	compute.Device
	rows *rowSpace
	// curved is the fit whose Hessian is H, or nil where that is diagonal.
	curved *fit
}

// rowSpace knows which vector stands for a fit's Hessian: the last to be given its curvatures.
type rowSpace struct {
	compute.Space[compute.Rows]
	curvatures compute.Rows
	of         *fit
}

func (s *rowSpace) Free(v compute.Rows) {
	if v == s.curvatures {
		s.curvatures, s.of = 0, nil
	}
	s.Space.Free(v)
}

func (d *device) Rows() compute.Space[compute.Rows] { return d.rows }

func (d *device) Select(columns []int32) compute.Device {
	return &device{Device: d.Device.Select(columns), rows: d.rows}
}

func (d *device) Costs() compute.Costs {
	const entriesPerRow = 15 // of plain vector work that take as long as a row's part in the running sums
	c := d.Device.Costs()
	c.Iteration += entriesPerRow * c.Entry * float64(d.rows.Len())
	return c
}

func (d *device) Evaluate(of *compute.Fit, z compute.Mix, slopes, curvatures compute.Rows, value *float64) {
	f, ours := of.Joint.(*fit)
	switch {
	case !ours:
		d.Device.Evaluate(of, z, slopes, curvatures, value)
	case slopes == 0:
		f.mix(f.point, z)
		here := f.try(f.point, of.Offsets)
		*value = here.value
		if curvatures != 0 {
			d.rows.Combine(curvatures, 1, here.expected, 0, 0)
		}
	default:
		f.touch(z, of.Offsets)
		d.rows.Combine(slopes, 1, f.slopes, 0, 0)
		*value = f.kept.value
		if curvatures != 0 {
			d.Leeway(of, curvatures, slopes)
		}
	}
}

func (d *device) Probe(of *compute.Fit, z, dz compute.Rows, t float64, sums *compute.LineSums) {
	if f, ours := of.Joint.(*fit); ours {
		*sums = f.probe(z, dz, of.Offsets, t)
	} else {
		d.Device.Probe(of, z, dz, t, sums)
	}
}

func (d *device) Search(of *compute.Fit, s *compute.Segment, line *compute.Line, sums *compute.SearchSums) {
	f, ours := of.Joint.(*fit)
	if !ours {
		d.Device.Search(of, s, line, sums)
		return
	}
	f.wait()
	*sums = linesearch.Along(s, *line, func(length float64) compute.LineSums { return f.probe(s.Z, s.Image, of.Offsets, length) })
}

func (d *device) Advance(of *compute.Fit, s *compute.RowStep, sums *compute.RowStepSums) {
	f, ours := of.Joint.(*fit)
	if !ours {
		d.Device.Advance(of, s, sums)
		return
	}
	rows, here := d.rows, f.try(s.To, of.Offsets)
	f.mix(f.point, s.From)
	rows.Combine(f.image, 1, s.To, -1, f.point)
	rows.Combine(f.spare, 1, here.expected, -1, f.events)
	rows.Combine(f.spare, 1, f.spare, -1, s.Slopes)
	sums.Value = here.value
	rows.Dot(f.spare, f.image, &sums.Bend)
	if x := s.From.X; s.Next != 0 {
		if x == 0 {
			x = s.From.Y
		}
		rows.Combine(s.Next, 1-s.Return, x, s.Return, f.point)
		rows.Combine(s.Next, 1, s.Next, s.Reach, f.image)
	}
}

func (d *device) FitConjugate(of *compute.Fit, u compute.Rows, scale *float64, sums *compute.ConjugateSums) {
	if f, ours := of.Joint.(*fit); ours {
		*sums = f.conjugate(u, scale)
	} else {
		d.Device.FitConjugate(of, u, scale, sums)
	}
}

// Balance only copies. The slopes sum to zero already, and would be unknown after any change.
func (d *device) Balance(dst, u compute.Rows, _ *compute.SignSums) { d.rows.Combine(dst, 1, u, 0, 0) }

func (d *device) Leeway(of *compute.Fit, dst, u compute.Rows) {
	if f, ours := of.Joint.(*fit); ours {
		d.rows.Combine(dst, 1, f.kept.expected, 0, 0)
		d.rows.curvatures, d.rows.of = dst, f
	} else {
		d.Device.Leeway(of, dst, u)
	}
}

func (d *device) ShiftSlopes(of *compute.Fit, u, leeway, dz compute.Rows) {
	if f, ours := of.Joint.(*fit); ours {
		f.shift(u, dz)
	} else {
		d.Device.ShiftSlopes(of, u, leeway, dz)
	}
}

func (d *device) SetCurvature(c compute.Rows) {
	d.Device.SetCurvature(c)
	d.curved = nil
	if c == d.rows.curvatures {
		d.curved = d.rows.of
	}
}

func (d *device) MulHessian(dst, x compute.Cols) {
	f := d.curved
	if f == nil {
		d.Device.MulHessian(dst, x)
		return
	}
	d.Mul(f.point, x)
	f.bend(f.image, f.point)
	// The loss ignores the intercept. Given the curvatures' own stiffness along it, H is regular, and takes the same steps in x.
	d.rows.Dot(f.kept.expected, f.point, &f.sums[0])
	f.wait()
	d.rows.Combine(f.image, 1, f.image, f.sums[0]/(f.share+compute.Tiny), f.kept.expected)
	d.MulT(dst, f.image)
}

func (d *device) MulCG(cg *compute.CG, state *compute.CGState) {
	if d.curved == nil {
		d.Device.MulCG(cg, state)
	} else {
		d.MulHessian(cg.Image, cg.Direction)
	}
}

func (d *device) IterateCG(cg *compute.CG, state *compute.CGState) {
	d.MulCG(cg, state)
	d.UpdateCG(cg, state)
}
