package quadratic

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Form takes the Gram matrix of p's columns afresh, for the curvatures that are set.
func (m *Model) Form(p *problem.Problem, rough bool) {
	n := p.Dev.Cols().Len()
	m.rough, m.features = rough, p.Features()
	p.Dev.Gram(parallel.Resize(&m.Matrix, n*n), nil, rough)
	p.Wait()
	m.sums = append(m.sums[:0], m.Matrix[(n-p.Outputs)*n:]...)
	parallel.Resize(&m.uncertainty, n)
	for j := range n {
		m.centreRow(p, m.Matrix[j*n:][:n], j)
	}
	m.solver.Forget()
}

// centreRow turns row j of the Gram matrix of [A 1] into that of [A − 1·centreᵀ  1].
func (m *Model) centreRow(p *problem.Problem, row []float64, j int) {
	uncentred := row[j]
	switch centre, k, features := p.Centre(), p.Outputs, p.H.Features; {
	case centre == nil:
	case k == 1:
		simd.Combine(row, 1, row, -centre[j], m.sums)
		simd.Combine(row, 1, row, -row[features], centre)
	default:
		simd.Combine(row, 1, row, -centre[j], m.sums[j%k*len(row):])
		for first := 0; first < features; first += k {
			for output, sum := range row[features:] {
				row[first+output] -= centre[first] * sum
			}
		}
	}
	precision := 1e-14
	if m.rough {
		precision = 3e-7
	}
	row[j] = max(0, row[j])
	m.uncertainty[j] = precision*uncentred + compute.Tiny
}

// Empty reports whether there is no Gram matrix yet.
func (m *Model) Empty() bool { return len(m.uncertainty) == 0 }

// Missing counts p's coordinates that the Gram matrix lacks. With several outputs
// it cannot be extended, and so lacks all if the columns have changed.
func (m *Model) Missing(p *problem.Problem) int {
	if m.Empty() || p.Outputs > 1 && !slices.Equal(m.features, p.Features()) {
		return p.Dev.Cols().Len()
	}
	m.match(p)
	return len(m.added)
}

// match finds where each old coordinate goes among p's, and which of those are new.
func (m *Model) match(p *problem.Problem) {
	oldCount, newCount, intercepts := len(m.uncertainty), p.Dev.Cols().Len(), p.Dev.Cols().Len()-p.H.Features
	name := func(features []int32, count, j int) int {
		switch {
		case j >= count-intercepts:
			return math.MaxInt - (count - j)
		case features == nil:
			return j
		}
		return int(features[j])
	}
	m.moved, m.added = m.moved[:0], m.added[:0]
	for j := range newCount {
		own := name(p.Features(), newCount, j)
		for len(m.moved) < oldCount && name(m.features, oldCount, len(m.moved)) < own {
			m.moved = append(m.moved, -1)
		}
		if len(m.moved) < oldCount && name(m.features, oldCount, len(m.moved)) == own {
			m.moved = append(m.moved, int32(j))
		} else {
			m.added = append(m.added, int32(j))
		}
	}
	for len(m.moved) < oldCount {
		m.moved = append(m.moved, -1)
	}
}

// Extend makes the Gram matrix that of p's columns, which are another selection
// of the same problem's. It keeps what the two share, the factor included, so
// the curvatures that are set must be those of Form.
func (m *Model) Extend(p *problem.Problem) {
	m.match(p)
	old, n := len(m.uncertainty), p.Dev.Cols().Len()
	if m.features = p.Features(); len(m.added) == 0 && old == n {
		return
	}
	if len(m.added) > 0 {
		p.Dev.Gram(parallel.Resize(&m.rows, len(m.added)*n), m.added, m.rough)
	}
	m.runs = m.runs[:0]
	for from, to := range m.moved {
		if last := len(m.runs) - 1; last >= 0 && m.runs[last].continues(from, int(to)) {
			m.runs[last].length++
		} else if to >= 0 {
			m.runs = append(m.runs, run{from, int(to), 1})
		}
	}
	m.Matrix, m.spare = parallel.Resize(&m.spare, n*n), m.Matrix
	for from, to := range m.moved {
		if to >= 0 {
			m.carry(m.Matrix[int(to)*n:], m.spare[from*old:])
		}
	}
	m.sums, m.uncertainty = m.carry(make([]float64, n), m.sums), m.carry(make([]float64, n), m.uncertainty)
	m.solver.Renumber(m.moved)

	p.Wait()
	for k, j := range m.added {
		m.sums[j] = m.rows[k*n+n-1]
	}
	for k, j := range m.added {
		m.centreRow(p, m.rows[k*n:][:n], int(j))
		copy(m.Matrix[int(j)*n:], m.rows[k*n:][:n])
	}
	for _, i := range m.moved {
		for k := 0; i >= 0 && k < len(m.added); k++ {
			m.Matrix[int(i)*n+int(m.added[k])] = m.rows[k*n+int(i)]
		}
	}
}

// run is some coordinates that stay neighbours.
type run struct{ from, to, length int }

func (r run) continues(from, to int) bool { return from == r.from+r.length && to == r.to+r.length }

func (m *Model) carry(dst, src []float64) []float64 {
	for _, r := range m.runs {
		copy(dst[r.to:], src[r.from:][:r.length])
	}
	return dst
}

// Complete raises the diagonal where a sample of the rows has all but missed a
// column, given the true diagonal.
func (m *Model) Complete(diagonal []float64) {
	for j, d := range diagonal {
		if own := &m.Matrix[j*len(diagonal)+j]; *own < d/2 {
			*own = d
		}
	}
}
