package newton

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// iterativeModel minimises Newton's model by conjugate gradients, over the
// coordinates that are off their kinks and bounds or want to leave them.
type iterativeModel struct {
	solution, residual, scaled, direction, image compute.Cols
	ridge, preconditioner                        compute.Cols
	diagonal, inverse, step                      []float64
	settled                                      bool // the last step crossed no kink
}

func (m *newton) iterativeStep(proximal float64) (length, share float64) {
	m.prepareModel(proximal)
	p, c, cols := m.p, m.iterative, m.p.Dev.Cols()
	cols.Write(c.residual, m.pull)
	cols.Combine(c.solution, 0, c.residual, 0, 0)
	cols.Times(c.scaled, c.preconditioner, c.residual)
	accuracy := m.accuracy()
	goal := accuracy * accuracy * p.Dot(c.residual, c.scaled)

	budget := m.iterationBudget()
	deadline := p.Work.Iterations + int(min(budget, float64(20*len(m.x)+100)))
	const mostCorrections = 10
	for round := 0; ; round++ {
		if !m.conjugateGradients(goal, deadline) && budget < inf && !p.Work.Exhausted() {
			if m.quadratic() {
				proximal, m.damping = proximal*leastDamping/m.damping, leastDamping
			}
			return m.denseStep(proximal), 1
		}
		cols.Read(c.step, c.solution)
		c.settled = round == 0
		if round == mostCorrections || p.Work.Exhausted() || !m.project(1) {
			break
		}
		m.pinCrossers()
	}
	for share = 1.0; ; share /= 2 {
		projected := m.project(share)
		if length = m.search(); length > 0.5 || !projected || share < 1e-3 {
			return length, share
		}
	}
}

// iterationBudget is the iterations after which a dense step is the better bet.
// A quadratic needs only one of those, so all its iterations count together.
func (m *newton) iterationBudget() float64 {
	cost, spent := m.denseCost(), float64(m.p.Work.Iterations-m.born)
	switch {
	case !m.quadratic():
		return cost / 2
	case m.kinked(): // the active-set method often takes longer than its estimate
		return 1.5*cost - spent
	}
	return cost/2 - spent
}

// prepareModel sets the ridge, and a diagonal preconditioner that is zero off the face.
func (m *newton) prepareModel(proximal float64) {
	p, n := m.p, len(m.x)
	if m.iterative == nil {
		m.iterative = &iterativeModel{
			solution: m.NewCols(), residual: m.NewCols(), scaled: m.NewCols(), direction: m.NewCols(), image: m.NewCols(),
			ridge: m.NewCols(), preconditioner: m.NewCols(),
			diagonal: slices.Clone(p.RowSpaceDiagonal(p.Columns.Square)), inverse: make([]float64, n), step: make([]float64, n),
		}
		p.Work.Used("newton-cg")
	} else if p.WideRidge() && !m.kinked() && !p.Intercept {
		return // nothing below depends on the point
	}
	c, ridge, kinked := m.iterative, m.way, m.kinked()
	if !m.quadratic() && !p.WideRidge() {
		p.HessianDiagonal(c.diagonal, c.inverse)
	}
	for j := range n {
		if ridge[j] = vec.Entry(p.H.L2, j, 0); ridge[j] == 0 || kinked {
			ridge[j] += proximal * p.Columns.Square[j]
		}
		if c.inverse[j] = 1 / (c.diagonal[j] + ridge[j] + problem.SmallestSquare); kinked && !m.onFace(j) {
			c.inverse[j] = 0
		}
	}
	m.p.Dev.Cols().Write(c.ridge, ridge)
	m.p.Dev.Cols().Write(c.preconditioner, c.inverse)
}

// pinCrossers holds the coordinates that left their pieces at the ends, so that
// the rest can make up for it. Merely projecting them would spoil the step.
func (m *newton) pinCrossers() {
	c, cols := m.iterative, m.p.Dev.Cols()
	for j, x := range m.x {
		if m.way[j] = m.target[j] - (x + c.step[j]); m.way[j] != 0 {
			c.step[j], c.inverse[j] = m.target[j]-x, 0
		}
	}
	cols.Write(c.solution, c.step)
	cols.Write(c.preconditioner, c.inverse)
	cols.Write(c.direction, m.way)
	m.p.Dev.MulHessian(c.image, c.direction)
	cols.Combine(c.residual, 1, c.residual, -1, c.image)
}

// accuracy is the factor by which a step should cut the model's gradient.
func (m *newton) accuracy() float64 {
	switch {
	case m.kinked() && !m.iterative.settled:
		return 0.3
	case m.kinked() || !m.quadratic():
		return 0.1
	}
	// The model is exact, and starting again would forget what has been learnt of it.
	enough := m.need / 2
	if m.monitor.Bounded() {
		enough = math.Sqrt(m.need) / 2 // with l2 the gap is quadratic in the gradient
	}
	return max(min(enough, 0.1), 1e-13)
}

// project sets the target to x + share·step, kept on the pieces that x is on.
func (m *newton) project(share float64) (projected bool) {
	if simd.Combine(m.target, 1, m.x, share, m.iterative.step); !m.kinked() {
		return false
	}
	for j, free := range m.target {
		low, high := m.p.H.Term(j).Piece(m.x[j], m.pull[j])
		m.target[j] = max(low, min(high, free))
		projected = projected || m.target[j] != free
	}
	return projected
}

// conjugateGradients solves (H + ridge)·solution = residual where the
// preconditioner is not zero. It reports false if the deadline came first.
func (m *newton) conjugateGradients(goal float64, deadline int) bool {
	p, c, cols := m.p, m.iterative, m.p.Dev.Cols()
	cols.Times(c.direction, c.preconditioner, c.residual)
	size := p.Dot(c.residual, c.direction)
	var gained float64
	for k := 1.0; size > goal; k++ {
		if p.Work.Iterations >= deadline {
			return false
		}
		m.p.Dev.MulHessian(c.image, c.direction)
		cols.Times(c.scaled, c.ridge, c.direction)
		cols.Combine(c.image, 1, c.image, 1, c.scaled)
		length := size / p.Dot(c.direction, c.image)
		if !(length > 0 && length < inf) {
			return true
		}
		cols.Combine(c.solution, 1, c.solution, length, c.direction)
		cols.Combine(c.residual, 1, c.residual, -length, c.image)
		// Nash and Sofer's rule: the model has stopped falling fast enough to pay.
		if gained += length * size; k*length*size < gained/2 && !m.quadratic() && !m.kinked() && m.fit.Sigma == 0 {
			return true
		}
		cols.Times(c.scaled, c.preconditioner, c.residual)
		previous := size
		if size = p.Dot(c.residual, c.scaled); size <= goal || p.Work.Exhausted() {
			return true
		}
		cols.Combine(c.direction, 1, c.scaled, size/previous, c.direction)
		if p.Work.Iterations++; p.Work.Iterations%32 == 0 {
			m.monitor.Report()
		}
	}
	return true
}
