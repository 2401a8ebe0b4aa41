package solver

import "time"

// Status says why a solve ended.
type Status string

// With any status but Optimal, the result is the best point found so far.
const (
	// Optimal means Residual ≤ Tol.
	Optimal        Status = "optimal"
	IterationLimit Status = "iteration-limit"
	// TimeLimit is Options.Timeout, or the context's deadline.
	TimeLimit Status = "time-limit"
	// Interrupted is a cancelled context.
	Interrupted Status = "interrupted"
	// Stalled means that no more progress could be made; Notes says why.
	Stalled Status = "stalled"
	// Infeasible means that no x meets the Constraints within the Penalty's bounds, which has
	// been proved. The result is the point that comes nearest.
	Infeasible Status = "infeasible"
	// Unbounded means that a caller's own f or h falls without end.
	Unbounded Status = "unbounded"
)

// Result is a solution and what is known about it.
type Result struct {
	Summary
	// X has a coefficient for each column, or with Outputs a row of so many.
	X []float64
	// Cuts is set where MPB has minimised a Function. The cuts at those calls, with those weights, add up to
	// the one below f that gives the bound or the estimate. So the same mixture of the answers
	// to a Lagrangian's subproblems is a primal point.
	Cuts []Cut
}

// A Cut is a call of a Function's Eval, counted from 0, and its weight. The weights add up to 1.
type Cut struct {
	Call   int
	Weight float64
}

// Summary is all of a result but its coefficients.
type Summary struct {
	Status    Status
	Intercept float64
	// Outputs is the number of columns of a matrix x, and 0 for a vector. Intercepts
	// then has one for each, in place of Intercept.
	Outputs    int
	Intercepts []float64
	// Objective is the value of the returned point.
	Objective float64
	// Bounded says whether the problem has a lower bound. LowerBound is then
	// the value of a feasible dual point, and Gap is Objective − LowerBound.
	// Otherwise they are −Inf and +Inf.
	Bounded         bool
	LowerBound, Gap float64
	// Residual is Gap over the part of the Objective that x can change. Where there
	// is no lower bound, a cautious estimate stands in for Gap. docs/certificates.md
	// defines both. It may be +Inf after an early stop.
	Residual float64
	// Violation is the most by which x breaks one of the Constraints. The Residual covers it too.
	Violation float64
	// Multipliers has one for each row of Constraints.C, and output. With them as y, the gradient of the
	// rest of the objective plus Cᵀ·y is 0, so they are positive at an upper limit and negative at a lower one.
	Multipliers []float64
	// Tol is the tolerance that was asked for.
	Tol      float64
	Nonzeros int

	// L1, L2, Group and TV are the penalties that were used.
	L1, L2, Group, TV float64
	// Theta is that of the negative binomial loss, as given or estimated, and otherwise 0.
	Theta float64 `json:",omitempty"`
	// Inference is there if Options.StdErrors asks for it, and the fit is optimal or separates the classes.
	Inference *Inference `json:",omitempty"`
	// Baseline has each stratum's hazard under the Cox loss. Of a path's points, only
	// the last has it, or under CrossValidate the chosen one.
	Baseline []Hazard `json:",omitempty"`
	// Labels is the label of each output, or else for a two-class loss the labels
	// that counted as −1 and +1.
	Labels []float64

	// Method and Device name what ran, and where.
	Method, Device string
	// Iterations counts inner steps, and OuterIterations the proximal, Newton
	// or multiplier steps around them.
	Iterations, OuterIterations int
	// MatVecs counts products with A or Aᵀ, or with a selection of columns.
	MatVecs int
	// Passes is how often the whole call has read a matrix from its file, rounded up. It is 0 for one in memory.
	Passes     int
	Rows, Cols int
	// NNZ counts the stored entries, and all of an Operator's.
	NNZ int64
	// Elapsed covers this fit, and for a call's first fit the set-up too.
	Elapsed time.Duration
	// Notes are sentences for the user, such as why a solve stalled.
	Notes []string
	// Stages lists what ran, in order. It is empty if the start was already optimal.
	// Otherwise its iterations and products add up to those above.
	Stages []Stage
}

// Stage is one run of a method, or the forming of a smaller problem. It includes
// the set-up and the checks that came before it.
type Stage struct {
	// Method is a Method's name, after "multipliers+" where that smoothed the loss for it,
	// or one of "normal-equations", "merged-rows", "row-space" and "pass", which is one over a file.
	Method string
	// Columns counts those that it ran on, which in a working set are not all.
	Columns             int
	Iterations, MatVecs int
	Elapsed             time.Duration
	// Ended says why, in words.
	Ended string
}
