package problem

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// Point is x with its image Z = A·x, and the values of f and h. Carrying the
// image saves a product at each point that is a combination of others.
type Point struct {
	X    compute.Cols
	Z    compute.Rows
	F, H float64
	// Breach is half the square of its Violation.
	Breach float64
	// Fresh says that Z came from a product with this very X.
	Fresh bool
}

// Objective is f + h.
func (p *Point) Objective() float64 { return p.F + p.H }

// Violation is the norm of what the point breaks the linear constraints by, each relative to its row's size.
func (p *Point) Violation() float64 { return math.Sqrt(2 * p.Breach) }

// Dual is a dual point: weighted slopes U, and G = Aᵀ·U. It stands for the
// affine function x ↦ Gᵀx + Constant below f. For a built-in loss the best
// constant follows from U.
type Dual struct {
	U compute.Rows
	G compute.Cols
	// For the caller's own f or h: the constant, and a fitting prox step.
	Constant, Step float64
	// Fit is the smoothed fit whose slopes U are, if any.
	Fit *compute.Fit
	// Balanced says that U sums to zero.
	Balanced bool
}

// Arena makes device vectors, and frees them together.
type Arena struct {
	dev  compute.Device
	cols []compute.Cols
	rows []compute.Rows
}

// NewArena returns an Arena that holds nothing yet.
func NewArena(dev compute.Device) Arena { return Arena{dev: dev} }

// NewCols returns zeros.
func (a *Arena) NewCols() compute.Cols {
	x := a.dev.Cols().New()
	a.cols = append(a.cols, x)
	return x
}

// NewRows returns zeros.
func (a *Arena) NewRows() compute.Rows {
	y := a.dev.Rows().New()
	a.rows = append(a.rows, y)
	return y
}

// ColsOf returns a copy of some values.
func (a *Arena) ColsOf(values []float64) compute.Cols {
	x := a.NewCols()
	a.dev.Cols().Write(x, values)
	return x
}

// RowsOf returns a copy of some values.
func (a *Arena) RowsOf(values []float64) compute.Rows {
	y := a.NewRows()
	a.dev.Rows().Write(y, values)
	return y
}

// Ones returns a new vector of those.
func (a *Arena) Ones() compute.Rows {
	y := a.NewRows()
	a.dev.Rows().Fill(y, 1)
	return y
}

// NewPoint returns the origin.
func (a *Arena) NewPoint() Point { return Point{X: a.NewCols(), Z: a.NewRows()} }

// NewDual returns the origin.
func (a *Arena) NewDual() Dual { return Dual{U: a.NewRows(), G: a.NewCols()} }

// Free frees every vector made so far.
func (a *Arena) Free() {
	for _, x := range a.cols {
		a.dev.Cols().Free(x)
	}
	for _, y := range a.rows {
		a.dev.Rows().Free(y)
	}
	a.cols, a.rows = nil, nil
}

// Combine sets dst = a·x + b·y, and leaves its values F and H alone.
func (p *Problem) Combine(dst *Point, a float64, x *Point, b float64, y *Point) {
	p.Dev.Cols().Combine(dst.X, a, x.X, b, y.X)
	p.Dev.Rows().Combine(dst.Z, a, x.Z, b, y.Z)
	dst.Fresh = false
}

// Assign copies a point.
func (p *Problem) Assign(dst, src *Point) {
	if dst.X != src.X {
		p.Combine(dst, 1, src, 0, &Point{})
	}
	dst.F, dst.H, dst.Breach, dst.Fresh = src.F, src.H, src.Breach, src.Fresh
}

// WriteFeatures is Write for values whose intercepts are 0. The features are
// often all the same, which spares a card the upload.
func (p *Problem) WriteFeatures(dst compute.Cols, values []float64) {
	if !objective.Uniform(values[:p.H.Features]) {
		p.Dev.Cols().Write(dst, values)
		return
	}
	p.Dev.Cols().Fill(dst, values[0])
	p.FillIntercepts(dst, 0)
}

// Read returns a copy of x on the host.
func (p *Problem) Read(x compute.Cols) []float64 { return read(p.Dev, x) }

func read(dev compute.Device, x compute.Cols) []float64 {
	out := make([]float64, dev.Cols().Len())
	dev.Cols().Read(out, x)
	return out
}

// Dot waits for xᵀy.
func (p *Problem) Dot(x, y compute.Cols) float64 {
	p.Dev.Cols().Dot(x, y, &p.sums.Value)
	p.Wait()
	return p.sums.Value
}
