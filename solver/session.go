package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/screen"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// session is one call of the API: a checked problem, uploaded once, on which
// any number of fits run.
type session struct {
	problem Problem
	options Options
	sweep   *Sweep // of a path or a cross-validation
	team    compute.Team
	// data is single, or that widened for several outputs.
	data, single *problem.Data
	partition    *problem.Partition // of a cross-validation, on data
	loss         objective.Loss
	observer     observer
	gradients    *gradientWatch // nil without a Function
	ctx          context.Context
	cancel       context.CancelFunc
	feasibility
	thorough bool // as in drive.Plan
	// screen, if the matrix is some columns of a file, takes each fit's dual point.
	screen *screen.Screen
}

func openSession(ctx context.Context, p Problem, o Options, sweep *Sweep) (*session, error) {
	began := time.Now()
	if err := Check(p, o); err != nil {
		return nil, err
	}
	o.setDefaults(p.smooth())
	markCallersCode(&p, &o)
	s := &session{problem: p, options: o, sweep: sweep, loss: p.Loss.formula, team: compute.TeamOf(o.Backend)}
	s.watchGradients()
	source, err := s.source()
	if a, ok := source.Matrix.(role.Operator); ok && err == nil {
		err = cmp.Or(checkAdjoint(a.Operator), checkColumns(a.Operator))
		if _, multiplies := o.Backend.(compute.Multiplying); !multiplies { // it is the CPU's, within some wrapper
			o.Backend = cpu.New(o.Threads)
		}
	}
	if err := s.agree(err); err != nil {
		return nil, err
	}
	if o.Timeout > 0 {
		ctx, s.cancel = context.WithDeadline(ctx, began.Add(o.Timeout))
	} else {
		ctx, s.cancel = context.WithCancel(ctx)
	}
	s.ctx = ctx
	meter := work.NewMeter(ctx, s.team, o.MaxIter)
	s.observer = newObserver(&s.options, meter, began)
	s.data, err = problem.Upload(o.Backend, source, meter)
	if err != nil {
		s.cancel()
		return nil, err
	}
	s.single = s.data
	return s, nil
}

// widen gives x so many columns.
func (s *session) widen(outputs int) error {
	if outputs == 1 {
		return nil
	}
	if err := s.requireVectors(outputs); err != nil {
		return err
	}
	if s.loss.Targets() == objective.Labels {
		s.loss.Param = float64(outputs)
	}
	s.data = s.single.Widen(outputs, s.loss.Classes() > 1)
	return nil
}

// vectorBytes is about the least that a method takes for each row and column: sixteen vectors.
const vectorBytes = 8 * 16

func (s *session) requireVectors(outputs int) error {
	rows, cols := s.single.Rows, s.single.Cols
	what := fmt.Sprintf("a solve with %d rows, %d columns and %d outputs", rows, cols, outputs)
	err := memory.Require(what, vectorBytes*float64(outputs)*float64(rows+cols))
	if err == nil && (max(rows, cols)+1)*outputs >= math.MaxInt32 {
		err = fmt.Errorf("%s has more than 2³¹ coefficients or predictions", what)
	}
	return s.agree(err)
}

// agree turns an error on any rank into an error on all of them.
func (s *session) agree(err error) error { return cmp.Or(err, shard.FirstError(s.team, err)) }

// source checks the problem's data.
func (s *session) source() (source problem.Source, err error) {
	p := &s.problem
	source = problem.Source{Intercept: p.Intercept, Standardize: p.Standardize}
	switch {
	case p.A != nil && p.Operator == nil && p.F == nil:
		source.Matrix, err = readMatrix(p.A, s.options.Threads)
	case p.A == nil && p.Operator != nil && p.F == nil:
		source.Matrix = role.Operator{Operator: markedOperator(p.Operator)}
	case p.A == nil && p.Operator == nil && p.F != nil:
		source.Matrix, source.Hosted = role.Identity(p.F.Dim), []role.Hosted{p.F.role()}
	default:
		err = errors.New("a Problem needs exactly one of A, Operator and F")
	}
	if err != nil {
		return source, err
	}
	rows, cols := source.Matrix.Dims()
	if p.Prox != nil {
		source.Hosted = append(source.Hosted, p.Prox.role(cols))
	}
	if cols < 1 || (rows < 1 && s.team.Size() == 1) {
		return source, fmt.Errorf("the matrix is %d × %d: there is nothing to fit", rows, cols)
	}
	if name := s.options.Backend.Name(); (p.A == nil || p.Prox != nil) && (name != "cpu" || s.team.Size() > 1) {
		return source, settingsErrorf("an Operator, Function or Prox runs in one process on the CPU, not on %s", name)
	}
	if err := checkVectors(p, &s.options, rows, cols); err != nil {
		return source, err
	}
	if err := joinRows(&source, p, s.team.Size()); err != nil {
		return source, err
	}
	if s.sweep == nil || s.sweep.Over == OverL2 {
		p.sumAsSimplex(cols)
	}
	source.Coupling, err = p.readCoupling(cols)
	if err != nil {
		return source, err
	}
	if source.Coupling != nil {
		rows += source.Coupling.Rows() / s.team.Size()
	}
	return source, memory.Require(fmt.Sprintf("a solve with %d rows and %d columns", rows, cols), vectorBytes*float64(rows+cols))
}

// closeSession ends the session, and folds its failure into the caller's result.
func closeSession[R any](s *session, result **R, err *error) {
	s.cancel()
	cause := cmp.Or(s.data.Work.Err(), *err, s.closeData())
	if cause != nil {
		*result, *err = nil, cause
	}
}

func (s *session) closeData() (err error) {
	if s.data != s.single {
		err = s.data.Close()
	}
	return cmp.Or(err, s.single.Close())
}

// haltStatus is why the session halted, on whichever rank.
func (s *session) haltStatus() Status {
	if s.data.Work.Interrupted() {
		return Interrupted
	}
	return TimeLimit
}

// newSample returns that of all rows.
func (s *session) newSample(b targets) (*problem.Sample, error) {
	if s.partition != nil {
		return s.partition.All(), nil
	}
	var loss role.Loss = role.RowLoss{Loss: s.loss}
	if s.problem.F != nil {
		loss = s.problem.F.role()
	} else if joint, ok := s.data.Joint.(role.Loss); ok {
		loss = joint
	}
	sample, err := s.data.NewSample(loss, b.Targets, s.problem.Weights)
	if err != nil {
		return nil, weightsError(err)
	}
	return sample, nil
}

func weightsError(cause error) error { return dataErrorf("Weights", -1, "%v", cause) }
