package sparsechol

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/synth"
)

type edge struct{ from, to int32 }

func graphOf(n, width int, edges []edge) *Graph {
	lists, g := make([][]int32, n), &Graph{Offsets: []int{0}, Width: width}
	for _, e := range edges {
		lists[e.from], lists[e.to] = append(lists[e.from], e.to), append(lists[e.to], e.from)
	}
	for _, list := range lists {
		slices.Sort(list)
		g.Neighbours = append(g.Neighbours, slices.Compact(list)...)
		g.Offsets = append(g.Offsets, len(g.Neighbours))
	}
	return g
}

func grid(height, width, reach int) (edges []edge) {
	for p := range height * width {
		for down := range min(reach+1, height-p/width) {
			for across := max(-reach, -(p % width)); across <= min(reach, width-1-p%width); across++ {
				if q := p + down*width + across; q > p {
					edges = append(edges, edge{int32(p), int32(q)})
				}
			}
		}
	}
	return edges
}

func linked(n, count int, pick func(k int) (from, to int)) (edges []edge) {
	for k := range count {
		if from, to := pick(k); from != to && from < n {
			edges = append(edges, edge{int32(from), int32(to)})
		}
	}
	return edges
}

// laplacian gives the edges random weights, and returns the matrix's values and its product with x.
func laplacian(f Factor, edges []edge, ridge float64, x []float64) (values, product []float64) {
	random := synth.Rand(2)
	values, product = make([]float64, f.Values()), floats.ScaleTo(make([]float64, len(x)), ridge, x)
	for i := range int32(len(x)) {
		values[f.Slot(i, i)] = ridge
	}
	for _, e := range edges {
		w := math.Exp(random.NormFloat64())
		values[f.Slot(e.from, e.from)] += w
		values[f.Slot(e.to, e.to)] += w
		values[f.Slot(e.from, e.to)] -= w
		product[e.from] += w * (x[e.from] - x[e.to])
		product[e.to] -= w * (x[e.from] - x[e.to])
	}
	return values, product
}

func TestSolvesAndStaysSparse(t *testing.T) {
	random := synth.Rand(1)
	for name, c := range map[string]struct {
		n, width int
		edges    []edge
		perNode  float64
	}{
		"no edges":      {50, 0, nil, 1},
		"band":          {500, 0, grid(1, 500, 3), 4},
		"image":         {60 * 45, 45, grid(60, 45, 1), 35},
		"wide stencil":  {40 * 40, 40, grid(40, 40, 2), 85},
		"unknown image": {60 * 45, 0, grid(60, 45, 1), 45},
		"tree":          {3000, 0, linked(3000, 3000, func(k int) (int, int) { return k, k / 3 }), 20},
		"star":          {900, 0, linked(900, 900, func(k int) (int, int) { return k, 0 }), 3},
		"scattered":     {700, 0, linked(700, 500, func(int) (int, int) { return random.IntN(700), random.IntN(700) }), 12},
		"dense":         {150, 0, grid(1, 150, 150), 76},
	} {
		f := Plan(graphOf(c.n, c.width, c.edges), math.MaxInt32)
		if got := f.Size().Entries / float64(c.n); got > c.perNode {
			t.Errorf("%s: the factor has %.1f entries for each node, want at most %v", name, got, c.perNode)
		}
		for _, ridge := range []float64{1, 1e-3, 0} {
			want := synth.Vector(random, c.n)
			values, product := laplacian(f, c.edges, ridge, want)
			got := slices.Clone(product)
			f.Factor(values)
			f.Solve(got)
			if _, again := laplacian(f, c.edges, ridge, got); !floats.EqualApprox(again, product, 1e-8) || ridge > 0 && !floats.EqualApprox(got, want, 1e-8) {
				t.Errorf("%s, with a ridge of %v: the solution is off by %v", name, ridge, floats.Distance(got, want, 2))
			}
		}
	}
}

func TestRefusesAFactorThatIsTooLarge(t *testing.T) {
	const n = 5000
	random := synth.Rand(1)
	expander := linked(n, 5*n, func(int) (int, int) { return random.IntN(n), random.IntN(n) })
	if f := Plan(graphOf(n, 0, expander), 100*n); f != nil {
		t.Errorf("got a factor of %+v", f.Size())
	}
}
