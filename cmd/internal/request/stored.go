package request

import (
	"github.com/gpusolve/gpusolve/internal/stored"
	"github.com/gpusolve/gpusolve/solver"
)

// TakeStored gives the Problem those of a file's weights, offsets, folds and survival outcomes that it lacks, and frees any covariates of the penalty.
func (r *Request) TakeStored(d *stored.Data) {
	p := &r.Problem
	if p.Weights == nil {
		p.Weights = d.Weights
	} else if d.LeftOut > 0 && len(p.Weights) == len(d.Weights) { // the solver refuses another length
		given := p.Weights
		p.Weights = make([]float64, len(given))
		for i, stays := range d.Weights {
			p.Weights[i] = stays * given[i]
		}
	}
	if p.Offset == nil {
		p.Offset = d.Offset
	}
	if p.Folds == nil {
		p.Folds, p.FoldNames = d.Folds, d.FoldNames
	}
	if v := &p.Survival; p.Loss == solver.Cox() {
		if v.Event == nil {
			v.Event = d.Event
		}
		if v.Start == nil {
			v.Start = d.Start
		}
		if v.Strata == nil && d.Schema != nil && d.Schema.Strata != nil {
			v.Strata, v.StrataNames = d.Strata, d.Schema.Strata.Levels
		}
	}
	p.Penalty.Unpenalized = append(p.Penalty.Unpenalized, d.Unpenalized()...)
}
