package solver

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// nullTol is a little below the usual tolerance, so that a null fit also solves the first point of a path.
const nullTol = 1e-7

// resolveL1 turns L1Frac into L1.
func (f *fit) resolveL1(p *Penalty) error {
	if p.L1Frac == 0 {
		return nil
	}
	largest, err := f.largestL1(*p)
	p.L1, p.L1Frac = p.L1Frac*largest, 0
	return err
}

// largestL1 returns the smallest l1 at which the penalised coefficients are
// zero. Where a nonsmooth loss has rows at a kink there, it can be above that.
func (f *fit) largestL1(p Penalty) (float64, error) {
	p.L1 = 1
	h, err := f.expand(p)
	if err != nil {
		return 0, err
	}
	if h.Budget == objective.Simplex {
		return 0, settingsErrorf("no l1 makes x zero on a simplex: give the l1 values")
	}
	null, n := *h, len(h.L1)
	null.L1, null.Lower, null.Upper = nil, make([]float64, n), make([]float64, n)
	for j := range n {
		switch term := h.Term(j); {
		case term.L1 == 0:
			null.Lower[j], null.Upper[j] = term.Lower, term.Upper
		case term.Clamp(0) != 0:
			return 0, dataErrorf("Penalty.Lower", -1, "the bounds exclude 0, so no l1 makes x zero: give l1 itself")
		}
	}
	if err := f.solveNull(&null); err != nil {
		return 0, err
	}
	atNull, largest := f.null.Best(), f.null.LargestL1(h)
	f.nullSolves = func(p Penalty) bool { return p.L1 >= largest }
	if f.p.Traits.HardMargin() && f.s.problem.Intercept && h.Groups == nil && largest > 0 && atNull.H == 0 {
		p.L2 = 0 // which has no say in where x leaves zero
		return f.firstUsefulL1(p, largest, atNull.Objective())
	}
	return largest, nil
}

// firstUsefulL1 is for the hinge loss with an intercept, where x = 0 puts a
// whole class on the kink, and one choice of its slopes gives only an upper
// bound. Any x that beats the null value gives a lower bound: the l1 at which
// the two tie. Solving again at that l1 climbs to the answer (Dinkelbach's method).
func (f *fit) firstUsefulL1(p Penalty, high, nullValue float64) (float64, error) {
	// The tolerance shows gains of a hundredth of a percent, and the margin keeps x at zero despite them.
	const tol, margin, mostSolves = 1e-5, 1.005, 12
	var low float64
	p.L1 = high / 2
	for range mostSolves {
		h, err := f.expand(p)
		if err != nil {
			return 0, err
		}
		aside, err := f.solveAside(h, tol)
		if err != nil {
			return 0, err
		}
		best := *aside.Best()
		aside.Free()
		switch {
		case best.Objective() < nullValue*(1-2*tol) && best.H > 0:
			low = p.L1 * (nullValue - best.F) / best.H
			p.L1 = low
		case low > 0:
			return min(high, margin*low), nil
		default:
			high, p.L1 = p.L1, p.L1/2
		}
	}
	return high, nil
}

// largestElasticNet returns the λ whose l1 = λ·ratio just makes the penalised
// coefficients zero. Its l2 moves any others, and so λ itself.
func (f *fit) largestElasticNet(p Penalty, ratio float64) (value float64, err error) {
	const mostRounds = 30 // of a fixed-point iteration that gains about a digit each
	for range mostRounds {
		p.L2 = value * (1 - ratio)
		l1, err := f.largestL1(p)
		before := value
		// Rounding up keeps λ·ratio from falling short of l1.
		value = math.Nextafter(l1/ratio, l1*inf)
		if err != nil || !slices.Contains(p.Weights, 0) || !(math.Abs(value-before) > nullTol*value) {
			return value, err
		}
	}
	return value, nil
}

func (f *fit) solveNull(h *objective.Penalty) (err error) {
	if f.null != nil {
		f.null.Free()
	}
	f.null, err = f.solveAside(h, nullTol)
	return err
}

// solveAside solves an auxiliary problem, silently and by the fastest way. It leaves out any
// Coupling, whose slopes can only help to keep x at zero.
func (f *fit) solveAside(h *objective.Penalty, tol float64) (*drive.Auxiliary, error) {
	return drive.Aside(f.p.Uncoupled(), h, tol, nil)
}

// largestGroup returns the smallest group penalty at which x is zero, or one
// above that as for largestL1.
func (f *fit) largestGroup(p Penalty) (float64, error) {
	p.Group = 1
	h, err := f.expand(p)
	if err != nil {
		return 0, err
	}
	n := f.p.Dev.Cols().Len()
	null := objective.Penalty{Features: h.Features, Lower: vec.Filled(n, -inf), Upper: vec.Filled(n, inf)}
	clear(null.Lower[:h.Features])
	clear(null.Upper[:h.Features])
	for _, column := range p.Unpenalized {
		for j := column * f.p.Outputs; j < (column+1)*f.p.Outputs; j++ {
			null.Lower[j], null.Upper[j] = h.Term(j).Lower, h.Term(j).Upper
		}
	}
	if err := f.solveNull(&null); err != nil {
		return 0, err
	}
	largest := f.null.LargestGroup(h)
	f.nullSolves = func(p Penalty) bool { return p.Group >= largest }
	return largest, nil
}

// largestL2 is about the trace of the fit's Hessian at the cold start. With
// that much l2 the fit has hardly begun.
func (f *fit) largestL2(p Penalty) (float64, error) {
	p.L2 = 1
	h, err := f.expand(p)
	if err != nil {
		return 0, err
	}
	if err := explain(f.run.Start(role.TermSum{H: h}, drive.Warm{})); err != nil {
		return 0, err
	}
	cold := f.run.Best().F
	spread := f.p.Loss.Spread(cold)
	return f.p.TraceOverL2() * (cold - max(f.run.Certificate().Floor(), -math.Abs(cold))) / (spread * spread), nil
}

// largestTV returns one at which D·x is zero, or as small as the constraints allow. On a sequence it
// is the smallest. The differences' slopes show it once they are all well within their range.
func (f *fit) largestTV(p Penalty) (float64, error) {
	const tol, wellWithin, leap, mostSolves, margin = 1e-5, 0.9, 30, 8, 1.01
	if f.p.Coupling == nil || f.s.disproved() {
		return 0, nil
	}
	h, err := f.expand(p)
	if err != nil {
		return 0, err
	}
	if err := f.start(h, drive.Warm{}, p); err != nil {
		return 0, err
	}
	h.Variation = f.p.Stack.UsualVariation()
	for range mostSolves {
		aside, err := drive.Aside(f.p.Twin(f.p.Sample, true), h, tol, f.s.nearest)
		if err != nil {
			return 0, err
		}
		needed := f.p.Stack.NeededVariation(aside.Slopes())
		aside.Free()
		if needed < wellWithin*h.Variation {
			return margin * needed, nil
		}
		h.Variation *= leap
	}
	return h.Variation / leap, nil
}
