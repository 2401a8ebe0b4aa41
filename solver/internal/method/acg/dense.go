package acg

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/cholesky"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/qp"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// dense is the metric M of a Gram matrix on a sample of the rows, plus the ridge. It is for few
// columns and an h without kinks. That h then counts as part of f, so one factor of M serves every L.
type dense struct {
	p      *problem.Problem
	gram   quadratic.Model
	metric qp.Quadratic
	factor *cholesky.Factor
	// The host's copies of a Step's vectors, the differences of compute.StepSums, and M times those.
	y, x, anchor, gradient []float64
	d, e, c, md, me, mc    []float64
}

func suitsDense(p *problem.Problem) bool {
	return p.Has(role.Columns|role.Scaling|role.Terms|role.Separable|role.OneOutput|role.Uncoupled) &&
		!p.H.Kinked() && !p.WideRidge() && quadratic.Fits(p)
}

// denseShare is that of the rows in the sample, which leaves each eigenvalue within a factor of about two.
func denseShare(p *problem.Problem) float64 {
	const rowsPerColumn, fewestRows = 10, 4000
	return min(1, max(rowsPerColumn*float64(p.Dev.Cols().Len()), fewestRows)/float64(p.Dev.Shape().Rows))
}

// denseTimes returns the nanoseconds of fitting the metric, and of an iteration in it.
func denseTimes(p *problem.Problem) (fit, iteration float64) {
	const fitIterations, fitPasses, stepPasses, stepWaits = 2, 6, 3, 2 // the passes are over M
	c, n := p.Dev.Costs(), p.Dev.Cols().Len()
	pass := float64(n*n) * qp.EntryTime(n)
	gram := c.Gram
	if share := denseShare(p); share < 1 {
		gram = share * c.RoughGram
	}
	return gram + c.FactorTime(float64(n)) + fitIterations*c.Iteration + fitPasses*pass,
		c.Iteration + stepPasses*pass + stepWaits*c.Wait
}

func newDense(p *problem.Problem) *dense {
	m := &dense{p: p, factor: cholesky.New(p.Pool)}
	for _, v := range []*[]float64{&m.y, &m.x, &m.anchor, &m.gradient, &m.d, &m.e, &m.c, &m.md, &m.me, &m.mc} {
		*v = make([]float64, p.Dev.Cols().Len())
	}
	return m
}

// fit takes M from the Device's Hessian, which may be of a sample, and the diagonal of the whole Hessian.
func (m *dense) fit(diagonal []float64) {
	p, n := m.p, len(m.x)
	p.Columns.Fetch()
	m.gram.Form(p, quadratic.Recipe{Blocks: 1, Rough: denseShare(p) < 1})
	m.gram.Complete(diagonal)
	m.metric = quadratic.Definite(&m.gram, p.Terms().L2)
	m.factor.Reset()
	m.factor.Grow(n, func(dst []float64, j int) {
		copy(dst, m.metric.Matrix[j*n:])
		dst[j] += m.metric.Ridge[j]
	})
}

// proxStep is Device.ProxStep in this metric, for an h that is linearised with f. It also returns what
// h has bent away from that line, and the norm of the gradient in the natural metric.
func (m *dense) proxStep(s *compute.Step, sums *compute.StepSums) (bend, stationarity float64) {
	p, cols, h := m.p, m.p.Dev.Cols(), m.p.Terms()
	cols.Fetch(m.y, s.Y)
	cols.Fetch(m.x, s.X)
	cols.Fetch(m.anchor, s.Anchor)
	cols.Fetch(m.gradient, s.Gradient)
	p.Wait()
	from := m.y
	simd.Combine(m.e, 1, m.x, -1, m.y)
	simd.Combine(from, 1, m.y, s.Theta, m.e)
	simd.Combine(m.c, 1, from, -1, m.anchor)
	for j, square := range p.Columns.Squares() {
		row, ridge := m.metric.Matrix[j*len(from):][:len(from)], m.metric.Ridge[j]
		m.me[j], m.mc[j] = simd.Dot(row, m.e)+ridge*m.e[j], simd.Dot(row, m.c)+ridge*m.c[j]
		m.md[j] = -s.Size * (m.gradient[j] + vec.Entry(h.L2, j, 0)*from[j] + s.Pull*m.mc[j])
		stationarity += m.md[j] / square * m.md[j]
	}
	copy(m.d, m.md)
	m.factor.Solve(m.d)
	for j, l2 := range h.L2 {
		bend += l2 / 2 * m.d[j] * m.d[j]
	}

	to, next := m.anchor, m.x
	simd.Combine(to, 1, from, 1, m.d)
	simd.Combine(next, 1, m.x, s.Return*(s.Theta-1), m.e)
	simd.Combine(next, 1, next, s.Reach, m.d)
	facts := [...]float64{
		h.Value(to), simd.Dot(m.gradient, m.d), simd.Dot(m.d, m.md), simd.Dot(m.d, m.me), simd.Dot(m.d, m.mc),
		simd.Dot(m.e, m.me), simd.Dot(m.e, m.mc), simd.Dot(m.c, m.mc), bend, math.Sqrt(stationarity) / s.Size,
	}
	p.Agree(to, next, facts[:])
	cols.Write(s.To, to)
	cols.Write(s.Next, next)
	*sums = compute.StepSums{Penalty: facts[0], Slope: facts[1], DD: facts[2], DE: facts[3], DC: facts[4], EE: facts[5], EC: facts[6], CC: facts[7]}
	return facts[8], facts[9]
}
