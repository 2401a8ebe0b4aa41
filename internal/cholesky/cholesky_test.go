package cholesky

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd/simdtest"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// gram returns a matrix of the given rank, plus a ridge.
func gram(r *rand.Rand, order, rank int, ridge float64) *mat.SymDense {
	var m mat.SymDense
	m.SymOuterK(1/float64(rank), mat.NewDense(order, rank, synth.Vector(r, order*rank)))
	for i := range order {
		m.SetSym(i, i, m.At(i, i)+ridge)
	}
	return &m
}

// principal is a Factor of some rows and columns of a matrix.
type principal struct {
	*Factor
	m    *mat.SymDense
	kept []int
}

func (p *principal) fillRow(dst []float64, row int) {
	for j := range dst {
		dst[j] = p.m.At(p.kept[row], p.kept[j])
	}
}

func (p *principal) grow(count int) {
	for i := 0; count > 0 && i < p.m.SymmetricDim(); i++ {
		if !slices.Contains(p.kept, i) {
			p.kept, count = append(p.kept, i), count-1
		}
	}
	p.Grow(len(p.kept), p.fillRow)
}

func (p *principal) remove(r *rand.Rand, count int) {
	positions := r.Perm(len(p.kept))[:min(count, len(p.kept))]
	slices.Sort(positions)
	p.Remove(positions)
	for _, k := range slices.Backward(positions) {
		p.kept = slices.Delete(p.kept, k, k+1)
	}
}

func (p *principal) times(x []float64) []float64 {
	product := make([]float64, len(x))
	for i, row := range p.kept {
		for j, column := range p.kept {
			product[i] += p.m.At(row, column) * x[j]
		}
	}
	return product
}

// check solves a system that has a solution, and returns it.
func (p *principal) check(t *testing.T, r *rand.Rand, what string, tolerance float64) []float64 {
	t.Helper()
	if p.Size() != len(p.kept) {
		t.Fatalf("%s: the size is %d, want %d", what, p.Size(), len(p.kept))
	}
	want := p.times(synth.Vector(r, p.Size()))
	w := slices.Clone(want)
	p.Solve(w)
	simdtest.Near(t, what, p.times(w), want, tolerance)
	return w
}

// wander grows and shrinks a Factor at random, and returns its solutions.
func wander(t *testing.T, m *mat.SymDense, threads int, tolerance float64) (solutions []float64) {
	r, pool := synth.Rand(2), parallel.New(threads)
	defer pool.Close()
	p, order := &principal{Factor: New(pool), m: m}, m.SymmetricDim()
	p.check(t, r, "empty", 0)
	for step := range 40 {
		count := []int{1, 2, 5, 23, 50, order}[r.IntN(6)]
		switch step % 5 {
		case 1, 3:
			p.remove(r, min(count, 1+order/3))
		case 4:
			p.kept = p.kept[:max(0, len(p.kept)-count)]
			p.Truncate(len(p.kept))
		default:
			p.grow(count)
		}
		solutions = append(solutions, p.check(t, r, fmt.Sprintf("order %d, step %d", order, step), tolerance)...)
	}
	p.Reset()
	p.kept = nil
	p.grow(order)
	return append(solutions, p.check(t, r, "anew", tolerance)...)
}

func TestSolvesAfterEveryChangeWithTheSameBitsOnAnyThreads(t *testing.T) {
	for _, order := range []int{5, 49, 2*blockRows + 101} {
		m := gram(synth.Rand(1), order, 30, 0.1)
		simdtest.EachForm(t, func(t *testing.T) {
			if !slices.Equal(wander(t, m, 1, 1e-12), wander(t, m, 3, 1e-12)) {
				t.Errorf("order %d: threads changed the bits", order)
			}
		})
	}
}

func TestLowRankGivesAUsableFactor(t *testing.T) {
	r := synth.Rand(3)
	empty := gram(r, 60, 70, 0)
	for j := range 60 {
		empty.SetSym(0, j, 0)
		empty.SetSym(31, j, 0)
	}
	simdtest.EachForm(t, func(t *testing.T) {
		wander(t, gram(synth.Rand(4), 300, 1, 0), 2, 1e-9)
		wander(t, gram(synth.Rand(4), 300, 40, 0), 2, 1e-7)
		wander(t, empty, 2, 1e-10)
	})
}

// A Gram matrix of low rank is indefinite once it is rounded to float32.
func TestNoiseNeitherGrowsNorSinksAPivot(t *testing.T) {
	const order = 250
	for seed := range uint64(6) {
		m, tolerance := gram(synth.Rand(seed), order, 20, 0), 1e-9
		if seed%2 == 1 {
			tolerance = 0.1 // 1e-7 times the condition of the first 20 columns, with room
			for k, v := range m.RawSymmetric().Data {
				m.RawSymmetric().Data[k] = float64(float32(v))
			}
		}
		p := &principal{Factor: New(nil), m: m}
		p.grow(order)
		for j := range order {
			var squares float64
			for i := range j + 1 {
				squares += p.column(j, i)[0] * p.column(j, i)[0]
			}
			if u := p.column(j, j)[0]; !(u >= math.Sqrt(leastPivot*m.At(j, j)) && math.Abs(squares/m.At(j, j)-1) <= tolerance) {
				t.Fatalf("seed %d: column %d has the pivot %g and the squared norm %g, want %g", seed, j, u*u, squares, m.At(j, j))
			}
		}
	}
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	pool := parallel.New(2)
	defer pool.Close()
	p := &principal{Factor: New(pool), m: gram(synth.Rand(6), 300, 10, 1)}
	p.grow(300)
	fill, v, positions := p.fillRow, make([]float64, 300), []int{3, 200}
	if n := testing.AllocsPerRun(3, func() {
		p.Reset()
		p.Grow(299, fill)
		p.Grow(300, fill)
		p.Remove(positions)
		p.Solve(v)
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkFactor(b *testing.B) {
	fill := func(dst []float64, row int) {
		for j := range dst {
			dst[j] = 0.5
		}
		dst[row] = 1
	}
	pool := parallel.New(2)
	defer pool.Close()
	for _, order := range []int{20, 100, 500, 2000, 6000} {
		f, v := New(pool), make([]float64, order)
		f.Grow(order, fill)
		run := func(name string, step func()) {
			b.Run(fmt.Sprint(order, "/", name), func(b *testing.B) {
				for b.Loop() {
					step()
					f.Grow(order, fill)
				}
			})
		}
		run("whole", f.Reset)
		run("grow 1", func() { f.Truncate(order - 1) })
		run("grow 50", func() { f.Truncate(max(0, order-50)) })
		run("replace 1", func() { f.Remove([]int{order / 2}) })
		run("replace 8", func() { f.Remove([]int{1, 3, 5, 7, 9, 11, 13, 15}) })
		run("solve", func() { f.Solve(v) })
	}
}
