package problem

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Targets is b as the loss takes it.
type Targets struct {
	Values []float64
	// Offsets, if any, are added to the predictions.
	Offsets []float64
	// Shift has been taken off b, and is to be added to the intercept.
	Shift float64
}

// Sample is the data term for one choice of targets and weights.
type Sample struct {
	Targets
	Loss role.Loss
	// Fit is the Loss as the Device takes it.
	Fit compute.Fit
	// Weights are those of this rank's rows, or nil for all 1.
	Weights []float64
	byRow   compute.Rows // the Weights, on the Device with one output
	// Lightest is the least positive weight, as a share of the total.
	Lightest float64
	// Even says that all positive weights are the same.
	Even bool
	// Evenness is below 1 where one output is that much too small for their sum to show it.
	Evenness float64
	// HasOffsets and weighted hold on every rank if on any, since one without rows may have neither.
	HasOffsets, weighted bool
	arena, single        Arena
	joint                role.JointFit // if the sample owns one
}

// NewSample uploads targets and weights. It fails if the weights' sum is of no use.
func (d *Data) NewSample(loss role.Loss, b Targets, weights []float64) (*Sample, error) {
	s, err := d.weigh(loss, b, weights)
	if _, native := loss.(role.Native); err != nil || !native {
		return s, err
	}
	s.Fit.Targets = s.arena.RowsOf(b.Values)
	if weights != nil {
		s.Fit.Weights, s.byRow = s.uploadByRow(weights, d.Outputs)
	}
	if b.Offsets != nil {
		s.Fit.Offsets = s.arena.RowsOf(b.Offsets)
	}
	return s, nil
}

// uploadByRow returns a number for each row, on the Device with all outputs and on that with one.
func (s *Sample) uploadByRow(values []float64, outputs int) (all, single compute.Rows) {
	single = s.single.RowsOf(values)
	if outputs == 1 {
		return single, single
	}
	return s.arena.RowsOf(vec.RepeatEach(values, outputs)), single
}

// weigh returns a sample that has no vectors on the Device yet.
func (d *Data) weigh(loss role.Loss, b Targets, weights []float64) (*Sample, error) {
	s := &Sample{Targets: b, Loss: loss, Weights: weights, Evenness: 1, arena: NewArena(d.whole), single: NewArena(d.single), Fit: compute.Fit{Scale: 1}}
	native, ok := loss.(role.Native)
	if !ok {
		return s, nil
	}
	s.Fit.Loss = native.Operand()
	total, extremes := []float64{float64(d.Rows)}, []float64{-1, 1, 0, float64(len(b.Offsets))}
	if weights != nil {
		total[0], extremes[0], extremes[1], extremes[2] = floats.SumCompensated(weights), -inf, 0, 1
		for _, w := range weights {
			if w > 0 {
				extremes[0], extremes[1] = max(extremes[0], -w), max(extremes[1], w)
			}
		}
	}
	d.Team.Sum(total)
	d.Team.Max(extremes)
	if !(total[0] > 0 && total[0] < inf && 1/total[0] < inf) {
		return nil, fmt.Errorf("the rows' weights add up to %v: there is nothing to fit", total[0])
	}
	s.Fit.Scale, s.Lightest, s.Even = 1/total[0], -extremes[0]/total[0], extremes[0] == -extremes[1]
	s.weighted, s.HasOffsets = extremes[2] > 0, extremes[3] > 0
	s.Evenness = d.evenness(s)
	if joint, ok := loss.(role.Joint); ok {
		s.joint = joint.Weigh(d.plain, weights)
		s.Fit.Joint = s.joint
	}
	return s, nil
}

// Free frees the sample's device vectors.
func (s *Sample) Free() {
	s.arena.Free()
	s.single.Free()
	if s.joint != nil {
		s.joint.Free()
	}
}

// Share is row i's share of the total weight.
func (s *Sample) Share(i int) float64 { return s.Fit.Scale * vec.Entry(s.Weights, i, 1) }

// Shares returns a new device vector of each row's Share.
func (s *Sample) Shares(a *Arena) compute.Rows { return s.shares(a, s.Fit.Weights) }

// sharesByRow is Shares for an Arena with one output.
func (s *Sample) sharesByRow(a *Arena) compute.Rows { return s.shares(a, s.byRow) }

func (s *Sample) shares(a *Arena, weights compute.Rows) compute.Rows {
	w := a.NewRows()
	if weights == 0 {
		a.dev.Rows().Fill(w, s.Fit.Scale)
	} else {
		a.dev.Rows().Combine(w, s.Fit.Scale, weights, 0, 0)
	}
	return w
}

// MeanTarget waits for the weighted mean of b, given the Shares.
func (s *Sample) MeanTarget(p *Problem, shares compute.Rows) float64 {
	p.Dev.Rows().Dot(shares, s.Fit.Targets, &p.sums.Value)
	p.Wait()
	return p.sums.Value
}

// HasConjugateAt reports whether the loss can take its conjugate at some slopes.
func (s *Sample) HasConjugateAt(slopes compute.Rows) bool {
	joint, ok := s.Fit.Joint.(role.JointFit)
	return !ok || joint.Knows(slopes)
}
