package drive

import (
	"github.com/gpusolve/gpusolve/solver/internal/method/acg"
	"github.com/gpusolve/gpusolve/solver/internal/method/dualascent"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// This file has what the table of routes knows of its methods' speeds.

func iteration(p *problem.Problem) float64 { return p.Dev.Costs().Iteration }

// firstOrderStepsPay reports whether quasi-Newton steps may well finish before a Gram
// matrix would. Without groups, Newton steps are the faster to the last digits.
func firstOrderStepsPay(f *Fit) bool {
	return f.p.H.Groups != nil || f.goal.provisional && f.cert.Confined() && f.p.H.Kinked()
}

// rowSpaceStepsPay leaves out the last digits, which inner products through the rows would lose.
func rowSpaceStepsPay(f *Fit) bool {
	const finest = 1e-8
	return f.goal.tol >= finest && acg.RowSpacePays(f.p)
}

// firstOrderStep adds the work on the vectors to a step's two products.
func firstOrderStep(p *problem.Problem) float64 {
	const calls, waits = 16, 4
	const groupReads, modelReads = 50, 130 // entries for each column
	const systemTime = 9000                // nanoseconds of the host's equations
	c, n := p.Dev.Costs(), float64(p.Dev.Cols().Len())
	time := c.Iteration + calls*c.Call + waits*c.Wait
	if p.H.Groups != nil {
		return time + groupReads*c.Entry*n
	}
	return time + modelReads*c.Entry*n + systemTime
}

const (
	// fewestSteps is about the fewest in which gradients, conjugate or not, solve anything.
	fewestSteps = 25
	// gradientPatience is the iterations that show a problem to be too ill-conditioned
	// for gradient steps. Well-posed ones take a small part of that.
	gradientPatience = 20_000
	// These are about what conjugate gradients take on a wide ridge problem. Least squares needs only one run.
	ridgeIterations, quadraticIterations = 100, 50
	// At a kink or a margin, Newton steps are slow to find the rows that count. They
	// then take about as long as so many passes of dual ascent.
	marginPasses = 400
)

func newtonCost(f *Fit) work.Cost {
	p := f.p
	switch {
	case f.plan.Method != Auto: // then they are only a rescue for the method that was asked for
		return work.Cost{SetUp: gradientPatience * iteration(p)}
	case p.Has(role.Coupled):
		return coupledNewtonCost(f)
	case p.H.Kinked():
		return work.Cost{Solve: f.memory.newton.GramSolveTime(p)}
	case dualascent.HasMargin(p):
		return work.Cost{Solve: marginPasses * dualascent.PassTime(p)}
	case f.offers().Has(role.Quadratic | role.SmallGram):
		return work.Cost{Solve: min(quadraticIterations*iteration(p), f.memory.newton.GramSolveTime(p))}
	case p.Has(role.Quadratic):
		return work.Cost{Solve: quadraticIterations * iteration(p)}
	}
	return work.Cost{Solve: ridgeIterations * iteration(p)}
}
