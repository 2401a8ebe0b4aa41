// Package dualacg holds the accelerated gradient method on the dual of a denoising problem. Where
// f is ½‖x − y‖² in the natural metric D, the slopes v of the rows K decide x:
//
//	x(v) = argmin f(x) + h(x) + vᵀK·x,
//
// which is one prox. The dual's gradient is K·x(v), and its prox a projection. So an iteration is two
// products with K and a few passes over vectors, and its memory is linear.
package dualacg

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// A sweeper holds v, its extrapolation v̂, and an average of the points x(v̂).
type sweeper interface {
	// sweep moves the average a share of the way to x(v̂), steps from v̂ to the next v, and puts v̂ some
	// reach of that move beyond it.
	sweep(share, reach float64)
	// deliver puts v and the average in the method's vectors of the Device.
	deliver()
}

type dualACG struct {
	p *problem.Problem
	problem.Arena
	sweeper
	step float64

	y, overSquares, pull compute.Cols
	prox                 compute.Step
	sums                 compute.StepSums
	mean, own            problem.Point // the average, and x(v)
	v                    compute.Rows
	slopes               problem.Dual

	t, budget  float64
	taken, due float64 // iterations so far, and before the next check
	outpaced   bool
}

const (
	// batch is the iterations between two waits, and the first check comes after firstCheck.
	batch, firstCheck = 8, 64
	// Theory gives an iteration the share 1/t of the average. To forget so many times faster gains a digit.
	forgetting = 4
	// The method is not given up before this share of its budget has been spent.
	trial = 0.15
)

// New starts the method on a problem that Denoises.
func New(p *problem.Problem, from method.Start) method.Method {
	m := &dualACG{p: p, Arena: problem.NewArena(p.Dev), t: 1, budget: from.Budget, due: firstCheck}
	m.y, m.overSquares, m.pull, m.v = m.NewCols(), m.NewCols(), m.NewCols(), m.NewRows()
	m.mean, m.own, m.slopes, m.step = m.NewPoint(), m.NewPoint(), m.NewDual(), 1/p.Stack.Below().Lipschitz()

	cols := p.Dev.Cols()
	cols.Fill(m.overSquares, 1)
	cols.Over(m.overSquares, m.overSquares, p.Columns.Square)
	p.Bare().Evaluate(&p.Sample.Fit, compute.Mix{Y: m.own.Z}, m.slopes.U, 0, &m.own.F)
	p.Bare().MulT(m.y, m.slopes.U)
	cols.Times(m.y, m.y, m.overSquares)
	cols.Combine(m.y, -1, m.y, 0, 0)
	p.Dev.SetMetric(p.Columns.Square)
	if from.Multipliers != 0 { // a step from x = 0 only brings them within a new penalty's range
		p.Stack.Below().Ascend(m.v, from.Multipliers, m.own.X, m.step)
	}
	if isPlainImage(p) {
		m.sweeper = newImage(m)
	} else {
		m.sweeper = newOnDevice(m)
	}
	p.Work.Used("dual-acg")
	return m
}

func (m *dualACG) Step() method.Outcome {
	p := m.p
	if m.outpaced {
		return method.Outpaced
	}
	for range min(batch, p.Work.Remaining()) {
		t := m.t
		m.t, m.taken = (1+math.Sqrt(1+4*t*t))/2, m.taken+1
		m.sweep(min(1, forgetting/t), (t-1)/m.t)
		p.Work.Iterations++
		p.Work.Products += 2
	}
	p.Wait()
	if m.taken < m.due {
		return method.Early
	}
	return method.WorthChecking
}

// Review forecasts the iterations, by a gap that falls as their cube. A check costs dozens of them.
func (m *dualACG) Review(c method.Check) {
	const least, most = 1.1, 3 // times as many, before the next check
	growth := math.Cbrt(c.Gap / c.Goal)
	m.outpaced = m.taken > trial*m.budget && m.taken*(growth-1) > m.budget || m.taken > 2*m.budget
	m.due = m.taken * max(least, min(most, least*growth))
}

// primal sets dst = x(v).
func (m *dualACG) primal(dst compute.Cols, v compute.Rows) {
	cols, h := m.p.Dev.Cols(), m.p.H
	m.p.Stack.Below().MulT(m.pull, v)
	if h.Kinked() || h.L2 != nil {
		m.prox = compute.Step{Y: m.y, Gradient: m.pull, Size: 1, To: dst}
		m.p.Dev.ProxStep(&m.prox, &m.sums)
		return
	}
	cols.Times(m.pull, m.pull, m.overSquares)
	cols.Combine(dst, 1, m.y, -1, m.pull)
}

// Answer's slopes are those at x(v), with which its gradient is already h's.
func (m *dualACG) Answer() (*problem.Point, problem.Dual) {
	p, answer := m.p, &m.mean
	m.deliver()
	m.primal(m.own.X, m.v)
	p.Bare().Mul(m.own.Z, m.own.X)
	p.Bare().Evaluate(&p.Sample.Fit, compute.Mix{Y: m.own.Z}, m.slopes.U, 0, &m.own.F)
	p.Stack.Below().Combine(m.slopes.U, 1, m.v, 0, 0)
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	if p.H.Kinked() { // an average would have no zeros, and may leave the domain by rounding
		answer = &m.own
	}
	answer.Fresh = false
	p.Revalue(answer, 0)
	return answer, m.slopes
}

// onDevice takes any K.
type onDevice struct {
	*dualACG
	x             compute.Cols
	before, ahead compute.Rows
}

func newOnDevice(m *dualACG) *onDevice {
	s := &onDevice{m, m.NewCols(), m.NewRows(), m.NewRows()}
	m.p.Stack.Below().Combine(s.ahead, 1, m.v, 0, 0)
	return s
}

func (s *onDevice) sweep(share, reach float64) {
	k := s.p.Stack.Below()
	s.primal(s.x, s.ahead)
	s.p.Dev.Cols().Combine(s.mean.X, 1-share, s.mean.X, share, s.x)
	s.v, s.before = s.before, s.v
	k.Ascend(s.v, s.ahead, s.x, s.step)
	k.Combine(s.ahead, 1+reach, s.v, -reach, s.before)
}

func (*onDevice) deliver() {}

// Time is about the nanoseconds of an iteration.
func Time(p *problem.Problem) float64 {
	const perPixel, colReads, rowReads, calls = 2, 10, 6, 9
	costs := p.Dev.Costs()
	if isPlainImage(p) {
		return perPixel * float64(p.Cols) / float64(stripsOf(p))
	}
	entries := colReads*float64(p.Dev.Cols().Len()) + rowReads*float64(p.Coupling.Rows()/p.Team.Size())
	return 2*(costs.Product-p.Bare().Costs().Product) + entries*costs.Entry + calls*costs.Call + costs.Wait/batch
}
