package bundle

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/qp"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// bundle is a cutting-plane model of f: the maximum of its cuts, which stay on
// the device. Only their weights and inner products live on the host.
type bundle struct {
	p *problem.Problem
	problem.Arena
	capacity    int
	cuts, spare []cut
	// calls, if set, counts the evaluations of f, so that the cuts have Mixtures.
	calls   func() int
	weights []float64   // on the simplex
	gram    [][]float64 // gᵢᵀD⁻¹gⱼ

	inverseMetric, scaled, aggregate compute.Cols
	prox                             compute.Step
	sums                             compute.StepSums
	// softness scales gram down to the curvature that the dual really has,
	// which is less where the prox holds coordinates at a kink.
	softness float64

	values, trial, slope, hessian, ridge []float64
	solver                               *qp.Solver
	positive                             objective.Penalty
}

type cut struct {
	problem.Dual
	mixture *Mixture
}

func (c *cut) blend(p *problem.Problem, share float64, other cut) {
	blend(p, &c.Dual, share, other.Dual)
	c.mixture.blend(share, other.mixture)
}

func newBundle(p *problem.Problem, capacity int) *bundle {
	b := &bundle{p: p, Arena: problem.NewArena(p.Dev), capacity: capacity, softness: 1}
	b.inverseMetric, b.scaled, b.aggregate = useMetric(p, &b.Arena), b.NewCols(), b.NewCols()
	for range capacity {
		b.gram = append(b.gram, make([]float64, capacity))
	}
	b.values, b.trial, b.slope = make([]float64, capacity), make([]float64, capacity), make([]float64, capacity)
	b.hessian, b.ridge, b.solver = make([]float64, capacity*capacity), make([]float64, capacity), qp.New(nil, 0, nil)
	b.positive = objective.Penalty{Lower: make([]float64, capacity), Upper: vec.Filled(capacity, inf)}
	return b
}

// vacancy makes room for a cut, and returns the vectors to put it in. It drops
// the oldest cut without weight, or else merges the two lightest, so the
// aggregate cut stays within the model.
func (b *bundle) vacancy() cut {
	if len(b.cuts) == b.capacity {
		lightest := floats.MinIdx(b.weights)
		if weight := b.weights[lightest]; weight > 0 {
			b.weights[lightest] = inf
			b.merge(floats.MinIdx(b.weights), lightest, weight)
		}
		b.drop(lightest)
	}
	if last := len(b.spare) - 1; last >= 0 {
		vacant := b.spare[last]
		b.spare = b.spare[:last]
		return vacant
	}
	return cut{Dual: b.NewDual()}
}

func (b *bundle) merge(into, from int, weight float64) {
	b.weights[into] += weight
	share := weight / b.weights[into]
	b.cuts[into].blend(b.p, share, b.cuts[from])
	for _, row := range b.gram[:len(b.cuts)] {
		row[into] += share * (row[from] - row[into])
	}
	for j := range b.cuts {
		b.gram[into][j] += share * (b.gram[from][j] - b.gram[into][j])
	}
}

func (b *bundle) drop(k int) {
	b.spare = append(b.spare, b.cuts[k])
	b.cuts, b.weights = slices.Delete(b.cuts, k, k+1), slices.Delete(b.weights, k, k+1)
	freed := b.gram[k]
	b.gram = append(slices.Delete(b.gram, k, k+1), freed)
	for _, row := range b.gram[:len(b.cuts)] {
		copy(row[k:], row[k+1:])
	}
}

// keepNewest resets the model to its last cut.
func (b *bundle) keepNewest() {
	for len(b.cuts) > 1 {
		b.drop(0)
	}
	b.weights[0] = 1
}

// add appends the linearisation of f at a point, and sets its F.
func (b *bundle) add(at *problem.Point) {
	cut, cols, k := b.vacancy(), b.p.Dev.Cols(), len(b.cuts)
	b.cuts, b.weights = append(b.cuts, cut), append(b.weights, 0)
	b.p.Dev.Evaluate(&b.p.Sample.Fit, compute.Mix{Y: at.Z}, cut.U, 0, &at.F)
	b.p.Dev.MulT(cut.G, cut.U)
	cols.Dot(cut.G, at.X, &b.values[k])
	cols.Times(b.scaled, b.inverseMetric, cut.G)
	for i, other := range b.cuts {
		cols.Dot(other.G, b.scaled, &b.gram[k][i])
	}
	b.p.Wait()
	b.cuts[k].Constant = at.F - b.values[k]
	if b.calls != nil {
		b.cuts[k].mixture = pure(b.calls() - 1)
	}
	for i := range k {
		b.gram[i][k] = b.gram[k][i]
	}
	if k == 0 {
		b.weights[0] = 1
	}
}

// minimise solves min Γ + h + ‖· − centre‖²/(2λ) into x, through its dual over
// the weights, until the two differ by the given share of ceiling − m. It
// returns m and ‖x − centre‖². However inexact the weights, x is the exact
// minimiser and m the exact minimum for their aggregate cut, itself a model.
func (b *bundle) minimise(x *problem.Point, centre compute.Cols, lambda, ceiling float64) (m, distance float64) {
	// A few rounds bring the two within a tenth, which barely delays the test on δ. The
	// curvature that they assume falls to no less than the softening in one round.
	const rounds, share, softening = 8, 0.1, 0.3
	k := len(b.cuts)
	values, trial := b.values[:k], b.trial[:k]
	m = b.dualAt(b.weights, x, centre, lambda)
	for range rounds {
		if floats.Max(values)-floats.Dot(b.weights, values) <= share*(ceiling-m) {
			break
		}
		expected := b.propose(trial, lambda)
		if !(expected > 0) {
			break
		}
		reached := b.dualAt(trial, x, centre, lambda)
		// A gain of expected·(1 − r/2) means r times the curvature assumed.
		b.softness = min(1, b.softness*max(softening, 2*(1-(reached-m)/expected)))
		if reached >= m {
			m = reached
			copy(b.weights, trial)
		} else {
			b.dualAt(b.weights, x, centre, lambda)
		}
	}
	return m, b.sums.DD
}

// dualAt takes the prox step for some weights. The cuts' values at its end are
// the dual's gradient.
func (b *bundle) dualAt(weights []float64, x *problem.Point, centre compute.Cols, lambda float64) float64 {
	cols, sum := b.p.Dev.Cols(), compute.Cols(0)
	for i, w := range weights {
		if w > 0 {
			cols.Combine(b.aggregate, w, b.cuts[i].G, 1, sum)
			sum = b.aggregate
		}
	}
	b.prox = compute.Step{Y: centre, Gradient: b.aggregate, Size: lambda, To: x.X}
	b.p.Dev.ProxStep(&b.prox, &b.sums)
	for i, cut := range b.cuts {
		cols.Dot(cut.G, x.X, &b.values[i])
	}
	b.p.Wait()
	for i, cut := range b.cuts {
		b.values[i] += cut.Constant
	}
	x.H = b.sums.Penalty
	return floats.Dot(weights, b.values[:len(weights)]) + x.H + b.sums.DD/(2*lambda)
}

// propose maximises a quadratic model of the dual over the simplex, and returns
// the model's linear gain. A stiff penalty stands in for Σ weights = 1.
func (b *bundle) propose(trial []float64, lambda float64) float64 {
	const stiffer, definite = 10, 1e-13 // than any cut; and a ridge that is only rounding
	k := len(trial)
	values, hessian := b.values[:k], b.hessian[:k*k]
	mean := floats.Dot(b.weights, values)
	stiffness := floats.Max(values) - mean
	for i := range k {
		b.slope[i] = mean - values[i]
		stiffness = max(stiffness, b.softness*lambda*b.gram[i][i])
	}
	for i := range k {
		for j := range k {
			hessian[i*k+j] = b.softness*lambda*b.gram[i][j] + stiffer*stiffness
		}
		b.ridge[i] = definite * hessian[i*k+i]
	}
	b.solver.Forget()
	b.solver.Minimise(trial, b.weights, b.slope[:k], qp.Quadratic{Matrix: hessian, Ridge: b.ridge[:k]}, &b.positive, 0)
	b.p.Agree(trial)
	floats.Scale(1/floats.Sum(trial), trial)
	return floats.Dot(trial, values) - mean
}

// addAggregate moves an average of cuts towards the weighted cut by a share.
func (b *bundle) addAggregate(average *cut, share float64) {
	total := 1 - share
	for i, w := range b.weights {
		if w > 0 {
			total += share * w
			average.blend(b.p, share*w/total, b.cuts[i])
		}
	}
}

// blend moves a cut towards another by a share.
func blend(p *problem.Problem, cut *problem.Dual, share float64, other problem.Dual) {
	p.Dev.Rows().Combine(cut.U, 1-share, cut.U, share, other.U)
	p.Dev.Cols().Combine(cut.G, 1-share, cut.G, share, other.G)
	cut.Constant += share * (other.Constant - cut.Constant)
}

// useMetric gives the Device the problem's metric D, and returns a new vector of D⁻¹.
func useMetric(p *problem.Problem, arena *problem.Arena) compute.Cols {
	p.Dev.SetMetric(p.Metric())
	inverse := arena.NewCols()
	p.Dev.Cols().Fill(inverse, 1)
	if p.Metric() != 0 {
		p.Dev.Cols().Over(inverse, inverse, p.Metric())
	}
	return inverse
}
