package compute

import "math"

// Scalings is the operations on the columns' means and scales.
type Scalings interface {
	// Scales sets dst to each column's Variance, from Moments of curvatures that sum
	// to 1. With no first, and for the intercept, that is the second moment. Entries
	// below Tiny then get the StandIn.
	Scales(dst, first, second Cols, sums *ScaleSums)
	// ListCancelled makes pending, in any order, the features that Scales has
	// counted as cancelled. dst has a place for each.
	ListCancelled(dst []ColumnMoments, first, second Cols)
	// Put sets the entries of dst at some different places.
	Put(dst Cols, places []int32, values []float64)
	// Deviations sets dst to the roots of the squares above least, and to 1 elsewhere.
	Deviations(dst, squares Cols, least float64)
	// CentreGradient turns an uncentred MulT into a centred one, in another vector:
	// each entry of g loses its mean times the entry of its intercept.
	CentreGradient(dst, g, mean Cols)
	// CountOctaves makes the histogram of x pending.
	CountOctaves(x Cols, counts *Octaves)
}

// ColumnMoments is one column's entries of Moments.
type ColumnMoments struct{ Column, First, Second float64 }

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
