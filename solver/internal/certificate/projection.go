package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// A column that h leaves free needs a gradient of exactly 0, and one that h
// hardly holds needs nearly that. No scaling gets there. So the slopes are
// projected instead: each moves in proportion to its leeway in the conjugate's
// domain, until what is left of those columns' gradients is rounding.

// projector does that for a Certificate.
type projector struct {
	c *Certificate
	freeColumns
}

// freeColumns is the problem on those and the intercept.
type freeColumns struct {
	known bool
	// sub is nil if there are no such columns, or too many for a Gram matrix.
	sub, whole *problem.Problem
	arena      problem.Arena // of the whole problem
	others     compute.Cols  // 1 for each of the other features
	// credit is the count of products at which another attempt is affordable.
	credit int
	failed bool // in some attempt
	// gram is the matrix that the last attempt used, if it was on all columns.
	gram *quadratic.Model
	// own is the last model that was not borrowed.
	own *quadratic.Model
}

func (r *freeColumns) free() {
	r.own.Free()
	if r.sub != nil && r.sub != r.whole {
		r.sub.Free()
	}
	r.arena.Free()
	*r = freeColumns{}
}

// weak is the share of the fit's own stiffness below which a penalty holds a
// column too weakly for scaling to give a useful bound.
const weak = 1e-5

// list returns the features that h holds weakly or not at all.
func (r *projector) list() (features []int32) {
	c := r.c
	p, strength := c.p, c.p.Strength
	spread := c.Spread()
	slope := c.variable() / spread
	// A column's square is its own for the bounds, and may be standardized for the rest.
	free := func(t objective.Term, square, standard float64) bool {
		return strength.L1*t.L1 <= weak*slope*math.Sqrt(standard) && strength.L2*t.L2*spread <= weak*weak*slope*standard &&
			weak*(t.Upper-t.Lower)*math.Sqrt(square) > spread
	}
	least, largest := p.Columns.StandardSquares()
	groupWeights := p.H.Groups.WeightsByFeature()
	for j := range p.H.Features {
		t := p.H.Term(j)
		t.L1 += strength.Group / strength.L1 * vec.Entry(groupWeights, j, 0) // a group's norm holds a column about as firmly
		if !free(t, p.Columns.Largest, largest) {                            // a card then seldom has to send the squares
			continue
		}
		isFree := free(t, p.Columns.Least, least)
		if !isFree {
			square, deviation := p.Columns.Squares()[j], vec.Entry(p.Columns.Deviations(), j, 1)
			isFree = free(t, square, square/(deviation*deviation))
		}
		if isFree {
			features = append(features, int32(j))
			if len(features)+p.Outputs > compute.MaxGram { // which is too many for a restriction
				return features
			}
		}
	}
	return p.H.Groups.Whole(features)
}

// bySystem reports whether the System is to project on so many columns, and all others with them.
func (r *projector) bySystem(columns int) bool {
	const few = 100 // whose Gram matrix costs next to nothing
	c := r.c
	return c.System != nil && (c.p.Denoises() || columns+c.p.Outputs > compute.MaxGram || columns > few && (c.p.Disjoint || c.System.Sparse()))
}

// prepare finds the columns to project on, if there are any.
func (r *projector) prepare() {
	p := r.c.p
	if r.known || !p.Has(role.Columns|role.Curvature|role.Conjugate|role.NoBudget) {
		return
	}
	r.known, r.whole, r.arena = true, p, problem.NewArena(p.Dev)
	features := r.list()
	switch {
	case len(features) == 0:
	case len(features)+p.Outputs > compute.MaxGram && r.c.System == nil:
	case len(features) == p.H.Features || r.bySystem(len(features)):
		r.sub = p
	default:
		r.sub, r.others = p.Restrict(features), r.arena.NewCols()
		some, all := problem.NewArena(r.sub.Dev), problem.NewArena(p.Dev)
		defer some.Free()
		defer all.Free()
		free, ones := some.NewCols(), all.NewCols()
		r.sub.Dev.Cols().Fill(free, 1)
		r.sub.Dev.Scatter(r.others, free)
		p.Dev.Cols().Fill(ones, 1)
		p.Dev.Cols().Combine(r.others, 1, ones, -1, r.others)
	}
}

// worthTrying reports whether the check looks optimal, and earlier attempts
// have been paid for.
func (r *projector) worthTrying() bool {
	const rootOfRounding = 1e-8
	c, enough := r.c, r.c.Goal()
	if c.p.Denoises() { // whose estimate is as good as the bound will be
		return c.check.at.Objective()-c.estimate <= enough
	}
	if c.p.Has(role.Smooth) { // the gap is about the gradient's square, and steps from mere rounding drift along dependent columns
		enough = max(enough, rootOfRounding*c.Scale())
	}
	near := c.estimator.slack()+c.Spread()*math.Sqrt(c.estimator.subgradient.DescentSquare) <= enough
	return near && c.p.Work.Products >= r.credit && (!c.Bounded() || c.Residual() > c.tol)
}

// project improves the bound with a projection of some slopes, if it finds one.
func (r *projector) project(slopes compute.Rows) {
	r.prepare()
	if r.sub == nil {
		return
	}
	c, p, k := r.c, r.c.p, &r.c.check
	before := p.Work.Products
	r.sub.SetStrength(p.Strength)
	s := newShifter(r.sub, slopes)
	defer s.Free()
	s.dithers = r.failed || !p.Traits.Smooth && p.Dev.Shape().Rows > driftRoots*driftRoots
	if !p.Sample.HasConjugateAt(s.u) {
		touch(p, s.u, c.best.Z)
	}
	if p.Coupling.Curved() && !p.Traits.Smooth {
		// Too few slopes may then be off the edges of their ranges. A quarter of the goal buys them all some leeway.
		p.Dev.Rows().Combine(s.u, 1-min(0.5, c.Goal()/(4*c.plain())), s.u, 0, 0)
	}
	if r.sub == p {
		p.Dev.Cols().Read(s.x, c.best.X)
	} else {
		r.sub.Dev.Gather(s.vector, c.best.X)
		r.sub.Dev.Cols().Read(s.x, s.vector)
	}
	found, time := r.shift(s)
	r.credit = 2*p.Work.Products - before + int(2*time/p.Dev.Costs().Product)
	if !found {
		r.failed = true
		r.credit = max(r.credit, 2*p.Work.Products) // a failure has taken every round, and the next may well too
		return
	}
	if err := checkSwamped(r.sub, s.u, s.unresolved); err != nil {
		p.Work.Abort(err)
		return
	}

	// The other columns are brought within their thresholds by scaling, which
	// keeps the free ones within theirs.
	k.penalty[0], k.penalty[1] = objective.DualSums{Shrink: 1}, objective.DualSums{}
	if r.sub != p {
		scratch := problem.NewArena(p.Dev)
		defer scratch.Free()
		g := scratch.NewCols()
		p.Dev.MulT(g, s.u)
		p.Dev.Cols().Times(g, g, r.others)
		p.Dev.PenaltyConjugate(g, c.best.X, &one, 0, &k.penalty[0])
		p.Dev.PenaltyConjugate(g, c.best.X, &k.penalty[0].Shrink, 0, &k.penalty[1])
	}
	p.Dev.FitConjugate(&p.Sample.Fit, s.u, &one, &k.fit[0])
	p.Dev.FitConjugate(&p.Sample.Fit, s.u, &k.penalty[0].Shrink, &k.fit[1])
	p.Wait()
	for which, scale := range []float64{1, k.penalty[0].Shrink} {
		own, allowance := s.conjugate(scale, c.Spread())
		if r.sub != p { // the Device has counted these columns at a gradient of 0
			zero, _ := s.conjugate(0, 0)
			own -= zero
		}
		prove(c, c.value(k.fit[which], k.penalty[which].Value+own, allowance), scale, s.u)
	}
}

// shift also returns about the nanoseconds that it takes besides its products.
func (r *projector) shift(s *shifter) (found bool, time float64) {
	c := r.c
	if r.sub == c.p && r.bySystem(c.p.H.Features) {
		return s.shiftBy(c.System)
	}
	var model *quadratic.Model
	if c.Borrow != nil && c.p.H.Groups == nil {
		model = c.Borrow(r.sub)
	}
	if model == nil {
		r.own.Free()
		r.own = new(quadratic.Model)
		model = r.own
	}
	if r.sub == c.p {
		r.gram = model
	}
	costs := r.sub.Dev.Costs()
	return s.shift(model), costs.Gram + costs.FactorTime(float64(len(s.x)))
}

// Gram returns a Gram matrix of all columns, if a projection has taken one.
func (c *Certificate) Gram() *quadratic.Model {
	if gram := c.projector.gram; gram != nil && !gram.Empty() {
		return gram
	}
	return nil
}
