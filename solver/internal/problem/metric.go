package problem

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Metric returns the natural metric as h needs it, or no vector if scaling is off.
func (p *Problem) Metric() compute.Cols {
	switch {
	case !p.Has(role.Scaling) || p.metric != 0:
	case p.Has(role.OwnProx) && !p.Has(role.Coordinatewise):
		p.metric = p.arena.ColsOf(p.Columns.Even(p.H.Features))
	case p.WideRidge():
		p.metric = rowSpaceMetric(p)
	case p.H.Budget != objective.NoBudget:
		p.metric = budgetMetric(p)
	default:
		p.metric = p.Columns.Square
	}
	return p.metric
}

// budgetMetric has a floor. A budget's multiplier is shared, so a coordinate far
// lighter than the rest would swing across its whole range within its rounding.
func budgetMetric(p *Problem) compute.Cols {
	const floor = 1e-6 // of the median square, which leaves the multiplier ten digits
	metric := p.arena.NewCols()
	p.Dev.Cols().Combine(metric, 1, p.Columns.Square, 0, 0)
	p.FillIntercepts(metric, 0)
	p.Dev.Cols().Fill(metric, floor*octaves(p, metric).KthLargest((p.H.Features+1)/2))
	p.FillIntercepts(metric, 0)
	p.Dev.Cols().Max(metric, 1, metric, 1, p.Columns.Square)
	return metric
}

func octaves(p *Problem, v compute.Cols) *compute.Octaves {
	counts := new(compute.Octaves)
	p.Dev.CountOctaves(v, counts)
	p.Wait()
	return counts
}

// FillIntercepts gives them all one value, and leaves the features alone.
func (p *Problem) FillIntercepts(v compute.Cols, value float64) {
	if p.Intercept {
		p.Dev.SetIntercepts(v, vec.Filled(p.Outputs, value))
	}
}

// InterceptOf returns a vector's last entry, without reading the others, or 0 with no intercept.
func InterceptOf(p *Problem, v compute.Cols) float64 {
	if !p.Intercept {
		return 0
	}
	last := p.Dev.Cols().New()
	defer p.Dev.Cols().Free(last)
	p.Dev.SetIntercepts(last, []float64{1})
	return p.Dot(last, v)
}

// WideRidge reports whether h is a ridge penalty on more columns than rows.
func (p *Problem) WideRidge() bool {
	shape, h := p.Dev.Shape(), p.H
	return h.L2 != nil && h.L1 == nil && h.Separable() && shape.Rows <= shape.Cols && p.Coupling == nil
}

// ridge returns each feature's l2 at full strength, and a value for the intercepts.
func ridge(p *Problem, arena *Arena, ofIntercepts float64) compute.Cols {
	v := arena.NewCols()
	p.WriteFeatures(v, p.H.L2)
	if p.Columns.Deviation != 0 {
		p.Dev.Cols().Times(v, v, p.Columns.Deviation)
		p.Dev.Cols().Times(v, v, p.Columns.Deviation)
	}
	p.FillIntercepts(v, ofIntercepts)
	return v
}

// TraceOverL2 is the sum over the features of their mean square over their l2.
func (p *Problem) TraceOverL2() float64 {
	if p.trace == 0 {
		scratch := NewArena(p.Dev)
		defer scratch.Free()
		var sums compute.RatioSums
		p.Dev.Cols().Ratios(p.Columns.Square, ridge(p, &scratch, math.MaxFloat64), &sums)
		p.Wait()
		p.trace = sums.Sum
	}
	return p.trace / p.Strength.L2
}

// ordinary is the entry that ranks at a tenth of the rows, since about ten rows determine a column well.
func ordinary(p *Problem, v compute.Cols) float64 {
	const rowsPerRank = 10
	return octaves(p, v).KthLargest(1 + p.Dev.Shape().Rows/rowsPerRank)
}

// rowSpaceMetric raises the lesser squares to a common level, for a ridge
// problem with more columns than rows. Its Hessian is the ridge plus a matrix
// of low rank, and unscaled iterates never leave the row space. Scaling every
// column would send them into the null space, where only the ridge pulls back.
func rowSpaceMetric(p *Problem) compute.Cols {
	// A column is still scaled down if it is an outlier: so many times an ordinary one.
	const outlier = 1000
	scratch := NewArena(p.Dev)
	defer scratch.Free()
	cols, ratios, metric := p.Dev.Cols(), scratch.NewCols(), ridge(p, &p.arena, math.MaxFloat64)
	cols.Over(ratios, p.Columns.Square, metric)
	var sums compute.RatioSums
	cols.Ratios(ratios, 0, &sums)
	usual := ordinary(p, ratios)
	p.FillIntercepts(metric, 0)
	cols.Max(metric, min(sums.Largest, outlier*usual), metric, 1, p.Columns.Square)
	return metric
}

// LevelDiagonal makes such a metric of the Hessian's diagonal. It raises all entries to a multiple of
// the ridge, and scales no more columns than a tenth of the rows.
func LevelDiagonal(p *Problem, diagonal compute.Cols, multiple float64) {
	scratch := NewArena(p.Dev)
	defer scratch.Free()
	cols, ratios, l2 := p.Dev.Cols(), scratch.NewCols(), ridge(p, &scratch, math.MaxFloat64)
	cols.Over(ratios, diagonal, l2)
	usual := ordinary(p, ratios)
	p.FillIntercepts(l2, 0)
	cols.Max(diagonal, max(multiple*p.Strength.L2, usual), l2, 1, diagonal)
}
