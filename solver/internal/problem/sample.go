package problem

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Targets is b as the loss takes it.
type Targets struct {
	Values []float64
	offset float64 // taken off b, and to be added to the intercept
}

// Sample is the data term for one choice of targets and weights.
type Sample struct {
	Targets
	Fit     compute.Fit
	weights []float64 // of this rank's rows; nil for all 1
	// Lightest is the least positive weight, as a share of the total.
	Lightest float64
	arena    Arena
}

// NewSample uploads targets and weights. It fails if the weights' sum is of no use.
func (d *Data) NewSample(loss objective.Loss, b Targets, weights []float64) (*Sample, error) {
	s := &Sample{Targets: b, weights: weights, arena: NewArena(d.whole), Fit: compute.Fit{Loss: loss, Scale: 1}}
	if d.Function != nil {
		return s, nil
	}
	total, lightest := []float64{float64(len(b.Values))}, []float64{-1}
	if weights != nil {
		total[0], lightest[0] = floats.SumCompensated(weights), -inf
		for _, w := range weights {
			if w > 0 && -w > lightest[0] {
				lightest[0] = -w
			}
		}
	}
	d.team.Sum(total)
	d.team.Max(lightest)
	if !(total[0] > 0 && total[0] < inf && 1/total[0] < inf) {
		return nil, fmt.Errorf("the rows' weights add up to %v: there is nothing to fit", total[0])
	}
	s.Fit.Scale, s.Lightest = 1/total[0], -lightest[0]/total[0]
	s.Fit.Targets = s.arena.RowsOf(b.Values)
	if weights != nil {
		s.Fit.Weights = s.arena.RowsOf(weights)
	}
	return s, nil
}

// Free frees the sample's device vectors.
func (s *Sample) Free() { s.arena.Free() }

// Share is row i's share of the total weight.
func (s *Sample) Share(i int) float64 { return s.Fit.Scale * vec.Entry(s.weights, i, 1) }

// Shares returns a new device vector of each row's Share.
func (s *Sample) Shares(a *Arena) compute.Rows {
	if s.weights == nil {
		return a.RowsOf(vec.Filled(len(s.Values), s.Fit.Scale))
	}
	w := a.NewRows()
	a.dev.Rows().Combine(w, s.Fit.Scale, s.Fit.Weights, 0, 0)
	return w
}
