// Package dualascent holds dual coordinate ascent, for ridge problems on a CPU.
package dualascent

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/internal/rescale"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// dualAscent is coordinate ascent on the dual of a ridge problem: the method of
// multipliers one row at a time, with x = −Aᵀu/l2 kept exact. The rows of wide
// data are nearly orthogonal, so a few dozen passes often suffice. An iteration
// is one pass in random order.
type dualAscent struct {
	p *problem.Problem
	problem.Arena
	rows       []ascentRow
	order, due []int32 // the rows with weight, and those of a pass
	random     *rand.Rand
	l2         float64

	x, u []float64 // x ends with the intercept, if there is one
	// The intercept is a column whose penalty pulls it to its value at the
	// start of the pass, with this stiffness. A short column disturbs the rows least.
	stiffness, slopeSum float64

	batch, done int     // passes before the next check, and the last
	gap         float64 // at the last check

	at       problem.Point
	slopes   problem.Dual
	rescaler rescale.Rescaler
}

type ascentRow struct {
	objective.Ascent
	offset, weight, slope float64
	sigma                 float64 // the step that makes the row's own slope exact
	// A row that has not moved is left alone for twice as long each time.
	rest, restLeft uint8
}

// Dual ascent hands over to Newton steps, which mind conditioning less, after
// MostPasses. On a smooth loss they are the stronger rival, and take over as
// soon as more than smoothPasses seem to be left.
const (
	MostPasses   = 400
	smoothPasses = 40
)

// Suits reports whether p is a wide ridge problem on a CPU.
func Suits(p *problem.Problem) bool {
	_, ok := p.Loss().Ascent(1)
	if !ok || p.Visitor == nil || !p.WideRidge() || p.H.Lower != nil {
		return false
	}
	l2 := p.H.L2[:p.H.Features]
	return floats.Min(l2) == floats.Max(l2)
}

// New starts the method.
func New(p *problem.Problem, from method.Start) method.Method {
	m := &dualAscent{p: p, Arena: problem.NewArena(p.Dev), l2: p.H.L2[0] * p.Strength().L2, batch: 3, random: rand.New(rand.NewPCG(5, 6))}
	m.gap = from.Monitor.Gap()
	m.at, m.slopes, m.rescaler = m.NewPoint(), m.NewDual(), rescale.New(p, &m.Arena)
	m.x, m.u = make([]float64, p.Dev.Cols().Len()), make([]float64, p.Rows)
	if from.Multipliers != 0 {
		p.Dev.Rows().Read(m.u, from.Multipliers)
	}
	m.rows = make([]ascentRow, p.Rows)
	var meanSquare float64
	for i := range m.rows {
		row := &m.rows[i]
		if row.weight = p.Sample.Share(i); row.weight == 0 {
			continue
		}

		row.offset, row.slope, row.sigma = vec.Entry(p.Sample.Offsets, i, 0), m.u[i]/row.weight, p.RowSquare(i)
		row.Ascent, _ = p.Loss().Ascent(p.Sample.Values[i])
		meanSquare += row.weight * row.sigma
		m.order = append(m.order, int32(i))
		if m.u[i] != 0 {
			p.Visitor.AddRow(m.x, -m.u[i]/m.l2, i)
			m.slopeSum += m.u[i]
		}
	}
	if m.stiffness = math.Inf(1); p.Intercept {
		m.stiffness = m.l2 / max(0.03*meanSquare, compute.Tiny)
		best := p.Read(from.Point.X)
		m.x[len(m.x)-1] = best[len(best)-1] - simd.Dot(p.Centre(), best)
	}
	for _, i := range m.order {
		row := &m.rows[i]
		row.sigma = 1 / max(row.weight*(row.sigma/m.l2+1/m.stiffness), 1e-100)
	}
	p.Work.Used("dual-ascent")
	return m
}

// Step takes the passes up to the next check, which costs several.
func (m *dualAscent) Step() method.Outcome {
	if m.batch == 0 {
		return method.Stuck
	}
	for k := 0; k < m.batch && (k == 0 || !m.p.Work.Exhausted()); k++ {
		m.pass()
	}
	return method.WorthChecking
}

func (m *dualAscent) pass() {
	const longestRest = 8
	p, x := m.p, m.x
	var intercept float64
	if p.Intercept {
		intercept = x[len(x)-1]
	}
	due := m.due[:0]
	for _, i := range m.order {
		if row := &m.rows[i]; row.restLeft > 0 {
			row.restLeft--
		} else {
			due = append(due, i)
		}
	}
	m.due = due
	m.random.Shuffle(len(due), func(a, b int) { due[a], due[b] = due[b], due[a] })
	for k, i := range due {
		if k+2 < len(due) {
			simd.Prefetch(m.rows[due[k+2]:][:1])
			p.Visitor.ExpectRow(int(due[k+1]))
		}
		row := &m.rows[i]
		z := p.Visitor.DotRow(int(i), x) + intercept - m.slopeSum/m.stiffness
		slope := row.Step(z+row.offset, row.slope, row.sigma)
		if slope == row.slope {
			row.restLeft, row.rest = row.rest, min(2*row.rest+1, longestRest)
			continue
		}
		change := row.weight * (slope - row.slope)
		p.Visitor.AddRow(x, -change/m.l2, int(i))
		row.slope, row.rest = slope, 0
		m.slopeSum += change
	}
	if p.Intercept {
		x[len(x)-1] = intercept - m.slopeSum/m.stiffness
	}
	p.Work.Iterations++
	p.Work.Products += 2
	p.Wait()
}

// Answer takes both products afresh, so that the certificate owes nothing to
// the running sums.
func (m *dualAscent) Answer() (*problem.Point, problem.Dual) {
	p, last := m.p, len(m.x)-1
	for _, i := range m.order {
		m.u[i] = m.rows[i].weight * m.rows[i].slope
	}
	m.p.Dev.Rows().Write(m.slopes.U, m.u)
	m.p.Dev.MulT(m.slopes.G, m.slopes.U)
	uncentred := m.x[last]
	m.x[last] += simd.Dot(p.Centre(), m.x)
	m.p.Dev.Cols().Write(m.at.X, m.x)
	m.x[last] = uncentred
	m.p.Dev.Mul(m.at.Z, m.at.X)
	m.at.Fresh = true
	features := m.x[:p.H.Features]
	m.at.F, m.at.H = p.FitAt(m.at.Z), m.l2/2*simd.Dot(features, features)
	return m.rescaler.Improve(&m.at), m.slopes
}

// Review aims the next check at where the gap's rate of fall meets the goal.
func (m *dualAscent) Review(c method.Check) {
	m.done += m.batch
	left := float64(m.batch) * math.Log(c.Gap/c.Goal) / math.Log(m.gap/c.Gap)
	switch {
	case m.p.Smooth() && !(left > 0 && left < smoothPasses):
		m.batch = 0
	case left > 0:
		m.batch = max(3, int(min(0.7*left+1, float64(m.done))))
	default:
		m.batch = max(3, m.done/2)
	}
	m.gap = c.Gap
}
