package solver

import (
	"cmp"
	"context"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/method/chain"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// To denoise a sequence is one prox, which takes a tenth as long as loading its matrices on a Device
// would. So that is tried before a session is opened. Whatever it cannot take or prove, bad input
// included, goes the usual way, on which the same prox is a route.

// solveSignal returns nil unless it has solved the problem to rounding.
func solveSignal(ctx context.Context, p *Problem, o Options) *Result {
	began := time.Now()
	s := p.signal()
	if s == nil || !o.leavesAllOpen() || Check(*p, o) != nil || ctx.Err() != nil {
		return nil
	}
	x, slopes := chain.Solve(s.B, s.Shares, s.Term, s.Variation, s.Direction)
	value, bound, exact := s.Bound(x, slopes)
	o.setDefaults(true)
	if !exact || !(value > leastSize && value-bound <= o.Tol*value) {
		return nil
	}

	n, h, elapsed := len(x), &p.Penalty, time.Since(began)
	r := &Result{X: x, Summary: Summary{
		Status: Optimal, Objective: value, Bounded: true, LowerBound: bound, Gap: value - bound, Residual: (value - bound) / value, Tol: o.Tol,
		L1: h.L1, L2: h.L2, TV: h.TV, Method: drive.ExactProx, Device: "cpu", Iterations: 1, Rows: n, Cols: n, NNZ: int64(n), Elapsed: elapsed,
		Notes: p.notices(*h), Stages: []Stage{{Method: drive.ExactProx, Columns: n, Iterations: 1, Elapsed: elapsed, Ended: drive.Converged}},
	}}
	r.Nonzeros, _ = simd.Count(x)
	if o.Progress != nil {
		defer blameCaller()
		o.Progress(Progress{Total: 1, Iterations: 1, Objective: value, LowerBound: bound, Residual: r.Residual, Elapsed: elapsed})
	}
	return r
}

// leavesAllOpen reports whether the solver may choose its way, in one process on the CPU.
func (o *Options) leavesAllOpen() bool {
	return cmp.Or(o.Method, Auto) == Auto && o.paperSettings() == nil && o.X0 == nil && (o.Backend == nil || o.Backend.Name() == "cpu")
}

// signal returns nil unless the problem is no more than that.
func (p *Problem) signal() *certificate.Signal {
	h, n := &p.Penalty, len(p.B)
	a, sparse := p.A.(*csr.Matrix)
	if !sparse || !p.coupled() || !p.isChain() || !isIdentity(a, n) || p.Loss != Squared() ||
		p.Operator != nil || p.F != nil || p.Prox != nil || p.Outputs > 1 || p.Relax || p.Offset != nil || p.Intercept || p.Standardize ||
		h.L1Frac+h.Group+h.Simplex+h.L1Ball != 0 || h.Weights != nil || h.Unpenalized != nil || h.Groups != nil || h.GroupWeights != nil {
		return nil
	}
	if h.Lower != nil && len(h.Lower) != 1 || h.Upper != nil && len(h.Upper) != 1 {
		return nil
	}
	s := &certificate.Signal{
		B: p.B, Shares: []float64{1 / float64(n)}, Variation: h.TV, Direction: float64(p.Constraints.Monotone),
		Term: objective.Term{L1: h.L1, L2: h.L2, Lower: vec.Entry(h.Lower, 0, -inf), Upper: vec.Entry(h.Upper, 0, inf)},
	}
	if p.Weights != nil {
		if len(p.Weights) != n || h.L1 > 0 || !(floats.Min(p.Weights) > 0) {
			return nil
		}
		s.Shares = floats.ScaleTo(make([]float64, n), 1/floats.SumCompensated(p.Weights), p.Weights)
	}
	return s
}

func isIdentity(a *csr.Matrix, n int) bool {
	if a == nil || n < 2 || a.Rows != n || a.Cols != n || len(a.Offsets) != n+1 || len(a.Indices) != n || len(a.Values) != n || a.Offsets[0] != 0 {
		return false
	}
	for i, v := range a.Values {
		if v != 1 || int(a.Indices[i]) != i || a.Offsets[i+1] != int64(i+1) {
			return false
		}
	}
	return true
}
