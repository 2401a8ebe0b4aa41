package newton

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/method/internal/qp"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// prefersDense reports whether a dense step costs less than conjugate gradients
// usually do. A quadratic needs only one, and an accurate answer from it.
func (m *newton) prefersDense() bool {
	usual := 25.0
	if m.quadratic() {
		usual = 60
	}
	return m.isDense || m.denseCost() <= usual
}

// Cache is what outlives a run on one problem: a quadratic's Gram matrix serves
// the next penalty too. Its zero value is ready for use.
type Cache struct {
	gram, diagonal []float64
	solver         qp.Solver
}

// denseCost is the work of a dense step in conjugate gradient iterations.
func (m *newton) denseCost() float64 {
	if len(m.x) > compute.MaxGram {
		return inf
	}
	for j := range m.x {
		if m.p.Columns.Cancels(j) {
			return inf
		}
	}
	var moving, entering float64
	for j, x := range m.x {
		if m.onFace(j) {
			moving++
			if m.kinked() && x == 0 {
				entering++
			}
		}
	}
	// In nanoseconds on a slow core; only the ratio matters.
	shape := m.p.Dev.Shape()
	rows, n, entries := float64(shape.Rows), float64(len(m.x)), float64(shape.NNZ)
	if m.kinked() {
		moving, entering = min(moving, 1.2*rows), min(entering, rows)
	}
	iteration := min(1.7*entries, 0.6*rows*n) + 2*rows + 4*n + 500
	gram := min(0.75*shape.Pairs, rows*n*n/8+2*entries) + 4*n*n
	if m.quadratic() && m.cache.gram != nil {
		gram = 0
	}
	return (gram + moving*moving*(moving/17+3+entering/3)) / iteration
}

func (m *newton) denseStep(proximal float64) (length float64) {
	p, n := m.p, len(m.x)
	d := m.cache
	fresh := d.gram == nil
	if fresh {
		d.gram, d.diagonal = make([]float64, n*n), make([]float64, n)
	}
	m.isDense = true
	p.Work.Used("newton")
	if fresh || !m.quadratic() {
		m.p.Dev.Gram(d.gram)
		centreGram(d.gram, p.Centre())
		for j := range n {
			d.diagonal[j] = max(0, d.gram[j*n+j])
		}
	}
	for j := range n {
		d.gram[j*n+j] = d.diagonal[j]*(1+1e-14) + proximal*p.Columns.Square[j] + problem.SmallestSquare
	}
	d.solver.Minimise(m.target, m.x, m.g, d.gram, p.H)
	return m.search()
}

// centreGram turns the Gram matrix of [A 1] into that of [A − 1·centreᵀ  1].
func centreGram(gram, centre []float64) {
	n := len(centre)
	if n == 0 {
		return
	}
	sums := gram[(n-1)*n:]
	for i := range n - 1 {
		row := gram[i*n : (i+1)*n]
		row[n-1] -= centre[i] * sums[n-1]
		for j := range n - 1 {
			row[j] -= centre[i]*sums[j] + row[n-1]*centre[j]
		}
	}
	for j := range n - 1 {
		sums[j] = gram[j*n+n-1]
	}
}
