package compute

import "math"

// Ascents is dual coordinate ascent on a fit plus (l2/2)·‖x‖². It is for a Device with
// one output, and a loss that has an objective.Ascent.
type Ascents interface {
	AscentTraits() AscentTraits
	// StartAscent begins a run, which Damp and SetSteps then ready for passes.
	StartAscent(s *AscentStart) Ascent
}

// AscentTraits says how a Device takes a pass. It is all zeros for one that cannot visit its rows.
type AscentTraits struct {
	// Blocks is how many parts of a batch step at once, none seeing what the others do.
	Blocks int
	// Batches is how many of them suit a pass.
	Batches int
	// Rows is the nanoseconds of a pass's visits, and Batch what each batch adds to them.
	Rows, Batch float64
	// Damps says that the columns can have factors below 1.
	Damps bool
	// RevisitsInBatches says that a revisit is a batch, and not one row after another.
	RevisitsInBatches bool
}

// AscentStart is a run's problem. Its vectors stay unchanged while the run lasts, but for X.
type AscentStart struct {
	Fit *Fit
	L2  float64
	// U is the weighted slopes to start from, or no vector for zeros. It is read at once.
	U Rows
	// X starts as −Aᵀ·U/L2, without a centre, and the passes move its features. Their
	// caller holds the intercept.
	X Cols
	// Team, if given, shares the rows. Its members' Devices complete each batch together.
	// A run begins with a spare batch that moves nothing, in which a card finds the scale of its sums.
	Team Team
}

// Ascent is a run of dual ascent, which holds each row's slope. It ignores the centre.
//
// A step that adds δ to the weighted slope of row a adds q = −δ·a/L2 to −Aᵀu/L2, and
// M·q to x, where M = diag(factors) − Share·Lean·Leanᵀ. The rest of q goes to Beyond.
// So x + Beyond = −Aᵀu/L2 over the features, and M ≺ I makes the rows seem shorter.
// Each pass begins by taking Beyond itself as such a q.
type Ascent interface {
	// Damp sets the factors of the features, which are all 1 with no vector, and sums
	// each row's weight times its square Σⱼ factorⱼ·aⱼ². A run's first call has no
	// factors, and SetSteps follows every call.
	Damp(factors Cols, meanSquare *float64)
	// SetSteps completes M. Its vectors and the factors stay unchanged while they are in use.
	SetSteps(s *AscentSteps)
	// Pass takes a step in each row that has weight and is not resting.
	Pass(p *Pass, sums *PassSums)
	// Slopes sets dst to the weighted slopes.
	Slopes(dst Rows)

	// Yields sets each row's yield, 1/(square + L2·rigidity/weight), or 0 if its slope is
	// pinned or it is empty. Aligned, if given, is the yield times the root of the square.
	// If loose, every row has the least rigidity that its loss allows.
	Yields(yields, aligned Rows, loose bool, sums *YieldSums)
	// Factors turns the features' curvatures into their factors; see Damping. It sums their products.
	Factors(curvatures Cols, d Damping, resistance *float64)
	Free()
}

// AscentSteps is the rest of an Ascent's M.
type AscentSteps struct {
	// Beyond is needed once there are factors or a Lean. The passes change its features.
	Beyond Cols
	// Intercept is the factor of the column of ones, or 0.
	Intercept float64
	// Lean is optional, and Image is A·Lean with the intercept's entry and no centre.
	Lean  Cols
	Image Rows
	Share float64
}

// Pass describes one. Rows step in random order, in batches. If the steps of a batch
// overshoot together, all are shortened; see BatchLength.
type Pass struct {
	Batches int
	// Intercept is added to every prediction, and x first moves by Leaning times Lean,
	// which is the part of M·Beyond that the factors leave out.
	Intercept, Leaning float64
	// Revisit asks for more steps in the rows whose steps gained the most, for at most
	// about as many entries as the pass has read.
	Revisit bool
}

// PassSums describes a Pass, over the whole Team.
type PassSums struct {
	// Loss and Gap estimate the fit and the rows' part of the gap, from what each visit met.
	Loss, Gap float64
	// Square is ‖x‖². Under damping it may be that of the last Damp or Slopes.
	Square float64
	// Drag is ‖Beyond‖².
	Drag float64
	// Total is the intercept's entry of the steps' q, and Leaning the multiple of Lean that
	// x has gained, with the Pass's own.
	Total, Leaning float64
	// Length is the mean BatchLength.
	Length float64
}

// YieldSums counts the rows with a yield, and sums the part of their resistance, which is
// 1 for each, that comes from rigidity.
type YieldSums struct{ Free, Rigid float64 }

// The numbers of a pass that all Devices share. kernels/ascent.cuh has them too.
const (
	// OverRelaxation lengthens the step that would make a row's own slope exact. Any
	// factor below 2 still ascends.
	OverRelaxation = 1.4
	// EmptyRow keeps the step of a row without entries finite.
	EmptyRow = 1e-100
	// LongestRest is the most passes that a row sits out. One that has not moved rests
	// for about twice as many each time.
	LongestRest = 8
	// Standout is how many times the mean gain a row's step needs for a revisit.
	Standout = 4
	// batchOvershoot is how far a batch may go past the best length. Rows that do not
	// overlap then keep their OverRelaxation, and any factor below 2 ascends.
	batchOvershoot = 1.5
)

// BatchSums is what a Team's members add up after a batch, behind its move of each feature.
type BatchSums [9]float64

// The entries of BatchSums. The last three serve revisits, which each Device takes its own way.
const (
	// BatchSlope is the slope of the dual objective at the end of the steps, were x to
	// stand still, and BatchRigidity the curvature of that part.
	BatchSlope = iota
	BatchRigidity
	// BatchTotal is the intercept's entry of q, and BatchAlong is Leanᵀ·q.
	BatchTotal
	BatchAlong
	BatchGap
	// BatchLoss is the change in the estimate of the fit.
	BatchLoss
	BatchMoved
	BatchGain
	BatchEntries
)

// BatchLength is the share of its steps that a batch takes, given L2·qᵀ·M·q. It is 0 for
// sums that are no numbers.
func BatchLength(sums *BatchSums, square float64) float64 {
	aim, curvature := batchOvershoot*(sums[BatchSlope]+sums[BatchRigidity]), square+sums[BatchRigidity]
	switch {
	case aim >= curvature:
		return 1
	case aim > 0 && curvature > 0:
		return aim / curvature
	}
	return 0
}

// Damping gives each column a proximal term of Pull times its curvature.
type Damping struct {
	Pull float64
	// A column whose curvature is at most Light keeps the factor 1.
	Light float64
	// The other factors are then raised, in proportion to 1/√curvature, until the columns'
	// resistance and Rigid together have grown by the share Slack.
	Slack, Rigid float64
}

// Split is a column's resistance before any slack, and its claim to the slack.
func (d Damping) Split(curvature float64) (resistance, claim float64) {
	if curvature > d.Light {
		return curvature / (1 + d.Pull*curvature), math.Sqrt(curvature)
	}
	return curvature, 0
}

// Factor is a column's, given the sums of Split over all columns.
func (d Damping) Factor(curvature, resistance, claims float64) float64 {
	if curvature > d.Light {
		return min(1, 1/(1+d.Pull*curvature)+d.Slack*(d.Rigid+resistance)/claims/math.Sqrt(curvature))
	}
	return 1
}
