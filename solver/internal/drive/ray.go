package drive

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// rayWatch looks for a ray on which a caller's own f or h takes the objective down without
// end. No built-in problem has one. It tries the way that the best point has lately gone.
type rayWatch struct {
	due   int // in iterations, which double from one try to the next
	from  []float64
	value float64 // of the objective there
	reach float64
	found bool
}

const (
	firstRay = 8
	// The ray is tried at lengths that grow by the leap, out to so many times the start's own size.
	// Further out, rounding would hide the fall of a quadratic that is flat along it.
	leap, endless = 100, 1e13
)

func (w *rayWatch) look(f *Fit) {
	p := f.p
	if p.Hosted == nil || f.cert.Bounded() || p.Work.Iterations < w.due {
		return
	}
	x := p.Read(f.best.X)
	if w.from == nil {
		w.reach = endless * max(1, floats.Norm(x, 2))
	} else {
		w.found = w.falls(f, x, floats.SubTo(w.from, x, w.from))
	}
	w.from, w.value, w.due = x, f.best.Objective(), max(firstRay, 2*p.Work.Iterations)
}

// falls reports whether the objective goes on falling at half the rate, within the constraints.
func (w *rayWatch) falls(f *Fit, x, way []float64) bool {
	const parallel = 1e-9 // is how nearly the ray must keep to a constraint
	p, fall, length := f.p, w.value-f.best.Objective(), floats.Norm(way, 2)
	if !(fall > p.Noise(w.value) && length > 0) {
		return false
	}
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	at, aim, feasible := scratch.NewPoint(), make([]float64, len(x)), make([]float64, len(x))
	for t := 1.0; t*length < w.reach || t == 1; {
		t = min(t*leap, max(leap, 2*w.reach/length))
		p.Project(feasible, floats.AddScaledTo(aim, x, t, way))
		p.Dev.Cols().Write(at.X, feasible)
		at.Fresh = false
		p.Revalue(&at, 0)
		p.Wait()
		if !(at.Objective() <= f.best.Objective()-t*fall/2) || p.Coupling.Violation(feasible) > parallel*t*length+math.Sqrt(f.plan.Tol) {
			return false
		}
	}
	return true
}
