package call

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

// own says which parts of a problem are the caller's own code, or a file's.
type own struct {
	function, operator, prox, progress, nonsmooth, record bool
	floor                                                 *float64
	file                                                  file
}

func (o *own) addFlags(f *request.Flags) {
	f.Toggle(&o.prox, "own-prox", "")
	f.Toggle(&o.progress, "own-progress", "")
	f.Toggle(&o.record, "record", "")
	if !o.function {
		f.Toggle(&o.operator, "own-operator", "")
		o.file.addFlags(f)
		return
	}
	f.Toggle(&o.nonsmooth, "nonsmooth", "")
	f.Custom("floor V", "", func(text string) error {
		floor, err := strconv.ParseFloat(text, 64)
		if o.floor = &floor; err != nil || math.IsNaN(floor-floor) {
			return errors.New("it must be a finite number")
		}
		return nil
	})
}

func (o *own) check(f *request.Flags) error {
	for _, name := range []string{"loss", "weights", "offset", "intercept", "l1-frac", "standardize", "identity", "multiclass", "class-weight"} {
		if o.function && f.Given[name] {
			return flags.Usagef("-%s is for a loss on data, which f replaces", name)
		}
	}
	return cmp.Or(o.file.check(), flags.When(o.function && f.X0 == "", "minimize needs -x0, which gives the length of x"))
}

// lacksMatrix reports whether there is none to read.
func (o *own) lacksMatrix() bool { return o.function || o.operator }

// give puts those parts in a request that has its vectors.
func (o *own) give(r *request.Request, arrays Arrays, l *line) error {
	p := &r.Problem
	if o.function {
		reply := make([]float64, len(r.Options.X0)+1)
		p.F = &solver.Function{Dim: len(r.Options.X0), Nonsmooth: o.nonsmooth, Floor: o.floor, Eval: func(grad, x []float64) float64 {
			l.ask("f", reply, x)
			return reply[copy(grad, reply)]
		}}
	}
	if o.prox {
		p.Prox = &solver.Prox{
			Value: func(x []float64) float64 { return l.number("h", x) },
			Apply: func(dst, v []float64, step float64) { l.ask("prox", dst, slices.Concat(v, []float64{step})) },
		}
	}
	if o.progress {
		r.Options.Progress = func(at solver.Progress) {
			counts := []float64{float64(at.Done), float64(at.Total), float64(at.Iterations), float64(at.MatVecs)}
			if l.number("progress", append(counts, at.Objective, at.LowerBound, at.Residual, at.Elapsed.Seconds())) != 0 {
				l.interrupt()
			}
		}
	}
	if !o.operator {
		return nil
	}
	var shape []int64
	if err := take(arrays, "A.shape", &shape); err != nil || len(shape) != 2 {
		return errors.New("an operator needs A.shape, with its rows and columns")
	}
	p.Operator = operator{int(shape[0]), int(shape[1]), l}
	return nil
}

type operator struct {
	rows, cols int
	line       *line
}

func (a operator) Dims() (rows, cols int)       { return a.rows, a.cols }
func (a operator) MulVec(dst, x []float64)      { a.line.ask("A", dst, x) }
func (a operator) MulVecTrans(dst, y []float64) { a.line.ask("At", dst, y) }
