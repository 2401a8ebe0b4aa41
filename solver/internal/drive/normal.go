package drive

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/qp"
	"github.com/gpusolve/gpusolve/solver/internal/reduction"
)

// normalEquations follows a path of least-squares problems on those, so that its
// points take no pass over the rows. From the first point that they cannot prove,
// the path is left to the rows, which resolve more digits.
type normalEquations struct {
	whole *Fit
	// points is how many are still to be solved for.
	points int
	tried  bool

	// While there are equations, the best point is x, with 0 for the intercept, and not the Device's.
	equations         *reduction.NormalEquations
	solver            *qp.Solver
	x, gradient, next []float64
	ridge             []float64 // zeros
	value, lowering   float64   // of the equations at x
}

func (n *normalEquations) held() bool { return n.equations != nil }

func normalEquationsPay(f *Fit) bool {
	const iterationsPerPoint = 1.5 // that the rows would take, given a Gram matrix
	if n := &f.normal; n.tried || n.points == 0 || f.plan.Witnessed {
		return n.held()
	}
	p, costs, n := f.p, f.p.Dev.Costs(), f.p.Dev.Cols().Len()
	saved := iterationsPerPoint*costs.Iteration + 2*costs.Wait - 2*float64(n*n)*qp.EntryTime(n)
	return f.cert.Confined() && p.Dev.Shape().Rows >= 2*n && reduction.NormalEquationsTime(p) <= float64(f.normal.points)*saved
}

func (n *normalEquations) enter(round int) bool {
	const mostRounds = 3 // the first is exact but for rounding, and the others mend that
	if !n.tried {
		n.form()
	}
	return n.held() && round < mostRounds
}

func (n *normalEquations) form() {
	p := n.whole.p
	n.tried, n.equations = true, reduction.NewNormalEquations(p, certificate.SumError(p.Dev.Shape().Rows))
	if !n.held() {
		return
	}
	n.x, n.solver = p.Read(n.whole.best.X), qp.New(p.Pool, p.Dev.Costs().Flop, p.Dev.Factorer())
	n.gradient, n.next, n.ridge = make([]float64, len(n.x)), make([]float64, len(n.x)), make([]float64, len(n.x))
	n.solver.Slight = inf
	clear(n.x[p.Cols:])
	n.equations.At(n.gradient, n.x)
	n.whole.sets.leave()
}

func (n *normalEquations) solve() (complete bool) {
	const accuracy = 1e-3 // of the tolerance, since the gap falls only as fast as the subgradient
	p := n.whole.p
	p.Work.Used("newton")
	p.Work.Begin("normal-equations", p.Cols)
	p.Wait()
	p.Work.Iterations++
	p.Work.Outer++
	n.solver.Minimise(n.next, n.x, n.gradient, qp.Quadratic{Matrix: n.equations.Matrix, Ridge: n.ridge}, p.Terms(), accuracy*n.whole.plan.Tol)
	p.Agree(n.next)
	n.x, n.next = n.next, n.x
	return true
}

// lift brings back only the point's values.
func (n *normalEquations) lift() {
	value, lowering, raising := n.equations.At(n.gradient, n.x)
	values := []float64{value, lowering, value + lowering - raising, n.whole.p.Terms().Value(n.x)}
	n.whole.p.Agree(values)
	n.value, n.lowering, n.whole.best.F, n.whole.best.H = values[0], values[1], values[2], values[3]
}

func (n *normalEquations) certify() (proved bool) {
	proved = n.whole.cert.OfferNormal(n.equations, n.x, n.gradient, n.value, n.lowering)
	if proved {
		n.whole.p.Work.End(string(converged))
	} else {
		n.whole.p.Work.End("the equations had too few digits to prove the point")
	}
	return proved
}

func (n *normalEquations) leave() {
	if !n.held() {
		return
	}
	f := n.whole
	n.upload()
	n.free()
	f.best.Fresh = true
	f.latest.forget()
	f.p.Revalue(&f.best, 0)
	f.p.Wait()
}

func (n *normalEquations) free() {
	if n.held() {
		n.solver.Forget()
		n.equations = nil
	}
}

// point is the best one, as the Device takes it.
func (n *normalEquations) point() []float64 {
	x := slices.Clone(n.x)
	if n.whole.p.Intercept {
		x[len(x)-1] = n.equations.Intercept
	}
	return x
}

// upload gives the Device the best point and its image, if they are held here.
func (n *normalEquations) upload() {
	if n.held() {
		dev, best := n.whole.p.Dev, &n.whole.best
		dev.Cols().Write(best.X, n.point())
		dev.Mul(best.Z, best.X)
	}
}

func (n *normalEquations) solution() problem.Solution {
	p, x := n.whole.p, n.point()
	offsets := []float64{simd.Dot(p.Centre(), x)}
	p.Agree(offsets)
	return problem.Copy{X: x, Offsets: offsets}.Solution(p)
}
