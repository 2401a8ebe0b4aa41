// Package drive runs methods on a problem. It chooses them, keeps the best
// point, has the certificate check it, and decides when to stop.
package drive

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/method"
	"github.com/gpusolve/gpusolve/solver/internal/method/newton"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

var inf = math.Inf(1)

// Fit is a problem being solved: the whole problem, or a restriction of it.
type Fit struct {
	p     *problem.Problem
	plan  *Plan
	arena problem.Arena
	whole *Fit // itself, unless this is a restriction

	best problem.Point
	cert *certificate.Certificate
	// latest is the dual point last checked, and holds says what it is.
	latest problem.Dual
	holds  content
	// sigma is where the method of multipliers got to, for its next start.
	sigma float64

	newton newton.Cache
	sets   *workingSets
	notes  []string
}

type content int

const (
	nothing  content = iota
	gradient         // the slopes at the best point
	slopes           // those of a smooth method, near it
	duals            // those of a dual method
)

// New returns a Fit that Start then readies.
func New(p *problem.Problem, plan Plan) *Fit { return newFit(p, &plan) }

func newFit(p *problem.Problem, plan *Plan) *Fit {
	f := &Fit{p: p, plan: plan, arena: problem.NewArena(p.Dev)}
	f.whole, f.best, f.latest = f, f.arena.NewPoint(), f.arena.NewDual()
	return f
}

// Free frees the Fit's device vectors.
func (f *Fit) Free() {
	f.sets.discard()
	if f.cert != nil {
		f.cert.Free()
	}
	f.arena.Free()
}

// The errors of Start.
var (
	ErrColdOverflow = errors.New("the objective or a column's norm overflows at the start: rescale the data")
	ErrWarmOverflow = errors.New("the objective overflows there")
)

// Start sets the penalty, measures the cold start, and moves to the warm one, if any.
func (f *Fit) Start(h *objective.Penalty, x0 []float64, intercept0 *float64) error {
	p := f.p
	p.Pose(h)
	p.Nearest(&f.best, nil, nil, !f.plan.Textbook)
	if !(math.Abs(f.best.Objective()) < inf) || floats.Max(p.Columns.Square) == inf {
		return ErrColdOverflow
	}
	if f.cert != nil {
		f.cert.Free()
	}
	f.cert, f.holds, f.notes = certificate.New(p, &f.best, f.plan.Tol), nothing, nil
	if x0 == nil || f.cert.Gap() == 0 {
		return nil
	}
	if p.Nearest(&f.best, x0, intercept0, !f.plan.Textbook); !(math.Abs(f.best.Objective()) < inf) {
		return ErrWarmOverflow
	}
	return nil
}

// SetPenalty makes h the penalty, and keeps the best point as a warm start.
func (f *Fit) SetPenalty(h *objective.Penalty) {
	f.p.SetPenalty(h)
	f.cert.Reset()
	f.best.H, f.notes = h.Value(f.p.Read(f.best.X)), nil
}

// Best is the best point so far.
func (f *Fit) Best() *problem.Point { return &f.best }

// Certificate says how good the best point is.
func (f *Fit) Certificate() *certificate.Certificate { return f.cert }

// Notes are sentences for the user about the last solve.
func (f *Fit) Notes() []string { return f.notes }

// Gradient returns Aᵀ·u for the latest dual point, made feasible for the intercept.
func (f *Fit) Gradient() []float64 { return f.p.Read(f.cert.Balance(f.latest).G) }

// start is where the next method begins.
func (f *Fit) start() method.Start {
	from := method.Start{Point: f.best, Monitor: monitor{f}}
	switch f.holds {
	case gradient:
		from.Gradient = f.latest.G
	case duals:
		from.Multipliers = f.latest.U
	}
	return from
}

// monitor is all that a method can see of a Fit.
type monitor struct{ f *Fit }

func (m monitor) Gap() float64     { return m.f.cert.Gap() }
func (m monitor) Goal() float64    { return m.f.cert.Goal() }
func (m monitor) Bounded() bool    { return m.f.cert.Bounded() }
func (m monitor) BestFit() float64 { return m.f.best.F }
func (m monitor) Report()          { m.f.Report() }

// State is a Fit at a check of the gap, in terms of the whole problem.
type State struct {
	// LowerBound is −Inf while there is none.
	Objective, LowerBound, Residual float64
	fit                             *Fit
}

// Coefficients returns the best point. Every rank calls it.
func (s State) Coefficients() (x []float64, intercept float64) {
	return s.fit.p.Coefficients(&s.fit.best)
}

// Report tells the plan's observer how the solve stands.
func (f *Fit) Report() {
	if f.plan.Observe == nil || f.p.Work.Err() != nil {
		return
	}
	s, whole := State{Objective: f.best.Objective(), LowerBound: -inf, fit: f}, f.whole.cert
	if gap := s.Objective - whole.Lower(); gap > 0 {
		s.Residual = gap / f.cert.Scale()
	}
	if whole.Bounded() {
		s.LowerBound = min(whole.Lower(), s.Objective)
	}
	f.plan.Observe(s)
}
