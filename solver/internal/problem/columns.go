package problem

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
	"github.com/gpusolve/gpusolve/solver/internal/work"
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
	// Deviation is each standard deviation, or 1 where that is 0. It is there only to Standardize.
	Deviation compute.Cols
	// The bounds on the squares of the standardized columns.
	leastStandard, largestStandard float64

	// constant lists the features that are, empty ones aside.
	constant []int32

	dev                     compute.Device
	work                    *work.Meter
	mean, square, deviation []float64 // nil until they are fetched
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
	single := arena
	if d.Outputs > 1 {
		single = new(NewArena(d.single))
		defer single.Free()
	}
	c := d.measureSingle(s, single, d.Intercept)
	c.dev, c.work = d.whole, d.Work
	if d.Standardize {
		d.measureDeviations(c, s, single)
	}
	for _, v := range []*compute.Cols{&c.Mean, &c.Square, &c.Deviation} {
		if own := *v; own != 0 && d.Outputs > 1 {
			*v = arena.NewCols()
			d.whole.Repeat(*v, own)
		}
	}
	return c
}

// measureSingle is for one output.
func (d *Data) measureSingle(s *Sample, arena *Arena, centred bool) *Columns {
	dev, scratch, c := d.single, NewArena(d.single), &Columns{Square: arena.NewCols()}
	defer scratch.Free()
	second := scratch.NewCols()
	if known, ok := d.Matrix.(role.Measured); ok {
		dev.Cols().Write(second, known.MeanSquares())
	} else {
		if centred {
			c.Mean = arena.NewCols()
		}
		dev.SetCurvature(s.sharesByRow(&scratch))
		dev.Moments(c.Mean, second)
	}
	var sums compute.ScaleSums
	dev.Scales(c.Square, c.Mean, second, &sums)
	d.Work.Wait(dev)
	if sums.Cancelled > 0 {
		cancelled := make([]compute.ColumnMoments, int(sums.Cancelled))
		dev.ListCancelled(cancelled, c.Mean, second)
		d.Work.Wait(dev)
		slices.SortFunc(cancelled, func(a, b compute.ColumnMoments) int { return cmp.Compare(a.Column, b.Column) })
		columns, means, squares := d.centreExactly(c, s, cancelled)
		dev.Put(c.Mean, columns, make([]float64, len(columns))) // since their squares are centred already
		dev.Put(second, columns, squares)
		dev.Scales(c.Square, c.Mean, second, &sums)
		dev.Put(c.Mean, columns, means)
		d.Work.Wait(dev)
	}
	if c.Mean != 0 && d.Intercept {
		dev.SetIntercepts(c.Mean, []float64{0})
	}
	c.Least, c.Largest = sums.StandIn(), sums.Largest
	c.leastStandard, c.largestStandard = c.Least, c.Largest
	return c
}

// measureDeviations is for one output. They are about the means, with or without an intercept.
func (d *Data) measureDeviations(c *Columns, s *Sample, arena *Arena) {
	dev, scratch, centred := d.single, NewArena(d.single), c
	defer scratch.Free()
	if c.Mean == 0 {
		centred = d.measureSingle(s, &scratch, true)
	}
	c.Deviation = arena.NewCols()
	dev.Deviations(c.Deviation, centred.Square, centred.Least)
	if centred.constant != nil {
		dev.Put(c.Deviation, centred.constant, vec.Filled(len(centred.constant), 1))
	}
	var sums compute.RatioSums
	variances := scratch.NewCols()
	dev.Cols().Times(variances, c.Deviation, c.Deviation)
	dev.Cols().Ratios(c.Square, variances, &sums)
	d.Work.Wait(dev)
	c.leastStandard, c.largestStandard = 1/sums.LargestInverse, sums.Largest
}

// StandardSquares bounds the squares of the columns whose coefficients H penalises.
func (c *Columns) StandardSquares() (least, largest float64) {
	return c.leastStandard, c.largestStandard
}

// Fetch makes the host's copy pending, unless it has one.
func (c *Columns) Fetch() {
	if c.square != nil {
		return
	}
	fetch := func(v compute.Cols) (entries []float64) {
		if v != 0 {
			entries = make([]float64, c.dev.Cols().Len())
			c.dev.Cols().Fetch(entries, v)
		}
		return entries
	}
	c.square, c.mean, c.deviation = fetch(c.Square), fetch(c.Mean), fetch(c.Deviation)
}

// Squares is the host's copy of the Square. It waits for that, unless Fetch has
// asked for it: then its caller has waited.
func (c *Columns) Squares() []float64 {
	if c.square == nil {
		c.Fetch()
		c.work.Wait(c.dev)
	}
	return c.square
}

// Deviations is the host's copy of the Deviation, as for Squares: nil for none.
func (c *Columns) Deviations() []float64 {
	if c.Deviation != 0 {
		c.Squares()
	}
	return c.deviation
}

// IsConstant is for a feature of a problem with an intercept and one output.
func (c *Columns) IsConstant(j int) bool {
	return c.Squares()[j] <= c.Least || slices.Contains(c.constant, int32(j))
}

// selected returns the Columns of a selection, whose vectors an arena makes.
func (c *Columns) selected(arena *Arena) *Columns {
	pick := func(all compute.Cols) (some compute.Cols) {
		if all != 0 {
			some = arena.NewCols()
			arena.dev.Gather(some, all)
		}
		return some
	}
	return &Columns{
		Mean: pick(c.Mean), Square: pick(c.Square), Deviation: pick(c.Deviation), dev: arena.dev, work: c.work,
		Least: c.Least, Largest: c.Largest, leastStandard: c.leastStandard, largestStandard: c.largestStandard,
	}
}

// centreExactly takes a second pass over columns whose moments cancel, as a
// timestamp's do. It returns their means and Squares, and lists the constant ones.
func (d *Data) centreExactly(c *Columns, s *Sample, cancelled []compute.ColumnMoments) (columns []int32, means, squares []float64) {
	const roundingOnly = 1e-28 // is the share of its second moment that a constant column seems to vary by
	sums := d.momentsAbout(s, cancelled)
	d.Team.Sum(sums)
	for k, m := range cancelled {
		square := sums[2*k+1] - sums[2*k]*sums[2*k]
		if !(square > roundingOnly*m.Second) {
			c.constant, square = append(c.constant, int32(m.Column)), m.Second
		}
		columns, means, squares = append(columns, int32(m.Column)), append(means, m.First+sums[2*k]), append(squares, square)
	}
	return columns, means, squares
}

// momentsAbout returns two for each column, about its first moment, over this process's rows.
func (d *Data) momentsAbout(s *Sample, columns []compute.ColumnMoments) (sums []float64) {
	if a, remote := d.Matrix.(role.Remote); remote {
		chosen, centres := make([]int32, len(columns)), make([]float64, len(columns))
		for k, m := range columns {
			chosen[k], centres[k] = int32(m.Column), m.First
		}
		shares := make([]float64, d.Rows)
		for i := range shares {
			shares[i] = s.Share(i)
		}
		for _, survey := range a.Survey(chosen, centres, shares) {
			sums = append(sums, survey.First, survey.Second)
		}
		return sums
	}
	sums = make([]float64, 2*len(columns))
	a, readable := d.Matrix.(role.ColumnReader)
	if !readable {
		for k, m := range columns {
			for i, v := range d.multiplyOut(int(m.Column)) {
				off := v - m.First
				sums[2*k], sums[2*k+1] = sums[2*k]+s.Share(i)*off, sums[2*k+1]+s.Share(i)*off*off
			}
		}
		return sums
	}
	for i := range d.Rows {
		w := s.Share(i)
		for k, m := range columns {
			off := a.At(i, int(m.Column)) - m.First
			sums[2*k] += w * off
			sums[2*k+1] += w * off * off
		}
	}
	return sums
}

// Even returns the natural metric with the mean of its first features in the place of each.
func (c *Columns) Even(features int) []float64 {
	metric := slices.Clone(c.Squares())
	copy(metric, vec.Filled(features, simd.Sum(metric[:features])/float64(features)))
	return metric
}

// multiplyOut returns a column as the product with a unit vector.
func (d *Data) multiplyOut(j int) []float64 {
	scratch, column := NewArena(d.single), make([]float64, d.Rows)
	defer scratch.Free()
	unit := scratch.NewPoint()
	d.single.Put(unit.X, []int32{int32(j)}, []float64{1})
	d.single.SetCentre(0)
	d.single.Mul(unit.Z, unit.X)
	d.single.Rows().Read(column, unit.Z)
	return column
}
