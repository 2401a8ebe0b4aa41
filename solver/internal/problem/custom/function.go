package custom

import "github.com/gpusolve/gpusolve/internal/compute"

type identity struct{}

func (identity) MulVec(dst, x []float64)      { copy(dst, x) }
func (identity) MulVecTrans(dst, y []float64) { copy(dst, y) }

type withFunction struct {
	compute.Device
	eval                      func(grad, x []float64) float64
	from, x, to, grad, before []float64
}

// WithFunction makes the square dev the identity, and its fit the function.
func WithFunction(dev compute.Device, eval func(grad, x []float64) float64) compute.Device {
	d := &withFunction{Device: WithOperator(dev, identity{}), eval: eval}
	buffers(dev.Rows().Len(), &d.from, &d.x, &d.to, &d.grad, &d.before)
	return d
}

func (d *withFunction) at(x []float64) float64 {
	clear(d.grad)
	return d.eval(d.grad, x)
}

func (d *withFunction) Evaluate(_ *compute.Fit, z compute.Mix, slopes, _ compute.Rows, value *float64) {
	mix(d.Rows(), d.from, d.x, z.Y, z.X, z.Theta)
	*value = d.at(d.from)
	if slopes != 0 {
		d.Rows().Write(slopes, d.grad)
	}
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
