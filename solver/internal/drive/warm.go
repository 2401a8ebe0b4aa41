package drive

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Warm is a point to start from, or with the zero value none.
type Warm struct {
	// X is the user's, and so is Intercept, which is optional.
	X         []float64
	Intercept *float64
	// Or one of these is an earlier Fit's, on an equal sample.
	solution *problem.Solution
	resident compute.Cols
}

// Given reports whether there is a point.
func (w Warm) Given() bool { return w.X != nil || w.solution != nil || w.resident != 0 }

// Keep replaces w by the best point, for a later Fit on the same Data. Where a
// copy would take a wait, the point stays on the Device until that is closed.
// Otherwise it also serves a copy of the Data.
func (f *Fit) Keep(w *Warm) {
	dev := f.p.Dev
	if dev.Costs().Wait == 0 {
		*w = Warm{solution: new(f.Solution())}
		return
	}
	if w.resident == 0 {
		*w = Warm{resident: dev.Cols().New()}
	}
	f.Image() // which puts the point on the Device
	dev.Cols().Combine(w.resident, 1, f.best.X, 0, 0)
}

func (f *Fit) moveTo(w Warm) {
	p := f.p
	switch {
	case w.solution != nil:
		p.Nearest(&f.best, w.solution.Dense(), &w.solution.Intercept, !f.plan.Textbook)
	case w.resident == 0:
		p.Nearest(&f.best, w.X, w.Intercept, !f.plan.Textbook)
	default:
		p.Dev.Cols().Combine(f.best.X, 1, w.resident, 0, 0)
		f.best.Fresh = false
		p.Revalue(&f.best, 0)
		p.Wait()
	}
}
