// Package splitting holds damped Newton steps for a penalty that is known only by its prox. Douglas and
// Rachford's splitting minimises each model, with a factor of its Hessian and no products.
package splitting

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/cholesky"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

type splitting struct {
	p *problem.Problem
	problem.Arena
	h role.Proximal

	at, trial  problem.Point
	slopes     problem.Dual
	curvatures compute.Rows
	x, g       []float64
	// curvature is the loss's mean, and the damping a share of that.
	curvature, damping float64
	idle               int // steps in a row that gained nothing

	// sub is the problem on the working set, or p itself.
	sub      *problem.Problem
	system   *hessian.System
	factored bool
}

const (
	// A step that lowers the objective divides the damping by so much, and one that does not multiplies it.
	easing, leastDamping, usualDamping = 10, 1e-12, 1e-3
	mostIdle                           = 12
	// The splitting stops once its residual has shrunk so much, or after so many rounds.
	accuracy, mostRounds = 1e-4, 2000
	// UsualRounds is about what a solve takes of those, in UsualSteps.
	UsualRounds, UsualSteps = 500, 5
	// A working set starts with so many columns, and there is none for fewer than twice that.
	firstSet = 150
)

// New starts the method on a smooth fit. Unless the penalty has a Coordinate, its columns are few enough for a Gram matrix.
func New(p *problem.Problem, from method.Start) method.Method {
	m := &splitting{p: p, Arena: problem.NewArena(p.Dev), h: p.Penalty().(role.Proximal), damping: usualDamping}
	m.at, m.trial, m.slopes, m.curvatures = m.NewPoint(), m.NewPoint(), m.NewDual(), m.NewRows()
	if p.Traits.Quadratic {
		m.damping = leastDamping
	}
	p.Assign(&m.at, &from.Point)
	m.differentiate()
	p.Work.Used("splitting")
	return m
}

func (m *splitting) differentiate() {
	const least = 1e-6 // of the curvature that would take the fit to 0 within its spread
	p := m.p
	var sums compute.RatioSums
	p.Dev.Evaluate(&p.Sample.Fit, compute.Mix{Y: m.at.Z}, m.slopes.U, m.curvatures, &m.at.F)
	p.Dev.Rows().Ratios(m.curvatures, 0, &sums)
	p.Dev.MulT(m.slopes.G, m.slopes.U)
	p.Wait()
	spread := p.Loss.Spread(m.at.F)
	m.x, m.g, m.curvature = p.Read(m.at.X), p.Read(m.slopes.G), max(sums.Sum, least*math.Abs(m.at.F)/(spread*spread), compute.Tiny)
	m.slopes.Step = 1 / m.curvature
}

func (m *splitting) Step() method.Outcome {
	p := m.p
	p.Work.Iterations++
	p.Work.Outer++
	fits := m.chooseColumns()
	if !fits {
		return method.Stuck
	}
	p.Dev.Cols().Write(m.trial.X, m.minimiseModel())
	m.trial.Fresh = false
	p.Revalue(&m.trial, 0)
	p.Wait()
	gain, noise := m.at.Objective()-m.trial.Objective(), p.Noise(m.at.Objective())
	m.idle++
	if gain > noise {
		m.idle = 0
	}
	if gain >= -noise {
		m.at, m.trial, m.damping = m.trial, m.at, max(m.damping/easing, leastDamping)
		m.differentiate()
		m.factored = m.factored && p.Traits.Quadratic
	} else {
		m.damping = max(easing*m.damping, usualDamping)
	}
	if m.idle > mostIdle {
		return method.Stuck
	}
	return method.WorthChecking
}

// chooseColumns adds those to the working set that a prox step would move furthest, at most doubling it.
func (m *splitting) chooseColumns() (fits bool) {
	p := m.p
	if m.h.Coordinate == nil || p.Cols < 2*firstSet {
		m.use(p)
		return true
	}
	var set, outside []int32
	if m.sub != nil {
		set = m.sub.Features
	}
	moves := make([]float64, p.Cols)
	for j, square := range p.Columns.Squares()[:p.Cols] {
		step := 1 / (m.curvature * square)
		moves[j] = math.Abs(m.h.Coordinate(j, m.x[j]-step*m.g[j], step)-m.x[j]) * math.Sqrt(square)
		if _, inside := slices.BinarySearch(set, int32(j)); !inside && (moves[j] > 0 || set == nil && j == 0) {
			outside = append(outside, int32(j))
		}
	}
	slices.SortFunc(outside, func(a, b int32) int { return cmp.Or(cmp.Compare(moves[b], moves[a]), int(a-b)) })
	room := min(max(firstSet, len(set)), compute.MaxGram-1-len(set))
	if len(outside) > 0 && room > 0 {
		m.use(p.Restrict(slices.Sorted(slices.Values(slices.Concat(set, outside[:min(len(outside), room)])))))
	}
	return len(outside) == 0 || room > 0
}

func (m *splitting) use(sub *problem.Problem) {
	if sub != m.sub {
		m.release()
		m.sub, m.system, m.factored = sub, hessian.NewDense(sub), false
	}
}

// minimiseModel returns a result of the prox. Each round takes z = prox(w), the model's own prox y
// of 2z − w, and then w + y − z for the next w.
func (m *splitting) minimiseModel() []float64 {
	x, g, metric := m.pick(m.x), m.pick(m.g), m.metric()
	n := len(x)
	ridge, w, z, r, pull := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	simd.Combine(ridge, 1, metric, m.damping*m.curvature, m.sub.Columns.Squares())
	m.system.Factor(hessian.Curvatures{Rows: m.curvatures, Same: m.factored, Ridge: ridge})
	m.factored = true
	for j := range w {
		w[j] = x[j] - g[j]/metric[j]
	}
	mixer := anderson{metric: metric, factor: cholesky.New(nil)}
	var goal, last float64
	for round := 0; round < mostRounds && !m.p.Work.Halted(); round++ {
		m.h.ProxOn(z, w, metric, 1, m.sub.Features)
		for j := range pull {
			pull[j] = metric[j]*(2*z[j]-w[j]-x[j]) - g[j]
		}
		m.system.Solve(r, pull, accuracy*accuracy, n)
		var size, length float64
		for j := range r {
			r[j] += x[j] - z[j]
			size, length = size+metric[j]*r[j]*r[j], length+metric[j]*w[j]*w[j]
		}
		const rounding, worse = 1e-31, 4 // of the squares
		if round == 0 {
			goal, last = accuracy*accuracy*size, size
		}
		switch {
		case !(size > max(goal, rounding*length)):
			return m.spread(z)
		case size > worse*last && len(mixer.gram) > 0: // the mixture has misled, and the plain step never does
			copy(w, mixer.result)
			mixer.forget()
		default:
			mixer.advance(w, r)
			last = min(last, size)
		}
		m.p.Wait()
	}
	m.h.ProxOn(z, w, metric, 1, m.sub.Features)
	return m.spread(z)
}

// metric is the splitting's. It does best at the geometric mean of the Hessian's eigenvalues, which lies
// below that of its diagonal.
func (m *splitting) metric() []float64 {
	const belowDiagonal = 0.2
	metric, features := slices.Clone(m.sub.Columns.Squares()), m.sub.H.Features
	if m.h.Coordinate == nil {
		var mean float64
		for _, square := range metric[:features] {
			mean += math.Log(square) / float64(features)
		}
		simd.Shift(metric[:features], 0, metric, math.Exp(mean))
	}
	simd.Scale(metric, (belowDiagonal+m.damping)*m.curvature, metric)
	return metric
}

// pick returns the working set's entries.
func (m *splitting) pick(all []float64) []float64 {
	if m.sub == m.p {
		return all
	}
	return objective.Pick(all, m.sub.Features, m.p.Cols)
}

// spread puts those in a copy of x.
func (m *splitting) spread(some []float64) []float64 {
	if m.sub == m.p {
		return some
	}
	all := slices.Clone(m.x)
	for k, j := range m.sub.Features {
		all[j] = some[k]
	}
	copy(all[m.p.Cols:], some[len(m.sub.Features):])
	return all
}

func (m *splitting) Answer() (*problem.Point, problem.Dual) { return &m.at, m.slopes }
func (m *splitting) Review(method.Check)                    {}

func (m *splitting) release() {
	m.system.Free()
	if m.sub != nil && m.sub != m.p {
		m.sub.Free()
	}
}

func (m *splitting) Free() {
	m.release()
	m.Arena.Free()
}

// Time is about the nanoseconds of a solve.
func Time(p *problem.Problem) float64 {
	const mixing = 3 * depth // passes over a vector, in each round
	costs, n := p.Dev.Costs(), float64(p.Dev.Cols().Len())
	gram := costs.Gram
	if usual := float64(4 * firstSet); p.Has(role.Coordinatewise) && n > usual {
		gram, n = UsualSteps*gram*usual/n*usual/n, usual
	}
	if !p.Traits.Quadratic {
		gram *= UsualSteps
	}
	return gram + UsualSteps*costs.FactorTime(n) + UsualRounds*n*(n+mixing)*costs.Entry
}
