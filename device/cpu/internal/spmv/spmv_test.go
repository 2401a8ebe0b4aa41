package spmv

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/blasmv"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func samples(r *rand.Rand) map[string]*csr.Matrix {
	mixed := synth.Uniform(r, 3000, 500, 20, synth.Counts)
	mixed.Values[mixed.NNZ()-1] = 0.1
	return map[string]*csr.Matrix{
		"several blocks":      synth.Uniform(r, 2*blockRows+5, 50, 1, synth.Normal),
		"narrow panels":       synth.Uniform(r, 600, 7000, 70, synth.Counts),
		"wide panels":         synth.Uniform(r, 2000, 3*cachedColumns/2, 15, synth.Normal),
		"power law of ones":   synth.PowerLaw(r, 1500, 70000, 30, synth.Ones),
		"equal values":        synth.PowerLaw(r, 2000, 123, 14, synth.Constant(2.5)),
		"mixed precision":     mixed,
		"one long row":        synth.Pattern(r, 3, 80000, synth.Normal, func(i, _ int) bool { return i == 1 }),
		"empty borders":       synth.Pattern(r, 200, 9000, synth.Normal, func(i, j int) bool { return i > 50 && i < 150 && j > 4000 && j < 4500 }),
		"nearly dense":        synth.Uniform(r, 1500, 37, 40, synth.Normal),
		"nearly full":         synth.Pattern(r, 5000, 11, synth.Normal, func(i, j int) bool { return (i+j)%7 != 0 }),
		"nearly full of twos": synth.Pattern(r, 50, 11, synth.Constant(2), func(i, j int) bool { return (i+j)%7 != 0 }),
		"dense tall":          synth.Dense(r, 6001, 13, synth.Normal),
		"dense wide":          synth.Dense(r, 62, 1202, synth.Normal),
	}
}

func near(t *testing.T, what string, got, want []float64) {
	t.Helper()
	scale := 1.0
	for _, v := range want {
		scale = max(scale, math.Abs(v))
	}
	for i, v := range want {
		if !(math.Abs(got[i]-v) <= 1e-12*scale) {
			t.Fatalf("%s: entry %d is %v, want %v", what, i, got[i], v)
		}
	}
}

// agree compares every product, first plain and then with tiles where there can be any.
func agree(t *testing.T, r *rand.Rand, m *Matrix, oracle *blasmv.Matrix) {
	t.Helper()
	rows, cols := len(m.starts), m.cols
	x, y := synth.Vector(r, cols), synth.Vector(r, rows)
	image, back, wantImage, wantBack := synth.Vector(r, rows), synth.Vector(r, cols), make([]float64, rows), make([]float64, cols)
	oracle.Mul(wantImage, x, 0.5)
	oracle.MulT(wantBack, y)
	for _, form := range []string{"plain", "tiled"} {
		m.Mul(image, x, 0.5)
		m.MulT(back, y)
		near(t, form+" Mul", image, wantImage)
		near(t, form+" MulT", back, wantBack)
		if !m.dense && m.worthTiling() {
			m.patience = 0
		}
	}
	for i, v := range y {
		y[i] = max(v, 0)
	}
	m.Squares(back, y)
	oracle.Squares(wantBack, y)
	near(t, "Squares", back, wantBack)
	if cols <= 500 {
		got, want := make([]float64, cols*(cols+1)), make([]float64, cols*(cols+1))
		m.Gram(got, cols+1, y)
		oracle.Gram(want, cols+1, y)
		near(t, "Gram", got, want)
	}
}

func some(r *rand.Rand, n int, share float64) (list []int32) {
	for i := range int32(n) {
		if r.Float64() < share {
			list = append(list, i)
		}
	}
	return list
}

func TestProductsMatchTheFallback(t *testing.T) {
	defer func(was bool) { simd.AVX2 = was }(simd.AVX2)
	setups := []struct {
		threads int
		avx2    bool
	}{{5, simd.AVX2}, {2, false}}
	for name, a := range samples(synth.Rand(1)) {
		oracle := blasmv.New(a)
		for _, setup := range setups {
			simd.AVX2 = setup.avx2
			t.Run(fmt.Sprintf("%s/%+v", name, setup), func(t *testing.T) {
				r, pool := synth.Rand(2), parallel.New(setup.threads)
				defer pool.Close()
				m := New(a, pool)
				agree(t, r, m, oracle)
				if m.tiles.built == m.dense {
					t.Errorf("dense is %v, and tiled %v", m.dense, m.tiles.built)
				}
				for _, share := range []float64{0.3, 0.6, 0.02} { // the later ones reuse memory
					columns, rows := some(r, a.Cols, share), some(r, a.Rows, share)
					selection := m.Select(columns)
					agree(t, r, selection, oracle.Select(columns))
					selection.Release()
					agree(t, r, m.Subset(rows), oracle.Subset(rows))
				}
			})
		}
	}
}

func TestTilesComeWithUseAndAreCompact(t *testing.T) {
	r := synth.Rand(3)
	for _, c := range []struct {
		values synth.Values
		bytes  float64
	}{{synth.Normal, 10.5}, {synth.Counts, 6.5}, {synth.Ones, 2.5}} {
		a := synth.PowerLaw(r, 6000, 10000, 40, c.values)
		m := New(a, parallel.New(1))
		x, y := make([]float64, a.Cols), make([]float64, a.Rows)
		products := 0
		for ; !m.tiles.built && products < 100; products++ {
			m.Mul(y, x, 0)
		}
		var bytes int
		for _, b := range m.tiles.blocks {
			bytes += 2*cap(b.indices) + 4*cap(b.singles) + 8*cap(b.doubles)
		}
		if each := float64(bytes) / float64(a.NNZ()); products < 2 || products == 100 || each > c.bytes {
			t.Errorf("after %d products, tiles take %.2f bytes an entry; want at most %v", products, each, c.bytes)
		}
	}
}
