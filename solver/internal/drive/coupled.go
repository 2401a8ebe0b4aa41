package drive

import (
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/acg"
	"github.com/gpusolve/gpusolve/solver/internal/method/chain"
	"github.com/gpusolve/gpusolve/solver/internal/method/dualacg"
	"github.com/gpusolve/gpusolve/solver/internal/method/interior"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// This file has the rows of the table of routes that serve only problems with a Coupling, and their costs.

// ExactProx names the route that denoises a sequence.
const ExactProx = "exact-prox"

const coupled = secondOrder | role.Coupled

var (
	byExactProx = route{
		name: ExactProx, needs: coupled | role.OneOutput,
		pays:   func(f *Fit) bool { return isSequence(f) && chain.Denoises(f.p) },
		method: func(f *Fit, _ method.Start) (method.Method, origin) { return chain.New(f.p), fromDual },
	}
	byDualACG = route{
		name: "dual-acg", needs: coupled | role.Unconstrained,
		pays: func(f *Fit) bool { return f.whole == f && f.p.Denoises() },
		step: dualacg.Time, fewest: fewestDualSteps, forecasts: true,
		method: func(f *Fit, from method.Start) (method.Method, origin) { return dualacg.New(f.p, from), fromDual },
	}
	byProxACG = route{
		name: "restart-acg", needs: coupled | role.OneOutput,
		pays: func(f *Fit) bool { return isSequence(f) && f.p.Traits.Smooth && chain.Alike(f.p) },
		step: iteration, fewest: fewestSteps, method: acceleratedWithExactProx,
	}
	byMultipliersACG = route{
		name: "restart-acg", needs: coupled | role.Smoothable,
		step: iteration, fewest: fewestSmoothedSteps, method: accelerated(acg.Restart),
	}
	byInteriorPoint = route{
		name: "interior-point", needs: coupled | role.Separable,
		pays: func(f *Fit) bool { return f.whole == f && f.memory.system.Factors() }, cost: interiorPointCost,
		method: func(f *Fit, from method.Start) (method.Method, origin) {
			return interior.New(f.p, from, f.memory.system), fromDual
		},
	}
)

// These are about the fewest iterations in which each method brings an image to the default tolerance.
const fewestDualSteps, fewestSmoothedSteps = 1000, 5000

func isSequence(f *Fit) bool { return f.whole == f && f.p.Coupling.Chain != nil }

// hasFewRows reports whether the Coupling is only a few constraints, which cost conjugate gradients a few more steps.
func hasFewRows(f *Fit) bool {
	const columnsPerRow = 10
	return f.p.Has(role.Coupled) && f.p.H.Variation == 0 && columnsPerRow*f.p.Coupling.Rows() <= f.p.Cols*f.p.Outputs
}

func acceleratedWithExactProx(f *Fit, from method.Start) (method.Method, origin) {
	settings := f.plan.ACG
	settings.Variant = acg.Restart
	return chain.Within(f.p, from, func(twin *problem.Problem, from method.Start) method.Smooth {
		return acg.New(twin, &twin.Sample.Fit, from, settings, &f.memory.acg)
	}), fromDual
}

func interiorPointCost(f *Fit) work.Cost {
	if f.plan.Method != Auto { // then it is only a rescue
		return newtonCost(f)
	}
	return work.Cost{Solve: interior.UsualSteps * interior.Time(f.p, f.memory.system)}
}

// coupledNewtonCost is within the method of multipliers, where each step needs a new Gram matrix.
func coupledNewtonCost(f *Fit) work.Cost {
	const steps = 30
	cost := gradientPatience * iteration(f.p)
	if f.offers().Has(role.SmallGram) {
		cost = min(cost, steps*f.memory.newton.GramSolveTime(f.p))
	}
	return work.Cost{Solve: cost}
}
