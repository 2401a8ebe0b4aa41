// Package gram forms Gram matrices, and other products Bᵀ·A, from rows of any
// type on the micro-kernels of package gemm. Threads share no packed panel, so
// they meet only at the end.
package gram

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Source is a matrix that shows its rows a few at a time.
type Source interface {
	Shape() Shape
	// Show points a Block at some rows. Several threads call it at once.
	Show(b *Block, rows []int32)
	// Squares sets dst to Σᵢ cᵢaᵢⱼ².
	Squares(dst, c []float64)
}

// Shape describes a Source.
type Shape struct {
	Rows, Cols int
	Bytes      bool    // its Blocks hold bytes
	Scale      float64 // what they are to be multiplied by
}

type arithmetic int

const (
	inDoubles arithmetic = iota
	inSingles
	inIntegers
	inTriples
)

// Engine holds the scratch memory of one product at a time.
type Engine struct {
	Result
	workers []worker

	source     Source
	shape      Shape
	arithmetic arithmetic
	parts      int
	weights    []float64 // nil for ones
	some       []int32   // the columns of A that are B, unless it is all of A or given
	given      []float64 // B

	scales, leftScales []float64 // that bring columns into the range of float32
	factors            []float64 // that undo them
	leftFactors        []float64
	transposed         []float64
}

// New returns an Engine that runs on a pool.
func New(pool *parallel.Pool) *Engine { return &Engine{Result: Result{pool: pool}} }

// Gram writes rows of Aᵀ·diag(c)·A into dst, a stride apart: those listed, or
// all if the list is nil. No entry of c is negative. If rough, entry (i, j) may
// be off by about 1e-6 of the geometric mean of entries (i, i) and (j, j).
func (e *Engine) Gram(dst []float64, stride int, a Source, some []int32, c []float64, rough bool) {
	e.source, e.shape, e.some, e.given = a, a.Shape(), some, nil
	e.weights = c[:e.shape.Rows]
	height, cols := e.shape.Cols, e.shape.Cols
	if some != nil {
		height = len(some)
	}
	active, common := Survey(e.weights)
	e.arithmetic = choose(e.shape, height, common > 0, rough)
	factors := parallel.Resize(&e.factors, cols)
	if e.arithmetic == inSingles {
		e.normalise()
	} else {
		for j := range factors {
			factors[j] = e.shape.Scale
		}
	}
	left := pick(&e.leftFactors, factors, some, 0)
	if e.arithmetic >= inIntegers {
		simd.Scale(left, common, left)
	}
	e.multiply(dst, stride, height, active, some == nil)
	e.End(left, factors)
}

// MulT sets dst = Aᵀ·Y, where dst and Y have rows of k entries.
func (e *Engine) MulT(dst []float64, a Source, y []float64, k int) {
	e.source, e.shape, e.some, e.weights, e.arithmetic = a, a.Shape(), nil, nil, inDoubles
	e.given = y[:k*e.shape.Rows]
	// A result of whole tiles spares the last a copy. Its rows beyond k mean nothing.
	cols, tile := e.shape.Cols, gemm.Doubles().Height
	height := (k + tile - 1) / tile * tile
	product := parallel.Resize(&e.transposed, height*cols)
	e.multiply(product, cols, height, e.shape.Rows, false)
	e.End(nil, nil)
	simd.Transpose(dst, k, product, cols, k, cols)
	simd.Scale(dst[:k*cols], e.shape.Scale, dst)
}

// Survey counts the weights that are not 0, and returns their value if they
// have only one, or else 0.
func Survey(weights []float64) (active int, common float64) {
	active, _ = simd.Count(weights)
	first := slices.IndexFunc(weights, func(w float64) bool { return w != 0 })
	if first < 0 {
		return 0, 0
	}
	for _, w := range weights[first:] {
		if simd.OneIf(w != weights[first])&simd.OneIf(w != 0) == 1 {
			return active, 0
		}
	}
	return active, weights[first]
}

func choose(s Shape, height int, equal, rough bool) arithmetic {
	switch {
	case s.Bytes && equal && gemm.Pairs() != nil:
		return inIntegers
	case s.Bytes && equal && !simd.Vec:
		return inTriples
	case rough && height >= roughHeight && gemm.Singles() != nil:
		return inSingles
	}
	return inDoubles
}

// normalise scales each weighted column to the norm 2⁵⁰. No sum can then
// overflow float32, and a term that underflows is below 1e-68 of its diagonal.
func (e *Engine) normalise() {
	const norm = 1 << 50
	e.source.Squares(e.factors, e.weights)
	clear(parallel.Resize(&e.scales, len(e.factors)+gemm.MaxWidth))
	for j, squares := range e.factors {
		e.factors[j] = math.Sqrt(squares) / norm
		if squares > 0 {
			e.scales[j] = e.shape.Scale / e.factors[j]
		}
	}
	pick(&e.leftScales, e.scales, e.some, gemm.MaxWidth)
}

// pick copies the listed entries of a vector, or all for a nil list, and pads the copy.
func pick(dst *[]float64, all []float64, some []int32, padding int) []float64 {
	if some == nil {
		*dst = append((*dst)[:0], all...)
		return *dst
	}
	clear(parallel.Resize(dst, len(some)+padding))
	for k, j := range some {
		(*dst)[k] = all[j]
	}
	return *dst
}

// multiply has parts share out the rows of A if private results are small, and
// otherwise the result.
func (e *Engine) multiply(dst []float64, stride, height, active int, symmetric bool) {
	e.parts = partsFor(e.pool, active, height, e.shape.Cols)
	summands := 1
	if height*e.shape.Cols*(e.parts-1) <= privateEntries && active >= e.parts*min(height, gemm.Depth) {
		summands = e.parts
	}
	e.Begin(dst, stride, height, e.shape.Cols, summands, symmetric)
	e.workers = parallel.Extend(e.workers, e.parts)
	if height > 0 && e.shape.Cols > 0 {
		e.pool.Run(e.parts, (*product)(e))
	}
}
