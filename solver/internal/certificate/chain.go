package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/objective"
)

// Signal is the problem Σ Sharesⱼ·(xⱼ − Bⱼ)²/2 + Term(xⱼ) + Variation·|xⱼ₊₁ − xⱼ|, with positive
// Shares or one for all. Any Direction keeps the differences to its sign.
type Signal struct {
	B, Shares            []float64
	Term                 objective.Term
	Variation, Direction float64
}

// Bound checks a point and the slopes v of its differences, in one pass on the host. The gap is a sum
// of terms that are not negative: what each difference's slope falls short of its value, and what
// strong convexity lets each xⱼ gain against the slopes. So it keeps its digits. It reports whether that is only rounding.
func (s *Signal) Bound(x, v []float64) (value, bound float64, exact bool) {
	const block = 1024 // terms are added in turn, which keeps the sum's error within the allowance
	low, high := -s.Variation, s.Variation
	if s.Direction > 0 {
		low = -inf
	} else if s.Direction < 0 {
		high = inf
	}
	each, plain := min(1, len(s.Shares)-1), s.Term == objective.Term{Lower: -inf, Upper: inf}
	var gap, left, over float64
	for first := 0; first < len(x); first += block {
		var sum float64
		for j := first; j < min(first+block, len(x)); j++ {
			var right, rise float64
			if j < len(v) {
				right, rise = v[j], x[j+1]-x[j]
			}
			share, residual, size := s.Shares[j*each], x[j]-s.B[j], s.Variation*math.Abs(rise)
			slope := share*residual + left - right
			sum += share*residual*residual/2 + size
			if !plain {
				sum, slope = sum+s.Term.Value(x[j]), s.Term.Descent(x[j], slope)
			}
			if each > 0 || j == 0 {
				over = 0.5 / (share + s.Term.L2)
			}
			gap, left = gap+(size-right*rise+slope*slope*over), right
			if right < low || right > high || s.Direction*rise < 0 || !plain && (x[j] < s.Term.Lower || x[j] > s.Term.Upper) {
				gap = inf
			}
		}
		value += sum
	}
	return value, lessRounding(value-gap, value*(1+math.Sqrt(float64(len(x))/block))), gap <= SumError(len(x))*value && value < inf
}
