// Package method is the contract between the driver and the algorithms in the
// packages below it. A method sees a problem and a start. It proposes points,
// and is told how good they are; the driver owns stopping.
package method

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Method is an algorithm under way.
type Method interface {
	// Step takes one iteration.
	Step() Outcome
	// Answer returns the method's best feasible point, with its values in the
	// problem itself, and a dual point. Both hold until the next step. The values
	// may be pending on the Device.
	Answer() (*problem.Point, problem.Dual)
	// Review lets the method adapt after a check that did not end the solve.
	Review(c Check)
	Free()
}

// Smooth is a Method that minimises any smooth fit plus h.
type Smooth interface {
	Method
	// Refit goes on from the current point after the fit has changed.
	Refit()
	// Stationarity is about the norm of the least subgradient, in natural units.
	Stationarity() float64
}

// Exact is a Method whose steps may say Solved.
type Exact interface {
	// Point is the answer without its values, for a caller that will take them itself.
	Point() *problem.Point
}

// Outcome is what a step tells the driver.
type Outcome int

const (
	// Going asks for the next step.
	Going Outcome = iota
	// WorthChecking asks for a check before the next step.
	WorthChecking
	// Early says that a check could not yet end the run.
	Early
	// Solved says that the point is the minimiser, as far as the method can tell.
	Solved
	// Stuck says that further steps would change nothing.
	Stuck
	// Outpaced says that more seems to be left to do than the Start's Budget.
	Outpaced
)

// Check is what the driver found at a method's answer.
type Check struct {
	Gap  float64 // between the answer's own two points
	Goal float64 // the gap that ends this run
	// Breach is what the answer's violation of the constraints counts as, besides the Gap.
	Breach float64
}

// Start is where a method begins. Its vectors are the driver's, to be copied.
type Start struct {
	Point problem.Point
	// Gradient is that of f at the Point, if it is known.
	Gradient compute.Cols
	// Trend is, along a path, the move from the solution before last to the Point.
	// It needs a separable h, and comes with a Gradient that is only nearly right.
	Trend compute.Cols
	// Multipliers are the weighted slopes that an earlier run ended with, if any.
	Multipliers compute.Rows
	// Tolerance is the gap that ends this run, as a multiple of the Monitor's Goal.
	Tolerance float64
	// Budget is the iterations that would cost as much as the next route, or +Inf.
	Budget  float64
	Monitor Monitor
}

// Monitor shows a method how the solve stands.
type Monitor interface {
	// Gap is the best so far, and Goal the gap at which a point is optimal.
	Gap() float64
	Goal() float64
	// Bounded reports whether each check gives a lower bound, and not an estimate.
	Bounded() bool
	// Spread is the loss's at the best point, without any wild rows. Reach is how
	// far the predictions may have yet to move, which is more if the fit is close.
	Spread() float64
	Reach() float64
	// Report lets a long step show the user that it is alive.
	Report()
}
