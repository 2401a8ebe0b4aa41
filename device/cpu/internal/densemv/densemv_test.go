package densemv

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/device/cpu/internal/blasmv"
	"github.com/gpusolve/gpusolve/device/cpu/internal/mvtest"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/simd/simdtest"
	"github.com/gpusolve/gpusolve/internal/synth"
)

var entrySizes = []int{1, 4, 8}

// sample has junk in the gaps between its rows, and ends with its last entry.
func sample(r *rand.Rand, rows, cols, gap, entryBytes int) *dense.Matrix {
	a := &dense.Matrix{Rows: rows, Cols: cols, Stride: cols + gap, Divisor: 255}
	for k := range rows*a.Stride - gap {
		v := r.NormFloat64()
		if k%a.Stride >= cols {
			v = math.NaN()
		}
		switch entryBytes {
		case 1:
			a.Bytes = append(a.Bytes, uint8(r.Uint32()))
		case 4:
			a.Singles = append(a.Singles, float32(v))
		default:
			a.Doubles = append(a.Doubles, v)
		}
	}
	return a
}

func agree(t *testing.T, r *rand.Rand, m *Matrix, oracle *blasmv.Matrix) {
	t.Helper()
	if entries, pairs := m.Size(); entries != int64(m.rows*m.cols) || pairs != float64(m.rows*m.cols*m.cols) {
		t.Errorf("%d × %d has %d entries and %v pairs", m.rows, m.cols, entries, pairs)
	}
	mvtest.Products(t, r, m, oracle, m.rows, m.cols)
	mvtest.Blocks(t, r, m, oracle, m.rows, m.cols)
}

func TestProductsMatchTheFallback(t *testing.T) {
	shapes := [][3]int{{1, 1, 0}, {0, 5, 0}, {5, 0, 0}, {50, 3, 1}, {23, 4, 0}, {31, 7, 2}, {18, 8, 0}, {9, 17, 3}, {5003, 13, 0}, {811, 75, 1}, {9, 801, 0}, {10, 2703, 5}}
	for _, shape := range shapes {
		for _, size := range entrySizes {
			a := sample(synth.Rand(1), shape[0], shape[1], shape[2], size)
			oracle := blasmv.New(a.ToCSR())
			t.Run(fmt.Sprint(shape, size), func(t *testing.T) {
				simdtest.EachForm(t, func(t *testing.T) {
					r, pool := synth.Rand(2), parallel.New(simd.Choose(2, 5, 3))
					defer pool.Close()
					m := New(a, pool)
					agree(t, r, m, oracle)
					for _, share := range []float64{0.1, 0.4, 0.02} { // the later ones reuse memory
						columns, rows := mvtest.Some(r, a.Cols, share), mvtest.Some(r, a.Rows, share)
						selection, wanted := m.Select(columns), oracle.Select(columns)
						if selection.entryBytes != m.entryBytes {
							t.Errorf("a selection has entries of %d bytes", selection.entryBytes)
						}
						agree(t, r, selection, wanted)
						agree(t, r, selection.Subset(rows), wanted.Subset(rows))
						selection.Release()
						mvtest.Products(t, r, m.Subset(rows).Select(columns), wanted.Subset(rows), len(rows), len(columns))
					}
				})
			})
		}
	}
}

// Threads share out the result, not the rows, when it is large.
func TestALargeGramMatrixOfSeveralBlocks(t *testing.T) {
	const rows, cols = 401, 803
	a, pool := sample(synth.Rand(7), rows, cols, 0, 1), parallel.New(5)
	defer pool.Close()
	c, got := slices.Repeat([]float64{1}, rows), make([]float64, cols*cols)
	var want mat.Dense
	want.Mul(mat.DenseCopyOf(a.T()), mat.DenseCopyOf(a))
	simdtest.EachForm(t, func(t *testing.T) {
		New(a, pool).Gram(got, cols, c, false)
		simdtest.Near(t, "Gram", got, want.RawMatrix().Data, 1e-13)
	})
}

func TestEveryNumberOfVectors(t *testing.T) {
	r := synth.Rand(3)
	a := sample(r, 21, 29, 0, 1)
	simdtest.EachForm(t, func(t *testing.T) {
		m, oracle := New(a, parallel.New(1)), blasmv.New(a.ToCSR())
		for k := 1; k <= 50; k++ {
			mvtest.Many(t, r, m, oracle, a.Rows, a.Cols, k)
		}
	})
}

func TestARoughGramMatrixHoldsAnyScale(t *testing.T) {
	const rows, cols = 500, 70
	r := synth.Rand(4)
	a, c := sample(r, rows, cols, 0, 8), make([]float64, rows)
	for k := range a.Doubles {
		i, j := k/cols, k%cols
		a.Doubles[k] *= math.Pow(10, float64(3*j-100))
		if c[i] = math.Pow(10, -float64(i%2*70)); j == 5 || j == 6 && i%2 == 0 {
			a.Doubles[k] = 0 // an empty column, and one whose rows have next to no weight
		}
	}
	got, want := make([]float64, cols*cols), make([]float64, cols*cols)
	blasmv.New(a.ToCSR()).Gram(want, cols, c, false)
	simdtest.EachForm(t, func(t *testing.T) {
		New(a, parallel.New(1)).Gram(got, cols, c, true)
		for k, v := range want {
			i, j := k/cols, k%cols
			if !(math.Abs(got[k]-v) <= 2e-6*math.Sqrt(want[i*cols+i])*math.Sqrt(want[j*cols+j])) {
				t.Fatalf("entry (%d, %d) is %g, want %g", i, j, got[k], v)
			}
		}
	})
}

func TestAGramMatrixOfBytesIsExact(t *testing.T) {
	const rows, cols = 40001, 9 // 255² times so many overflows 32 bits
	a := &dense.Matrix{Rows: rows, Cols: cols, Stride: cols, Bytes: slices.Repeat([]uint8{255}, rows*cols), Divisor: 1}
	simdtest.EachForm(t, func(t *testing.T) {
		got := make([]float64, cols*cols)
		New(a, parallel.New(1)).Gram(got, cols, slices.Repeat([]float64{4}, rows), false)
		simdtest.Near(t, "Gram", got, slices.Repeat([]float64{4 * 255 * 255 * rows}, cols*cols), 0)
	})
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	pool := parallel.New(2)
	defer pool.Close()
	for _, size := range entrySizes {
		m, columns := New(sample(synth.Rand(5), 1001, 90, 0, size), pool), []int32{1, 5, 70}
		mvtest.Steady(t, m, m.rows, m.cols)
		if n := testing.AllocsPerRun(3, func() { m.Select(columns).Release() }); n > 0 {
			t.Errorf("selections take %v allocations", n)
		}
	}
}

func TestSuitsGoesByDensityAndType(t *testing.T) {
	for _, c := range []struct {
		tenths int
		last   float64 // among counts
		want   bool
	}{{1, 1, false}, {2, 1, true}, {2, -1, false}, {5, -1, true}, {5, math.Pi, false}, {7, math.Pi, true}} {
		a := synth.Pattern(synth.Rand(6), 500, 100, synth.Counts, func(i, j int) bool { return (i+j)%10 < c.tenths })
		if a.Values[a.NNZ()-1] = c.last; Suits(a) != c.want {
			t.Errorf("%+v: got the opposite", c)
		}
	}
}

func BenchmarkOperations(b *testing.B) {
	pool := parallel.New(2)
	defer pool.Close()
	for _, shape := range [][2]int{{200, 20}, {71, 4088}, {1814, 10346}, {60000, 784}, {500000, 12}, {5000, 3000}} {
		for _, size := range entrySizes {
			b.Run(fmt.Sprintf("%dx%d/%d", shape[0], shape[1], size), func(b *testing.B) {
				m := New(sample(synth.Rand(1), shape[0], shape[1], 0, size), pool)
				mvtest.Benchmark(b, m, m.rows, m.cols, func(columns []int32) { m.Select(columns).Release() })
			})
		}
	}
}

func TestSpreadProductsMatchTheFallback(t *testing.T) {
	for _, cols := range []int{67, 2100} {
		rows := spreadBytes/(8*cols) + 6 // so that each thread ends on an odd batch
		a, pool := sample(synth.Rand(1), rows, cols, 1, 8), parallel.New(2)
		m := New(a, pool)
		if !m.streamed(new(worker), 0, 8).spread {
			t.Errorf("%d × %d is not spread", rows, cols)
		}
		mvtest.Products(t, synth.Rand(2), m, blasmv.New(a.ToCSR()), rows, cols)
		pool.Close()
	}
}
