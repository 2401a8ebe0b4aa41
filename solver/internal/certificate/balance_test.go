package certificate

import (
	"math"
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/internal/synth"
)

// Flows of very different sizes, and chains that fall apart, must still balance.
func TestStationaryFactorsBalanceEveryClass(t *testing.T) {
	r := synth.Rand(1)
	for trial := range 2000 {
		k := 2 + r.IntN(6)
		flows := make([]float64, k*k)
		for at := range flows {
			if at/k != at%k && r.IntN(4) >= trial%4 {
				flows[at] = math.Exp(-30 * r.Float64())
			}
		}
		factors := stationary(slices.Clone(flows), k)
		if slices.Max(factors) != 1 || slices.Min(factors) < 0 {
			t.Fatalf("the factors of %v are %v", flows, factors)
		}
		for class := range k {
			var in, out float64
			for other := range k {
				in, out = in+factors[other]*flows[other*k+class], out+factors[class]*flows[class*k+other]
			}
			if !(math.Abs(in-out) <= 1e-14*out) {
				t.Fatalf("class %d of %v gets %v and gives %v at the factors %v", class, flows, in, out, factors)
			}
		}
	}
}
