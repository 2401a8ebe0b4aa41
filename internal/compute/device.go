// Package compute is the contract between the solver's methods and the back
// ends. A method holds device vectors and a few numbers; a back end runs coarse
// operations on them and knows no method's control flow.
package compute

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// Backend makes Devices.
type Backend interface {
	// Name is "cpu", "cuda:0" or the like.
	Name() string
	// Load readies a checked matrix, which may have no rows or no columns, for
	// products. The Device may read a until it is closed, and never writes it.
	Load(a *csr.Matrix, intercept bool) (Device, error)
	// LoadDense is Load for a dense matrix.
	LoadDense(a *dense.Matrix, intercept bool) (Device, error)
}

// Cols is a device vector with an entry for each column, and then one for the
// intercept if there is one. The zero value is "no vector".
type Cols int32

// Rows is a device vector with an entry for each row that this process holds.
// The zero value is "no vector".
type Rows int32

// Device is a matrix A, with a last column of ones if there is an intercept,
// and the operations of a solve on it. One goroutine uses it at a time.
//
// Operations may be queued. A result that goes to the host, through a pointer
// or a slice, is pending until the end of the next Wait, and at most MaxPending
// operations with results come between two Waits. Results arrive in order. An
// argument that is said to be possibly pending points to a number or to sums,
// which may be such a result or part of one: a card then reads it where it lies,
// and the host need not wait. All other arguments are read before the call returns.
//
// After a failure every operation does nothing, and Wait reports the cause. The
// same calls give the same bits.
type Device interface {
	Shape() Shape
	Costs() Costs
	Cols() Space[Cols]
	Rows() Space[Rows]

	Products
	Scalings
	Fits
	Penalties
	LowRanks
	NewtonSteps
	Selections
	Outputs
	Ascents

	// Beside loads a second matrix on the same hardware, with no intercept. Its Device has its own
	// vectors, shares this one's pending results and failure, and is closed first. Beside is called
	// only on a loaded Device.
	Beside(a *csr.Matrix) Device

	// Scorer is nil where the host can read predictions at no cost, or must anyway.
	Scorer() Scorer
	// Factorer is nil where the host would factor as fast. Its Factors serve until the loaded Device is closed.
	Factorer() Factorer

	// Wait completes the queued operations, and is free if there are none. It
	// returns halt, or where several processes share the solve, whether any of
	// them passed true.
	Wait(halt bool) (halted bool, err error)
	// Close frees the Device and every vector that it still owns.
	Close() error
}

// Products is the operations that pass over the matrix.
type Products interface {
	// SetCentre makes all but Moments and Gram act as A − 1·centreᵀ. The
	// intercept's centre is 0. No vector means no centre, as at the start. It stays
	// unchanged while it is in use.
	SetCentre(centre Cols)
	// Offsets makes pending what the centre takes off each output of A·x.
	Offsets(dst []float64, x Cols)
	// SetIntercepts sets the intercepts of dst, and leaves its features alone.
	SetIntercepts(dst Cols, intercepts []float64)
	// Mul sets dst = A·x.
	Mul(dst Rows, x Cols)
	// MulT sets dst = Aᵀ·y.
	MulT(dst Cols, y Rows)

	// SetCurvature sets H = Aᵀ·diag(c)·A. The entries of c are not negative,
	// often mostly zero, and stay unchanged while H is in use.
	SetCurvature(c Rows)
	// MulHessian sets dst = H·x, for a dst other than x.
	MulHessian(dst, x Cols)
	// Moments sets Σᵢ cᵢaᵢⱼ and Σᵢ cᵢaᵢⱼ² of the uncentred columns. The first is optional.
	Moments(first, second Cols)
	// Diagonal sets dst to that of H; see CentredSquare.
	Diagonal(dst, squares Cols)
	// Gram takes the given rows of the uncentred H, in increasing order, or all if
	// they are nil, and makes them a pending result, one after another in dst. It
	// needs Cols().Len() ≤ MaxGram. If rough, single precision will do.
	Gram(dst []float64, rows []int32, rough bool)
	// Subsample draws a sample of the curvatures: dstᵢ = Subsampled(cᵢ, least, i).
	Subsample(dst, c Rows, least float64)
}

// Fits is the operations on the data term.
type Fits interface {
	// Evaluate takes the fit at z: its value, and where the vectors are given,
	// each row's weighted slope and weighted curvature.
	Evaluate(f *Fit, z Mix, slopes, curvatures Rows, value *float64)
	// Trim takes the unsmoothed fit at z without the rows whose loss is above a limit.
	Trim(f *Fit, z Rows, limit float64, sums *TrimSums)
	// Probe takes the fit along a line, at z + t·dz.
	Probe(f *Fit, z, dz Rows, t float64, sums *LineSums)
	// Advance follows a ProxStep among the rows; see RowStep.
	Advance(f *Fit, s *RowStep, sums *RowStepSums)

	// NewRisks readies the sums over risk sets of Cox's model, for one process and one output.
	NewRisks(tape *survival.Tape) Risks

	// Mask keeps the weights, or with none the ones, of the rows that have a label,
	// or if not inside of all others. The rest of dst is 0.
	Mask(dst, weights, labels Rows, label float64, inside bool)

	// SumSigns sums the positive entries of u, and the negative ones.
	SumSigns(u Rows, sums *SignSums)
	// Balance sets dst to u with the entries of the heavier sign shrunk, so that
	// all sum to zero. The sums are those of u, and possibly pending.
	Balance(dst, u Rows, sums *SignSums)
	// FitConjugate sums wᵢ·loss*(scale·uᵢ/wᵢ) over rows with wᵢ > 0, for weighted
	// slopes u. It ignores the fit's smoothing. The scale is possibly pending.
	FitConjugate(f *Fit, u Rows, scale *float64, sums *ConjugateSums)
	// Leeway sets dstᵢ = wᵢ·Loss.Leeway(uᵢ/wᵢ), and 0 where wᵢ is.
	Leeway(f *Fit, dst, u Rows)
	// ShiftSlopes sets uᵢ = wᵢ·Loss.Shift(uᵢ/wᵢ, −leewayᵢ·dzᵢ/wᵢ) where leewayᵢ > 0.
	// Under the multinomial loss that product is objective.Couple's, and
	// objective.CloseRows follows.
	ShiftSlopes(f *Fit, u, leeway, dz Rows)
}

// Penalties is the operations on h.
type Penalties interface {
	// SetPenalty sets h, at full strength. It is called before any operation that
	// uses h, and h stays unchanged until the next call.
	SetPenalty(h *objective.Penalty)
	// Standardize makes each later SetPenalty take h.Standardized by a vector, which
	// stays unchanged while it is in use. No vector means h itself, as at the start.
	Standardize(deviations Cols)
	// SetStrength makes the penalty h.Scaled(s), and moves no vector.
	SetStrength(s objective.Strength)
	// SetMetric sets the positive diagonal metric D of ProxStep, which stays
	// unchanged while it is in use. No vector means D = I, as at the start.
	SetMetric(metric Cols)

	// PenaltyValue takes h at a feasible x, and if asked the part that comes from l2.
	PenaltyValue(x Cols, value, quadratic *float64)
	// ProxStep takes a proximal gradient step; see Step.
	ProxStep(s *Step, sums *StepSums)
	// PenaltyConjugate is h.Conjugate(g, x, scale, multiplier). The scale is possibly pending.
	PenaltyConjugate(g, x Cols, scale *float64, multiplier float64, sums *objective.DualSums)
	// Subgradient sets descent, if it is given, to Term.Descent at each entry of
	// x and g. It sees only the separable part of h.
	Subgradient(descent, x, g, squares Cols, sums *SubgradientSums)
}

// NewtonSteps is the operations of a Newton step. All but the last two need a
// separable h. The types in newton.go define them.
type NewtonSteps interface {
	// StartCG begins a run of conjugate gradients.
	StartCG(cg *CG, state *CGState)
	// MulCG sets Image = H·Direction, and may leave it alone if the run has
	// stopped. The state is possibly pending.
	MulCG(cg *CG, state *CGState)
	// UpdateCG completes the iteration. It reads the state, which is possibly
	// pending, and makes the new one its result.
	UpdateCG(cg *CG, state *CGState)
	// IterateCG is MulCG and then UpdateCG, which a card may fuse.
	IterateCG(cg *CG, state *CGState)
	// Project turns a share of the run's solution into a feasible step.
	Project(cg *CG, share float64, s *Segment, line *Line)
	// Search minimises the objective along a segment. The line is possibly pending.
	Search(f *Fit, s *Segment, line *Line, sums *SearchSums)
	// Move goes along a segment by a length, which is possibly pending.
	Move(s *Segment, length *float64)
}

// Selections is the operations of working sets.
type Selections interface {
	// Rank lists the blocks of x with the best scores; see Ranking.
	Rank(r *Ranking, sums *RankSums)
	// Select returns a Device on some of the columns, given in increasing order,
	// and the intercept. It has its own Cols, centre, penalty, metric and
	// curvature. It shares its parent's Rows, pending results and failure, and is
	// closed before its parent. Select is not called on a selection.
	Select(columns []int32) Device
	// Gather sets a selection's vector to its entries of a vector of the parent.
	Gather(dst, ofParent Cols)
	// Scatter sets a vector of the parent to a selection's, with zeros elsewhere.
	Scatter(ofParent, src Cols)
}

// Outputs is the operations for a matrix x, with a column for each output.
type Outputs interface {
	// Widen returns a Device whose matrix is A ⊗ I, for 2 to MaxOutputs outputs.
	// Its vectors are matrices, row by row: a Cols ends with an intercept for each
	// output, and its Shape is so many times larger. If coupled, each row of
	// curvatures c stands for diag(c) − c·cᵀ/Σc in all but Moments.
	//
	// It shares its parent's matrix, pending results and failure, is closed before
	// its parent, and may unset its parent's curvature. Its selections hold whole
	// rows of x, and its Gram takes all rows. It is not asked to Subsample, SumSigns or
	// Balance. Widen is called only on a loaded Device.
	Widen(outputs int, coupled bool) Device
	// Repeat gives every output of dst the entries of a vector of the parent.
	Repeat(dst, ofParent Cols)
	// OutputGram is the parent's Gram for the block of H that lies within one
	// output, with that block's curvatures Subsampled to least.
	OutputGram(dst []float64, output int, least float64, rows []int32, rough bool)
	// SumClasses makes a table pending, with a row for each class and a column for
	// each output: the sums of the entries of u. Under the multinomial loss an
	// entry's class is its row's label. Otherwise it is 0 if positive, and else 1.
	SumClasses(f *Fit, table []float64, u Rows)
	// ScaleClasses sets dst to u, each entry times its place in such a table.
	ScaleClasses(f *Fit, dst, u Rows, factors []float64)
}

// Threaded is a Device that runs on the host's threads, and shares them. A second
// pool would poll for work on the same cores.
type Threaded interface{ Pool() *parallel.Pool }

// RowGram is a Device that can form A·Aᵀ, of at most MaxGram rows, where the matrix lies.
type RowGram interface {
	// RowGram makes that pending. It leaves out any intercept and centre.
	RowGram(dst []float64)
	// RowGramTime is about its nanoseconds, and infinite where the rows do not lie together.
	RowGramTime() float64
}

// Divisible is a Backend whose threads can serve several Devices at once.
type Divisible interface {
	// Part returns the Backend with an equal share of them.
	Part(parts int) Backend
}

// Profiled is a Backend that can time its kernels.
type Profiled interface {
	// Profile runs some work, while nothing else uses the Backend, and returns
	// the kernels that it launched, the one with the most time first.
	Profile(work func()) ([]KernelTime, error)
}

// KernelTime is the sum over one kernel's launches.
type KernelTime struct {
	Name     string
	Launches int
	Seconds  float64
}

const (
	// MaxPending bounds the operations with results between two Waits.
	MaxPending = 256
	// MaxGram bounds the order of a Gram matrix.
	MaxGram = 4096
	// MaxOutputs bounds the columns of a matrix x.
	MaxOutputs = 1024
)

// Space is the vectors of one length. A destination may also be a source.
type Space[V Cols | Rows] interface {
	Len() int
	// New returns a vector of zeros.
	New() V
	Free(v V)
	Write(dst V, src []float64)
	// Read waits for the vector, but need not complete pending results.
	Read(dst []float64, src V)
	// Fetch makes the vector, as it is now, a pending result.
	Fetch(dst []float64, src V)
	// Fill sets every entry to a value.
	Fill(dst V, value float64)
	// Randomize sets entry i to Draw(i) − ½.
	Randomize(dst V)
	// Combine sets dst = a·x + b·y, or a·x if there is no y.
	Combine(dst V, a float64, x V, b float64, y V)
	// Max sets dst to the larger of a·x and b·y, entry by entry.
	Max(dst V, a float64, x V, b float64, y V)
	// Times sets dst to the entrywise product.
	Times(dst, x, y V)
	// Over sets dst to the entrywise quotient, for y > 0.
	Over(dst, x, y V)
	// Lend and Accept carry a vector between a Device and one Beside it, whose Spaces have the same
	// length. Accept sets dst to the Loan plus y, if there is a y, before the lender does anything else.
	Lend(src V) Loan
	Accept(dst V, x Loan, y V)
	// Dot is the plain inner product, whatever the metric.
	Dot(x, y V, sum *float64)
	// Ratios describes the quotients of x ≥ 0 and y ≥ 0, which is 1 if there is no y.
	// A quotient by 0 counts as 0.
	Ratios(x, y V, sums *RatioSums)
}

// A Loan is a vector's memory: on the host, or else at an address on a card.
type Loan struct {
	Entries []float64
	Address uintptr
}

// Shape is the size of a Device's matrix over all processes, without the
// intercept's column. A selection's NNZ may count stored zeros.
type Shape struct {
	Rows, Cols int
	NNZ        int64
}

// Costs is what a Device's work takes, in nanoseconds. They come from a model,
// and never from a clock, so that the choice of method repeats.
type Costs struct {
	// Product is a Mul or a MulT, and Iteration a step of conjugate gradients.
	Product, Iteration float64
	// Gram is a whole Gram matrix, delivered to the host: exact, exact with
	// curvatures that are equal or 0, and rough.
	Gram, EqualGram, RoughGram float64
	// Wait is 0 where every operation is complete when it returns.
	Wait float64
	// Call is an operation on vectors however short, and Entry each entry of a long vector that it reads.
	Call, Entry float64
	// Flop is one of a dense factorisation, which the host does on so many Threads.
	Flop    float64
	Threads int
}
