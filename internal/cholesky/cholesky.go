// Package cholesky keeps the Cholesky factor of a symmetric matrix that gains
// and loses rows and columns. gonum's cannot lose one, and refuses the singular
// matrices that are usual here. The bits do not depend on the number of threads.
package cholesky

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/gemm"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

// leastPivot is the share of its diagonal entry below which a pivot is rounding error.
const leastPivot = 1e-14

// Tuning.
const (
	flopGrain  = 1 << 19 // the fewest flops that are worth a thread
	entryGrain = 1 << 15 // the same for entries that are read or written once
	fewRows    = 3       // so many new rows are solved for one by one, not in tiles
)

// Factor is an upper triangular U with UᵀU = M, for a positive semidefinite M.
// A column that depends on the earlier ones gets the least pivot that rounding
// can resolve, and zeros in the rest of its row: those entries would be noise
// over a tiny pivot, and would spoil all later rows.
//
// U lies in the panels that package gemm multiplies, so nothing is ever packed,
// and nothing moves as it grows. Panel p is its columns from p·width on, down
// to the diagonal. Entries below the diagonal are 0.
type Factor struct {
	pool   *parallel.Pool
	kernel *gemm.Kernel[float64]
	width  int
	size   int
	panels [][]float64
	unused []float64 // the rest of the last allocation
	noise  []float64 // by row: an entry on U's diagonal that is no greater marks a dependent column
	vector []float64 // a right-hand side, in whole panels

	largest float64 // diagonal entry of M so far

	// The step under way. A closure would allocate.
	task  func(f *Factor, part int)
	parts int
	block interval // rows of U
	growth
	removal
}

type interval struct{ from, to int }

// New returns the Factor of a matrix with no rows. A nil pool means one thread.
func New(pool *parallel.Pool) *Factor {
	if pool == nil {
		pool = parallel.New(1)
	}
	kernel := gemm.Doubles()
	return &Factor{pool: pool, kernel: kernel, width: kernel.Width}
}

// Size returns the order of M.
func (f *Factor) Size() int { return f.size }

// Reset drops all rows, and keeps their memory.
func (f *Factor) Reset() { f.size, f.largest = 0, 0 }

// Truncate drops the rows and columns from the given one on, at no cost.
func (f *Factor) Truncate(size int) { f.size = min(f.size, size) }

type job Factor

// Do runs one part of the step.
func (j *job) Do(part int) { j.task((*Factor)(j), part) }

func (f *Factor) run(parts int, task func(f *Factor, part int)) {
	f.task, f.parts = task, parts
	f.pool.Run(parts, (*job)(f))
}

// panelsFor is the number of panels that hold some columns.
func (f *Factor) panelsFor(columns int) int { return (columns + f.width - 1) / f.width }

// blockRows is the number of rows of U that threads work on between meetings.
// It is a multiple of the width.
const blockRows = gemm.Depth

// reserve makes room for an order. Each allocation doubles the memory, which
// is not touched before it is used.
func (f *Factor) reserve(size int) {
	through := func(panels int) int { return panels * (panels + 1) / 2 * f.width * f.width }
	needed := f.panelsFor(size)
	for p := len(f.panels); p < needed; p++ {
		length := through(p+1) - through(p)
		if len(f.unused) < length {
			more := max(through(needed)-through(p), through(p))
			f.unused = hugepage.Make[float64](more, more)
		}
		f.panels, f.unused = append(f.panels, f.unused[:length:length]), f.unused[length:]
	}
	f.noise = append(f.noise, make([]float64, max(0, size-len(f.noise)))...)
	parallel.Resize(&f.vector, len(f.panels)*f.width)
}

// row returns one panel's part of row i, and all that follows it.
func (f *Factor) row(panel, i int) []float64 { return f.panels[panel][i*f.width:] }

// column returns U from row i of column j on. The column's entries are a width apart.
func (f *Factor) column(j, i int) []float64 { return f.row(j/f.width, i)[j%f.width:] }

// inverse is what row i of U is scaled by, given its pivot: 0 for a dependent column.
func (f *Factor) inverse(i int, pivot float64) float64 {
	if pivot > f.noise[i] {
		return 1 / pivot
	}
	return 0
}

// pivot returns the diagonal entry of U in row i, given what elimination has
// left of M's, which waits in noise.
func (f *Factor) pivot(i int, left float64) float64 {
	diagonal := f.noise[i]
	if diagonal > f.largest {
		f.largest = diagonal
	}
	least := leastPivot * diagonal
	if !(least > 0) { // an empty column has no scale of its own
		if least = leastPivot * f.largest; least == 0 {
			least = leastPivot
		}
	}
	if -left > least { // the error is at least this large
		least = -left
	}
	f.noise[i] = 1.5 * math.Sqrt(least)
	if left > least {
		return math.Sqrt(left)
	}
	return math.Sqrt(least)
}

// Dependent reports whether a column has been found dependent on those before it. The
// square of its pivot is then at least what elimination left below zero.
func (f *Factor) Dependent(i int) bool { return !(f.inverse(i, f.Upper(i, i)) > 0) }

// Upper returns an entry of the factor U, on or above its diagonal.
func (f *Factor) Upper(i, j int) float64 { return f.column(j, i)[0] }
