package coupling

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// Builder gathers the rows of a Coupling. Its arguments have been checked.
type Builder struct {
	variation, atMost, equal *Block
}

// NewBuilder is for an x with so many entries.
func NewBuilder(cols int) *Builder {
	return &Builder{newBlock(objective.Absolute, cols), newBlock(objective.AtMost, cols), newBlock(objective.Equal, cols)}
}

func newBlock(kind objective.Kind, cols int) *Block {
	return &Block{Loss: objective.Loss{Kind: kind}, K: &csr.Matrix{Cols: cols, Offsets: []int64{0}}}
}

func (b *Block) reserve(rows, perRow int) {
	k := b.K
	k.Offsets, k.Indices, k.Values = slices.Grow(k.Offsets, rows), slices.Grow(k.Indices, rows*perRow), slices.Grow(k.Values, rows*perRow)
}

// put adds an entry to the row under way, to the right of the others.
func (b *Block) put(column int, value float64) {
	b.K.Indices, b.K.Values = append(b.K.Indices, int32(column)), append(b.K.Values, value)
}

func (b *Block) endRow() {
	b.K.Rows, b.K.Offsets = b.K.Rows+1, append(b.K.Offsets, int64(len(b.K.Indices)))
}

// difference adds the row x[to] − x[from].
func (b *Block) difference(from, to int) {
	if from < to {
		b.put(from, -1)
		b.put(to, 1)
	} else {
		b.put(to, 1)
		b.put(from, -1)
	}
	b.endRow()
}

// Coupling returns what has been gathered, or nil for nothing.
func (b *Builder) Coupling() *Coupling {
	blocks := slices.DeleteFunc([]*Block{b.variation, b.atMost, b.equal}, func(own *Block) bool { return own.K.Rows == 0 })
	if len(blocks) == 0 {
		return nil
	}
	return &Coupling{Blocks: blocks}
}

// Differences penalises those of some order along a sequence of columns.
func (b *Builder) Differences(sequence []int, order int) {
	stencil := []float64{1}
	for range order {
		stencil = append(stencil, 0)
		for k := len(stencil) - 1; k > 0; k-- {
			stencil[k] = stencil[k-1] - stencil[k]
		}
		stencil[0] = -stencil[0]
	}
	b.variation.reserve(len(sequence), order+1)
	places, sorted := make([]int, order+1), slices.IsSorted(sequence)
	for k := range places {
		places[k] = k
	}
	for first := 0; first+order < len(sequence); first++ {
		window := sequence[first:]
		if !sorted {
			slices.SortFunc(places, func(p, q int) int { return window[p] - window[q] })
		}
		for _, k := range places {
			b.variation.put(window[k], stencil[k])
		}
		b.variation.endRow()
	}
}

// Image penalises the differences of some order down and across an image, which x holds row by row.
func (b *Builder) Image(height, width, order int) {
	b.variation.reserve(2*height*width, order+1)
	line := func(first, count, stride int) {
		sequence := make([]int, count)
		for k := range sequence {
			sequence[k] = first + k*stride
		}
		b.Differences(sequence, order)
	}
	for i := range height {
		line(i*width, width, 1)
	}
	if order > 1 {
		for j := range width {
			line(j, height, width)
		}
		return
	}
	for pixel := range (height - 1) * width { // in the order of x, which the products prefer
		b.variation.difference(pixel, pixel+width)
	}
}

// IsotropicImage penalises the length of each pixel's differences down and across.
func (b *Builder) IsotropicImage(height, width int) {
	own := b.variation
	own.Loss.Kind = objective.Length
	own.reserve(2*height*width, 2)
	towards := func(pixel, neighbour int, inside bool) {
		if inside {
			own.difference(pixel, neighbour)
		} else {
			own.endRow()
		}
	}
	for pixel := range height*width - 1 {
		towards(pixel, pixel+width, pixel < (height-1)*width)
		towards(pixel, pixel+1, pixel%width < width-1)
	}
}

// Edge penalises the difference of two columns.
func (b *Builder) Edge(from, to int, weight float64) {
	if from != to && weight > 0 {
		b.variation.difference(from, to)
		b.variation.Weights = append(b.variation.Weights, weight)
	}
}

// Matrix penalises each entry of D·x. It is the only penalty.
func (b *Builder) Matrix(d *csr.Matrix) { b.variation.K = d }

// Limits requires lower(i) ≤ (C·x)ᵢ ≤ upper(i). It comes before any other constraint.
func (b *Builder) Limits(c *csr.Matrix, lower, upper func(i int) float64) {
	for i := range c.Rows {
		add := func(to *Block, sign, limit float64) {
			if math.IsInf(limit, 0) {
				return
			}
			columns, values := c.Row(i)
			for k, j := range columns {
				to.put(int(j), sign*values[k])
			}
			to.endRow()
			to.Targets, to.Origins = append(to.Targets, sign*limit), append(to.Origins, Origin{i, sign})
		}
		if lower(i) == upper(i) {
			add(b.equal, 1, upper(i))
		} else {
			add(b.atMost, -1, lower(i))
			add(b.atMost, 1, upper(i))
		}
	}
}

// Sum requires that of x.
func (b *Builder) Sum(total float64) {
	for j := range b.equal.K.Cols {
		b.equal.put(j, 1)
	}
	b.equal.endRow()
	b.equal.Targets = append(b.equal.Targets, total)
}

// Monotone requires that x never moves against a direction along a sequence of columns.
func (b *Builder) Monotone(sequence []int, direction float64) {
	b.atMost.reserve(len(sequence), 2)
	for k := 1; k < len(sequence); k++ {
		if direction > 0 {
			b.atMost.difference(sequence[k], sequence[k-1])
		} else {
			b.atMost.difference(sequence[k-1], sequence[k])
		}
		b.atMost.Targets = append(b.atMost.Targets, 0)
	}
}
