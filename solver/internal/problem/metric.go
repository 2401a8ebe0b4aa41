package problem

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// HessianDiagonal reads the diagonal of the Hessian whose curvatures are set.
// It also returns the mean curvature, as far as the columns reveal it.
func (p *Problem) HessianDiagonal(diagonal, first []float64) (typical float64) {
	p.Dev.Moments(first, diagonal)
	total := diagonal[len(diagonal)-1] // the intercept's entry, if there is a centre
	for j, mu := range p.centre {
		diagonal[j] = max(0, diagonal[j]-2*mu*first[j]+mu*mu*total)
		if p.Columns.Cancels(j) {
			diagonal[j] = total * p.Columns.Square[j]
		}
	}
	for j, d := range diagonal {
		typical += d / p.Columns.Square[j]
	}
	return typical / float64(len(diagonal))
}

// Metric returns the metric to use for a Hessian with about the given diagonal.
func (p *Problem) Metric(diagonal []float64) []float64 {
	metric, h := p.RowSpaceDiagonal(diagonal), p.H
	if h.Budget == objective.NoBudget {
		return metric
	}
	metric = slices.Clone(metric)
	// A budget's multiplier is shared, so a coordinate far lighter than the
	// rest would swing across its whole range within the multiplier's rounding.
	floor := 1e-6 * slices.Sorted(slices.Values(metric[:h.Features]))[h.Features/2]
	for j := range h.Features {
		metric[j] = max(metric[j], floor)
	}
	return metric
}

// UseMetric gives the Device the Metric for a diagonal, or none if scaling is
// off, and returns it.
func (p *Problem) UseMetric(diagonal []float64) (metric []float64) {
	if p.Scaled {
		metric = p.Metric(diagonal)
	}
	p.Dev.SetGeometry(metric, p.centre)
	return metric
}

// WideRidge reports whether h is a ridge penalty on more columns than rows.
func (p *Problem) WideRidge() bool {
	shape := p.Dev.Shape()
	return p.H.L2 != nil && p.H.L1 == nil && p.H.Groups == nil && shape.Rows <= shape.Cols
}

// TraceOverL2 is the sum over the features of their mean square over their l2.
func (p *Problem) TraceOverL2() (trace float64) {
	for j := range p.H.Features {
		trace += p.Columns.Square[j] / p.H.L2[j]
	}
	return trace
}

// RowSpaceDiagonal raises a diagonal's lesser entries to a common level, for a
// ridge problem with more columns than rows. Its Hessian is the ridge plus a
// matrix of low rank, and unscaled iterates never leave the row space. Scaling
// every column would send them into the null space, where only the ridge pulls back.
func (p *Problem) RowSpaceDiagonal(diagonal []float64) []float64 {
	const outlier = 1000 // times a large but ordinary entry; such a column is still scaled down
	if !p.WideRidge() {
		return diagonal
	}
	out := make([]float64, len(diagonal))
	for j := range p.H.Features {
		out[j] = diagonal[j] / p.H.L2[j]
	}
	level := min(slices.Max(out), outlier*vec.KthLargest(out[:p.H.Features], 1+p.Dev.Shape().Rows/10))
	for j, d := range diagonal {
		out[j] = max(d, level*p.H.L2[j])
	}
	return out
}
