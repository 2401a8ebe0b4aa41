package compute

import "math"

// Variance is a column's, or its second moment if it does not vary. It is
// cancelled if the two moments keep too few of its digits.
func Variance(first, second float64) (variance float64, cancelled bool) {
	variance = second - first*first
	if cancelled = variance < 1e-5*second; cancelled || !(variance > 0) {
		return second, cancelled
	}
	return variance, false
}

// ScaleSums describes the columns' variances before any got a stand-in.
type ScaleSums struct {
	// Cancelled counts those that were.
	Cancelled float64
	// Largest is at least 1, and so is LargestInverse, which leaves out those below Tiny.
	Largest, LargestInverse float64
}

// StandIn is the scale of an empty column. It is a little below all others.
func (s ScaleSums) StandIn() float64 { return (1 - 1e-12) / s.LargestInverse }

// CentredSquare is Σᵢ cᵢ(aᵢⱼ − centre)², from a column's Moments and total = Σᵢ cᵢ.
// Where the column's own mean square about its centre shows that those would
// cancel, total·square stands in.
func CentredSquare(first, second, total, centre, square float64) float64 {
	if square < Cancellation*centre*centre {
		return total * square
	}
	return max(0, second-2*centre*first+centre*centre*total)
}

// Cancellation is the ratio of a variance to a squared mean below which sums of
// uncentred squares keep too few of its digits.
const Cancellation = 1e-10

// Octaves counts a vector's entries by their binary exponents.
type Octaves [1 << 11]int32

// Count adds an entry.
func (o *Octaves) Count(v float64) { o[math.Float64bits(v)<<1>>53]++ }

// KthLargest is the size of that entry, within a factor of √2.
func (o *Octaves) KthLargest(k int) float64 {
	exponent := len(o) - 1
	for k -= int(o[exponent]); k > 0 && exponent > 0; k -= int(o[exponent]) {
		exponent--
	}
	return math.Sqrt2 * math.Float64frombits(uint64(exponent)<<52)
}
