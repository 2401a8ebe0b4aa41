package solver

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/qp"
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

// denseModel minimises Newton's model exactly, from the Gram matrix.
type denseModel struct {
	gram, diagonal []float64
	solver         qp.Solver
}

// denseCost is the work of a dense step in conjugate gradient iterations.
func (m *newton) denseCost() float64 {
	if len(m.x) > compute.MaxGram {
		return inf
	}
	for j := range m.x {
		if m.t.natural.cancels(j) {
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
	shape := m.dev.Shape()
	rows, n, entries := float64(shape.Rows), float64(len(m.x)), float64(shape.NNZ)
	if m.kinked() {
		moving, entering = min(moving, 1.2*rows), min(entering, rows)
	}
	iteration := min(1.7*entries, 0.6*rows*n) + 2*rows + 4*n + 500
	gram := min(0.75*shape.Pairs, rows*n*n/8+2*entries) + 4*n*n
	if m.quadratic() && m.t.dense != nil {
		gram = 0
	}
	return (gram + moving*moving*(moving/17+3+entering/3)) / iteration
}

func (m *newton) denseStep(damping float64) (length float64) {
	t, n := m.t, len(m.x)
	fresh := t.dense == nil
	if fresh {
		t.dense = &denseModel{gram: make([]float64, n*n), diagonal: make([]float64, n)}
	}
	d := t.dense
	m.isDense = true
	t.used("newton")
	if fresh || !m.quadratic() {
		m.dev.Gram(d.gram)
		centreGram(d.gram, t.centre)
		for j := range n {
			d.diagonal[j] = max(0, d.gram[j*n+j])
		}
	}
	for j := range n {
		d.gram[j*n+j] = d.diagonal[j]*(1+1e-14) + damping*t.natural.square[j] + smallestSquare
	}
	d.solver.Minimise(m.target, m.x, m.g, d.gram, t.h)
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
