package problem

import (
	"math"
	"math/rand/v2"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Columns is what a sample's weights make of each column, the intercept's too.
type Columns struct {
	// Mean is what the intercept absorbs: nil without one.
	Mean []float64
	// Square is the mean square about the Mean. It is the natural metric, in
	// which a unit step along any coordinate moves the predictions by one. An
	// empty or constant column has a positive stand-in.
	Square []float64
	// constant marks the features that are, and is nil without an intercept.
	constant []bool
}

func (d *Data) columnsOf(s *Sample) Columns {
	c := d.measured
	if c == nil || s.weighted {
		c = d.measureColumns(s)
	}
	if !s.weighted {
		d.measured = c
	}
	return Columns{vec.RepeatEach(c.Mean, d.Outputs), vec.RepeatEach(c.Square, d.Outputs), c.constant}
}

func (d *Data) measureColumns(s *Sample) *Columns {
	n := d.single.Cols().Len()
	if d.Function != nil {
		return &Columns{Square: vec.Filled(n, 1)}
	}
	mean, second := d.moments(s, false)
	c := &Columns{Square: second}
	if d.matrix() != nil && d.Intercept {
		c.constant, c.Mean = d.centreSquares(s, mean, second), mean
		c.Mean[n-1] = 0
	}
	least := 1.0
	for _, v := range c.Square {
		if v > 0 && v < least {
			least = v
		}
	}
	for j, v := range c.Square {
		if v < compute.Tiny {
			c.Square[j] = max(least, compute.Tiny)
		}
	}
	return c
}

func (d *Data) moments(s *Sample, needMean bool) (mean, second []float64) {
	scratch, n := NewArena(d.single), d.single.Cols().Len()
	defer scratch.Free()
	mean, second = make([]float64, n), make([]float64, n)
	if d.matrix() == nil {
		probeSquares(second, s, &scratch)
		return mean, second
	}
	first, squares := scratch.NewCols(), scratch.NewCols()
	d.single.SetCurvature(s.sharesByRow(&scratch))
	d.single.Moments(first, squares)
	if d.Intercept || needMean {
		d.single.Cols().Fetch(mean, first)
	}
	d.single.Cols().Fetch(second, squares)
	d.Work.Wait(d.single)
	return mean, second
}

// Deviations returns each feature's standard deviation, or 1 where that is 0.
func (p *Problem) Deviations() []float64 {
	constant, squares, stride := p.Columns.constant, p.Columns.Square, p.Outputs
	if constant == nil {
		mean, second := p.moments(p.Sample, true)
		constant, squares, stride = p.centreSquares(p.Sample, mean, second), second, 1
	}
	deviation := vec.Filled(p.Cols, 1)
	for j := range deviation {
		if !constant[j] {
			deviation[j] = math.Sqrt(squares[j*stride])
		}
	}
	return deviation
}

// probeSquares estimates an Operator's mean squares, within a small factor,
// from its products with noise.
func probeSquares(squares []float64, s *Sample, scratch *Arena) {
	const probes = 8
	random, p, noise := rand.New(rand.NewPCG(3, 4)), scratch.NewPoint(), make([]float64, len(s.Values))
	for range probes {
		for i := range noise {
			noise[i] = random.NormFloat64() * math.Sqrt(s.Share(i))
		}
		scratch.dev.Rows().Write(p.Z, noise)
		scratch.dev.MulT(p.X, p.Z)
		for j, v := range read(scratch.dev, p.X) {
			squares[j] += v * v / probes
		}
	}
}

// centreSquares turns the mean squares of the features that vary into their
// variances, and marks the others.
func (d *Data) centreSquares(s *Sample, mean, second []float64) (constant []bool) {
	constant = make([]bool, d.Cols)
	var cancelled []int // columns such as timestamps, which need a second pass
	for j := range constant {
		switch variance := second[j] - mean[j]*mean[j]; {
		case variance < 1e-5*second[j]:
			cancelled = append(cancelled, j)
		case variance > 0:
			second[j] = variance
		default:
			constant[j] = true
		}
	}
	if cancelled == nil {
		return constant
	}
	a, sums := d.matrix(), make([]float64, 2*len(cancelled))
	for i := range d.Rows {
		w := s.Share(i)
		for k, j := range cancelled {
			off := a.At(i, j) - mean[j]
			sums[2*k] += w * off
			sums[2*k+1] += w * off * off
		}
	}
	d.team.Sum(sums)
	for k, j := range cancelled {
		mean[j] += sums[2*k]
		variance := sums[2*k+1] - sums[2*k]*sums[2*k]
		if constant[j] = !(variance > 1e-28*second[j]); !constant[j] {
			second[j] = variance
		}
	}
	return constant
}
