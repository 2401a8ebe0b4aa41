package hessian

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/cholesky"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/sparsechol"
)

// sparse factors the products of the short rows. A few long ones of K, such as a sum, are added
// by Woodbury's identity. Of an A that has any, or that the host cannot read, it takes the diagonal.
type sparse struct {
	s       *System
	plan    sparsechol.Factor
	data    *outerProducts // nil for the diagonal
	blocks  []*outerProducts
	long    []longRow
	pairs   float64
	corners []int32 // the slots of the diagonal

	ofData, values, scratch []float64
	capacitance             *cholesky.Factor
}

type longRow struct {
	block, row int
	solved     []float64 // the sparse factor's inverse times the row
}

const (
	// A row is long from so many entries, whose products would fill more of the factor than they are worth.
	longRowFrom = 64
	// Each long row takes a solve for each factorisation.
	mostLongRows = 100
	// Neither the factor nor the products may have more entries. The factor then takes 2 GB.
	mostEntries = 1 << 28
)

// pairsOf counts the products within the rows that are shorter than some length.
func pairsOf(k *csr.Matrix, length int) (pairs float64) {
	for i := range k.Rows {
		if n := int(k.Offsets[i+1] - k.Offsets[i]); n < length {
			pairs += float64(n * (n + 1) / 2)
		}
	}
	return pairs
}

// newSparse returns nil if the factor would be too large.
func newSparse(s *System) *sparse {
	f, p := &sparse{s: s}, s.p
	for at, b := range s.blocks {
		f.blocks, f.pairs = append(f.blocks, &outerProducts{k: b.K, span: b.Loss.Span()}), f.pairs+pairsOf(b.K, longRowFrom)
		for i := range b.K.Rows {
			if b.K.Offsets[i+1]-b.K.Offsets[i] >= longRowFrom {
				f.long = append(f.long, longRow{block: at, row: i})
			}
		}
	}
	if len(f.long) > mostLongRows || f.pairs > mostEntries {
		return nil
	}
	if a, ok := p.Matrix.(role.Sparse); ok && !p.Disjoint && p.Team.Size() == 1 && p.Outputs == 1 {
		if pairs := pairsOf(a.Matrix, math.MaxInt); pairs <= mostEntries && pairs == pairsOf(a.Matrix, longRowFrom) {
			f.data = &outerProducts{k: a.Matrix, span: 1}
			if f.analyse(append([]*outerProducts{f.data}, f.blocks...)) {
				return f
			}
			f.data = nil
		}
	}
	if !f.analyse(f.blocks) {
		return nil
	}
	return f
}

func (f *sparse) analyse(sources []*outerProducts) (fits bool) {
	g := graphOf(f.s.order(), sources)
	if f.s.p.Coupling != nil {
		g.Width = f.s.p.Coupling.Width
	}
	f.plan = sparsechol.Plan(g, mostEntries)
	return f.plan != nil
}

func (f *sparse) exact() bool {
	p := f.s.p
	return len(f.long) == 0 && (p.Disjoint || f.data != nil && !p.Intercept)
}

func (f *sparse) times() (factor, solve float64) {
	const perPair = 2 // nanoseconds
	factor, solve = sparseTimes(f.plan.Size(), f.s.dev.Costs())
	return factor + perPair*f.pairs + float64(len(f.long))*solve, solve
}

func sparseTimes(size sparsechol.Size, costs compute.Costs) (factor, solve float64) {
	const perEntry, perEntrySolved = 6, 2 // nanoseconds, besides the flops of the large fronts
	return perEntry*size.Entries + costs.Flop*size.Flops, perEntrySolved * size.Entries
}

func (f *sparse) factor(c Curvatures) {
	n := int32(f.s.order())
	for j := int32(len(f.corners)); j < n; j++ {
		f.corners = append(f.corners, f.plan.Slot(j, j))
	}
	if !c.Same {
		f.takeData(c)
	}
	values := parallel.Resize(&f.values, len(f.ofData))
	copy(values, f.ofData)
	for at, theta := range c.Blocks {
		f.blocks[at].add(values, f.plan, theta)
	}
	for j, ridge := range c.Ridge {
		values[f.corners[j]] += min(ridge, held)
	}
	f.plan.Factor(values)
	if len(f.long) > 0 && c.Blocks != nil {
		f.factorLongRows(c)
	}
}

func (f *sparse) takeData(c Curvatures) {
	s, first := f.s, 0
	clear(parallel.Resize(&f.ofData, f.plan.Values()))
	if f.data != nil {
		s.dev.Rows().Read(parallel.Resize(&f.scratch, s.p.Rows), c.Rows)
		f.data.add(f.ofData, f.plan, Theta{Diagonal: f.scratch})
		first = s.p.H.Features
	}
	if first < s.order() {
		s.readDiagonal(parallel.Resize(&f.scratch, s.order()))
		for j := first; j < s.order(); j++ {
			f.ofData[f.corners[j]] = f.scratch[j]
		}
	}
}

// factorLongRows factors Θ⁻¹ + L·F⁻¹·Lᵀ, for those rows L and the sparse factor F.
func (f *sparse) factorLongRows(c Curvatures) {
	for k := range f.long {
		own := &f.long[k]
		clear(parallel.Resize(&own.solved, f.s.order()))
		columns, values := f.s.blocks[own.block].K.Row(own.row)
		for at, j := range columns {
			own.solved[j] = values[at]
		}
		f.plan.Solve(own.solved)
	}
	if f.capacitance == nil {
		f.capacitance = cholesky.New(nil)
	}
	f.capacitance.Reset()
	f.capacitance.Grow(len(f.long), func(dst []float64, i int) {
		own := f.long[i]
		for k, other := range f.long[:i+1] {
			dst[k] = f.dot(own, other.solved)
		}
		dst[i] += min(1/c.Blocks[own.block].Diagonal[own.row], held)
	})
}

func (f *sparse) dot(l longRow, v []float64) float64 {
	return coupling.DotRow(f.s.blocks[l.block].K, l.row, v)
}

func (f *sparse) solve(v []float64) {
	f.plan.Solve(v)
	if len(f.long) > 0 && f.s.c.Blocks != nil {
		weights := parallel.Resize(&f.scratch, len(f.long))
		for k, own := range f.long {
			weights[k] = f.dot(own, v)
		}
		f.capacitance.Solve(weights)
		for k, own := range f.long {
			simd.Combine(v, 1, v, -weights[k], own.solved)
		}
	}
	f.s.release(v)
}

// outerProducts adds up those of a matrix's short rows, each with itself and with any other of its term.
type outerProducts struct {
	k     *csr.Matrix
	span  int
	slots []int32 // of the products, in the order in which add takes them
}

// term returns the range of the entries of the rows from one on, which is empty for a long row.
func (o *outerProducts) term(first int) (from, to int64) {
	from, to = o.k.Offsets[first], o.k.Offsets[first+o.span]
	if to-from >= longRowFrom {
		return from, from
	}
	return from, to
}

func (o *outerProducts) findSlots(plan sparsechol.Factor) {
	o.slots = make([]int32, 0, int(pairsOf(o.k, longRowFrom))*o.span)
	for first := 0; first < o.k.Rows; first += o.span {
		from, to := o.term(first)
		for p := from; p < to; p++ {
			for q := from; q <= p; q++ {
				o.slots = append(o.slots, plan.Slot(o.k.Indices[p], o.k.Indices[q]))
			}
		}
	}
}

func (o *outerProducts) add(dst []float64, plan sparsechol.Factor, theta Theta) {
	if o.slots == nil {
		o.findSlots(plan)
	}
	k, slots := o.k, o.slots
	for first := 0; first < k.Rows; first += o.span {
		from, to := o.term(first)
		second := k.Offsets[first+1]
		for p := from; p < to; p++ {
			row, own := first, from
			if p >= second {
				row, own = first+1, second
			}
			for q := from; q < own; q++ {
				if theta.Cross != nil {
					product := theta.Cross[first/2] * k.Values[p] * k.Values[q]
					dst[slots[0]] += product
					if k.Indices[p] == k.Indices[q] { // then it is its own mirror image
						dst[slots[0]] += product
					}
				}
				slots = slots[1:]
			}
			weighted := theta.Diagonal[row] * k.Values[p]
			for at, v := range k.Values[own : p+1] {
				dst[slots[at]] += weighted * v
			}
			slots = slots[p+1-own:]
		}
	}
}

// graphOf joins the columns that share a term.
func graphOf(n int, sources []*outerProducts) *sparsechol.Graph {
	type term struct{ source, first int32 }
	each := func(visit func(t term, columns []int32)) {
		for at, o := range sources {
			for first := 0; first < o.k.Rows; first += o.span {
				from, to := o.term(first)
				visit(term{int32(at), int32(first)}, o.k.Indices[from:to])
			}
		}
	}
	ends := make([]int, n+1)
	each(func(_ term, columns []int32) {
		for _, j := range columns {
			ends[j+1]++
		}
	})
	for j := range n {
		ends[j+1] += ends[j]
	}
	terms := make([]term, ends[n]) // of each column in turn
	each(func(t term, columns []int32) {
		for _, j := range columns {
			terms[ends[j]], ends[j] = t, ends[j]+1
		}
	})

	g := &sparsechol.Graph{Offsets: make([]int, 1, n+1), Neighbours: make([]int32, 0, 2*len(terms))}
	seenBy, from := slices.Repeat([]int32{-1}, n), 0
	for j := range int32(n) {
		seenBy[j] = j
		for _, t := range terms[from:ends[j]] {
			o := sources[t.source]
			first, end := o.term(int(t.first))
			for _, other := range o.k.Indices[first:end] {
				if seenBy[other] != j {
					seenBy[other], g.Neighbours = j, append(g.Neighbours, other)
				}
			}
		}
		g.Offsets, from = append(g.Offsets, len(g.Neighbours)), ends[j]
	}
	return g
}
