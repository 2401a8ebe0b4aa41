// Package custom puts a caller's own operator, function or prox behind the
// Device interface, by wrapping a CPU Device. The solver uses no scaling,
// Hessian or selection with them, so only first-order operations are replaced.
package custom

import "github.com/gpusolve/gpusolve/internal/compute"

// Operator is a matrix given by its products.
type Operator interface {
	MulVec(dst, x []float64)
	MulVecTrans(dst, y []float64)
}

type withOperator struct {
	compute.Device
	a    Operator
	x, y []float64
}

// WithOperator replaces the products of dev, which has the operator's shape.
func WithOperator(dev compute.Device, a Operator) compute.Device {
	return &withOperator{dev, a, make([]float64, dev.Cols().Len()), make([]float64, dev.Rows().Len())}
}

func (d *withOperator) Mul(dst compute.Rows, x compute.Cols) {
	features := d.Shape().Cols
	d.Cols().Read(d.x, x)
	clear(d.y)
	d.a.MulVec(d.y, d.x[:features])
	for _, intercept := range d.x[features:] {
		for i := range d.y {
			d.y[i] += intercept
		}
	}
	d.Rows().Write(dst, d.y)
}

func (d *withOperator) MulT(dst compute.Cols, y compute.Rows) {
	features := d.Shape().Cols
	d.Rows().Read(d.y, y)
	clear(d.x)
	d.a.MulVecTrans(d.x[:features], d.y)
	if len(d.x) > features {
		for _, v := range d.y {
			d.x[features] += v
		}
	}
	d.Cols().Write(dst, d.x)
}

// mix reads y + theta·(x − y) into point and x into other; no x means y.
func mix[V compute.Cols | compute.Rows](space compute.Space[V], point, other []float64, y, x V, theta float64) {
	space.Read(point, y)
	if x == 0 {
		copy(other, point)
		return
	}
	space.Read(other, x)
	for i, v := range other {
		point[i] += theta * (v - point[i])
	}
}

// extrapolate turns x into a step's Next.
func extrapolate(x, from, to []float64, reach, back float64) {
	for i := range x {
		x[i] += reach*(to[i]-from[i]) + back*(from[i]-x[i])
	}
}

func buffers(n int, each ...*[]float64) {
	for _, buffer := range each {
		*buffer = make([]float64, n)
	}
}
