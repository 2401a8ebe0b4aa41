package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func noisyRow(r *rand.Rand, n int) []float64 {
	row := make([]float64, n)
	for j := range row {
		row[j] = r.NormFloat64()
	}
	return row
}

func TestRowsOfPixelsFollowTheirFormulas(t *testing.T) {
	const share, step, radius, reach = 0.3, 0.2, 0.9, 0.7
	r := rand.New(rand.NewPCG(4, 1))
	for width := 1; width < 24; width++ {
		y, inverses, average, x := noisyRow(r, width), noisyRow(r, width), noisyRow(r, width), make([]float64, width)
		v, before := Flows{noisyRow(r, 2*width), noisyRow(r, 2*width)}, slices.Clone(average)
		DescendPixels(x, average, y, inverses, v, share)
		for j, got := range x {
			want := y[j] - inverses[j]*(v.Down[j]-v.Down[width+j]+v.Across[width+j-1]-v.Across[width+j])
			if !floats.EqualApprox([]float64{got, average[j]}, []float64{want, share*want + (1-share)*before[j]}, 1e-13) {
				t.Fatalf("pixel %d of %d: %v and %v, want %v", j, width, got, average[j], want)
			}
		}
		for _, isotropic := range []bool{false, true} {
			old, start := Flows{slices.Clone(v.Down), slices.Clone(v.Across)}, Flows{noisyRow(r, width), noisyRow(r, width)}
			ahead := Flows{slices.Clone(start.Down), slices.Clone(start.Across)}
			AscendPixels(v, ahead, x, y, step, radius, reach, isotropic)
			for j := range width - 1 {
				down, across := start.Down[j]+step*(y[j]-x[j]), start.Across[j]+step*(x[j+1]-x[j])
				lengths := [2]float64{math.Abs(down), math.Abs(across)}
				if isotropic {
					lengths = [2]float64{math.Hypot(down, across), math.Hypot(down, across)}
				}
				down, across = down*min(1, radius/lengths[0]), across*min(1, radius/lengths[1])
				got := []float64{v.Down[j], v.Across[j], ahead.Down[j], ahead.Across[j]}
				if want := []float64{down, across, down + reach*(down-old.Down[j]), across + reach*(across-old.Across[j])}; !floats.EqualApprox(got, want, 1e-13) {
					t.Fatalf("slopes %d of %d: %v, want %v", j, width, got, want)
				}
			}
		}
	}
}
