package drive

import (
	"fmt"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/certificate"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/reduction"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/work"
)

// standIn is a problem with the same answer on a smaller, square matrix. It is
// formed once for each penalty, and solved in one round.
type standIn struct {
	whole, square *Fit
	tried         bool
}

// form runs a stage that makes the square problem, its penalty and its start.
func (s *standIn) form(route string, build func() (*problem.Problem, *objective.Penalty, Warm)) {
	f := s.whole
	s.tried = true
	f.p.Work.Begin(route, f.p.Cols)
	small, h, from := build()
	if small != nil {
		plan := *f.plan
		plan.Tol, plan.Observe = plan.Tol/2, func(State) { f.Report() } // the other half is for what is lost on the way back
		plan.ownSlopes = true
		s.square = New(small, plan)
		if err := s.square.Start(role.TermSum{H: h}, from); err != nil {
			s.free()
		}
	}
	if s.square == nil {
		f.p.Work.End("no smaller problem could stand in for this one")
	} else {
		f.p.Work.End(fmt.Sprintf("it left a problem of %d × %d", s.square.p.Dev.Shape().Rows, s.square.p.Cols))
	}
}

func (s *standIn) solve() (complete bool) {
	s.square.SetStrength(s.whole.p.Strength)
	s.square.Solve()
	return true
}

// leave keeps the square problem, which may serve the next point of a path better.
func (s *standIn) leave() {}

func (s *standIn) free() {
	if s.square != nil {
		s.square.Free()
		reduction.Close(s.square.p)
		s.square = nil
	}
}

// mergedRows replaces the rows of a tall least-squares problem by the Cholesky factor of
// its normal equations, which makes gradient steps cheap. That lacks the intercept.
type mergedRows struct {
	standIn
	intercept float64
}

func mergedRowsPay(f *Fit) bool {
	const leastShrinkage = 4       // of the entries, for steps to get noticeably cheaper
	const usualGradientSteps = 100 // are fewer than nearly any solve takes
	if f.merged.tried {
		return f.merged.square != nil
	}
	p, order := f.p, float64(f.p.Cols)
	return float64(p.Dev.Shape().NNZ) >= leastShrinkage*order*order && reduction.NormalEquationsTime(p) <= usualGradientSteps*iteration(p)
}

func (m *mergedRows) enter(round int) bool {
	if !m.tried {
		m.form("merged-rows", m.build)
	}
	return round == 0 && m.square != nil
}

func (m *mergedRows) build() (*problem.Problem, *objective.Penalty, Warm) {
	p := m.whole.p
	e := reduction.NewNormalEquations(p, certificate.SumError(p.Dev.Shape().Rows))
	if e == nil || p.Anywhere(e.Raised != nil) { // near twins make its halved tolerance dear for gradient steps
		return nil, nil, Warm{}
	}
	small, err := e.MergedRows(p)
	if err != nil {
		return nil, nil, Warm{}
	}
	m.intercept = e.Intercept
	h := *p.FullTerms()
	for _, part := range []*[]float64{&h.L1, &h.L2, &h.Lower, &h.Upper} {
		*part = (*part)[:min(len(*part), h.Features)]
	}
	return small, &h, Warm{X: p.Read(m.whole.best.X)[:p.Cols]}
}

func (m *mergedRows) lift() {
	f, x := m.whole, m.square.Solution().Dense()
	if f.p.Intercept {
		x = append(x, m.intercept)
	}
	f.sets.leave()
	f.p.Dev.Cols().Write(f.best.X, x)
	f.best.Fresh, f.latest.origin = false, atPoint
	f.p.Revalue(&f.best, f.latest.U)
}

// rowSpace is for a ridge penalty on few rows, which may be too alike for dual ascent
// or conjugate gradients.
type rowSpace struct {
	standIn
	basis *reduction.RowSpace
}

func rowSpacePays(f *Fit) bool {
	return reduction.RowSpaceFits(f.p) && (!f.rowSpace.tried || f.rowSpace.square != nil)
}

func rowSpaceCost(f *Fit) work.Cost {
	// Steps that are abandoned for it leave nothing that it can use, so they get only half its time.
	const share = 0.5
	if f.rowSpace.square != nil { // then nothing is tried before it
		return work.Cost{}
	}
	solve := reduction.RowSpaceSolveTime(f.p)
	return work.Cost{SetUp: share*reduction.RowSpaceTime(f.p) - solve, Solve: solve}
}

func (r *rowSpace) enter(round int) bool {
	if !r.tried {
		r.form("row-space", r.build)
	}
	if round > 0 || r.square == nil {
		return false
	}
	r.whole.p.Work.Used("row-space")
	return true
}

func (r *rowSpace) build() (*problem.Problem, *objective.Penalty, Warm) {
	p := r.whole.p
	basis, err := reduction.NewRowSpace(p)
	if err != nil {
		return nil, nil, Warm{}
	}
	r.basis = basis
	h := &objective.Penalty{Features: basis.Square.Cols, L2: make([]float64, basis.Square.Dev.Cols().Len())}
	copy(h.L2[:h.Features], p.H.L2)
	return basis.Square, h, Warm{}
}

func (r *rowSpace) lift() {
	f, p, square := r.whole, r.whole.p, r.square
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	lifted := scratch.NewPoint()
	r.basis.Lift(lifted.X, square.best.X)
	p.Revalue(&lifted, 0)
	p.Wait()
	if lifted.Objective() <= f.best.Objective() {
		p.Assign(&f.best, &lifted)
	}
	u := make([]float64, p.Rows)
	square.p.Dev.Rows().Read(u, square.latest.U)
	p.Dev.Rows().Write(f.latest.U, u)
	f.latest.inherit(&square.latest)
	f.trend.fresh = false
}
