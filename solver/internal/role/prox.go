package role

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Proximal is a Penalty known only by its value and its prox, on so many Features.
// Any intercept after them stays free.
type Proximal struct {
	Features int
	Eval     func(x []float64) float64
	Apply    func(dst, v []float64, step float64)
	// These are optional: the prox of one coordinate of a separable h, and h*.
	Coordinate func(j int, v, step float64) float64
	Conjugate  func(v []float64) float64
	// Metric, if it is set, is the diagonal metric that Apply itself measures distances in, and then the intercept's.
	Metric []float64
}

func (h Proximal) Value(x []float64) float64 { return h.Eval(x[:h.Features]) }

func (h Proximal) Prox(dst, v []float64, step float64) {
	copy(dst, v)
	h.Apply(dst[:h.Features], v[:h.Features], step)
}

// ProxOn is Prox in a diagonal metric, or with nil none. Without a Coordinate, the metric is the same
// for all features. With one, the vectors may hold only some features.
func (h Proximal) ProxOn(dst, v, metric []float64, step float64, features []int32) {
	switch {
	case metric == nil || h.Metric != nil:
		h.Prox(dst, v, step)
	case h.Coordinate == nil:
		h.Prox(dst, v, step/metric[0])
	default:
		copy(dst, v)
		for k, j := range features {
			dst[k] = h.Coordinate(int(j), v[k], step/metric[k])
		}
		for j := 0; features == nil && j < h.Features; j++ {
			dst[j] = h.Coordinate(j, v[j], step/metric[j])
		}
	}
}

// Project is the limit of the prox as its step vanishes.
func (h Proximal) Project(dst, v []float64) {
	const vanishing = 1e-300
	h.Prox(dst, v, vanishing)
}

func (h Proximal) Wrap(dev compute.Device) compute.Device {
	d := &withProx{Device: dev, h: h, metric: h.Metric}
	buffers(dev.Cols().Len(), &d.from, &d.x, &d.y, &d.g, &d.anchor, &d.v, &d.to)
	return d
}

type withProx struct {
	compute.Device
	h                            Proximal
	metric                       []float64
	from, x, y, g, anchor, v, to []float64
}

func (d *withProx) SetMetric(metric compute.Cols) {
	d.metric = d.h.Metric
	if metric != 0 {
		d.metric = make([]float64, len(d.x))
		d.Cols().Read(d.metric, metric)
	}
}

func (d *withProx) PenaltyValue(x compute.Cols, value, _ *float64) {
	d.Cols().Read(d.x, x)
	*value = d.h.Value(d.x)
}

func (d *withProx) ProxStep(s *compute.Step, sums *compute.StepSums) {
	cols := d.Cols()
	mix(cols, d.from, d.x, s.Y, s.X, s.Theta)
	cols.Read(d.y, s.Y)
	cols.Read(d.g, s.Gradient)
	clear(d.anchor)
	if s.Anchor != 0 {
		cols.Read(d.anchor, s.Anchor)
	}
	for j, from := range d.from {
		d.v[j] = from - s.Size*(d.g[j]/vec.Entry(d.metric, j, 1)+s.Pull*(from-d.anchor[j]))
	}
	d.h.ProxOn(d.to, d.v, d.metric, s.Size, nil)
	*sums = compute.StepSums{Penalty: d.h.Value(d.to)}
	for j, from := range d.from {
		step, e, c := d.to[j]-from, d.x[j]-d.y[j], from-d.anchor[j]
		sums.Slope += d.g[j] * step
		w := vec.Entry(d.metric, j, 1)
		sums.DD, sums.DE, sums.DC = sums.DD+w*step*step, sums.DE+w*step*e, sums.DC+w*step*c
		sums.EE, sums.EC, sums.CC = sums.EE+w*e*e, sums.EC+w*e*c, sums.CC+w*c*c
	}
	cols.Write(s.To, d.to)
	if s.Next != 0 {
		extrapolate(d.x, d.from, d.to, s.Reach, s.Return)
		cols.Write(s.Next, d.x)
	}
}
