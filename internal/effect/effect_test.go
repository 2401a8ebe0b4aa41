package effect

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpusolve/gpusolve/csr"
)

func TestDeviationsAreThoseOfTheWeightedRows(t *testing.T) {
	a := &csr.Matrix{Rows: 3, Cols: 3, Offsets: []int64{0, 2, 3, 4}, Indices: []int32{0, 1, 0, 0}, Values: []float64{1e9, 4, 1e9 + 1, 1e9 + 3}}
	for _, weights := range [][]float64{nil, {1, 0.5, 3}} {
		for _, m := range []mat.Matrix{a, mat.DenseCopyOf(a)} {
			for j, got := range Deviations(m, weights, nil) {
				if want := stat.PopStdDev(mat.Col(nil, j, a), weights); math.Abs(got-want) > 1e-6 {
					t.Errorf("%T, column %d: %v, want %v", m, j, got, want)
				}
			}
		}
	}
}

func TestLargestGoesByEffect(t *testing.T) {
	got := Largest([][]float64{{5, 0, -1}, {1, 0.5, 0}}, 0, []float64{0.5, 2, 8}, 3)
	if want := []Coefficient{{2, 0, -1, -8}, {0, 0, 5, 2.5}, {1, 1, 0.5, 1}}; !slices.Equal(got, want) {
		t.Error(got)
	}
}
