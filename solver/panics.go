package solver

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/internal/compute"
)

// ErrInternal matches, through errors.Is, a bug in this package that would otherwise
// have been a panic. It is never the input's fault, and its message has the stack.
// A panic in the caller's own Progress, Operator or the like stays a panic. So does
// any under MPI, where the other ranks would wait for ever.
var ErrInternal = errors.New("a bug in gpusolve")

// callersPanic carries a panic of the caller's own code past catch.
type callersPanic struct{ cause any }

// catch is deferred at the top of each goroutine's work, and turns a panic into an error.
func catch(backend device.Backend, err *error) {
	switch cause := recover().(type) {
	case nil:
	case callersPanic:
		panic(cause.cause)
	default:
		if compute.TeamOf(backend).Size() > 1 {
			panic(cause)
		}
		*err = fmt.Errorf("%w: %v\n%s", ErrInternal, cause, debug.Stack())
	}
}

// blameCaller is deferred around the caller's own code.
func blameCaller() {
	if cause := recover(); cause != nil {
		panic(callersPanic{cause})
	}
}

// markCallersCode puts blameCaller around each of their functions.
func markCallersCode(p *Problem, o *Options) {
	if progress := o.Progress; progress != nil {
		o.Progress = func(at Progress) { defer blameCaller(); progress(at) }
	}
	if checkpoint := o.Checkpoint; checkpoint != nil {
		o.Checkpoint = func(x []float64, intercept float64) { defer blameCaller(); checkpoint(x, intercept) }
	}
	if checkpoint := o.CheckpointOutputs; checkpoint != nil {
		o.CheckpointOutputs = func(x, intercepts []float64) { defer blameCaller(); checkpoint(x, intercepts) }
	}
	if f := p.F; f != nil {
		p.F = new(*f)
		p.F.Eval = func(grad, x []float64) float64 { defer blameCaller(); return f.Eval(grad, x) }
		p.F.Conjugate = marked(f.Conjugate)
	}
	if h := p.Prox; h != nil {
		p.Prox = &Prox{
			Value: marked(h.Value), Conjugate: marked(h.Conjugate),
			Apply: func(dst, v []float64, step float64) { defer blameCaller(); h.Apply(dst, v, step) },
		}
		if h.Coordinate != nil {
			p.Prox.Coordinate = func(j int, v, step float64) float64 { defer blameCaller(); return h.Coordinate(j, v, step) }
		}
	}
}

func marked(f func([]float64) float64) func([]float64) float64 {
	if f == nil {
		return nil
	}
	return func(v []float64) float64 { defer blameCaller(); return f(v) }
}

// markedOperator takes all that an Operator offers.
func markedOperator(a Operator) (own compute.Operator) {
	defer blameCaller()
	own.Rows, own.Cols = a.Dims()
	own.Mul = func(dst, x []float64) { defer blameCaller(); a.MulVec(dst, x) }
	own.MulT = func(dst, y []float64) { defer blameCaller(); a.MulVecTrans(dst, y) }
	if readable, ok := a.(ColumnOperator); ok {
		own.Column = func(dst []float64, j int) { defer blameCaller(); readable.Column(dst, j) }
	}
	if normed, ok := a.(NormedOperator); ok && own.Cols > 0 {
		own.Norms = make([]float64, own.Cols)
		normed.ColumnNorms(own.Norms)
	}
	return own
}
