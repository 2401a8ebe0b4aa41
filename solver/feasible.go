package solver

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/coupling"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Whether the constraints can be met is a problem of its own: the least sum of squared violations within
// the domain of h. Its minimiser is a start, and a lower bound above 0 proves that they cannot.

// feasibility is what that has found.
type feasibility struct {
	// nearest is nil if the domain's own point nearest to 0 meets the constraints.
	nearest []float64
	// distance is positive if they cannot be met. Every point is then at least that far from some row's limit.
	distance float64
	// prices weigh the caller's rows into one that no point meets.
	prices []float64
}

func (f *feasibility) disproved() bool { return f.distance > 0 }

func (f *feasibility) note() string {
	return fmt.Sprintf("No x meets all the constraints and bounds: every x within the bounds is at least %.3g away from meeting one of the constraints. "+
		"The point returned comes nearest, and the multipliers show which rows conflict.", f.distance)
}

// findFeasible settles a session's feasibility, for each of so many outputs. Every rank calls it.
func findFeasible(s *session, outputs int) error {
	terms, h, cols := s.single.Coupling, &s.problem.Penalty, s.single.Cols
	if !terms.Constrains() || s.problem.Prox != nil {
		return nil
	}
	// The outputs are alike, so if any point meets a budget, one with equal shares does.
	domain := Penalty{Lower: h.Lower, Upper: h.Upper, Simplex: h.Simplex / float64(outputs), L1Ball: h.L1Ball / float64(outputs)}
	expanded, err := domain.expand(cols, 1, cols)
	if err != nil {
		return err
	}
	origin := make([]float64, cols)
	role.TermSum{H: expanded}.Project(origin, make([]float64, cols))
	if terms.Violation(origin) == 0 {
		return nil
	}
	v := newViolations(terms, origin)
	packet := make([]float64, cols+1)
	if s.team.Rank() == 0 {
		err = v.minimise(s.ctx, domain, &s.options, packet[:cols], &packet[cols])
	}
	if err := s.agree(err); err != nil {
		return err
	}
	s.team.Sum(packet)
	s.feasibility = feasibility{nearest: vec.RepeatEach(packet[:cols], outputs), distance: packet[cols]}
	if rows := s.problem.constraintRows(); s.disproved() && rows > 0 {
		s.prices = vec.RepeatEach(pricesAt(terms, packet[:cols], rows), outputs)
	}
	return nil
}

// violations is the squared hinge of rows that are each a constraint's distance, over a common size.
type violations struct {
	a       *csr.Matrix
	offsets []float64
	size    float64
}

func newViolations(terms *coupling.Coupling, origin []float64) *violations {
	v := &violations{a: &csr.Matrix{Cols: len(origin), Offsets: []int64{0}}, size: floats.Norm(origin, inf)}
	for _, b := range terms.Blocks {
		for i := 0; b.Constrains() && i < b.K.Rows; i++ {
			v.add(b, i, 1, origin)
			if b.Loss.Kind == objective.Equal {
				v.add(b, i, -1, origin)
			}
		}
	}
	for i := range v.offsets { // the loss of the label −1 has its margin at −1
		v.offsets[i] = v.offsets[i]/v.size - 1
	}
	for k := range v.a.Values {
		v.a.Values[k] /= v.size
	}
	return v
}

func (v *violations) add(b *coupling.Block, i int, sign float64, origin []float64) {
	columns, values := b.K.Row(i)
	factor := sign / cmp.Or(floats.Norm(values, 2), 1)
	for k, j := range columns {
		v.a.Indices, v.a.Values = append(v.a.Indices, j), append(v.a.Values, factor*values[k])
	}
	v.a.Rows, v.a.Offsets = v.a.Rows+1, append(v.a.Offsets, int64(len(v.a.Values)))
	v.offsets, v.size = append(v.offsets, -factor*b.Target(i)), max(v.size, math.Abs(factor)*b.Excess(i, coupling.DotRow(b.K, i, origin)))
}

// minimise sets x, and a distance if it proves one that the tolerance cannot excuse.
func (v *violations) minimise(ctx context.Context, domain Penalty, o *Options, x []float64, distance *float64) (err error) {
	// The main solve goes on from here, so this one need not get to the end of a hard problem.
	const tol, mostIterations, excused = 1e-7, 20_000, 0.01
	p := Problem{A: v.a, B: vec.Filled(v.a.Rows, -1), Offset: v.offsets, Loss: SquaredHinge(), Penalty: domain}
	s, err := openSession(ctx, p, Options{Backend: cpu.New(o.Threads), Tol: tol, MaxIter: mostIterations}, nil)
	if err != nil {
		return err
	}
	var r *Result
	defer closeSession(s, &r, &err)
	s.thorough = true
	b, err := s.targets()
	if err != nil {
		return err
	}
	r, err = s.solveFor(b)
	if err != nil {
		return err
	}
	copy(x, r.X)
	const rounding = 1e-12
	if least := math.Sqrt(r.LowerBound); least > max(rounding, excused*o.Tol*min(1, 1/v.size)) {
		*distance = least * v.size
	}
	return nil
}

// pricesAt returns the slopes of the squared violations, with the largest at 1.
func pricesAt(terms *coupling.Coupling, x []float64, rows int) []float64 {
	prices := make([]float64, rows)
	for _, b := range terms.Blocks {
		slopes := make([]float64, len(b.Origins))
		for i := range slopes {
			_, values := b.K.Row(i)
			z := coupling.DotRow(b.K, i, x)
			slopes[i] = math.Copysign(b.Excess(i, z), z-b.Target(i)) / cmp.Or(floats.Dot(values, values), 1)
		}
		b.Multipliers(prices, slopes)
	}
	floats.Scale(1/cmp.Or(floats.Norm(prices, inf), 1), prices)
	return prices
}

func (p *Problem) constraintRows() (rows int) {
	if p.Constraints.C != nil {
		rows, _ = p.Constraints.C.Dims()
	}
	return rows
}

// multipliers returns those of the rows of C, if there is one. Every rank calls it.
func (f *fit) multipliers() []float64 {
	switch rows := f.s.problem.constraintRows(); {
	case rows == 0:
		return nil
	case f.s.disproved():
		return f.s.prices
	case f.p.Coupling == nil:
		return make([]float64, rows*f.p.Outputs)
	default:
		return f.p.Multipliers(rows, f.run.Slopes())
	}
}
