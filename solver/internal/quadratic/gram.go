package quadratic

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/qp"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// BlocksFor is the number of diagonal blocks that stand for a problem's Hessian in
// Newton steps: one for each output, unless h ties them together, or the whole matrix is
// small or has been asked for. Only the multinomial loss has anything between the blocks.
// The Model may be nil.
func (m *Model) BlocksFor(p *problem.Problem) int {
	if m != nil && p.Dev.Cols().Len() <= m.joined {
		return 1
	}
	return usualBlocks(p)
}

func usualBlocks(p *problem.Problem) int {
	const small = 200 // coefficients, whose whole Hessian costs next to nothing
	if !p.H.Separable() || p.Coupling != nil || p.Traits.Classes > 1 && p.Dev.Cols().Len() <= small {
		return 1
	}
	return p.Outputs
}

// Join asks for the whole Hessian of p, if that fits, and of later working sets that are not much larger.
func (m *Model) Join(p *problem.Problem) {
	if n := p.Dev.Cols().Len(); n <= compute.MaxGram {
		m.joined = min(compute.MaxGram, n+n/2)
	}
}

// Fits reports whether the blocks are small enough for the host.
func Fits(p *problem.Problem) bool {
	const most = compute.MaxGram
	order := p.Dev.Cols().Len() / usualBlocks(p)
	return order <= most && usualBlocks(p)*order*order <= 2*most*most
}

// Recipe says how a Gram matrix is made.
type Recipe struct {
	// Blocks is 1, or the number of outputs.
	Blocks int
	Rough  bool
	// Least subsamples the curvatures of several blocks; see compute.Subsampled.
	Least float64
}

// block is the Gram matrix among every so many coordinates, and its factor.
type block struct {
	qp.Quadratic
	solver *qp.Solver
	// sums is the intercepts' rows before centring, and uncertainty what each
	// entry of the diagonal needs for the matrix to be definite despite rounding.
	sums, uncertainty []float64
	rows, spare       []float64
}

// Form takes the Gram matrix of p's columns afresh, for the curvatures that are set.
func (m *Model) Form(p *problem.Problem, r Recipe) {
	n, intercepts := p.Dev.Cols().Len()/r.Blocks, p.Outputs/r.Blocks
	m.Recipe, m.order, m.features = r, n, p.Features
	m.blocks = parallel.Extend(m.blocks, r.Blocks)[:r.Blocks]
	for k := range m.blocks {
		m.request(p, parallel.Resize(&m.blocks[k].Matrix, n*n), k, nil)
	}
	p.Wait()
	centre := m.pick(&m.centre, p.Centre(), 0)
	for k := len(m.blocks) - 1; k >= 0; k-- {
		b := &m.blocks[k]
		if m.alike(p) {
			copy(b.Matrix, m.blocks[0].Matrix)
		}
		b.sums = append(b.sums[:0], b.Matrix[(n-intercepts)*n:]...)
		parallel.Resize(&b.uncertainty, n)
		for j := range n {
			b.centreRow(b.Matrix[j*n:][:n], j, centre, m.Rough)
		}
		if b.solver == nil {
			b.solver = qp.New(p.Pool, p.Dev.Costs().Flop, p.Dev.Factorer())
		}
		b.solver.Forget()
	}
}

// Free frees any factor on the Device. The Model may be nil.
func (m *Model) Free() {
	if m == nil {
		return
	}
	for _, b := range m.blocks[:cap(m.blocks)] {
		if b.solver != nil {
			b.solver.Forget()
		}
	}
}

// alike reports whether all blocks are copies of the first.
func (m *Model) alike(p *problem.Problem) bool { return m.Blocks > 1 && p.Traits.Quadratic }

// request makes some rows of a block pending, unless it is a copy.
func (m *Model) request(p *problem.Problem, dst []float64, block int, rows []int32) {
	switch {
	case m.Blocks == 1:
		p.Dev.Gram(dst, rows, m.Rough)
	case block == 0 || !m.alike(p):
		p.Dev.OutputGram(dst, block, m.Least, rows, m.Rough)
	}
	if (block+1)%(compute.MaxPending/4) == 0 { // to stay well within what may be pending
		p.Wait()
	}
}

// pick returns a block's entries of v, in some memory if they are not all of v.
func (m *Model) pick(memory *[]float64, v []float64, block int) []float64 {
	if m.Blocks == 1 || v == nil {
		return v
	}
	some := parallel.Resize(memory, len(v)/m.Blocks)
	for j := range some {
		some[j] = v[j*m.Blocks+block]
	}
	return some
}

// put undoes pick.
func (m *Model) put(v, some []float64, block int) {
	for j := 0; m.Blocks > 1 && j < len(some); j++ {
		v[j*m.Blocks+block] = some[j]
	}
}

// centreRow turns row j of the Gram matrix of [A 1] into that of [A − 1·centreᵀ  1].
func (b *block) centreRow(row []float64, j int, centre []float64, rough bool) {
	const exactPrecision, roughPrecision = 1e-14, 3e-7 // of an entry summed in float64, and in float32
	uncentred, k := row[j], len(b.sums)/len(row)
	switch features := len(row) - k; {
	case centre == nil:
	case k == 1:
		simd.Combine(row, 1, row, -centre[j], b.sums)
		simd.Combine(row, 1, row, -row[features], centre)
	default:
		simd.Combine(row, 1, row, -centre[j], b.sums[j%k*len(row):])
		for first := 0; first < features; first += k {
			for output, sum := range row[features:] {
				row[first+output] -= centre[first] * sum
			}
		}
	}
	precision := exactPrecision
	if rough {
		precision = roughPrecision
	}
	row[j] = max(0, row[j])
	b.uncertainty[j] = precision*uncentred + compute.Tiny
}

// Complete raises the diagonal where a sample of the rows has all but missed a
// column, given the true diagonal.
func (m *Model) Complete(diagonal []float64) {
	for at, d := range diagonal {
		j := at / m.Blocks
		if own := &m.blocks[at%m.Blocks].Matrix[j*m.order+j]; *own < d/2 {
			*own = d
		}
	}
}

// Definite returns a Gram matrix of one block plus a ridge, which may be nil. It is definite despite rounding.
func Definite(m *Model, ridge []float64) qp.Quadratic {
	b := &m.blocks[0]
	for j := range parallel.Resize(&b.Ridge, m.order) {
		b.Ridge[j] = b.uncertainty[j] + vec.Entry(ridge, j, 0)
	}
	return b.Quadratic
}
