package compute

import "math"

// Ranking asks for the best blocks of x, which are h's groups or else the
// features, by h.Score(block, X, Gradient, Squares, Price).
//
// Best becomes a pending result: as many blocks as fit, in any order, of those
// whose scores are above −Inf. They are the best by Coarse score, and among
// equals the first.
type Ranking struct {
	X, Gradient, Squares Cols
	Price                float64
	Best                 []Candidate
}

// Candidate is a block, and its score.
type Candidate struct {
	Block int32
	Score float32
}

// Coarse keeps a score's sign, exponent and first three bits, as a number below
// CoarseScores in the same order. One histogram then finds the best.
func Coarse(score float32) int {
	bits := math.Float32bits(score)
	if bits>>31 != 0 {
		return int(^bits >> 20)
	}
	return int(bits>>20 | 1<<11)
}

// RankSums counts the blocks listed, and of all blocks those with a score of
// +Inf, and the others with one above 0. Scores are first rounded to float32.
type RankSums struct{ Listed, Support, Violating float64 }

// CoarseScores is the number of values that Coarse takes.
const CoarseScores = 1 << 12
