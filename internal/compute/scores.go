package compute

// A Scorer takes the sums that a held-out score needs, where the predictions lie.
// It ignores a Fit's Scale. With perLabel, a row has one target, which is the
// output whose entry of Targets is 1. Otherwise each entry is a target.
type Scorer interface {
	// SumMeasure makes pending, for each output, a Measure's weighted sum at z.
	SumMeasure(f *Fit, z Rows, m Measure, perLabel bool, sums []float64)
	// SumPairs compares the targets of two classes by their values at z, or with
	// perLabel by the second value less the first.
	SumPairs(f *Fit, z Rows, perLabel bool, sums *PairSums)
}

// Measure is a term of a score, as package score defines it.
type Measure int

// The CUDA kernels use the same numbers.
const (
	SquaredError Measure = iota
	AbsoluteError
	Pinball
	HalfDeviance
	LogLoss
	// An entry is predicted positive if its value is, or with perLabel if that is
	// the first of its row's largest.
	TruePositive
	FalsePositive
	FalseNegative
	TrueNegative
)

// PairSums is the weight of each class, and the Wins: the products of weights over
// the pairs in which the positive has the higher value, with ties counting half.
type PairSums struct{ Wins, Positive, Negative float64 }
