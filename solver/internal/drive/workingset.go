package drive

import "github.com/gpusolve/gpusolve/internal/objective"

const (
	// firstSet is the size of the first working set.
	firstSet = 150
	// setGrowth is the most columns that a round adds for each one in use.
	setGrowth = 2
	// roundGain is the share of the whole gap to which a round solves its set.
	roundGain = 0.1
)

// suitsWorkingSets reports whether h makes zeros, among enough columns.
func suitsWorkingSets(h *objective.Penalty) bool {
	return (h.L1 != nil || h.Groups != nil) && h.Radius == 0 && 3*h.Features > 4*firstSet
}

// workingSets solves on the likeliest columns, compacted into a matrix of their
// own, checks the rest, and goes round again. The certificate is always taken
// on all columns. The last restriction is kept, since it often serves the next
// point of a path as well.
type workingSets struct {
	whole, sub *Fit
	ranking
}

func (f *Fit) solveByWorkingSets(tol float64) {
	p, warm := f.p, f.sets != nil
	p.Work.Used("working-sets")
	if !warm {
		f.sets = &workingSets{whole: f, ranking: newRanking(p.Dev.Cols().Len())}
	}
	w := f.sets
	p.Dev.Cols().Read(w.x, f.best.X)
	for round, idle := 0, 0; !p.Work.Exhausted(); round++ {
		p.Dev.Cols().Read(w.g, f.latest.G)
		support, violating, missing := w.rank(p)
		if w.sub == nil || missing > 0 || w.sub.p.H.Features > 2*(support+firstSet) && round == 0 {
			// A smooth fit lets go of columns that have returned to zero. Kept for
			// good, as they are in the end, they cannot make the rounds cycle.
			var kept []int32
			if w.sub != nil && (!p.Smooth() && round > 0 || round > 20) {
				kept = w.sub.p.Features()
			}
			features := w.choose(p.H, support, violating, kept)
			if w.discard(); 4*len(features) > 3*p.H.Features {
				break
			}
			w.restrict(features)
		}
		goal, gap := roundGain*min(f.cert.Residual(), 10), f.cert.Gap()
		if 20*violating <= support {
			goal *= roundGain
		}
		if missing == 0 || goal < 3*tol || (warm && 2*missing <= support+firstSet/5) {
			goal = 0.9 * tol
		}

		w.solve(goal)
		f.cert.Offer(f.latest)
		f.Report()
		if f.cert.Residual() <= tol {
			return
		}
		if idle++; missing > 0 || f.cert.Gap() < 0.9*gap {
			idle = 0
		}
		if idle > 1 {
			break
		}
	}
	if w.discard(); !p.Work.Exhausted() {
		f.solveDirectly(tol)
	}
}

func (w *workingSets) restrict(features []int32) {
	w.sub = newFit(w.whole.p.Restrict(features), w.whole.plan)
	w.sub.whole, w.sub.cert = w.whole, w.whole.cert.Restrict(w.sub.p, &w.sub.best)
	for _, j := range features {
		w.member[j] = true
	}
}

// solve solves the restriction from the whole problem's two points, and adopts its own.
func (w *workingSets) solve(tol float64) {
	f, sub := w.whole, w.sub
	rows, features := f.p.Dev.Rows(), sub.p.Features()
	sub.p.SetPenalty(f.p.H.Select(features))
	sub.cert.Reset()
	sub.p.Dev.Cols().Write(sub.best.X, f.p.Pick(w.x, features))
	rows.Combine(sub.best.Z, 1, f.best.Z, 0, 0)
	rows.Combine(sub.latest.U, 1, f.latest.U, 0, 0)
	rows.Combine(sub.cert.Slopes(), 1, f.latest.U, 0, 0)
	sub.best.F, sub.best.H, sub.sigma, sub.holds = f.best.F, f.best.H, f.sigma, max(f.holds, slopes)

	sub.solveDirectly(tol)

	sub.p.Scatter(w.x, sub.p.Read(sub.best.X))
	f.p.Dev.Cols().Write(f.best.X, w.x)
	rows.Combine(f.best.Z, 1, sub.best.Z, 0, 0)
	rows.Combine(f.latest.U, 1, sub.cert.Slopes(), 0, 0)
	f.p.Dev.MulT(f.latest.G, f.latest.U)
	f.best.F, f.best.H, f.sigma, f.holds, f.latest.Fit = sub.best.F, sub.best.H, sub.sigma, sub.holds, sub.latest.Fit
}

func (w *workingSets) discard() {
	if w == nil || w.sub == nil {
		return
	}
	clear(w.member)
	w.sub.Free()
	w.sub.p.Work.Fail(w.sub.p.Dev.Close())
	w.sub = nil
}
