package compute

import "math"

// CG is a run of preconditioned conjugate gradients on Newton's system
//
//	(H + diag(Ridge))·Solution = Descent,
//
// over the coordinates of X that are on the face (Term.OnFace). When it has
// converged, it pins each coordinate that the solution takes out of its piece
// (Term.Piece) to the piece's end, and runs again so that the rest make up for
// that. All vectors differ.
//
// StartCG sets, entry by entry,
//
//	Ridge          = l2 + Proximal·Squares, or l2 alone if that is positive and h is not Kinked
//	Preconditioner = 1/(Diagonal + Ridge + Tiny) on the face, and 0 off it
//	Solution = 0,  Residual = Descent,  Direction = Preconditioner·Residual
//
// and the state Begin(Σ Residual·Direction).
//
// UpdateCG does nothing if the run has stopped. Otherwise, with r the Residual,
// p the Direction, M the Preconditioner and q = Image + Ridge·p, it passes pᵀq,
// rᵀMr, rᵀMq and qᵀMq to the state's Learn, and follows the CGUpdate that it gets:
//
//	Solution += Along·p,  Residual −= Length·q,  Direction = M·Residual + Keep·p
//
// If the update says Pin, the Direction is 0 instead, except where M is not 0 and
// X + Solution has left its piece. There it is the way back to the piece's end,
// the Solution becomes that end less X, and M becomes 0. The number of those
// coordinates goes to the state's Pinned.
type CG struct {
	X, Descent, Diagonal, Squares Cols
	Proximal                      float64
	// Accuracy is the factor by which the residual's norm should fall.
	Accuracy float64
	// Truncate also stops the run once the model has stopped falling fast
	// enough to pay, by Nash and Sofer's rule.
	Truncate bool
	// Corrections is the most times that coordinates are pinned.
	Corrections int

	Ridge, Preconditioner                Cols
	Solution, Residual, Direction, Image Cols
}

// Tiny keeps a reciprocal finite.
const Tiny = 1e-280

// CGState is the scalars of a run. Flags and counts are numbers too, so that a
// card can keep them like any other sum.
type CGState struct {
	Stopped float64
	// Steps counts the products, and Corrections the times that something was pinned.
	Steps, Corrections float64
	// Size is rᵀMr, and the run has converged once that is at most Goal.
	Size, Goal float64
	// Gain is twice what the model has fallen.
	Gain float64
	// Correcting says that the Direction is the move of the pinned coordinates.
	Correcting float64
}

// CGUpdate is what an iteration does to the vectors.
type CGUpdate struct {
	Along, Length, Keep float64
	Pin                 bool
}

// Begin returns the state of a run whose residual has the given size.
func (cg *CG) Begin(size float64) CGState {
	s := CGState{Size: size, Goal: cg.Accuracy * cg.Accuracy * size}
	if !(size > s.Goal) {
		s.Stopped = 1
	}
	return s
}

// Learn takes an iteration's inner products. It gets the next size from them
// too, so that one pass over the vectors can complete the iteration.
func (s *CGState) Learn(cg *CG, pq, rr, rq, qq float64) (u CGUpdate) {
	s.Steps++
	if u.Length = 1; s.Correcting == 0 {
		if u.Length = rr / pq; !(u.Length > 0 && u.Length < math.Inf(1)) {
			s.Stopped = 1
			return CGUpdate{}
		}
		u.Along = u.Length
		s.Gain += u.Length * rr
	}
	s.Size = max(0, rr-u.Length*(2*rq-u.Length*qq))
	if s.Correcting == 0 {
		u.Keep = s.Size / rr
	}
	s.Correcting = 0
	if !(s.Size > s.Goal) || cg.Truncate && s.Steps*u.Length*rr < s.Gain/2 {
		s.Stopped, u.Pin = 1, s.Corrections < float64(cg.Corrections)
	}
	return u
}

// Pinned resumes the run if any coordinate was pinned.
func (s *CGState) Pinned(count float64) {
	if count > 0 {
		s.Stopped, s.Correcting = 0, 1
		s.Corrections++
	}
}

// Segment is the way from a point X, with image Z, to a feasible Target.
//
// Project sets Target to X + share·Solution, each entry kept within its piece,
// and Way = Target − X. An entry that is within rounding of a piece's end, as a
// pinned one is, lands on it: see Term.Within. The caller sets Image = A·Way.
//
// Move does nothing at a length of 0. Otherwise it adds length·Image to Z, and
// sets X to the Target if the length is 1, and else to X + length·Way within the bounds.
type Segment struct {
	X, Gradient, Target, Way Cols
	Z, Image                 Rows

	// Fit is its value at Z, and Limit the greatest length.
	Fit, Limit float64
	// Trials is how many lengths a Device that queues its work has to try before
	// it may give up.
	Trials int
}

// Line describes the objective along a Segment, as far as the columns show it.
// The l1 and group norms are bounded by their chords.
type Line struct {
	// Slope is that of f + h at the start: PenaltySlope + Gradientᵀ·Way.
	Slope float64
	// The penalty rises by t·PenaltySlope + t²·PenaltyCurvature/2: for each entry,
	// l1·(|Target| − |X|) + l2·X·Way, and l2·Way².
	PenaltySlope, PenaltyCurvature float64
	// Clamped counts the entries that were kept within their pieces.
	Clamped float64
}

// SearchSums is the end of a line search, which package linesearch defines in Along.
type SearchSums struct {
	// Length is 0 if the line does not descend, or if the search is Unfinished.
	Length, Unfinished float64
	Trials             float64
}
