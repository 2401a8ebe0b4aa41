package hessian

import (
	"math"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/cholesky"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// dense takes A's Gram matrix from the Device.
type dense struct {
	s           *System
	gram, lower []float64
	cholesky    *cholesky.Factor
}

func (*dense) exact() bool { return true }

func (f *dense) times() (factor, solve float64) {
	costs, n := f.s.dev.Costs(), float64(f.s.order())
	factor = costs.FactorTime(n) + n*n
	if !f.s.p.Sample.Quadratic() {
		factor += costs.Gram
	}
	for _, b := range f.s.blocks {
		factor += pairsOf(b.K, math.MaxInt)
	}
	return factor, n * n / 2
}

func (f *dense) factor(c Curvatures) {
	n := f.s.order()
	if !c.Same {
		f.s.dev.Gram(parallel.Resize(&f.gram, n*n), nil, false)
		f.s.p.Wait()
		f.centre()
	}
	lower := parallel.Resize(&f.lower, n*n)
	for i := range n {
		copy(lower[i*n:][:i+1], f.gram[i*n:])
		lower[i*n+i] += c.Ridge[i]
	}
	for at, theta := range c.Blocks {
		k := f.s.blocks[at].K
		for i, weight := range theta.Diagonal {
			f.addProduct(k, i, i, weight)
		}
		for pair, weight := range theta.Cross {
			f.addProduct(k, 2*pair, 2*pair+1, weight)
			f.addProduct(k, 2*pair+1, 2*pair, weight)
		}
	}
	if f.cholesky == nil {
		f.cholesky = cholesky.New(f.s.p.Pool)
	}
	f.cholesky.Reset()
	f.cholesky.Grow(n, func(dst []float64, i int) {
		copy(dst, lower[i*n:][:i+1])
		dst[i] = min(dst[i], held)
	})
}

// held stands for an infinite ridge.
const held = 1e200

// addProduct adds the outer product of two rows of K.
func (f *dense) addProduct(k *csr.Matrix, left, right int, weight float64) {
	rows, factors := k.Row(left)
	columns, values := k.Row(right)
	for place := 0; place < len(rows) && weight != 0; place++ {
		i := rows[place]
		row, factor := f.lower[int(i)*f.s.order():], weight*factors[place]
		for at := 0; at < len(columns) && columns[at] <= i; at++ {
			row[columns[at]] += factor * values[at]
		}
	}
}

// centre takes from each column its mean times its output's column of ones, and likewise from the rows.
func (f *dense) centre() {
	p, n := f.s.p, f.s.order()
	centre, features := p.Centre(), p.H.Features
	for i := 0; centre != nil && i < n; i++ {
		row := f.gram[i*n:][:n]
		for j := range features {
			row[j] -= centre[j] * row[features+j%p.Outputs]
		}
	}
	for i := 0; centre != nil && i < features; i++ {
		simd.Combine(f.gram[i*n:][:n], 1, f.gram[i*n:], -centre[i], f.gram[(features+i%p.Outputs)*n:])
	}
}

func (f *dense) solve(v []float64) {
	f.cholesky.Solve(v)
	f.s.release(v)
}

// release makes the entries that an infinite ridge holds exactly 0.
func (s *System) release(v []float64) {
	for j, ridge := range s.c.Ridge {
		if ridge > held {
			v[j] = 0
		}
	}
}
