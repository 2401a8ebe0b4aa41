package problem

import (
	"math"
	"math/rand/v2"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Columns is what a sample's weights make of each column, the intercept's too.
// It lives on the Device, and the host reads it only for its own work.
type Columns struct {
	// Mean is what the intercept absorbs: no vector without one.
	Mean compute.Cols
	// Square is the mean square about the Mean. It is the natural metric, in
	// which a unit step along any coordinate moves the predictions by one. An
	// empty or constant column has a positive stand-in.
	Square compute.Cols
	// Least and Largest bound the squares. Only an empty column's is the Least.
	Least, Largest float64

	// constant marks the features that are, empty ones aside. Nil marks none.
	constant     []bool
	mean, square []float64 // nil until they are fetched
}

// columnsOf measures a sample. Those without weights, such as classes, share the result.
func (d *Data) columnsOf(s *Sample) *Columns {
	if s.weighted {
		return d.measureColumns(s, &s.arena)
	}
	if d.measured == nil {
		d.measured = d.measureColumns(s, new(NewArena(d.whole)))
	}
	return d.measured
}

func (d *Data) measureColumns(s *Sample, arena *Arena) *Columns {
	if d.Outputs == 1 {
		return d.measureSingle(s, arena, d.Intercept)
	}
	scratch := NewArena(d.single)
	defer scratch.Free()
	c := d.measureSingle(s, &scratch, d.Intercept)
	for _, v := range []*compute.Cols{&c.Mean, &c.Square} {
		if single := *v; single != 0 {
			*v = arena.NewCols()
			d.whole.Repeat(*v, single)
		}
	}
	c.mean, c.square = nil, nil
	return c
}

// measureSingle is for one output.
func (d *Data) measureSingle(s *Sample, arena *Arena, centred bool) *Columns {
	dev, scratch, c := d.single, NewArena(d.single), &Columns{Square: arena.NewCols()}
	defer scratch.Free()
	second := scratch.NewCols()
	switch {
	case d.Function != nil:
		dev.Cols().Fill(second, 1)
	case d.matrix() == nil:
		dev.Cols().Write(second, probeSquares(s, &scratch))
	default:
		if centred {
			c.Mean = arena.NewCols()
		}
		dev.SetCurvature(s.sharesByRow(&scratch))
		dev.Moments(c.Mean, second)
	}
	var sums compute.ScaleSums
	dev.Scales(c.Square, c.Mean, second, &sums)
	if d.Work.Wait(dev); sums.Cancelled > 0 {
		mean, squares := read(dev, c.Mean), read(dev, second)
		c.constant = d.centreExactly(s, mean, squares)
		dev.Cols().Write(c.Mean, mean)
		dev.Cols().Write(second, squares)
		dev.Scales(c.Square, 0, second, &sums)
		d.Work.Wait(dev)
	}
	if c.Mean != 0 && d.Intercept {
		dev.SetIntercepts(c.Mean, []float64{0})
	}
	c.Least, c.Largest = sums.StandIn(), sums.Largest
	return c
}

// FetchColumns makes the host's copy of the Columns pending, unless it has one.
func (p *Problem) FetchColumns() {
	c, cols := p.Columns, p.Dev.Cols()
	if c.square != nil {
		return
	}
	c.square = make([]float64, cols.Len())
	if cols.Fetch(c.square, c.Square); c.Mean != 0 {
		c.mean = make([]float64, cols.Len())
		cols.Fetch(c.mean, c.Mean)
	}
}

// HostColumns returns the means, if any, and the squares. It waits for them, unless
// FetchColumns has asked for them: then its caller has waited.
func (p *Problem) HostColumns() (mean, square []float64) {
	if p.Columns.square == nil {
		p.FetchColumns()
		p.Wait()
	}
	return p.Columns.mean, p.Columns.square
}

// isConstant is for a feature of a problem with an intercept and one output.
func (c *Columns) isConstant(j int, square float64) bool {
	return square <= c.Least || c.constant != nil && c.constant[j]
}

// Deviations returns each feature's standard deviation, or 1 where that is 0.
func (p *Problem) Deviations() []float64 {
	c, stride := p.Columns, p.Outputs
	var squares []float64
	if p.Intercept {
		_, squares = p.HostColumns()
	} else {
		scratch := NewArena(p.single)
		defer scratch.Free()
		c, stride = p.measureSingle(p.Sample, &scratch, true), 1
		squares = read(p.single, c.Square)
	}
	deviation := vec.Filled(p.Cols, 1)
	for j := range deviation {
		if square := squares[j*stride]; !c.isConstant(j, square) {
			deviation[j] = math.Sqrt(square)
		}
	}
	return deviation
}

// probeSquares estimates an Operator's mean squares, within a small factor,
// from its products with noise.
func probeSquares(s *Sample, scratch *Arena) []float64 {
	const probes = 8
	random, p, noise := rand.New(rand.NewPCG(3, 4)), scratch.NewPoint(), make([]float64, len(s.Values))
	squares := make([]float64, scratch.dev.Cols().Len())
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
	return squares
}

// centreExactly turns the features' second moments into variances, with a second
// pass for those that cancel, as a timestamp's do. It marks the constant ones.
func (d *Data) centreExactly(s *Sample, mean, second []float64) (constant []bool) {
	constant = make([]bool, d.Cols)
	var cancelled []int
	for j := range constant {
		var lost bool
		if second[j], lost = compute.Variance(mean[j], second[j]); lost {
			cancelled = append(cancelled, j)
		}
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
