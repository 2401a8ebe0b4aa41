package drive

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// origin says what the latest dual point is.
type origin int

const (
	unknown   origin = iota
	atPoint          // the slopes at the best point, with their G
	nearPoint        // those of a primal method, near it
	fromDual         // those of a method that works on the dual
)

// latestDual is the dual point that was last checked, from which the next method starts.
type latestDual struct {
	problem.Dual
	origin origin
	// sigma is where the method of multipliers got to, or 0.
	sigma float64
}

// forget is for when the best point has moved without it.
func (d *latestDual) forget() { d.origin = unknown }

// keep copies the slopes that a method has ended on.
func (d *latestDual) keep(p *problem.Problem, slopes compute.Rows, from origin) {
	p.Dev.Rows().Combine(d.U, 1, slopes, 0, 0)
	d.origin, d.Balanced = from, false
}

// keepChecked takes the balanced point of the last check, whose product then serves the next point of a path too.
func (d *latestDual) keepChecked(f *Fit, from origin) {
	checked := certificate.Checked(f.cert)
	d.keep(f.p, checked.U, from)
	f.p.Dev.Cols().Combine(d.G, 1, checked.G, 0, 0)
	d.Balanced = true
}

// inherit is for when U has been copied from a problem with the same predictions.
func (d *latestDual) inherit(other *latestDual) {
	d.origin, d.sigma = max(other.origin, nearPoint), other.sigma
}

// refresh gives it its G.
func (d *latestDual) refresh(f *Fit) {
	switch {
	case d.origin == atPoint || d.Balanced && d.origin != unknown:
	case d.origin == fromDual:
		f.cert.Complete(&d.Dual)
	default:
		f.p.Linearise(&d.Dual, &f.best)
		d.origin = atPoint
	}
}

// seed tells a method what it can use of it.
func (d *latestDual) seed(from *method.Start) {
	switch d.origin {
	case atPoint:
		from.Gradient = d.G
	case fromDual:
		from.Multipliers = d.U
	}
}

// trend is, along a path, the move from the solution before last to the last.
type trend struct {
	previous, move       compute.Cols
	square, squareBefore float64 // of the last two moves
	// fresh says that no method has followed it yet.
	fresh bool
}

// extend takes the last solution.
func (t *trend) extend(f *Fit) {
	cols := f.p.Dev.Cols()
	t.fresh = t.previous != 0
	if t.fresh {
		cols.Combine(t.move, 1, f.best.X, -1, t.previous)
		// Moves shrink as a path nears an unpenalised optimum. The rate is a point old, which spares a wait.
		const fastest = 0.8
		rate := math.Sqrt(t.square / t.squareBefore)
		t.squareBefore = t.square
		cols.Dot(t.move, t.move, &t.square)
		if rate > fastest && rate < 1 {
			cols.Combine(t.move, rate, t.move, 0, 0)
		}
	} else {
		t.previous, t.move = f.arena.NewCols(), f.arena.NewCols()
	}
	cols.Combine(t.previous, 1, f.best.X, 0, 0)
}
