package solver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/solver/internal/custom"
)

// session is one call of the API: a checked problem, uploaded once, on which
// any number of fits run.
type session struct {
	ctx     context.Context
	cancel  context.CancelFunc
	problem Problem
	options Options
	team    compute.Team
	matrix  *csr.Matrix        // nil for an Operator or a Function
	offsets []float64          // taken off the matrix's columns, if any
	visitor compute.RowVisitor // whole, if it is one
	whole   compute.Device

	began, lastFit, lastCheckpoint time.Time
	checkpointing                  bool // on any rank
	vote                           [1]float64
	done, total                    int // fits

	// halted and err are sticky, and the same on every rank.
	halted bool
	err    error
	counts // of the fit under way
}

type counts struct{ iterations, outer, matVecs int }

func openSession(ctx context.Context, p Problem, o Options) (*session, error) {
	now := time.Now()
	if err := Check(p, o); err != nil {
		return nil, err
	}
	o.setDefaults(p.smooth())
	s := &session{problem: p, options: o, team: compute.TeamOf(o.Backend), total: 1}
	s.began, s.lastFit, s.lastCheckpoint = now, now, now
	rows, cols, err := s.checkData()
	if err := s.agree(err); err != nil {
		return nil, err
	}
	s.checkpointing = s.anyRank(o.Checkpoint != nil)
	if p.Intercept && s.matrix != nil {
		s.removeColumnOffsets()
	}
	if err := s.load(rows, cols); err != nil {
		return nil, err
	}
	if o.Timeout > 0 {
		s.ctx, s.cancel = context.WithDeadline(ctx, now.Add(o.Timeout))
	} else {
		s.ctx, s.cancel = context.WithCancel(ctx)
	}
	return s, nil
}

func (o *Options) setDefaults(smooth bool) {
	if o.Backend == nil {
		o.Backend = cpu.New(o.Threads)
	}
	if o.Method == "" {
		o.Method = Auto
	}
	if o.Tol == 0 {
		o.Tol = 1e-4
		if smooth {
			o.Tol = 1e-6
		}
	}
	if o.MaxIter == 0 {
		o.MaxIter = 2_000_000
	}
	if o.CheckpointEvery == 0 {
		o.CheckpointEvery = time.Minute
	}
}

func (s *session) checkData() (rows, cols int, err error) {
	p := &s.problem
	switch {
	case p.A != nil && p.Operator == nil && p.F == nil:
		if s.matrix, err = toCSR(p.A); err != nil {
			return 0, 0, err
		}
		rows, cols = s.matrix.Dims()
	case p.A == nil && p.Operator != nil && p.F == nil:
		rows, cols = p.Operator.Dims()
	case p.A == nil && p.Operator == nil && p.F != nil:
		rows, cols = p.F.Dim, p.F.Dim
	default:
		return 0, 0, errors.New("a Problem needs exactly one of A, Operator and F")
	}
	if cols < 1 || (rows < 1 && s.team.Size() == 1) {
		return 0, 0, fmt.Errorf("the matrix is %d × %d: there is nothing to fit", rows, cols)
	}
	if name := s.options.Backend.Name(); !s.builtIn() && (name != "cpu" || s.team.Size() > 1) {
		return 0, 0, settingsErrorf("an Operator, Function or Prox runs in one process on the CPU, not on %s", name)
	}
	return rows, cols, checkVectors(p, &s.options, rows, cols)
}

// builtIn reports whether the problem holds none of the caller's code.
func (s *session) builtIn() bool { return s.matrix != nil && s.problem.Prox == nil }

func (s *session) load(rows, cols int) error {
	p, a := &s.problem, s.matrix
	if a == nil {
		a = &csr.Matrix{Rows: rows, Cols: cols, Offsets: make([]int64, rows+1)}
	}
	dev, err := s.options.Backend.Load(a, p.Intercept)
	if err != nil {
		return err
	}
	s.visitor, _ = dev.(compute.RowVisitor)
	if p.Operator != nil {
		dev = custom.WithOperator(dev, p.Operator)
	}
	if p.F != nil {
		dev = custom.WithFunction(dev, p.F.Eval)
	}
	if p.Prox != nil {
		dev = custom.WithProx(dev, p.Prox.Value, p.Prox.Apply)
	}
	s.whole = counted{dev, &s.counts}
	return nil
}

// close ends the session, and folds its failure into the caller's result.
func closeSession[R any](s *session, result **R, err *error) {
	s.cancel()
	closeErr := s.whole.Close()
	for _, cause := range []error{s.err, *err, closeErr} {
		if cause != nil {
			*result, *err = nil, cause
			return
		}
	}
}

// agree turns an error on any rank into an error on all of them.
func (s *session) agree(err error) error {
	if first := shard.FirstError(s.team, err); err == nil {
		return first
	}
	return err
}

// anyRank reports whether a condition holds on some rank.
func (s *session) anyRank(holds bool) bool {
	if s.vote[0] = 0; holds {
		s.vote[0] = 1
	}
	s.team.Max(s.vote[:])
	return s.vote[0] > 0
}

// wait completes the queued operations, and learns whether to stop.
func (s *session) wait(dev compute.Device) {
	halted, err := dev.Wait(s.ctx.Err() != nil)
	if s.err == nil {
		s.err = err
	}
	s.halted = s.halted || halted || err != nil
}

// exhausted reports whether the fit under way must stop.
func (s *session) exhausted() bool { return s.halted || s.iterations >= s.options.MaxIter }

// haltStatus is why the session halted, on whichever rank.
func (s *session) haltStatus() Status {
	if s.anyRank(errors.Is(s.ctx.Err(), context.Canceled)) {
		return Interrupted
	}
	return TimeLimit
}

// labels returns the distinct targets of all ranks in increasing order, or
// some of them if there are more than most.
func (s *session) labels(most int) []float64 {
	var own []float64
	for _, b := range s.problem.B {
		if at, found := slices.BinarySearch(own, b); !found {
			if own = slices.Insert(own, at, b); len(own) > most {
				break
			}
		}
	}
	all := s.team.Gather(own)
	slices.Sort(all)
	return slices.Compact(all)
}

// counted counts a Device's passes over its matrix.
type counted struct {
	compute.Device
	*counts
}

func (c counted) Mul(dst compute.Rows, x compute.Cols) { c.matVecs++; c.Device.Mul(dst, x) }

func (c counted) MulT(dst compute.Cols, y compute.Rows) { c.matVecs++; c.Device.MulT(dst, y) }

func (c counted) MulHessian(dst, x compute.Cols) { c.matVecs += 2; c.Device.MulHessian(dst, x) }

func (c counted) Moments(first, second []float64) { c.matVecs++; c.Device.Moments(first, second) }

func (c counted) Gram(dst []float64) { c.matVecs++; c.Device.Gram(dst) }

func (c counted) Select(columns []int32) compute.Device {
	return counted{c.Device.Select(columns), c.counts}
}
