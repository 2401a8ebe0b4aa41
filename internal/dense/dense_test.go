package dense

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd/simdtest"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// sample has NaNs between its rows, and one chosen entry near its end.
func sample(rows, cols, gap int, levels int, divisor, last float64) *Matrix {
	r := synth.Rand(1)
	a := &Matrix{Rows: rows, Cols: cols, Stride: cols + gap, Doubles: slices.Repeat([]float64{math.NaN()}, rows*(cols+gap))}
	for i := range rows {
		for j := range cols {
			a.Doubles[i*a.Stride+j] = float64(r.IntN(levels)) / divisor
		}
	}
	a.Doubles[(rows-2)*a.Stride+1] = last
	return a
}

func build(a *Matrix) (*Matrix, error) {
	b, row := NewBuilder(a.Cols, 2), make([]float64, a.Cols)
	for i := range a.Rows {
		a.Row(row, i)
		if err := b.Append(row); err != nil {
			return nil, err
		}
	}
	return b.Matrix(), nil
}

// eachRoute visits every way to a narrow matrix, for several shapes.
func eachRoute(t *testing.T, test func(t *testing.T, rows, cols, gap int, route func(*Matrix) (*Matrix, error))) {
	pool := parallel.New(3)
	defer pool.Close()
	simdtest.EachForm(t, func(t *testing.T) {
		for name, route := range map[string]func(*Matrix) (*Matrix, error){
			"Narrow":  func(a *Matrix) (*Matrix, error) { return Narrow(a, pool) },
			"Builder": build,
			"FromCSR": func(a *Matrix) (*Matrix, error) { return FromCSR(a.Compress(pool), pool) },
		} {
			t.Run(name, func(t *testing.T) {
				test(t, 301, 3, 0, route)
				test(t, 45, 13, 2, route)
				test(t, 129, 1031, 0, route)
			})
		}
	})
}

func TestTheNarrowestFormLosesNothing(t *testing.T) {
	eachRoute(t, func(t *testing.T, rows, cols, gap int, route func(*Matrix) (*Matrix, error)) {
		for _, c := range []struct {
			levels        int
			divisor, last float64
			want          form
		}{
			{1, 1, 0, form{1, 1}},
			{3, 1, 255, form{1, 1}},
			{256, 255, 1, form{1, 255}},
			{3, 2, 1.0 / 3, form{1, 6}},
			{3, 1, 256, singles},
			{3, 4, -1, singles},
			{256, 1, 0.5, singles},
			{256, 1, 0.1, doubles},
			{256, 255, 2, doubles},
			{3, 1, 1e300, doubles},
			{3, 1, 5e-324, doubles},
		} {
			a := sample(rows, cols, gap, c.levels, c.divisor, c.last)
			nonzeros := a.Nonzeros()
			got, err := route(a)
			if err != nil {
				t.Fatal(err)
			}
			if got.form() != c.want || !mat.Equal(got, a) || got.Nonzeros() != nonzeros {
				t.Fatalf("%+v: form %v with %d of %d nonzeros; equal: %v", c, got.form(), got.Nonzeros(), nonzeros, mat.Equal(got, a))
			}
			if again, _ := Narrow(got, nil); again != got {
				t.Fatalf("%+v: narrowing again made a copy", c)
			}
		}
	})
}

func TestAnEntryThatIsNotFiniteIsNamed(t *testing.T) {
	eachRoute(t, func(t *testing.T, rows, cols, gap int, route func(*Matrix) (*Matrix, error)) {
		for levels, bad := range map[int]float64{3: math.NaN(), 1000: math.Inf(1), 1 << 40: math.Inf(-1)} {
			a := sample(rows, cols, gap, levels, 1, bad)
			if _, err := route(a); err == nil || err.Error() != a.checkFinite(0).Error() || !strings.Contains(err.Error(), "column 1:") {
				t.Errorf("%v gave the error %v", bad, err)
			}
		}
	})
}

func TestNarrowCopiesOnlyToSaveMemory(t *testing.T) {
	for _, c := range []struct {
		a    Matrix
		same bool
	}{
		{Matrix{Doubles: []float64{0.1, math.Pi}}, true},
		{Matrix{Singles: []float32{0.1, 2}}, true},
		{Matrix{Singles: []float32{0.5, 2}}, false},
		{Matrix{Bytes: []uint8{1, 2}, Divisor: 2.5}, true},
	} {
		c.a.Rows, c.a.Cols, c.a.Stride = 1, 2, 2
		if got, err := Narrow(&c.a, nil); err != nil || (got == &c.a) != c.same || !mat.Equal(got, &c.a) || got.Nonzeros() != 2 {
			t.Errorf("%+v became %+v, %v", c.a, got, err)
		}
	}
}

func TestMalformedMatricesAreRefused(t *testing.T) {
	for _, a := range []*Matrix{
		{Rows: -1},
		{Rows: 1, Cols: 2, Stride: 1, Doubles: make([]float64, 2)},
		{Rows: 2, Cols: 2, Stride: 3, Doubles: make([]float64, 4)},
		{Rows: 1, Cols: 1, Stride: 1, Bytes: []uint8{1}},
		{Rows: 1, Cols: 1, Stride: 1, Singles: []float32{1}, Doubles: []float64{1}},
	} {
		if _, err := Narrow(a, nil); err == nil {
			t.Errorf("%+v was accepted", a)
		}
	}
	if NewBuilder(2, 0).Append(make([]float64, 3)) == nil {
		t.Error("a row and a half were accepted")
	}
}

func BenchmarkNarrow(b *testing.B) {
	for name, divisor := range map[string]float64{"bytes": 255, "singles": -1, "doubles": math.Pi} {
		a := sample(20000, 784, 0, 256, divisor, 0)
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(8 * len(a.Doubles)))
			for b.Loop() {
				unchecked := *a
				if _, err := Narrow(&unchecked, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
