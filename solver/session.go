package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// session is one call of the API: a checked problem, uploaded once, on which
// any number of fits run.
type session struct {
	problem  Problem
	options  Options
	team     compute.Team
	data     *problem.Data
	observer observer
	cancel   context.CancelFunc
}

func openSession(ctx context.Context, p Problem, o Options) (*session, error) {
	began := time.Now()
	if err := Check(p, o); err != nil {
		return nil, err
	}
	o.setDefaults(p.smooth())
	s := &session{problem: p, options: o, team: compute.TeamOf(o.Backend)}
	source, err := s.source()
	if err := s.agree(err); err != nil {
		return nil, err
	}
	if o.Timeout > 0 {
		ctx, s.cancel = context.WithDeadline(ctx, began.Add(o.Timeout))
	} else {
		ctx, s.cancel = context.WithCancel(ctx)
	}
	meter := work.NewMeter(ctx, s.team, o.MaxIter)
	s.observer = newObserver(&s.options, meter, began)
	if s.data, err = problem.Upload(o.Backend, source, meter); err != nil {
		s.cancel()
		return nil, err
	}
	return s, nil
}

// agree turns an error on any rank into an error on all of them.
func (s *session) agree(err error) error { return cmp.Or(err, shard.FirstError(s.team, err)) }

// source checks the problem's data.
func (s *session) source() (source problem.Source, err error) {
	p := &s.problem
	source = problem.Source{Intercept: p.Intercept, Operator: p.Operator, Prox: (*problem.Prox)(p.Prox)}
	switch {
	case p.A != nil && p.Operator == nil && p.F == nil:
		if err := readMatrix(&source, p.A, s.options.Threads); err != nil {
			return source, err
		}
	case p.A == nil && p.Operator != nil && p.F == nil:
		source.Rows, source.Cols = p.Operator.Dims()
	case p.A == nil && p.Operator == nil && p.F != nil:
		source.Rows, source.Cols, source.Function = p.F.Dim, p.F.Dim, &problem.Function{Eval: p.F.Eval, Nonsmooth: p.F.Nonsmooth}
	default:
		return source, errors.New("a Problem needs exactly one of A, Operator and F")
	}
	if source.Cols < 1 || (source.Rows < 1 && s.team.Size() == 1) {
		return source, fmt.Errorf("the matrix is %d × %d: there is nothing to fit", source.Rows, source.Cols)
	}
	if name := s.options.Backend.Name(); !source.BuiltIn() && (name != "cpu" || s.team.Size() > 1) {
		return source, settingsErrorf("an Operator, Function or Prox runs in one process on the CPU, not on %s", name)
	}
	if err := checkVectors(p, &s.options, source.Rows, source.Cols); err != nil {
		return source, err
	}
	const vectors = 16 // of each length, which is about the fewest that a method takes
	return source, memory.Require(fmt.Sprintf("a solve with %d rows and %d columns", source.Rows, source.Cols), 8*vectors*float64(source.Rows+source.Cols))
}

// closeSession ends the session, and folds its failure into the caller's result.
func closeSession[R any](s *session, result **R, err *error) {
	s.cancel()
	if cause := cmp.Or(s.data.Work.Err(), *err, s.data.Close()); cause != nil {
		*result, *err = nil, cause
	}
}

// haltStatus is why the session halted, on whichever rank.
func (s *session) haltStatus() Status {
	if s.data.Work.Interrupted() {
		return Interrupted
	}
	return TimeLimit
}

func (s *session) newSample(b targets, weights []float64) (*problem.Sample, error) {
	sample, err := s.data.NewSample(s.problem.Loss.formula, b.Targets, weights)
	if err != nil {
		return nil, dataErrorf("Weights", -1, "%v", err)
	}
	return sample, nil
}
