package sparsechol

// band is L·D·Lᵀ in the given order. Each row is stored from its first entry to the diagonal,
// which holds the reciprocal of D.
type band struct {
	diagonals []int // the place of each
	entries   []float64
	flops     float64
}

func newBand(g *Graph) *band {
	b, end := &band{diagonals: make([]int, g.nodes())}, 0
	for i := range int32(g.nodes()) {
		first := i
		for _, j := range g.of(i) {
			first = min(first, j)
		}
		length := int(i-first) + 1
		end += length
		b.diagonals[i], b.flops = end-1, b.flops+float64(length)*float64(length)
	}
	return b
}

func (b *band) Values() int { return b.diagonals[len(b.diagonals)-1] + 1 }
func (b *band) Size() Size  { return Size{float64(b.Values()), b.flops} }

func (b *band) Slot(i, j int32) int32 { return int32(b.diagonals[max(i, j)]) - max(i-j, j-i) }

// reach is how many entries a row has before its diagonal.
func (b *band) reach(i int) int {
	if i == 0 {
		return 0
	}
	return b.diagonals[i] - b.diagonals[i-1] - 1
}

func (b *band) Factor(values []float64) {
	b.entries = append(b.entries[:0], values...)
	e := b.entries
	for i, diagonal := range b.diagonals {
		reach := b.reach(i)
		for back := reach - 1; back > 0; back-- { // the row of L·D, from left to right
			other := b.diagonals[i-back]
			for k := min(reach-back, b.reach(i-back)); k > 0; k-- {
				e[diagonal-back] -= e[diagonal-back-k] * e[other-k]
			}
		}
		pivot := e[diagonal]
		for back := reach; back > 0; back-- {
			scaled := e[diagonal-back] * e[b.diagonals[i-back]]
			pivot -= scaled * e[diagonal-back]
			e[diagonal-back] = scaled
		}
		e[diagonal] = 0
		if pivot > lostPivot*values[diagonal] {
			e[diagonal] = 1 / pivot
		}
	}
}

func (b *band) Solve(v []float64) {
	e := b.entries
	for i, diagonal := range b.diagonals {
		sum := v[i]
		for back := b.reach(i); back > 0; back-- {
			sum -= e[diagonal-back] * v[i-back]
		}
		v[i] = sum
	}
	for i, diagonal := range b.diagonals {
		v[i] *= e[diagonal]
	}
	for i := len(v) - 1; i > 0; i-- {
		for back, diagonal, known := b.reach(i), b.diagonals[i], v[i]; back > 0; back-- {
			v[i-back] -= e[diagonal-back] * known
		}
	}
}
