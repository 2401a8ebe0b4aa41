package problem

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Squares returns the columns' mean squares, which are the natural metric, on the Device.
func (p *Problem) Squares() compute.Cols {
	if p.squares == 0 {
		p.squares = p.arena.ColsOf(p.Columns.Square)
	}
	return p.squares
}

// Metric returns the natural metric as h needs it, or no vector if scaling is off.
func (p *Problem) Metric() compute.Cols {
	switch {
	case !p.Scaled || p.metric != 0:
	case p.WideRidge():
		p.metric = p.arena.ColsOf(p.rowSpaceMetric())
	case p.H.Budget != objective.NoBudget:
		p.metric = p.arena.ColsOf(p.budgetMetric())
	default:
		p.metric = p.Squares()
	}
	return p.metric
}

// budgetMetric has a floor. A budget's multiplier is shared, so a coordinate far
// lighter than the rest would swing across its whole range within its rounding.
func (p *Problem) budgetMetric() []float64 {
	n, metric := p.H.Features, slices.Clone(p.Columns.Square)
	floor := 1e-6 * vec.KthLargest(slices.Clone(metric[:n]), (n+1)/2)
	for j := range n {
		metric[j] = max(metric[j], floor)
	}
	return metric
}

// WideRidge reports whether h is a ridge penalty on more columns than rows.
func (p *Problem) WideRidge() bool {
	shape, h := p.Dev.Shape(), p.H
	return h.L2 != nil && h.L1 == nil && h.Separable() && shape.Rows <= shape.Cols
}

// TraceOverL2 is the sum over the features of their mean square over their l2.
func (p *Problem) TraceOverL2() float64 {
	if p.trace == 0 {
		for j := range p.H.Features {
			p.trace += p.Columns.Square[j] / p.H.L2[j]
		}
	}
	return p.trace / p.strength.L2
}

// rowSpaceMetric raises the lesser squares to a common level, for a ridge
// problem with more columns than rows. Its Hessian is the ridge plus a matrix
// of low rank, and unscaled iterates never leave the row space. Scaling every
// column would send them into the null space, where only the ridge pulls back.
func (p *Problem) rowSpaceMetric() []float64 {
	const outlier = 1000 // times a large but ordinary entry; such a column is still scaled down
	squares, h := p.Columns.Square, p.H
	out := make([]float64, len(squares))
	for j := range h.Features {
		out[j] = squares[j] / h.L2[j]
	}
	level := min(slices.Max(out), outlier*vec.KthLargest(out[:h.Features], 1+p.Dev.Shape().Rows/10))
	for j, d := range squares {
		out[j] = max(d, level*h.L2[j])
	}
	return out
}
