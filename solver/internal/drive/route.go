package drive

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/acg"
	"github.com/gpusolve/gpusolve/solver/internal/method/bundle"
	"github.com/gpusolve/gpusolve/solver/internal/method/dualascent"
	"github.com/gpusolve/gpusolve/solver/internal/method/multipliers"
	"github.com/gpusolve/gpusolve/solver/internal/method/newton"
	"github.com/gpusolve/gpusolve/solver/internal/method/quasinewton"
	"github.com/gpusolve/gpusolve/solver/internal/method/splitting"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// A route is a way to the answer: a method, or a reduction to a smaller problem.
type route struct {
	name string
	// needs is what a problem must offer.
	needs role.Capability
	// pays, if set, says whether the route is worth taking when it was not asked for by name.
	pays func(f *Fit) bool

	// cost, if set, is what the route is expected to take. It is the budget of those before it.
	cost func(f *Fit) work.Cost
	// paidFor, if set, hears of the nanoseconds that an earlier method has spent in vain on that budget.
	paidFor func(f *Fit, time float64)
	// step is the nanoseconds of an iteration, for a method that keeps to a budget.
	step func(p *problem.Problem) float64
	// fewest is the least budget that it can do anything with.
	fewest float64
	// forecasts says that the method is told its budget, and gives up once more than
	// that seems to be left to do. Any other is stopped when it has spent as much.
	forecasts bool

	// One of these starts it.
	method    func(f *Fit, from method.Start) (method.Method, origin)
	reduction func(f *Fit) reducer
	// prover, if set, finds the method a better dual point once its objective has settled.
	prover *route
	// squares says that a reduction multiplies the matrix by itself, which loses digits.
	squares bool
}

// secondOrder is what it takes to model the objective column by column.
const secondOrder = role.Columns | role.Curvature | role.Terms | role.Scaling

// The routes.
var (
	byNormalEquations = route{
		name:  "normal-equations",
		needs: secondOrder | role.Quadratic | role.NoBudget | role.SmallGram | role.OneOutput,
		pays:  normalEquationsPay, reduction: func(f *Fit) reducer { return &f.normal },
	}
	byMergedRows = route{
		name:  "merged-rows",
		needs: secondOrder | role.Quadratic | role.SmallGram | role.OneOutput,
		pays:  mergedRowsPay, reduction: func(f *Fit) reducer { return &f.merged }, squares: true,
	}
	byRowSpace = route{
		name:  "row-space",
		needs: secondOrder | role.EvenRidge | role.OneOutput | role.Uncoupled,
		pays:  rowSpacePays, cost: rowSpaceCost, reduction: func(f *Fit) reducer { return &f.rowSpace }, squares: true,
	}
	byWorkingSets = route{
		name:  "working-sets",
		needs: secondOrder,
		pays:  workingSetsPay, reduction: func(f *Fit) reducer { return &f.sets },
	}

	byQuasiNewton = route{
		name:  "quasi-newton",
		needs: secondOrder | role.Smooth | role.NoBudget | role.Uncoupled,
		pays:  firstOrderStepsPay, step: firstOrderStep, fewest: fewestSteps,
		method: func(f *Fit, from method.Start) (method.Method, origin) { return quasinewton.New(f.p, from), nearPoint },
	}
	byDualAscent = route{
		name:  "dual-ascent",
		needs: secondOrder | role.RowAscent | role.Visits | role.EvenRidge | role.OneOutput | role.Uncoupled,
		pays:  func(f *Fit) bool { return f.p.WideRidge() }, step: dualascent.PassTime, fewest: dualascent.FewestPasses, forecasts: true,
		method: func(f *Fit, from method.Start) (method.Method, origin) { return dualascent.New(f.p, from), fromDual },
	}
	byNewtonCG = route{
		name:  "newton-cg",
		needs: secondOrder | role.Smoothable | role.Separable,
		pays:  func(f *Fit) bool { return f.takes(&byRowSpace) || hasFewRows(f) }, step: iteration, fewest: fewestSteps,
		method: newtonSteps(newton.CG),
	}
	byNewton = route{
		name:   "newton",
		needs:  secondOrder | role.Smoothable | role.SmallGram,
		method: newtonSteps(newton.Gram),
	}
	// This one applies the budget rule to those two itself, at each step.
	byEitherNewton = route{
		name:  "newton",
		needs: secondOrder | role.Smoothable,
		pays:  func(f *Fit) bool { return f.p.Has(role.Separable) || f.offers().Has(role.SmallGram) },
		cost:  newtonCost, method: newtonSteps(newton.Either),
		paidFor: func(f *Fit, time float64) { f.memory.newton.Charge(time) },
	}
	// Secants find the flat directions between the classes, which Newton's separate blocks miss.
	byQuasiNewtonNext = route{
		name: "quasi-newton", needs: byQuasiNewton.needs, pays: func(f *Fit) bool { return f.memory.newton.GaveUp() },
		step: firstOrderStep, fewest: fewestSteps, method: byQuasiNewton.method,
	}
	byJoinedNewton = route{
		name: "newton", needs: byEitherNewton.needs, pays: func(f *Fit) bool { return f.memory.newton.JoinTime(f.p) > 0 },
		cost: func(f *Fit) work.Cost { return work.Cost{SetUp: f.memory.newton.JoinTime(f.p)} },
		method: func(f *Fit, from method.Start) (method.Method, origin) {
			f.memory.newton.Join(f.p)
			return byNewton.method(f, from)
		},
	}

	bySplitting = route{
		name: "splitting", needs: role.Columns | role.Curvature | role.Scaling | role.Smooth | role.OwnProx | role.Uncoupled,
		pays:   func(f *Fit) bool { return f.offers().Has(role.SmallGram) || f.p.Has(role.Coordinatewise) },
		cost:   func(f *Fit) work.Cost { return work.Cost{Solve: splitting.Time(f.p)} },
		method: func(f *Fit, from method.Start) (method.Method, origin) { return splitting.New(f.p, from), nearPoint },
	}
	byGradientsFirst = route{
		name: "restart-acg", needs: role.Smooth, pays: func(f *Fit) bool { return f.takes(&bySplitting) },
		step: iteration, fewest: fewestSteps, method: accelerated(acg.Restart),
	}

	// Asked for by name, restart ACG gets what the problem's structure can do for its vectors, its metric and its bound.
	byRowSpaceACG = route{
		name: "restart-acg", needs: secondOrder | role.Smoothable | role.EvenRidge | role.OneOutput | role.Uncoupled,
		pays: rowSpaceStepsPay, step: iteration, fewest: fewestSteps, method: started(acg.NewInRowSpace, acg.Restart, false),
	}
	byAidedACG = route{
		name: "restart-acg", needs: role.Smoothable,
		step: iteration, fewest: fewestSteps, method: started(acg.New, acg.Restart, true), prover: &byEitherNewton,
	}

	// The paper's methods need no Hessian, and so take any problem.
	byRestartACG = route{name: "restart-acg", needs: role.Smoothable, step: iteration, fewest: fewestSteps, method: accelerated(acg.Restart)}
	byACG        = route{name: "acg", needs: role.Smoothable, method: accelerated(acg.Plain)}
	byFISTA      = route{name: "fista", needs: role.Smoothable, method: accelerated(acg.FISTA)}
	byMPB        = route{
		name: "mpb", needs: role.Unconstrained, pays: func(f *Fit) bool { return !f.p.Has(role.Smoothable) },
		method: func(f *Fit, from method.Start) (method.Method, origin) {
			return bundle.NewMPB(f.p, from, f.plan.Bundle), nearPoint
		},
	}
	bySubgradient = route{
		name: "subgradient", needs: role.Unconstrained,
		method: func(f *Fit, from method.Start) (method.Method, origin) {
			return bundle.NewSubgradient(f.p, from, f.plan.Bundle), nearPoint
		},
	}
)

// Auto is the method that chooses among the others.
const Auto = "auto"

// itineraries gives each method its routes, in the order in which they are tried.
// The last is the method itself, or for Auto the last resort.
var itineraries = map[string][]*route{
	Auto: {
		&byNormalEquations, &byExactProx, &byWorkingSets, &byQuasiNewton, &byDualAscent, &byDualACG, &byProxACG,
		&byNewtonCG, &byRowSpace, &byMultipliersACG, &byInteriorPoint, &byEitherNewton, &byQuasiNewtonNext, &byJoinedNewton, &byGradientsFirst, &bySplitting,
		&byMPB, &byRestartACG,
	},
	"restart-acg":    {&byMergedRows, &byWorkingSets, &byProxACG, &byRowSpaceACG, &byAidedACG, &byInteriorPoint, &byEitherNewton, &byRestartACG},
	"newton":         {&byWorkingSets, &byNewton},
	"newton-cg":      {&byWorkingSets, &byNewtonCG},
	"quasi-newton":   {&byWorkingSets, &byQuasiNewton},
	"dual-ascent":    {&byDualAscent},
	"interior-point": {&byInteriorPoint},
	"acg":            {&byACG},
	"fista":          {&byFISTA},
	"mpb":            {&byMPB},
	"subgradient":    {&bySubgradient},
}

func accelerated(variant acg.Variant) func(*Fit, method.Start) (method.Method, origin) {
	return started(acg.New, variant, false)
}

func started(start acg.Constructor, variant acg.Variant, mayFactor bool) func(*Fit, method.Start) (method.Method, origin) {
	return func(f *Fit, from method.Start) (method.Method, origin) {
		settings := f.plan.ACG
		settings.Variant, settings.MayFactor = variant, mayFactor
		return smoothed(f, from, func(fit *compute.Fit, from method.Start) method.Smooth {
			return start(f.p, fit, from, settings, &f.memory.acg)
		})
	}
}

func newtonSteps(solver newton.Solver) func(*Fit, method.Start) (method.Method, origin) {
	return func(f *Fit, from method.Start) (method.Method, origin) {
		return smoothed(f, from, func(fit *compute.Fit, from method.Start) method.Smooth {
			return newton.New(f.p, fit, from, solver, &f.memory.newton)
		})
	}
}

// smoothed starts a smooth method, within the method of multipliers if the loss needs that.
func smoothed(f *Fit, from method.Start, start multipliers.Inner) (method.Method, origin) {
	if f.p.Has(role.Smooth) {
		return start(&f.p.Sample.Fit, from), nearPoint
	}
	return multipliers.New(f.p, from, &f.latest.sigma, start), fromDual
}
