package stack

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
)

// block is this process's share of a coupling.Block.
type block struct {
	*coupling.Block
	from, to int
	dev      compute.Device
	rows     compute.Space[compute.Rows]
	parts    []compute.Rows // by A's handle
	scratch  compute.Rows

	fit  compute.Fit
	step compute.RowStep
	// stiffness turns a fit's σ into a penalty's. A constraint has each row's as its weight.
	stiffness float64
	// measure is the fit of a constraint whose value is its Breach.
	measure compute.Fit
	// norms has the most that a step of length 1 in the natural metric changes each row, of all ranks.
	norms []float64
}

func newBlock(whole *coupling.Block, dev compute.Device, from, to int) *block {
	b := &block{Block: whole, from: from, to: to, dev: dev, rows: dev.Rows()}
	b.scratch, b.fit = b.rows.New(), compute.Fit{Loss: whole.Loss, Targets: b.rows.New()}
	if whole.Targets != nil {
		b.rows.Write(b.fit.Targets, whole.Targets[from:to])
	}
	if whole.Weights != nil {
		b.fit.Weights = b.rows.New()
		b.rows.Write(b.fit.Weights, whole.Weights[from:to])
	}
	if whole.Constrains() {
		b.fit.Weights = b.rows.New()
		b.measure = compute.Fit{Loss: whole.Loss, Targets: b.fit.Targets, Weights: b.rows.New(), Scale: 1, Sigma: 1}
	}
	return b
}

// Units is what a fit's rows are measured against.
type Units struct {
	// Squares is the natural metric, in which a step of length 1 moves the predictions by 1.
	Squares []float64
	// Spread is the change in the predictions that changes the fit by its own value, at the rate of the Slope.
	Spread, Slope float64
	// Curvature is about the loss's.
	Curvature float64
	// Smooth says that A's loss is.
	Smooth bool
	Tol    float64
}

// Calibrate weighs the rows so that, smoothed with the same σ, they are about as stiff as A's. It
// comes before any fit is smoothed, and before Breach.
func (d *Device) Calibrate(u Units) {
	d.units = u
	for _, b := range d.blocks {
		b.norms = coupling.Squares(b.K, u.Squares)
		var total, rows float64
		for i, square := range b.norms {
			if square > 0 {
				total, rows = total+b.Weight(i)*square, rows+1
			}
			b.norms[i] = cmp.Or(math.Sqrt(square), 1/u.Spread)
		}
		b.stiffness = max(rows, 1) / cmp.Or(total, 1)
		if b.Constrains() {
			b.write(b.fit.Weights, func(i int) float64 { return 1 / (b.norms[i] * b.norms[i]) })
			b.write(b.measure.Weights, func(i int) float64 { return math.Pow(b.size(i, u), -2) })
		}
	}
}

// Units is the last that Calibrate was given.
func (d *Device) Units() Units { return d.units }

// size is what a row's violation is relative to. It is 1, unless the row's own numbers are
// smaller, or so large that the tolerance would be lost in their rounding.
func (b *block) size(i int, u Units) float64 {
	const rounding = 1e-14
	natural := math.Abs(b.Target(i)) + u.Spread*b.norms[i]
	return max(min(1, natural), min(1, rounding/u.Tol)*natural)
}

func (b *block) write(dst compute.Rows, entry func(i int) float64) {
	values := make([]float64, b.to-b.from)
	for k := range values {
		values[k] = entry(b.from + k)
	}
	b.rows.Write(dst, values)
}

func (b *block) read(v compute.Rows) []float64 {
	values := make([]float64, b.to-b.from)
	b.rows.Read(values, b.part(v))
	return values
}

// Norms has, for each row of a block, the most that a step of length 1 in the natural metric changes it.
func (d *Device) Norms(block int) []float64 { return d.blocks[block].norms }

// ReadPart returns a block's part of a vector. Every rank calls it, and gets all rows.
func (d *Device) ReadPart(block int, v compute.Rows) []float64 {
	return d.team.Gather(d.blocks[block].read(v))
}

// WritePart sets that from all rows. It follows any Write of A's part.
func (d *Device) WritePart(block int, dst compute.Rows, values []float64) {
	b := d.blocks[block]
	b.rows.Write(b.part(dst), values[b.from:b.to])
}

// Breach makes pending half the sum of the squares of the constraints' violations, each over its row's size.
func (d *Device) Breach(z compute.Rows, breach *float64) {
	d.overConstraints(breach, func(b *block, part *float64) { b.dev.Evaluate(&b.measure, compute.Mix{Y: b.part(z)}, 0, 0, part) })
}

// PriceSquare makes pending the sum of the squares of the constraints' multipliers, each times its row's size.
func (d *Device) PriceSquare(u compute.Rows, square *float64) {
	d.overConstraints(square, func(b *block, part *float64) {
		b.rows.Over(b.scratch, b.part(u), b.measure.Weights)
		b.rows.Dot(b.scratch, b.part(u), part)
	})
}

func (d *Device) overConstraints(sum *float64, take func(b *block, part *float64)) {
	d.overwrite(sum)
	*sum = 0
	for _, b := range d.blocks {
		if b.Constrains() {
			part := &d.slot().line.Value
			take(b, part)
			d.add(sum, part)
		}
	}
}

// A projection of the slopes is rare and steered by the host, which therefore takes the blocks' part of it.

// Leeway gives a block's slopes far more than a smooth loss's, since within their range they move for nothing.
func (d *Device) Leeway(f *compute.Fit, dst, u compute.Rows) {
	// An unbounded range counts as so many typical slopes, which leaves the Gram matrix ten digits.
	const cheaper, widest = 1e3, 1e3
	d.Device.Leeway(f, dst, u)
	factor := 1.0
	if d.units.Smooth {
		factor = cheaper / d.units.Spread
	}
	for _, b := range d.blocks {
		slopes := b.read(u)
		b.write(b.part(dst), func(i int) float64 {
			if !f.Stacked {
				return 0
			}
			return factor * min(b.room(slopes, i, d.variation), widest*d.units.Slope/b.norms[i]) / b.norms[i]
		})
	}
}

// room is how far the slope of a row is from the edge of its range.
func (b *block) room(slopes []float64, i int, variation float64) float64 {
	switch b.Loss.Kind {
	case objective.Equal:
		return math.Inf(1)
	case objective.AtMost:
		return max(0, slopes[i-b.from])
	}
	return max(0, variation*b.Weight(i)-b.length(slopes, i))
}

// length is that of a row's slope, or of its pair's.
func (b *block) length(slopes []float64, i int) float64 {
	own := slopes[i-b.from]
	if b.Loss.Kind != objective.Length {
		return math.Abs(own)
	}
	other := slopes[(i-b.from)^1]
	return math.Sqrt(own*own + other*other)
}

func (d *Device) ShiftSlopes(f *compute.Fit, u, leeway, dz compute.Rows) {
	const cancelled = 1e-6 // as in objective.Loss.Shift
	d.Device.ShiftSlopes(f, u, leeway, dz)
	for _, b := range d.blocks {
		slopes, leeways, moves := b.read(u), b.read(leeway), b.read(dz)
		for k, before := range slopes {
			slopes[k] -= leeways[k] * moves[k]
			if math.Abs(slopes[k]) < cancelled*math.Abs(before) {
				slopes[k] = 0
			}
		}
		b.confine(slopes, d.variation)
		b.rows.Write(b.part(u), slopes)
	}
}

// confine brings this process's slopes within their range.
func (b *block) confine(slopes []float64, variation float64) {
	for k := 0; k < len(slopes) && b.Loss.Kind != objective.Equal; k += b.Loss.Span() {
		switch limit := variation * b.Weight(b.from+k); b.Loss.Kind {
		case objective.AtMost:
			slopes[k] = max(0, slopes[k])
		case objective.Absolute:
			slopes[k] = max(-limit, min(limit, slopes[k]))
		default:
			if norm := b.length(slopes, b.from+k); norm > limit {
				slopes[k], slopes[k+1] = slopes[k]*(limit/norm), slopes[k+1]*(limit/norm)
			}
		}
	}
}

// UsualVariation is a strength at which the penalty's slopes can match those of the whole fit.
func (d *Device) UsualVariation() float64 {
	return d.units.Slope * math.Sqrt(d.blocks[0].stiffness)
}

// NeededVariation is the least strength whose range holds the penalty's slopes. Every rank calls it.
func (d *Device) NeededVariation(u compute.Rows) float64 {
	most := []float64{0}
	if b := d.blocks[0]; !b.Constrains() {
		slopes := b.read(u)
		for i := b.from; i < b.to; i++ {
			most[0] = max(most[0], b.length(slopes, i)/b.Weight(i))
		}
	}
	d.team.Max(most)
	return most[0]
}
