package sparsechol

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// fronts is Uᵀ·U by the multifrontal method. Each part of a dissection is eliminated in a dense
// matrix with the later nodes that it touches, and hands what it leaves of those to its parent.
type fronts struct {
	order, place []int32
	fronts       []front
	// The matrix's entries by rows of the order, each from its diagonal on, with their columns in
	// the order and in their front.
	starts         []int
	columns, local []int32
	size           Size
	widest         int

	upper, stack, dense, panels, permuted, gathered, minusOnes []float64
}

type front struct {
	part
	// border is the later nodes, in order, and inParent their places in the parent's front.
	border, inParent []int32
	below            []int32 // the children, the latest first
	upper            int     // where its rows of U begin, each with the reciprocal of its diagonal
}

func (f *front) pivots() int { return int(f.end - f.first) }
func (f *front) width() int  { return f.pivots() + len(f.border) }

func triangle(n int) int { return n * (n + 1) / 2 }

func newFronts(g *Graph, mostEntries float64) *fronts {
	d := dissect(g, mostEntries)
	if d == nil {
		return nil
	}
	n := g.nodes()
	f := &fronts{order: d.order, place: make([]int32, n), fronts: make([]front, len(d.parts)), starts: make([]int, 1, n+1)}
	for at, node := range f.order {
		f.place[node] = int32(at)
	}
	f.columns = make([]int32, 0, n+len(g.Neighbours)/2)
	for at, node := range f.order {
		f.columns = append(f.columns, int32(at))
		for _, other := range g.of(node) {
			if f.place[other] > int32(at) {
				f.columns = append(f.columns, f.place[other])
			}
		}
		f.starts = append(f.starts, len(f.columns))
	}
	f.local = make([]int32, len(f.columns))
	var orphans []int32
	seenBy, local := slices.Repeat([]int32{-1}, n), make([]int32, n)
	for k, own := range d.parts {
		rest := len(orphans) - own.children
		f.fronts[k] = front{part: own, below: slices.Clone(orphans[rest:]), upper: int(f.size.Entries)}
		slices.Reverse(f.fronts[k].below)
		orphans = append(orphans[:rest], int32(k))
		f.findBorder(k, seenBy, local)
		if f.size.Entries > mostEntries {
			return nil
		}
	}
	return f
}

func (f *fronts) findBorder(k int, seenBy, local []int32) {
	own := &f.fronts[k]
	from, to := f.starts[own.first], f.starts[own.end]
	touch := func(nodes []int32) {
		for _, node := range nodes {
			if node >= own.end && seenBy[node] != int32(k) {
				seenBy[node], own.border = int32(k), append(own.border, node)
			}
		}
	}
	touch(f.columns[from:to])
	for _, child := range own.below {
		touch(f.fronts[child].border)
	}
	slices.Sort(own.border)

	for node := own.first; node < own.end; node++ {
		local[node] = node - own.first
	}
	for at, node := range own.border {
		local[node] = int32(own.pivots() + at)
	}
	for at := from; at < to; at++ {
		f.local[at] = local[f.columns[at]]
	}
	for _, child := range own.below {
		c := &f.fronts[child]
		c.inParent = make([]int32, len(c.border))
		for at, node := range c.border {
			c.inParent[at] = local[node]
		}
	}
	width, border := float64(own.width()), float64(len(own.border))
	f.size.Entries += float64(triangle(own.width()) - triangle(len(own.border)))
	f.size.Flops += (width*width*width - border*border*border) / 3
	f.widest = max(f.widest, own.width())
}

func (f *fronts) Size() Size  { return f.size }
func (f *fronts) Values() int { return len(f.columns) }

func (f *fronts) Slot(i, j int32) int32 {
	row, column := min(f.place[i], f.place[j]), max(f.place[i], f.place[j])
	return int32(f.starts[row] + slices.Index(f.columns[f.starts[row]:], column))
}

const (
	// pivotsAtOnce balances their own elimination, row by row, against the depth of the product that follows.
	pivotsAtOnce = 24
	// overhang is how far a tile of that product may reach beyond a front.
	overhang = gemm.MaxHeight
)

func (f *fronts) Factor(values []float64) {
	if f.upper == nil {
		f.upper, f.dense = make([]float64, int(f.size.Entries)), make([]float64, (f.widest+overhang)*(f.widest+overhang))
		f.panels, f.minusOnes = make([]float64, pivotsAtOnce*(f.widest+gemm.MaxWidth)), vec.Filled(gemm.MaxWidth, -1)
		f.permuted, f.gathered = make([]float64, len(f.order)), make([]float64, f.widest)
	}
	f.stack = f.stack[:0]
	for k := range f.fronts {
		own := &f.fronts[k]
		width, stride := own.width(), own.width()+overhang
		f.assemble(own, values, stride)
		for from := 0; from < own.pivots(); from += pivotsAtOnce {
			to := min(own.pivots(), from+pivotsAtOnce)
			f.eliminate(own, values, from, to, stride)
			f.update(from, to, width, stride)
		}
		upper := f.upper[own.upper:]
		for i := range width {
			if row := f.dense[i*stride:][i:width]; i < own.pivots() {
				upper = upper[copy(upper, row):]
			} else {
				f.stack = append(f.stack, row...)
			}
		}
	}
}

// assemble adds up the matrix's own rows, and what the children have left.
func (f *fronts) assemble(own *front, values []float64, stride int) {
	clear(f.dense[:own.width()*stride])
	for i := range own.pivots() {
		row, node := f.dense[i*stride:], int(own.first)+i
		for at := f.starts[node]; at < f.starts[node+1]; at++ {
			row[f.local[at]] = values[at]
		}
	}
	for _, child := range own.below {
		places := f.fronts[child].inParent
		rest := len(f.stack) - triangle(len(places))
		left := f.stack[rest:]
		for i, place := range places {
			row, later := f.dense[int(place)*stride:], places[i:]
			for k, v := range left[:len(later)] {
				row[later[k]] += v
			}
			left = left[len(later):]
		}
		f.stack = f.stack[:rest]
	}
}

// eliminate turns some rows of the front into those of U.
func (f *fronts) eliminate(own *front, values []float64, from, to, stride int) {
	width := own.width()
	for i := from; i < to; i++ {
		row := f.dense[i*stride:][i:width]
		for earlier := from; earlier < i; earlier++ {
			if above := f.dense[earlier*stride:][i:width]; above[0] != 0 {
				simd.Combine(row, 1, row, -above[0], above)
			}
		}
		inverse := 0.0
		if row[0] > lostPivot*values[f.starts[int(own.first)+i]] {
			inverse = 1 / math.Sqrt(row[0])
		}
		simd.Scale(row, inverse, row)
		row[0] = inverse
	}
}

// update takes the product of those rows with themselves off the rest of the front.
func (f *fronts) update(from, to, width, stride int) {
	kernel, depth := gemm.Doubles(), to-from
	panel := func(first int) []float64 { return f.panels[(first-to)*depth:] }
	for first := to; first < width; first += kernel.Width {
		cols := min(kernel.Width, width-first)
		for d := range depth {
			packed := panel(first)[d*kernel.Width:][:kernel.Width]
			clear(packed[copy(packed, f.dense[(from+d)*stride+first:][:cols]):kernel.Reach(cols)])
		}
	}
	for first := to; first < width; first += kernel.Width {
		cols := min(kernel.Width, width-first)
		for i := to; i < first+cols; i += kernel.Height {
			within := (i - to) % kernel.Width
			kernel.Tile(f.dense[i*stride+first:], stride, cols, depth, panel(i - within)[within:], panel(first), f.minusOnes)
		}
	}
}

func (f *fronts) Solve(v []float64) {
	x := f.permuted
	for at, node := range f.order {
		x[at] = v[node]
	}
	for k := range f.fronts {
		own := &f.fronts[k]
		y, upper := f.gathered[:own.width()], f.upper[own.upper:]
		clear(y[copy(y, x[own.first:own.end]):])
		for i := range own.pivots() {
			row := upper[:len(y)-i]
			known := y[i] * row[0]
			simd.Combine(y[i+1:], 1, y[i+1:], -known, row[1:])
			x[int(own.first)+i], upper = known, upper[len(row):]
		}
		for at, node := range own.border {
			x[node] += y[own.pivots()+at]
		}
	}
	for k := len(f.fronts) - 1; k >= 0; k-- {
		own := &f.fronts[k]
		y, end := f.gathered[:own.width()], own.upper+triangle(own.width())-triangle(len(own.border))
		for at, node := range own.border {
			y[own.pivots()+at] = x[node]
		}
		for i := own.pivots() - 1; i >= 0; i-- {
			row := f.upper[end-(len(y)-i) : end]
			y[i] = (x[int(own.first)+i] - simd.Dot(row[1:], y[i+1:])) * row[0]
			x[int(own.first)+i], end = y[i], end-len(row)
		}
	}
	for at, node := range f.order {
		v[node] = x[at]
	}
}
