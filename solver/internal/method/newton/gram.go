package newton

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// gramMemory is a Gram matrix, and the curvatures that it was taken with.
type gramMemory struct {
	model           *quadratic.Model
	arena           problem.Arena
	curvatures      compute.Rows
	sampled, onPath bool
	// exactOnly denies a quadratic a rough matrix. needsExact denies any other loss a
	// rough or sampled one, after one has failed when it was new, with nothing to refine its step.
	exactOnly, needsExact bool
	// What a newer matrix would have saved since, and what the whole Hessian would have over its blocks.
	renewal, joining work.Account
}

// gramStep minimises Newton's model on the host.
type gramStep struct {
	m *newton
	*gramMemory
	x, g, target, way []float64
	// fetched says that x and g are those of the current point, once it is settled.
	fetched bool
	// excess is the share by which g has been lengthened.
	excess float64
	// adopted says that the memory's matrix has this problem's columns.
	adopted bool
	// renewed says that the last step formed its matrix afresh.
	renewed bool
	steps   int
	// blind counts the steps that gained little, on blocks alone.
	blind int
}

// What a step makes of the subgradient's norm is good, fair, slow or poor up to these.
const goodContraction, fairContraction, slowContraction, poorContraction = 0.1, 0.2, 0.5, 0.7

// reusable reports whether one Gram matrix can serve several steps.
func (g *gramStep) reusable() bool { return g.m.fit.Sigma == 0 && g.m.faded == 0 }

func (g *gramStep) fetch() {
	m, cols := g.m, g.m.p.Dev.Cols()
	if g.x == nil {
		n := cols.Len()
		g.x, g.g, g.target, g.way = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	}
	cols.Fetch(g.x, m.at.X)
	cols.Fetch(g.g, m.slopes.G)
	m.p.Columns.Fetch()
	g.fetched, g.excess = true, 0
}

// step reports whether it has solved the problem.
func (g *gramStep) step() (solved bool) {
	m, p := g.m, g.m.p
	p.Work.HandOver("newton-cg", "a Gram matrix had become the cheaper way")
	p.Work.Used("newton")
	if !g.fetched {
		g.fetch()
	}
	if g.steps > 1 || g.steps > 0 && m.contraction > goodContraction {
		g.exactOnly = true
	}
	wasNew := g.renewed
	exact := g.update() && !p.Traits.JoinsRows
	p.Wait()
	g.steps++

	ask, accuracy := g.subproblem(exact)
	g.model.Minimise(p, g.target, ask, accuracy)
	p.Dev.SetCurvature(m.curvatures)
	g.refine(ask, exact, wasNew)

	p.Dev.Cols().Write(m.segment.Target, g.target)
	g.describeLine()
	// A minimiser's slope is at most twice the objective. Rounding can make a matrix indefinite, and its step then runs away.
	const steepest = 4
	if p.Traits.Quadratic && g.steps == 1 && m.line.Slope < 0 && -m.line.Slope <= steepest*m.at.Objective() {
		// The model is the problem, so there is nothing to search for.
		m.search = compute.SearchSums{Length: 1}
		p.Dev.Cols().Combine(m.at.X, 1, m.segment.Target, 0, 0)
		p.Dev.Mul(m.at.Z, m.at.X)
		m.at.Fresh = true
		return p.Has(role.NoBudget)
	}
	if g.followsRounding() {
		m.segment.Limit = 1
	}
	p.Dev.Cols().Combine(m.segment.Way, 1, m.segment.Target, -1, m.at.X)
	p.Dev.Mul(m.segment.Image, m.segment.Way)
	m.searchAndMove()
	return false
}

// subproblem returns Newton's model, and the factor by which its subgradient should fall.
func (g *gramStep) subproblem(exact bool) (ask quadratic.Step, accuracy float64) {
	// The host's work is cheap, so it goes well beyond what suffices. But a model that
	// is not the problem needs no more than the square of the last contraction.
	const loosest, beyond, loosestModel = 0.1, 10, 0.01
	const coarseGrid = 100 // is the ratio of the proximal terms that an old matrix takes
	m := g.m
	ask = quadratic.Step{X: g.x, Gradient: g.g, Penalty: m.p.Terms(), Proximal: m.proximal()}
	if m.damping == leastDamping && g.steps <= 2 {
		ask.Proximal = 0
	} else if !exact { // a term that changes less often keeps the factor
		ask.Proximal = math.Pow(coarseGrid, math.Floor(math.Log10(ask.Proximal)/math.Log10(coarseGrid)))
	}
	accuracy = min(loosest, m.sufficient()/beyond)
	if !m.p.Traits.Quadratic {
		accuracy = max(accuracy, min(loosestModel, m.contraction*m.contraction))
	}
	return ask, accuracy
}

// refine makes up, on the Device's own Hessian, for what the Gram matrix lacks.
func (g *gramStep) refine(ask quadratic.Step, exact, wasNew bool) {
	m, p := g.m, g.m.p
	// Steps that are whole and yet gain little have met a direction that the matrix cannot resolve.
	unresolved := m.failures > 0 ||
		g.steps > 2 && m.contraction > slowContraction && m.search.Length > wholeStep && (p.Traits.Quadratic || m.damping < slightDamping)
	g.needsExact = g.needsExact || unresolved && wasNew
	switch {
	case exact && !unresolved:
	case !p.Has(role.Separable):
		if m.contraction > fairContraction {
			g.renewal.Charge(staleIterations * m.iteration)
		}
	case exact:
		const forcing, most = 1e-3, 30 // since what is left is small beside what the matrix has resolved
		g.refineBy(ask, forcing, most)
	default:
		g.refineInexact(ask, unresolved)
	}
}

// refineInexact is for an old, rough or sampled matrix, or one that has only some blocks.
func (g *gramStep) refineInexact(ask quadratic.Step, unresolved bool) {
	const tightest = 0.01 // forcing, beyond which the next step is the cheaper way
	// The products that a new matrix usually needs, and the most. Even new blocks leave more to do.
	const usualWhole, mostWhole, usualBlocks, mostBlocks = 1, 20, 6, 40
	const firstSteps = 3 // are slow whatever the matrix
	m, whole := g.m, g.model.Whole(g.m.p)
	usual, most := usualWhole, mostWhole
	if !whole {
		usual, most = usualBlocks, mostBlocks
	}
	ask.Guess = !unresolved
	products := g.refineBy(ask, max(min(max(m.contraction, m.sufficient()), fairContraction), tightest), most)
	if !whole && (unresolved || products == most) {
		g.considerJoining(products)
	}
	if !whole && g.steps > firstSteps && m.contraction > poorContraction {
		g.blind++
	}
	needless := max(0, products-usual)
	if g.steps > firstSteps && m.contraction > poorContraction { // an old matrix that is too stiff also hides what is left undone
		needless = products + usual
	}
	g.renewal.Charge(float64(needless) * (m.iteration + g.sweepTime(m.sums.OnFace)))
}

// refineBy counts its products, the first aside, as iterations.
func (g *gramStep) refineBy(ask quadratic.Step, forcing float64, most int) (products int) {
	p := g.m.p
	products = g.model.Refine(p, g.target, ask, forcing, min(most, p.Work.Remaining()+1))
	p.Work.Iterations += products - 1
	return products
}

// considerJoining counts a refinement that fell short, and turns to the whole Hessian once those
// have cost as much. Dependent columns, such as a category's levels, make the multinomial loss flat
// in directions where each block is stiff.
func (g *gramStep) considerJoining(products int) {
	g.joining.Charge(float64(products) * g.m.iteration)
	if g.joining.Covers(joinTime(g.m.p, g.m.sums.OnFace)) {
		g.m.memory.Join(g.m.p)
	}
}

// measure is Device.Subgradient for any h.
func (g *gramStep) measure() {
	m := g.m
	h := m.p.Terms()
	var price float64
	if g.model != nil {
		price = g.model.Price()
	}
	if excess := m.excess(); excess != g.excess {
		simd.Scale(g.g, (1+excess)/(1+g.excess), g.g)
		g.excess = excess
	}
	h.Descent(g.way, g.x, g.g, price)
	m.sums = compute.SubgradientSums{}
	for j, square := range m.p.Columns.Squares() {
		x, descent := g.x[j], g.way[j]
		m.sums.DescentSquare += descent / square * descent
		m.sums.XSquare += x * square * x
		if descent != 0 || h.Term(j).Interior(x) && (x != 0 || h.Groups == nil) {
			m.sums.OnFace++
			if x == 0 {
				m.sums.Entering++
			}
		}
	}
	if h.Budget != objective.NoBudget { // the price is only that of the last model
		m.sums.DescentSquare = max(m.sums.DescentSquare, compute.Tiny)
	}
}

// describeLine is that of the way to the target.
func (g *gramStep) describeLine() {
	const onBudget = 1e-12 // of the radius
	m, h := g.m, g.m.p.Terms()
	simd.Combine(g.way, 1, g.target, -1, g.x)
	m.line = compute.Line{PenaltySlope: h.Chord(g.x, g.target)}
	for j, l2 := range h.L2 {
		m.line.PenaltySlope += l2 * g.x[j] * g.way[j]
		m.line.PenaltyCurvature += l2 * g.way[j] * g.way[j]
	}
	// Both ends meet a budget only to rounding, which its price would magnify.
	if price := g.model.Price(); h.Budget != objective.NoBudget {
		var spent float64
		for j, x := range g.x[:h.Features] {
			spent += math.Abs(g.target[j]) - math.Abs(x)
		}
		if math.Abs(spent) < onBudget*h.Radius {
			m.line.PenaltySlope += price * spent
		}
	}
	m.line.Slope = (m.line.PenaltySlope + simd.Dot(g.g, g.way)) / (1 + g.excess)
	m.line.PenaltySlope /= 1 + g.excess
}

// followsRounding reports whether the line falls by less than the noise within a whole reach.
func (g *gramStep) followsRounding() bool {
	m, square := g.m, 0.0
	for j, weight := range m.p.Columns.Squares() {
		square += g.way[j] * weight * g.way[j]
	}
	return -m.line.Slope*m.monitor.Reach() < m.p.Noise(m.at.Objective())*math.Sqrt(square)
}

// update gives the memory a Gram matrix of this problem's columns, and
// reports whether that is the Hessian at the current point.
func (g *gramStep) update() (exact bool) {
	m, p := g.m, g.m.p
	if g.model == nil {
		g.model, g.arena = new(quadratic.Model), problem.NewArena(p.Whole())
	}
	plan, adopted := g.plan(), g.adopted
	g.renewed, g.adopted = plan.afresh, true
	if !plan.afresh {
		if !adopted {
			p.Dev.SetCurvature(cmp.Or(g.curvatures, m.curvatures))
			g.model.Extend(p)
			g.complete()
		}
		return p.Traits.Quadratic
	}
	g.renewal = work.Account{}
	recipe := quadratic.Recipe{Blocks: g.model.BlocksFor(p), Rough: plan.rough}
	if p.Traits.Quadratic || !g.reusable() {
		p.Dev.SetCurvature(m.curvatures)
		g.model.Form(p, recipe)
		return true
	}
	g.keepCurvatures(plan.sample, &recipe)
	p.Dev.SetCurvature(g.curvatures)
	g.model.Form(p, recipe)
	g.complete()
	return !plan.rough && g.model.Whole(p)
}

// keepCurvatures copies those of the current point, or of a sample of so many rows.
func (g *gramStep) keepCurvatures(sample float64, recipe *quadratic.Recipe) {
	m, p := g.m, g.m.p
	if g.curvatures == 0 {
		g.curvatures = g.arena.NewRows()
	}
	g.sampled = sample > 0
	if !g.sampled || recipe.Blocks > 1 {
		p.Dev.Rows().Combine(g.curvatures, 1, m.curvatures, 0, 0)
		if g.sampled { // a classifier's curvatures sum to about half its loss
			recipe.Least = m.at.F / 2 / float64(recipe.Blocks) / sample
		}
		return
	}
	var sums compute.RatioSums
	p.Dev.Rows().Ratios(m.curvatures, 0, &sums)
	p.Wait()
	least := sums.Sum / sample
	if least > sums.Largest/2 { // equal curvatures may allow faster arithmetic
		least = max(least, sums.Largest)
	}
	p.Dev.Subsample(g.curvatures, m.curvatures, least)
}

// complete mends what a sampled matrix lacks of rare columns.
func (g *gramStep) complete() {
	if !g.sampled {
		return
	}
	m, p := g.m, g.m.p
	p.Dev.SetCurvature(m.curvatures)
	p.Dev.Diagonal(m.segment.Way, p.Columns.Square)
	p.Dev.Cols().Read(g.way, m.segment.Way)
	g.model.Complete(g.way)
}
