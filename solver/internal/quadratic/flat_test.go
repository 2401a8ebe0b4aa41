package quadratic

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/synth"
)

func TestARowSlidesToItsBestShift(t *testing.T) {
	for seed := range uint64(300) {
		r := synth.Rand(seed)
		term := objective.Term{L1: float64(seed % 3), L2: float64(seed%2) * r.Float64(), Lower: math.Inf(-1), Upper: math.Inf(1)}
		before := synth.Vector(r, 2+r.IntN(6))
		if floats.AddConst(3*r.NormFloat64(), before); seed%5 == 0 {
			term.Lower, term.Upper = floats.Min(before)-r.Float64(), floats.Max(before)+r.Float64()
		}
		value := func(row []float64, shift float64) (sum float64) {
			for _, x := range row {
				if term.Clamp(x+shift) != x+shift {
					return math.Inf(1)
				}
				sum += term.Value(x + shift)
			}
			return sum
		}
		row := slices.Clone(before)
		slideRow(row, term)
		least, moves := value(row, 0), floats.SubTo(slices.Clone(row), row, before)
		if math.IsInf(least, 0) || value(row, 1e-4) < least-1e-12 || value(row, -1e-4) < least-1e-12 || floats.Max(moves)-floats.Min(moves) > 1e-12 {
			t.Errorf("seed %d: under %+v, %v went to %v", seed, term, before, row)
		}
		if term.L1 > 0 && term.L2 == 0 && seed%5 != 0 && len(row)%2 == 1 && !slices.Contains(row, 0) {
			t.Errorf("seed %d: the median of %v is not exactly zero", seed, row)
		}
	}
}
