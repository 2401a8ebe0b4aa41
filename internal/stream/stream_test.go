package stream_test

import (
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/packed"
	"github.com/gpusolve/gpusolve/internal/packed/packedtest"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// mixed has columns of every form and density.
func mixed(r *rand.Rand, rows, cols int) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	for j := range cols {
		density := []float64{0, 0.01, 0.3, 0.9, 1}[r.IntN(5)]
		for i := range rows {
			if r.Float64() < density {
				a.Set(i, j, []float64{1, float64(r.IntN(256)), float64(float32(r.NormFloat64())), r.NormFloat64()}[j%4])
			}
		}
	}
	return a
}

func eachKind(t *testing.T, test func(*testing.T, *stream.Matrix, *mat.Dense, *parallel.Pool)) {
	pool := parallel.New(3)
	defer pool.Close()
	own := [3]bool{simd.AVX2, simd.AVX512, simd.VNNI}
	defer func() { simd.AVX2, simd.AVX512, simd.VNNI = own[0], own[1], own[2] }()
	for _, set := range [][3]bool{own, {own[0]}, {}} {
		simd.AVX2, simd.AVX512, simd.VNNI = set[0], set[1], set[2]
		r := synth.Rand(1)
		calls, counts := packedtest.Calls(t, r, 1237, 301)
		t.Run("calls", func(t *testing.T) { test(t, calls, counts, pool) })
		for name, a := range map[string]*mat.Dense{"wide": mixed(r, 150, 2500), "tall": mixed(r, 70_001, 7), "long": mixed(r, 140_001, 4), "tiny": mat.NewDense(1, 1, []float64{-2})} {
			t.Run(name, func(t *testing.T) { test(t, packedtest.Stream(t, a), a, pool) })
		}
	}
}

func TestAnyRowsAndColumnsExpandToTheirEntries(t *testing.T) {
	eachKind(t, func(t *testing.T, a *stream.Matrix, want *mat.Dense, pool *parallel.Pool) {
		rows, cols := want.Dims()
		if a.At(rows-1, cols-1) != want.At(rows-1, cols-1) {
			t.Error("the last entry differs")
		}
		for _, ranks := range []int{1, 3, 4} {
			for rank := range ranks {
				from, to := a.Shape().Share(rank, ranks)
				if from == to {
					continue
				}
				some := a.Rows(from, to)
				held, _ := some.Hold(pool, math.Inf(1))
				for _, own := range []*stream.Matrix{some, held} {
					all, err := own.Expand(pool)
					last, _ := own.Select([]int32{int32(cols - 1)}).Expand(pool)
					if err != nil || !mat.Equal(all, want.Slice(from, to, 0, cols)) || !mat.Equal(last, want.Slice(from, to, cols-1, cols)) {
						t.Fatalf("the rows %d to %d differ: %v", from, to, err)
					}
				}
			}
		}
	})
}

func TestAScansProductsAreWithinTheirErrors(t *testing.T) {
	eachKind(t, func(t *testing.T, a *stream.Matrix, dense *mat.Dense, pool *parallel.Pool) {
		rows, cols := dense.Dims()
		for _, width := range []int{1, 2, 7, 85} {
			u, w := mat.NewDense(rows, width, synth.Vector(synth.Rand(2), rows*width)), synth.Vector(synth.Rand(3), rows*2)
			u.Set(0, 0, 300) // which coarsens the rounding of the rest
			var want, first, second, squares mat.Dense
			want.Mul(dense.T(), u)
			squares.MulElem(dense, dense)
			first.Mul(dense.T(), mat.NewDense(rows, 2, w))
			second.Mul(squares.T(), mat.NewDense(rows, 2, w))
			near := func(got, want, within float64) bool { return math.Abs(got-want) <= within+1e-9*(100+math.Abs(want)) }
			var kept stream.Column
			next := 0
			complete, err := a.Scan(pool, stream.Scan{
				Vectors: u.RawMatrix().Data, Width: width, Weights: w, Samples: 2, Workers: 3, Sum: func([]float64) {}, Halted: func() bool { return false },
				Keep: func(j int, s stream.Sums) *stream.Column {
					for k, got := range s.Products {
						if j != next || !near(got, want.At(j, k), s.Errors[k]) || k > 0 && s.Errors[k] > 0.002*float64(rows) {
							t.Fatalf("column %d, vector %d of %d: %v ± %v, want %v", j, k, width, got, s.Errors[k], want.At(j, k))
						}
					}
					if !near(s.First[1], first.At(j, 1), 0) || !near(s.Second[1], second.At(j, 1), 0) {
						t.Fatalf("column %d has the moments %v and %v", j, s.First, s.Second)
					}
					next++
					return map[bool]*stream.Column{true: &kept}[j == cols-1]
				},
			})
			last, _ := stream.Join(rows, []stream.Column{kept}).Expand(pool)
			if !complete || err != nil || next != cols || !mat.Equal(last, dense.Slice(0, rows, cols-1, cols)) {
				t.Fatalf("%d of %d columns, or the wrong copy: %v", next, cols, err)
			}
		}
	})
}

func TestNoChangeToAPackedFileGoesUnseen(t *testing.T) {
	path, pool := packedtest.Write(t, mixed(synth.Rand(4), 70, 8), make([]float64, 70)), parallel.New(1)
	sound, _ := os.ReadFile(path)
	read := func(data []byte) error {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := packed.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		if _, err := file.Vector(packed.Targets, 0, 1); err != nil {
			return err
		}
		_, err = stream.New(file).Expand(pool)
		return err
	}
	if err := read(sound); err != nil {
		t.Fatal(err)
	}
	for at := range sound {
		changed := append([]byte{}, sound...)
		changed[at] ^= 1 << (at % 8)
		for what, data := range map[string][]byte{"changed": changed, "cut": sound[:at], "shortened": append(changed[:at:at], sound[at+1:]...)} {
			if err := read(data); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), "damaged") {
				t.Fatalf("%s at byte %d of %d: %v", what, at, len(sound), err)
			}
		}
	}
}
