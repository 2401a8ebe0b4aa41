package problem

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Partition is a sample whose rows are dealt into folds. Its parts share its
// vectors, so none of them takes an upload. It lasts as long as its Data.
type Partition struct {
	data          *Data
	all           *Sample
	foldOf        []int32
	labels, byRow compute.Rows // as are a Sample's weights
}

// NewPartition takes over a sample, and uploads each row's fold.
func (d *Data) NewPartition(all *Sample, foldOf []int32) *Partition {
	numbers := make([]float64, len(foldOf))
	for i, number := range foldOf {
		numbers[i] = float64(number)
	}
	p := &Partition{data: d, all: all, foldOf: foldOf}
	p.labels, p.byRow = all.uploadByRow(numbers, d.Outputs)
	return p
}

// Weighed returns the same folds of rows with other weights. Nil weights are all 1.
func (p *Partition) Weighed(weights []float64) *Partition {
	own := *p
	own.all = p.All()
	own.all.Weights, own.all.Fit.Weights, own.all.byRow = weights, 0, 0
	if weights != nil {
		own.all.Fit.Weights, own.all.byRow = own.all.uploadByRow(weights, p.data.Outputs)
	}
	return &own
}

// All returns the sample of all rows.
func (p *Partition) All() *Sample {
	s := *p.all
	s.arena, s.single, s.joint = NewArena(p.data.whole), NewArena(p.data.single), nil
	return &s
}

// Part returns the sample of the rows inside a fold, or of those outside it.
func (p *Partition) Part(number int32, inside bool) (*Sample, error) {
	d, all := p.data, p.all
	s, err := d.weigh(all.Loss, all.Targets, Split(all.Weights, p.foldOf, number, inside))
	if err != nil {
		return nil, err
	}
	s.Fit.Targets, s.Fit.Offsets, s.byRow = all.Fit.Targets, all.Fit.Offsets, s.single.NewRows()
	d.single.Mask(s.byRow, all.byRow, p.byRow, float64(number), inside)
	s.Fit.Weights = s.byRow
	if d.Outputs > 1 {
		s.Fit.Weights = s.arena.NewRows()
		d.whole.Mask(s.Fit.Weights, all.Fit.Weights, p.labels, float64(number), inside)
	}
	return s, nil
}

// Split is a Part's weights on the host. Nil weights are all 1.
func Split(weights []float64, foldOf []int32, number int32, inside bool) []float64 {
	kept := make([]float64, len(foldOf))
	for i, own := range foldOf {
		if (own == number) == inside {
			kept[i] = vec.Entry(weights, i, 1)
		}
	}
	return kept
}
