package spmv

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/blasmv"
	"github.com/gpusolve/gpusolve/device/cpu/internal/mvtest"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/simd/simdtest"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func halves(r *rand.Rand) float64 { return synth.Counts(r) - 2.5 }

func samples(r *rand.Rand) map[string]*csr.Matrix {
	mixed := synth.Uniform(r, 3000, 500, 20, synth.Counts)
	mixed.Values[mixed.NNZ()-1] = 0.1
	return map[string]*csr.Matrix{
		"several blocks":       synth.Uniform(r, 2*blockRows+5, 50, 1, synth.Normal),
		"narrow panels":        synth.Uniform(r, 600, 7000, 70, synth.Counts),
		"wide panels":          synth.Uniform(r, 2000, 3*cachedColumns/2, 15, synth.Normal),
		"far columns":          synth.Uniform(r, 130, farColumns+1, 23, synth.Normal),
		"far ones":             synth.Uniform(r, 20, farColumns+1, 150, synth.Ones),
		"power law of ones":    synth.PowerLaw(r, 1500, 70000, 30, synth.Ones),
		"equal values":         synth.PowerLaw(r, 2000, 123, 14, synth.Constant(2.5)),
		"singles":              synth.Uniform(r, 900, 300, 9, halves),
		"sorted pairs":         synth.Uniform(r, 1200, 701, 20, synth.Normal),
		"sorted pairs of ones": synth.Uniform(r, 1200, 650, 18, synth.Constant(0.3)),
		"half full of counts":  synth.Uniform(r, 500, 130, 60, synth.Counts),
		"mixed precision":      mixed,
		"one long row":         synth.Pattern(r, 3, 80000, synth.Normal, func(i, _ int) bool { return i == 1 }),
		"empty borders":        synth.Pattern(r, 200, 9000, synth.Normal, func(i, j int) bool { return i > 50 && i < 150 && j > 4000 && j < 4500 }),
		"nearly dense":         synth.Uniform(r, 1500, 37, 40, synth.Normal),
		"nearly full":          synth.Pattern(r, 5000, 11, synth.Normal, func(i, j int) bool { return (i+j)%7 != 0 }),
		"nearly full of twos":  synth.Pattern(r, 50, 11, synth.Constant(2), func(i, j int) bool { return (i+j)%7 != 0 }),
		"dense tall":           synth.Dense(r, 6001, 13, synth.Normal),
		"dense wide":           synth.Dense(r, 22, 1202, synth.Normal),
	}
}

// agree compares every product, first plain and then with tiles where there can be any.
func agree(t *testing.T, r *rand.Rand, m *Matrix, oracle *blasmv.Matrix) {
	t.Helper()
	m.untilTiles = math.MaxInt
	mvtest.Products(t, r, m, oracle, len(m.starts), m.cols)
	mvtest.SparseVisits(t, r, m, oracle, len(m.starts), m.cols)
	if m.worthTiling() {
		m.untilTiles = 0
		mvtest.Products(t, r, m, oracle, len(m.starts), m.cols)
	}
	mvtest.Blocks(t, r, m, oracle, len(m.starts), m.cols)
}

func TestProductsMatchTheFallback(t *testing.T) {
	for name, a := range samples(synth.Rand(1)) {
		oracle := blasmv.New(a)
		t.Run(name, func(t *testing.T) {
			simdtest.EachForm(t, func(t *testing.T) {
				r, pool := synth.Rand(2), parallel.New(simd.Choose(2, 5, 3))
				defer pool.Close()
				m := New(a, pool)
				agree(t, r, m, oracle)
				if !m.tiles.built {
					t.Error("there are no tiles")
				}
				// The later ones reuse memory. AVX-512 changes only what whole matrices test too.
				for _, share := range simd.Choose([]float64{0.3}, []float64{0.3, 0.6, 0.02}, nil) {
					columns, rows := mvtest.Some(r, a.Cols, share), mvtest.Some(r, a.Rows, share)
					selection := m.Select(columns)
					agree(t, r, selection, oracle.Select(columns))
					selection.Release()
					agree(t, r, m.Subset(rows), oracle.Subset(rows))
				}
			})
		})
	}
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	pool := parallel.New(2)
	defer pool.Close()
	for name, a := range samples(synth.Rand(1)) {
		t.Run(name, func(t *testing.T) {
			m := New(a, pool)
			if m.untilTiles != math.MaxInt {
				m.untilTiles = 0
			}
			mvtest.Steady(t, m, a.Rows, a.Cols)
		})
	}
}

func BenchmarkOperations(b *testing.B) {
	r, pool := synth.Rand(1), parallel.New(2)
	defer pool.Close()
	for name, sample := range map[string]func() *csr.Matrix{
		"tall":        func() *csr.Matrix { return synth.Uniform(r, 300000, 4000, 100, synth.Normal) },
		"wide":        func() *csr.Matrix { return synth.Uniform(r, 100000, 1000000, 300, synth.Normal) },
		"text":        func() *csr.Matrix { return synth.PowerLaw(r, 18846, 173762, 150, synth.Normal) },
		"counts":      func() *csr.Matrix { return synth.PowerLaw(r, 50000, 100000, 140, synth.Counts) },
		"working set": func() *csr.Matrix { return synth.PowerLaw(r, 25000, 2000, 60, synth.Normal) },
		"small":       func() *csr.Matrix { return synth.Uniform(r, 1600, 123, 14, synth.Ones) },
	} {
		b.Run(name, func(b *testing.B) {
			a := sample()
			m := New(a, pool)
			b.Run("tiles", func(b *testing.B) {
				for b.Loop() {
					m.buildTiles()
				}
			})
			mvtest.Benchmark(b, m, a.Rows, a.Cols, func(columns []int32) { m.Select(columns).Release() })
		})
	}
}

func TestTilesComeWithUseAndAreCompact(t *testing.T) {
	r := synth.Rand(3)
	for _, c := range []struct {
		values synth.Values
		bytes  float64
	}{{synth.Normal, 10.5}, {halves, 6.5}, {synth.Counts, 3.5}, {synth.Ones, 2.5}} {
		a := synth.PowerLaw(r, 6000, 10000, 40, c.values)
		m := New(a, parallel.New(1))
		x, y := make([]float64, a.Cols), make([]float64, a.Rows)
		products := 0
		for ; !m.tiles.built && products < 100; products++ {
			m.Mul(y, x, 0)
		}
		var bytes int
		for _, b := range m.tiles.blocks {
			bytes += 2*cap(b.indices) + cap(b.bytes) + 4*cap(b.singles) + 8*cap(b.doubles)
		}
		if each := float64(bytes) / float64(a.NNZ()); products < 2 || products == 100 || each > c.bytes {
			t.Errorf("after %d products, tiles take %.2f bytes an entry; want at most %v", products, each, c.bytes)
		}
	}
}

func TestEveryNumberOfVectors(t *testing.T) {
	r := synth.Rand(4)
	for _, values := range []synth.Values{synth.Normal, synth.Constant(3)} {
		a := synth.Uniform(r, 37, 45, 6, values)
		simdtest.EachForm(t, func(t *testing.T) {
			for k := 1; k <= 2*widestBlock+1; k++ {
				mvtest.Many(t, r, New(a, parallel.New(1)), blasmv.New(a), a.Rows, a.Cols, k)
			}
		})
	}
}

func TestALargeHessianProductOfDoublesNeedsNoTiles(t *testing.T) {
	r := synth.Rand(5)
	a := synth.Uniform(r, cachedEntries/50, 400, 60, synth.Normal)
	m, x, c := New(a, parallel.New(1)), synth.Vector(r, a.Cols), synth.Vector(r, a.Rows)
	m.untilTiles = 0
	got, want := make([]float64, a.Cols+1), make([]float64, a.Cols+1)
	got[a.Cols], want[a.Cols] = m.MulHessian(got, x, c, 2), blasmv.New(a).MulHessian(want, x, c, 2)
	simdtest.Near(t, "MulHessian", got, want, 1e-12)
	if m.tiles.built {
		t.Error("tiles were built")
	}
}

func TestRowsVisitedInAnyOrderGiveTheSameProducts(t *testing.T) {
	r, pool := synth.Rand(5), parallel.New(1)
	defer pool.Close()
	for _, cols := range []int{500, 2 * farColumns} {
		for _, values := range []synth.Values{synth.Normal, synth.Constant(2.5)} {
			a := synth.PowerLaw(r, 300, cols, 40, values)
			m, oracle, x := New(a, pool), blasmv.New(a), synth.Vector(r, cols)
			var order []int32
			for _, i := range r.Perm(a.Rows) {
				order = append(order, int32(i))
			}
			for k, i := range order {
				simdtest.Near(t, "a row", []float64{m.DotRow(int(i), x, order[k+1:])}, []float64{oracle.DotRow(int(i), x, nil)}, 1e-12)
			}
		}
	}
}

func TestALargeSelectionDisplacesTiles(t *testing.T) {
	const entries = 100_000_000
	for _, c := range []struct {
		percent, valueBytes int
		whole, selection    bool
	}{{10, 8, true, true}, {40, 8, false, true}, {90, 8, false, false}, {90, 0, true, true}} {
		if whole, selection := tilesThatFit(entries, entries/100*c.percent, c.valueBytes); whole != c.whole || selection != c.selection {
			t.Errorf("%+v: got %v and %v", c, whole, selection)
		}
	}
}
