package newton

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/qp"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// This file says how a Gram matrix would be made, and what that costs in nanoseconds.

const (
	// A sample has at least so many rows for each column, and in all. It takes as long as so
	// many iterations if that gives more. An exact matrix is preferred up to twice that.
	sampleRowsPerColumn, fewestSampleRows, sampleIterations = 8, 2000, 4
	// staleIterations is about what an old matrix adds to a step, in refinement and lost progress.
	staleIterations = 4
)

// gramPlan is how the next step would come by its Gram matrix. The SetUp is what later steps would inherit.
type gramPlan struct {
	afresh, rough bool
	sample        float64 // rows, or 0 for all
	work.Cost
}

// allowances returns the times of a sample, and of what an old matrix adds to a step.
func (g *gramStep) allowances() (sampling, stale float64) {
	// Where nothing refines a step, a sample and an old matrix take fewer products with them.
	const unrefinedSampling, unrefinedStale = 1, 2
	// Where curvature jumps, a matrix ages fast, and only some rows go into the next.
	const jumpingStale = 12
	// Along a path a matrix serves many points, and every step pays for what its sample has missed.
	const pathSampling = 3
	sampling, stale = sampleIterations, staleIterations
	switch p := g.m.p; {
	case !p.Has(role.Separable):
		sampling, stale = unrefinedSampling, unrefinedStale
	case p.Traits.JoinsRows: // a new matrix needs refining too
		stale = 0
	case p.Traits.CurvatureJumps:
		stale = jumpingStale
	}
	if g.onPath && g.m.p.Has(role.Separable|role.OneOutput) && !g.m.p.Traits.JoinsRows {
		sampling *= pathSampling
	}
	return sampling * g.m.iteration, stale * g.m.iteration
}

// recipe chooses between an exact, a rough and a sampled matrix, and returns the time of forming it.
func (g *gramStep) recipe() (plan gramPlan, form float64) {
	const samplingProducts = 2 // complete a sample's diagonal, for each of a few blocks
	const fewBlocks = 3
	m, p, costs := g.m, g.m.p, g.m.p.Dev.Costs()
	n, rows, blocks := float64(p.Dev.Cols().Len()), float64(p.Dev.Shape().Rows), float64(g.model.BlocksFor(p))
	costs.Gram, costs.RoughGram = m.active*costs.Gram, m.active*costs.RoughGram
	if blocks > 1 && p.Traits.Classes > 1 { // the costs are those of all pairs of outputs
		costs.Gram, costs.RoughGram = costs.Gram*2/(blocks+1), costs.RoughGram*2/(blocks+1)
	}
	sampling, _ := g.allowances()
	switch {
	case p.Traits.Quadratic && g.roughWillDo(p.GramTime()-costs.RoughGram):
		return gramPlan{rough: true}, costs.RoughGram
	case p.Traits.Quadratic || !g.reusable() && p.Outputs == 1:
		return plan, p.GramTime()
	case !g.reusable() || costs.Gram <= 2*sampling || !p.Has(role.NoBudget) || m.failures > 0 || g.needsExact:
		return plan, costs.Gram
	}
	share := max(sampleRowsPerColumn*n/rows, sampling/costs.RoughGram, fewestSampleRows*blocks/rows)
	if share < 0.5 && (p.Outputs == 1 || blocks > 1 && p.Traits.Separation > 0) {
		return gramPlan{rough: true, sample: share * rows / blocks}, share*costs.RoughGram + samplingProducts*costs.Product*min(blocks, fewBlocks)
	}
	return gramPlan{rough: costs.RoughGram < costs.Gram}, costs.RoughGram
}

// roughWillDo reports whether a quadratic should have a rough Gram matrix, which
// saves some time and leaves a further step to take. A working set's next round takes that anyway.
func (g *gramStep) roughWillDo(saved float64) bool {
	p, step := g.m.p, 0.0
	if p.Features == nil {
		step = staleIterations * g.m.iteration
	}
	return saved > step && !g.exactOnly && g.m.monitor.Bounded() && p.Has(role.OneOutput|role.NoBudget)
}

func (g *gramStep) plan() gramPlan {
	// A solution's face is hardly larger than the rows. Finding it takes a few
	// sweeps, and more as more coordinates enter.
	const facePerRow, usualSweeps = 1.2, 4
	m, p, costs := g.m, g.m.p, g.m.p.Dev.Costs()
	n, rows, blocks := float64(p.Dev.Cols().Len()), float64(p.Dev.Shape().Rows), float64(g.model.BlocksFor(p))
	face, entering := m.sums.OnFace, 0.0
	if p.H.Kinked() {
		face, entering = min(face, facePerRow*rows), min(m.sums.Entering, rows)
	}
	factorTime := func(order float64) float64 { return costs.FactorTime(order) / (blocks * blocks) }
	plan, form := g.recipe()
	factor := factorTime(face)
	plan.Solve = (usualSweeps+math.Sqrt(entering))*g.sweepTime(n) + 2*costs.Wait
	if !g.reusable() {
		plan.afresh, plan.Solve = true, plan.Solve+form+factor
		return plan
	}

	missing, factored := n, 0.0
	if g.model != nil && !g.model.Empty() {
		missing, factored = 0, min(face, float64(g.model.Factored()))
		if !g.adopted || g.model.Blocks != int(blocks) {
			missing = float64(g.model.Missing(p))
		}
	}
	plan.SetUp = min(1, 2*missing/n)*form + factor - factorTime(factored)
	if _, stale := g.allowances(); p.Traits.Quadratic {
		plan.afresh = g.exactOnly && missing < n && g.model.Rough
	} else {
		plan.afresh = g.renewal.Covers(form+factor-plan.SetUp) || form+factor < stale || m.failures > 0 || !p.Has(role.NoBudget)
	}
	if plan.afresh || 2*missing >= n {
		plan.afresh, plan.SetUp = true, form+factor
	}
	plan.SetUp += firstTouch(n*n/blocks+face*face/2/blocks, g.model)
	return plan
}

// sweepTime is that of a pass over a matrix of some order, or over its blocks.
func (g *gramStep) sweepTime(order float64) float64 {
	each := order / float64(g.model.BlocksFor(g.m.p))
	return order * each * qp.EntryTime(int(order))
}

// firstTouch is the time of the page faults in so many entries, beyond those that a
// model holds already, with its factor, and those that freed memory usually has room for.
func firstTouch(entries float64, model *quadratic.Model) float64 {
	const entryTime, usualRoom, withFactor = 6, 1 << 20, 1.5
	if model != nil {
		entries -= withFactor * float64(model.Entries())
	}
	return entryTime * max(0, entries-usualRoom)
}

// GramSolveTime is about that of a whole solve by a Gram matrix, before a run has begun.
func (m *Memory) GramSolveTime(p *problem.Problem) float64 {
	costs, n, rows := p.Dev.Costs(), float64(p.Dev.Cols().Len()), float64(p.Dev.Shape().Rows)
	form, sweep := costs.Gram, n*n*qp.EntryTime(int(n))
	if p.Traits.Quadratic {
		form = p.GramTime()
		if m.gram.model != nil {
			form *= min(1, 2*float64(m.gram.model.Missing(p))/n)
		}
	}
	if !p.Has(role.Separable) {
		// With groups each step takes a new factor, and a run about two such solves.
		const factorisations, sweeps, solves = 2, 30, 2
		face := min(n, rows*n/float64(p.H.Blocks())) // a solution has no more groups than rows
		return solves * (form + factorisations*costs.FactorTime(face) + sweeps*sweep*face/n)
	}
	const sweeps, refinements, faceShare = 20, 10, 0.8 // as they usually are in a working set
	if !p.Traits.Quadratic {
		form = min(1, sampleRowsPerColumn*n/rows)*costs.RoughGram + refinements*costs.Iteration
	}
	return form + costs.FactorTime(min(faceShare*n, rows)) + sweeps*sweep
}

// joinTime is that of a run on the whole Hessian of several classes, with a face of some order.
func joinTime(p *problem.Problem, face float64) float64 {
	const matrices = 2 // that a run usually takes
	costs, n := p.Dev.Costs(), float64(p.Dev.Cols().Len())
	return matrices*(costs.Gram+costs.FactorTime(face)) + firstTouch(n*n+face*face/2, nil)
}

// GaveUp reports whether the last run ended because its blocks gained too little.
func (m *Memory) GaveUp() bool { return m.blindFace > 0 }

// JoinTime is joinTime for that run's face. It is 0 if there was none, or if the whole does not fit.
func (m *Memory) JoinTime(p *problem.Problem) float64 {
	if !m.GaveUp() || p.Dev.Cols().Len() > compute.MaxGram {
		return 0
	}
	return joinTime(p, m.blindFace)
}

// Join gives later steps the whole Hessian in place of the blocks that they have had.
func (m *Memory) Join(p *problem.Problem) {
	m.gram.joining = work.Account{}
	m.gram.model.Join(p)
}
