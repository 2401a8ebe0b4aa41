package solver

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gpusolve/gpusolve/device"
)

// Method names an algorithm.
type Method string

// The methods. The empty Method is Auto.
const (
	// Auto chooses from the problem's structure; Summary.Method names what ran.
	Auto Method = "auto"
	// RestartACG is the paper's Algorithm 2. On a nonsmooth loss it solves the
	// subproblems of the method of multipliers, as ACG and FISTA then do too.
	RestartACG Method = "restart-acg"
	// ACG is the paper's Algorithm 1.
	ACG Method = "acg"
	// FISTA is Beck and Teboulle's method, by default with gradient restart.
	FISTA Method = "fista"
	// MPB is the modern proximal bundle method of the paper's section 3.
	MPB Method = "mpb"
	// Subgradient is the proximal subgradient method.
	Subgradient Method = "subgradient"

	// The next five are routes that Auto takes where they are fastest. Asked for by
	// name, each runs alone, on working sets where those apply. A problem that
	// it cannot take is refused with an ErrSettings that says what is lacking.

	// Newton is proximal Newton steps, solved with a Gram matrix and its Cholesky factor.
	Newton Method = "newton"
	// NewtonCG is the same steps, solved by conjugate gradients.
	NewtonCG Method = "newton-cg"
	// QuasiNewton is proximal steps in a limited-memory BFGS model.
	QuasiNewton Method = "quasi-newton"
	// DualAscent is coordinate ascent on the dual of a ridge problem.
	DualAscent Method = "dual-ascent"
	// InteriorPoint is a primal-dual method for Penalty.TV and Constraints, with a sparse or dense factor.
	InteriorPoint Method = "interior-point"
)

var (
	paperMethods = []Method{RestartACG, ACG, FISTA, MPB, Subgradient}
	otherMethods = []Method{Newton, NewtonCG, QuasiNewton, DualAscent, InteriorPoint}
)

// Options says how to solve. The zero value of each field is its default.
type Options struct {
	Method Method
	// Backend is where to solve: by default the CPU, with Threads threads.
	Backend device.Backend
	Threads int

	// Tol is the relative gap at which a point is optimal: by default 1e-6 for
	// a smooth problem and 1e-4 for a nonsmooth one.
	Tol float64
	// MaxIter limits the iterations of each fit, and Timeout the whole call.
	MaxIter int
	Timeout time.Duration
	// Memory is about the most bytes to take for a matrix that stays in its file, as that of
	// dataset.Open may. The default is most of what is free.
	Memory int64

	// Stepsize, Sigma, Delta and Lipschitz fix the paper's λ, its 0.9, δ and L,
	// which the solver otherwise chooses and adapts. Stepsize and Lipschitz
	// refer to the problem as given, so either turns column scaling off.
	Stepsize, Sigma, Delta, Lipschitz float64
	// Cuts caps MPB's bundle. 2 is the two-cut model.
	Cuts int
	// Textbook runs the method exactly as printed: fixed L, λ and δ, no
	// scaling and no other additions. With Auto it runs RestartACG or MPB.
	Textbook bool

	// X0 is a warm start, which is first moved into the domain of h.
	// Intercept0 goes with it; if nil, the best intercept for X0 is used. A matrix
	// x is given row by row, here and to Checkpoint, and Intercepts0 then has one for each output.
	X0          []float64
	Intercept0  *float64
	Intercepts0 []float64

	// StdErrors asks Solve and CrossValidate for Summary.Inference. The default Tol of Solve is then 1e-10.
	StdErrors StdErrors

	// Progress is called at every check of the gap, on the caller's goroutine.
	Progress func(Progress)
	// Checkpoint is given the best point so far, which it must not keep, about
	// every CheckpointEvery (default: a minute).
	Checkpoint      func(x []float64, intercept float64)
	CheckpointEvery time.Duration
	// CheckpointOutputs takes Checkpoint's place for a matrix x,
	// and is also given each output's intercept.
	CheckpointOutputs func(x, intercepts []float64)
}

// Progress is the state of a solve at a check of the gap.
type Progress struct {
	// Done of the call's Total fits are complete: a path, a cross-validation
	// and a multiclass solve have several. The counts below are this fit's.
	Done, Total int
	Iterations  int
	MatVecs     int
	// Objective and LowerBound are the best so far, for the whole problem.
	// LowerBound is −Inf while there is none.
	Objective, LowerBound float64
	// Residual is as in Summary.
	Residual float64
	// Elapsed is the time since the call began.
	Elapsed time.Duration
	// Pass counts those over a file that have begun. While one is under way, Progress is also
	// called about ten times a second, with the time that seems to be left of it.
	Pass     int
	PassLeft time.Duration
}

func (o *Options) check() error {
	methods := slices.Concat([]Method{Auto}, paperMethods, otherMethods)
	if o.Method != "" && !slices.Contains(methods, o.Method) {
		return settingsErrorf("unknown method %q: choose from %s", o.Method, listed(methods))
	}
	if given := o.paperSettings(); given != nil && slices.Contains(otherMethods, o.Method) {
		return settingsErrorf("%s has no %s: that is for %s", o.Method, given[0], listed(paperMethods))
	}
	if err := checkAmounts(
		amount{"tol", o.Tol}, amount{"max-iter", float64(o.MaxIter)}, amount{"timeout", o.Timeout.Seconds()},
		amount{"threads", float64(o.Threads)}, amount{"stepsize", o.Stepsize}, amount{"sigma", o.Sigma},
		amount{"delta", o.Delta}, amount{"lipschitz", o.Lipschitz}, amount{"checkpoint interval", o.CheckpointEvery.Seconds()},
	); err != nil {
		return err
	}
	switch {
	case o.Sigma >= 1:
		return settingsErrorf("sigma must be below 1, not %v", o.Sigma)
	case o.Cuts != 0 && (o.Cuts < 2 || o.Cuts > maxCuts):
		return settingsErrorf("cuts must be from 2 to %d, not %d", maxCuts, o.Cuts)
	}
	return nil
}

func listed(methods []Method) string {
	names := make([]string, len(methods))
	for k, m := range methods {
		names[k] = string(m)
	}
	return strings.Join(names, ", ")
}

// maxCuts keeps a bundle's inner products within what a Device may have pending.
const maxCuts = 200

type amount struct {
	name  string
	value float64
}

func checkAmounts(amounts ...amount) error {
	for _, a := range amounts {
		if !(a.value >= 0 && a.value < math.Inf(1)) {
			return settingsErrorf("%s must be finite and not negative, not %v", a.name, a.value)
		}
	}
	return nil
}
