package newton

import (
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// Solver says how Newton's equations are solved.
type Solver int

const (
	// Either starts with conjugate gradients, and forms a Gram matrix by the rule of work.Account.
	Either Solver = iota
	// Gram needs quadratic.Fits.
	Gram
	// CG needs a separable h.
	CG
)

// choice applies that rule. Its unit of work is a Newton step, or for a quadratic,
// which one exact step solves, a whole run.
type choice struct {
	usingGram bool
	account   work.Account
	// spent is the iterations of conjugate gradients in the unit under way.
	spent float64
}

// What a unit is expected to take before any has been tried.
const usualStep, usualRun = 25, 60

func (c *choice) beginRun(m *newton) {
	c.spent = 0
	if c.account.Expected > 0 {
		return
	}
	c.account.Expected = usualStep
	if m.p.Traits.Quadratic {
		c.account.Expected = usualRun
	}
}

// decide sets usingGram for the next step.
func (c *choice) decide(m *newton) {
	p := m.p
	switch {
	case m.solver != Either:
		c.usingGram = m.solver == Gram
	case p.Has(role.Quadratic|role.OneOutput) && p.Features == nil && !p.H.Kinked() && p.H.L2 == nil:
		c.usingGram = true // the lower bound will need the matrix anyway
	case m.gram.steps > 0: // within a run there is no going back
	default:
		c.usingGram = c.account.Budget(m.gram.plan().Cost, m.iteration) <= max(c.account.Expected, c.spent)
	}
}

// Charge counts another method's nanoseconds against conjugate gradients, so that a Gram matrix is not put off twice.
func (c *choice) Charge(time float64) { c.account.Charge(time) }

// cgBudget is the iterations after which a Gram matrix is the better bet.
func (c *choice) cgBudget(m *newton) float64 {
	if m.solver == CG {
		return inf
	}
	return max(1, c.account.Budget(m.gram.plan().Cost, m.iteration)-c.spent)
}

// countCG notes the iterations of a step.
func (c *choice) countCG(m *newton, steps int) {
	const overhead = 3 // the gradient, the line search and the check
	c.spent += float64(steps + overhead)
	if !m.p.Traits.Quadratic {
		c.endUnit(m)
	}
}

// abandonCG notes that conjugate gradients did not finish within their budget.
func (c *choice) abandonCG() {
	c.account.Failed(c.spent)
	c.spent, c.usingGram = 0, true
}

func (c *choice) endUnit(m *newton) {
	if c.spent > 0 && m.solver != CG {
		c.account.Succeeded(c.spent, m.gram.plan().Cost, m.iteration)
	}
	c.spent = 0
}
