// Package interior holds a primal-dual interior-point method with Mehrotra's corrector, for a
// problem with a Coupling. It takes a few dozen factorisations however ill-conditioned K is,
// as that of a long trend is. The Device takes the products with A, and the host all else.
package interior

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

var inf = math.Inf(1)

type interior struct {
	p   *problem.Problem
	dev compute.Device // of A alone
	problem.Arena
	system  *hessian.System
	monitor method.Monitor
	// The fit's units.
	spread, curvature float64

	blocks        []*rows
	penalty, loss *rows // either may be nil
	degree        float64

	x, gradient, pull, dx, ridge []float64
	at, way, answer              problem.Point
	slopes                       problem.Dual
	curvatures                   compute.Rows

	// gap is the cones' part. No step aims below the share of the goal, which shrinks if that will not do.
	gap, share, tolerance float64
	steps, short          int
}

const (
	// UsualSteps is about how many a solve takes, and mostSteps shows that it has failed.
	UsualSteps, mostSteps = 20, 150
	// A step goes this share of the way to the edge of the cones.
	inside = 0.99
	// The method is stuck after so many steps in a row of next to no length.
	mostShort, noLength = 5, 1e-5
	// The first gap aimed for is this share of the goal, and it has failed at the last.
	firstShare, lastShare = 0.2, 1e-6
	// softest is a proximal term on x, as a share of the fit's curvature, for what nothing else holds.
	softest = 1e-13
	// A step is solved to this accuracy where the factor is not exact, in at most so many products.
	accuracy, mostProducts = 1e-4, 500
)

// New starts the method on the whole problem, whose penalty is separable.
func New(p *problem.Problem, from method.Start, system *hessian.System) method.Method {
	units, n := p.Stack.Units(), p.Dev.Cols().Len()
	m := &interior{
		p: p, dev: p.Bare(), Arena: problem.NewArena(p.Dev), system: system, monitor: from.Monitor,
		spread: units.Spread, curvature: units.Curvature, share: firstShare, tolerance: from.Tolerance, x: p.Read(from.Point.X),
		gradient: make([]float64, n), pull: make([]float64, n), dx: make([]float64, n), ridge: make([]float64, n),
	}
	m.at, m.way, m.answer, m.slopes, m.curvatures = m.NewPoint(), m.NewPoint(), m.NewPoint(), m.NewDual(), m.NewRows()
	m.place()

	// The gap starts at the size of the objective.
	terms := float64(p.Coupling.Rows())
	if p.H.Kinked() {
		terms += float64(n)
	}
	if m.lossHasCones() {
		terms += float64(p.Dev.Shape().Rows)
	}
	mu := units.Slope * units.Spread / terms
	for at := range p.Coupling.Blocks {
		m.blocks = append(m.blocks, m.ofBlock(at, mu))
	}
	if p.H.Kinked() {
		m.penalty = m.ofPenalty(mu)
	}
	degree := []float64{0}
	if m.lossHasCones() {
		m.loss = m.ofLoss(mu)
		degree[0] = m.loss.degree()
		p.Team.Sum(degree)
	}
	for r := range m.shared {
		degree[0] += r.degree()
	}
	m.degree = max(degree[0], 1)
	p.Work.Used("interior-point")
	return m
}

func (m *interior) lossHasCones() bool {
	_, piecewiseQuadratic := m.p.Sample.Fit.Loss.Conjugated(1)
	return piecewiseQuadratic && !m.p.Sample.Quadratic()
}

// shared lists the rows that every rank has.
func (m *interior) shared(yield func(*rows) bool) {
	for _, r := range m.blocks {
		if !yield(r) {
			return
		}
	}
	if m.penalty != nil {
		yield(m.penalty)
	}
}

// place puts x on the Device, with its image.
func (m *interior) place() {
	m.dev.Cols().Write(m.at.X, m.x)
	m.dev.Mul(m.at.Z, m.at.X)
}

func (m *interior) Step() method.Outcome {
	m.p.Work.Iterations++
	m.p.Work.Outer++
	m.linearise()
	predicted := m.direction(0, 0)
	ratio := predicted.gapAt(min(1, 1/predicted.approach)) / (predicted.gap + compute.Tiny)
	goal := m.tolerance * m.monitor.Goal()
	aim := max(ratio*ratio*ratio*predicted.gap, min(m.share*goal, predicted.gap))
	step := m.direction(aim/m.degree, 1)
	length := m.trusted(min(1, inside/step.approach), step.gap)
	m.steps, m.short = m.steps+1, m.short+1
	if !(length > 0 && step.gapAt(length) < inf) {
		return method.Stuck
	}
	m.move(length)
	m.gap = step.gapAt(length)
	if length > noLength {
		m.short = 0
	}
	switch {
	case m.steps >= mostSteps || m.short >= mostShort || m.share < lastShare:
		return method.Stuck
	case m.gap <= goal:
		return method.WorthChecking
	}
	return method.Going
}

// linearise takes the gradient of the smooth terms, and factors the Hessian of all.
func (m *interior) linearise() {
	p, c := m.p, hessian.Curvatures{Rows: m.curvatures, Same: m.steps > 0 && m.p.Sample.Quadratic(), Ridge: m.ridge}
	if m.loss != nil {
		m.dev.Rows().Read(m.loss.z, m.at.Z)
		m.loss.stiffen(&m.loss.theta)
		m.dev.Rows().Write(m.curvatures, m.loss.theta.Diagonal)
		clear(m.gradient)
	} else {
		m.dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: m.at.Z}, m.slopes.U, m.curvatures, &m.at.F)
		m.transpose(m.gradient)
	}
	for at, r := range m.blocks {
		coupling.Mul(r.z, p.Coupling.Blocks[at].K, m.x)
		r.stiffen(&r.theta)
		c.Blocks = append(c.Blocks, r.theta)
	}
	simd.Scale(m.ridge, softest*m.curvature, p.Columns.Squares())
	if m.penalty != nil {
		m.penalty.stiffen(&m.penalty.theta)
		simd.Combine(m.ridge, 1, m.ridge, 1, m.penalty.theta.Diagonal)
	}
	for j, l2 := range p.Terms().L2 {
		m.gradient[j], m.ridge[j] = m.gradient[j]+l2*m.x[j], m.ridge[j]+l2
	}
	m.system.Factor(c)
}

// transpose sets dst to Aᵀ times the slopes on the Device.
func (m *interior) transpose(dst []float64) {
	m.dev.MulT(m.slopes.G, m.slopes.U)
	m.dev.Cols().Fetch(dst, m.slopes.G)
	m.p.Wait()
}

// direction solves for a step that aims at μ.
func (m *interior) direction(mu, correction float64) (sums pathSums) {
	p := m.p
	copy(m.pull, m.gradient)
	if r := m.loss; r != nil {
		r.aim(r.pull, r.z, mu, correction)
		m.dev.Rows().Write(m.slopes.U, r.pull)
		m.transpose(m.dx)
		simd.Combine(m.pull, 1, m.pull, 1, m.dx)
	}
	for at, r := range m.blocks {
		r.aim(r.pull, r.z, mu, correction)
		coupling.AddMulT(m.pull, p.Coupling.Blocks[at].K, r.pull)
	}
	if r := m.penalty; r != nil {
		r.aim(r.pull, r.z, mu, correction)
		simd.Combine(m.pull, 1, m.pull, 1, r.pull)
	}
	simd.Scale(m.pull, -1, m.pull)
	m.system.Solve(m.dx, m.pull, accuracy, mostProducts)

	for at, r := range m.blocks {
		coupling.Mul(r.dz, p.Coupling.Blocks[at].K, m.dx)
		r.follow(r.dz, &sums)
	}
	if m.penalty != nil {
		m.penalty.follow(m.dx, &sums)
	}
	if p.Team.Rank() > 0 {
		sums = pathSums{approach: sums.approach}
	}
	if r := m.loss; r != nil {
		m.placeWay()
		m.dev.Rows().Read(r.dz, m.way.Z)
		r.follow(r.dz, &sums)
	}
	all := []float64{sums.gap, sums.slope, sums.bend, sums.approach}
	p.Team.Sum(all[:3])
	p.Team.Max(all[3:])
	return pathSums{all[0], all[1], all[2], all[3]}
}

func (m *interior) placeWay() {
	m.dev.Cols().Write(m.way.X, m.dx)
	m.dev.Mul(m.way.Z, m.way.X)
}

// trusted shortens a step until the smooth loss rises not much more than its quadratic model does.
func (m *interior) trusted(length, gap float64) float64 {
	const beyondModel, shareOfGap, mostHalvings = 1.5, 0.1, 60
	if m.loss != nil || m.p.Sample.Quadratic() {
		return length
	}
	m.placeWay()
	var here, there compute.LineSums
	m.dev.Probe(&m.p.Sample.Fit, m.at.Z, m.way.Z, 0, &here)
	for range mostHalvings {
		m.dev.Probe(&m.p.Sample.Fit, m.at.Z, m.way.Z, length, &there)
		m.p.Wait()
		if there.Value-here.Value <= length*(here.Slope+beyondModel*length*here.Curvature/2+shareOfGap*gap)+m.p.Noise(here.Value) {
			return length
		}
		length /= 2
	}
	return 0
}

func (m *interior) move(length float64) {
	simd.Combine(m.x, 1, m.x, length, m.dx)
	for r := range m.shared {
		r.move(length)
	}
	if m.loss != nil {
		m.loss.move(length)
	}
	m.place()
}

// Answer is x within its bounds, and on those kinks and bounds that its slopes hold it to.
func (m *interior) Answer() (*problem.Point, problem.Dual) {
	p, x := m.p, m.pull
	copy(x, m.x)
	if r := m.penalty; r != nil {
		r.slopes(r.pull)
		for j := range p.H.Features {
			t, step := p.Terms().Term(j), 1/(m.curvature*p.Columns.Squares()[j])
			t.L2 = 0
			x[j] = t.Prox(m.x[j]+step*r.pull[j], step)
			if t.Interior(x[j]) {
				x[j] = t.Clamp(m.x[j])
			}
		}
	}
	p.Dev.Cols().Write(m.answer.X, x)
	m.answer.Fresh = false
	p.Revalue(&m.answer, 0)

	if r := m.loss; r != nil {
		r.slopes(r.pull)
		m.dev.Rows().Write(m.slopes.U, r.pull)
	} else {
		m.dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: m.at.Z}, m.slopes.U, 0, &m.at.F)
	}
	for at, r := range m.blocks {
		r.slopes(r.pull)
		p.Stack.WritePart(at, m.slopes.U, r.pull)
	}
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	return &m.answer, m.slopes
}

// Review lowers the aim if the cones have reached it, and the gap is still too wide.
func (m *interior) Review(c method.Check) {
	const reached, lower = 2, 0.2
	if m.gap <= reached*m.share*c.Goal {
		m.share *= lower
	}
}

// Time is about the nanoseconds of a step.
func Time(p *problem.Problem, system *hessian.System) float64 {
	const perRow = 60
	rows := float64(p.Coupling.Rows())
	if p.H.Kinked() {
		rows += float64(p.H.Features)
	}
	if !p.Loss.Offers().Has(role.Smooth) {
		rows += float64(p.Dev.Shape().Rows / p.Team.Size())
	}
	return system.Time() + perRow*rows + 2*p.Dev.Costs().Iteration
}
