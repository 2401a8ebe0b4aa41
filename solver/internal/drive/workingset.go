package drive

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/method/acg"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// workingSets solves on the likeliest columns, compacted into a matrix of their
// own, and goes round again until the check of all columns passes. The last
// restriction is kept, since it often serves the next point of a path as well.
type workingSets struct {
	whole, sub *Fit
	ranking
	// copy is the restriction's best point, while that is the whole problem's.
	copy problem.Copy
	// begun says that there has been a round, and resumed that it was for an earlier point of a path.
	begun, resumed bool

	// idle counts the last rounds that lacked no column, and yet left most of the gap.
	idle int
	gap  float64 // before the last round
	// checked says that a round lacked no column and still fell short, so that a
	// method's word and an approximate bound will no longer do.
	checked bool
}

// workingSetsPay reports whether h makes zeros, among enough columns.
func workingSetsPay(f *Fit) bool {
	const alwaysEnough = 1000 // coefficients, however many outputs share them
	h, shape := f.p.H, f.p.Dev.Shape()
	// Every set must be able to meet the constraints. Rows that tie neighbours together would let it grow by only one in a round.
	if f.p.Has(role.Coupled) && (!hasFewRows(f) || f.plan.Feasible != nil) {
		return false
	}
	if largestShare*float64(h.Features) <= float64(firstSet*f.p.Outputs) && h.Features < alwaysEnough {
		return false
	}
	// Without a penalty, a sign constraint leaves at most as many nonzeros as rows.
	return h.L1 != nil || h.Groups != nil || h.Budget != objective.NoBudget ||
		h.L2 == nil && 2*shape.Rows < shape.Cols && h.Lower != nil && !slices.Contains(h.Lower[:h.Features], -inf) && slices.Contains(h.Lower, 0)
}

const (
	// A round is idle if it leaves this share of the gap. After a few, the problem is better solved whole.
	idleShare, mostIdleRounds = 0.9, 2
	// A smooth fit lets go of columns that have returned to zero. Kept for good, as they
	// are after so many rounds, they cannot make the rounds cycle.
	mostFreeRounds = 20
)

func (w *workingSets) enter(round int) bool {
	f, p := w.whole, w.whole.p
	switch {
	case round == 0:
		w.begin()
	case w.missing > 0 || f.cert.Gap() < idleShare*w.gap:
		w.idle = 0
	case w.idle == mostIdleRounds:
		return false
	default:
		w.idle++
	}
	w.rank(p, &f.best, &f.latest.Dual)
	if w.sub == nil || w.missing > 0 || round == 0 && w.oversized() {
		features := w.choose(p, !p.Has(role.Smooth) && round > 0 || round > mostFreeRounds)
		w.release()
		if float64(len(features)) > largestShare*float64(p.H.Features) || len(features) == 0 {
			return false
		}
		w.restrict(features)
	}
	w.gap, w.checked = f.cert.Gap(), w.checked || round > 0 && w.missing == 0
	return true
}

func (w *workingSets) begin() {
	f := w.whole
	if f.plan.Method == Auto {
		f.p.Work.Used("working-sets")
	}
	if !w.begun {
		leaveSimplexCentre(f)
	}
	w.begun, w.resumed, w.idle, w.checked = true, w.begun, 0, false
	w.frugal = f.plan.Method == string(acg.Restart)
	f.latest.refresh(f)
}

// leaveSimplexCentre moves a cold start, which is dense on a simplex, to the
// vertex that its gradient points to.
func leaveSimplexCentre(f *Fit) {
	const farBeyond, immovable = 1e6, 1e300 // a step in radii, and a metric
	p := f.p
	if p.H.Budget != objective.Simplex || p.Traits.LogLink() || f.warm {
		return
	}
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	size := farBeyond * p.H.Radius / math.Sqrt(p.Dot(f.latest.G, f.latest.G)/float64(p.H.Features))
	if !(size < inf) {
		return
	}
	vertex, held := problem.Point{X: scratch.NewCols(), Z: scratch.NewRows()}, scratch.NewCols()
	p.Dev.Cols().Fill(held, 1)
	p.FillIntercepts(held, immovable)
	p.Dev.SetMetric(held)
	p.Dev.ProxStep(&compute.Step{Y: f.best.X, Gradient: f.latest.G, Size: size, To: vertex.X}, new(compute.StepSums))
	p.Revalue(&vertex, 0)
	p.Wait()
	p.Assign(&f.best, &vertex)
	f.latest.forget()
}

func (w *workingSets) restrict(features []int32) {
	f := w.whole
	p := f.p.Restrict(features)
	sub := &Fit{p: p, plan: f.plan, routes: f.routes, arena: problem.NewArena(p.Dev), whole: f, memory: f.memory}
	// The two share the vectors that have an entry for each row.
	sub.best, sub.latest.Dual = problem.Point{X: sub.arena.NewCols(), Z: f.best.Z}, problem.Dual{U: f.latest.U, G: sub.arena.NewCols()}
	sub.cert = f.cert.Restrict(p, &sub.best)
	w.sub = sub
}

// goal says how far to solve the set, which depends on how much it still lacks.
func (w *workingSets) goal() goal {
	const (
		// A round solves its set to this share of the whole gap, which counts as no more than the widest.
		roundGain, widestGap = 0.1, 10
		// A set is nearly complete if the support is so many times the violating columns.
		nearlyComplete = 20
		// A goal this near the tolerance would only leave one more round to do, so it goes a little below.
		nearTolerance, belowTolerance = 3, 0.9
		// Along a path, one round usually mends half as many missing columns as there are in use, or a few.
		fewMissing = 30
		// From a cold start, a set stays provisional until the support is so many times the missing columns.
		settled = 10
	)
	f, tol := w.whole, w.whole.plan.Tol
	g := goal{tol: roundGain * min(f.cert.Residual(), widestGap), unchecked: !w.checked}
	if nearlyComplete*w.violating <= w.support {
		g.tol *= roundGain
	}
	if w.missing == 0 || g.tol < nearTolerance*tol || w.resumed && 2*w.missing <= w.support+fewMissing {
		g.tol = belowTolerance * tol
	}
	if w.idle > 0 {
		g.tol *= roundGain
	}
	g.provisional = (g.tol > tol || !w.resumed && settled*w.missing > w.support) && w.idle == 0 && f.p.Has(role.Smooth)
	return g
}

// solve starts the restriction from the whole problem's two points.
func (w *workingSets) solve() (complete bool) {
	f, sub, g := w.whole, w.sub, w.goal()
	dev := sub.p.Dev
	sub.p.SetStrength(f.p.Strength)
	sub.cert.Resume(f.cert, g.unchecked && f.p.Has(role.Smooth))
	dev.Gather(sub.best.X, f.best.X)
	if f.latest.origin == atPoint || f.trend.fresh {
		dev.Gather(sub.latest.G, f.latest.G)
	}
	sub.trend.fresh, f.trend.fresh = f.trend.fresh, false
	if sub.trend.fresh {
		if sub.trend.move == 0 {
			sub.trend.move = sub.arena.NewCols()
		}
		dev.Gather(sub.trend.move, f.trend.move)
	}
	sub.best.F, sub.best.H, sub.best.Breach, sub.best.Fresh = f.best.F, f.best.H, f.best.Breach, f.best.Fresh
	sub.latest.origin, sub.latest.sigma = f.latest.origin, f.latest.sigma
	sub.follow(g)
	return w.missing == 0
}

// lift takes the point's values on the restriction, where that is cheaper.
func (w *workingSets) lift() {
	f, sub := w.whole, w.sub
	dev := sub.p.Dev
	f.latest.origin, f.latest.sigma, w.price = sub.latest.origin, sub.latest.sigma, sub.cert.Price()
	var slopes compute.Rows
	if sub.latest.origin == unknown {
		slopes, f.latest.origin = f.latest.U, atPoint // balancing changes only the rounding
	} else if best := sub.cert.Slopes(); best != 0 {
		dev.Rows().Combine(f.latest.U, 1, best, 0, 0)
	}
	dev.PenaltyValue(sub.best.X, &f.best.H, nil)
	if !sub.best.Fresh {
		dev.Mul(f.best.Z, sub.best.X)
	}
	dev.Evaluate(&f.p.Sample.Fit, compute.Mix{Y: f.best.Z}, slopes, 0, &f.best.F)
	dev.Scatter(f.best.X, sub.best.X)
	f.best.Fresh = true
	w.copy.Fetch(sub.p, sub.best.X)
}

func (w *workingSets) solution() problem.Solution {
	return problem.Copy{X: slices.Clone(w.copy.X), Offsets: w.copy.Offsets}.Solution(w.sub.p)
}

// release frees the restriction.
func (w *workingSets) release() {
	if w.sub != nil {
		w.sub.Free()
	}
	w.sub, w.copy = nil, problem.Copy{}
}

// leave also forgets which columns it had.
func (w *workingSets) leave() {
	w.release()
	w.blocks, w.features = nil, nil
}
