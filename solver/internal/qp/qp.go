// Package qp minimises a dense quadratic plus a penalty on the host. Coordinate
// descent finds the face of the solution, and Newton steps on that face, which
// are indifferent to conditioning, finish. Each gets about as much time as the
// other would take.
package qp

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/cholesky"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Quadratic is the Hessian Matrix + diag(Ridge), whose diagonal is positive.
type Quadratic struct {
	Matrix []float64 // symmetric, row by row
	Ridge  []float64
}

func (q Quadratic) row(j int) []float64 { return q.Matrix[j*len(q.Ridge):][:len(q.Ridge)] }

// Solver keeps its Cholesky factor from one problem to the next. Tell it with
// Forget when the matrix has changed.
type Solver struct {
	// Slight is the nanoseconds below which a Newton step is always worth taking.
	Slight float64
	// Spent adds up an estimate of the nanoseconds used.
	Spent float64
	// Price is the multiplier of the budget, in the last problem that had one.
	Price float64

	q     Quadratic
	h     *objective.Penalty
	terms []objective.Term // with the price of a ball
	// y is the iterate, and slope the quadratic's gradient at synced, which is y
	// except during steps on the face.
	y, synced, slope []float64
	diagonal         []float64 // without l2

	face
	groups groupSteps
	budget budgetSearch
}

// New returns a Solver that factors on a pool's threads, where a flop takes some nanoseconds,
// or on a device. Either may be nil. With a device, Forget frees what the Solver holds there.
func New(pool *parallel.Pool, flop float64, device compute.Factorer) *Solver {
	host := cholesky.New(pool)
	s := &Solver{face: face{factor: placedFactor{Factor: host, host: host, device: device, flop: flop}}}
	s.fill, s.groups.s, s.budget.s = s.faceRow, s, s
	return s
}

// EntryTime is the nanoseconds that it takes to add an entry of the matrix to a vector.
func EntryTime(order int) float64 {
	const cachedOrder, cached, uncached = 384, 0.2, 0.5 // in the second-level cache, and beyond it
	if order <= cachedOrder {
		return cached
	}
	return uncached
}

// mostTime is the nanoseconds after which Minimise returns what it has, so that
// its caller can look at the clock.
const mostTime = 1e9

const (
	// The nanoseconds of a look at a coordinate, and of a move beyond its row of the matrix.
	coordinateTime, moveTime = 4, 20
	// rounding is the share of a threshold or a radius that may be only that.
	rounding = 1e-13
)

// Minimise sets y to the minimiser of gᵀ(y − x) + ½(y − x)ᵀQ(y − x) + h(y), for
// a feasible x. It may stop once the least subgradient has shrunk by the factor
// accuracy, and reports whether it went on to the exact minimiser instead.
func (s *Solver) Minimise(y, x, g []float64, q Quadratic, h *objective.Penalty, accuracy float64) (exact bool) {
	n := len(x)
	s.q, s.h, s.y = q, h, y
	copy(y, x)
	s.synced, s.slope = append(s.synced[:0], x...), append(s.slope[:0], g...)
	s.terms, s.diagonal = s.terms[:0], s.diagonal[:0]
	for j := range n {
		s.terms, s.diagonal = append(s.terms, h.Term(j)), append(s.diagonal, q.Matrix[j*n+j]+q.Ridge[j])
	}
	if h.Budget != objective.NoBudget {
		return s.budget.meet(x, g)
	}
	if h.Groups != nil {
		s.groups.majorise()
	}
	return s.descend(accuracy)
}

func (s *Solver) descend(accuracy float64) (exact bool) {
	// A squared residual has vanished at this share of the first. Each Newton step changes the
	// face, so two sweeps for each coordinate and some more are plenty. A rate needs a few.
	const vanished, spareSweeps, fewSweeps = 1e-28, 50, 4
	residual, began := s.residual(), s.Spent
	goal, least, swept, steps, failures := accuracy*accuracy*residual, vanished*residual, 0.0, 0, 0
	for range spareSweeps + 2*len(s.y) {
		before, previous := s.Spent, residual
		s.sweep()
		sweepTime := s.Spent - before
		residual = s.residual()
		if !(residual > least) {
			return true
		}
		newtonTime := s.newtonTime()
		if residual <= goal && (newtonTime > s.Slight || steps > 0) {
			return false
		}
		// Newton's turn comes once sweeps have cost as much, or promise to.
		left := math.Log(residual/goal) / math.Log(previous/residual)
		swept += sweepTime
		if swept+s.Slight < newtonTime && !(swept > fewSweeps*sweepTime && left*sweepTime > 2*newtonTime) {
			continue
		}
		swept, steps = 0, steps+1
		if s.h.Groups != nil {
			failures++
			fell := s.groups.step()
			if fell {
				failures = 0
			} else if failures > 2 {
				return false
			}
		} else {
			s.descendFace(max(goal, least))
			entered := s.enter()
			if !entered {
				return true
			}
		}
		if s.Spent-began > mostTime {
			break
		}
	}
	return false
}

// descent is Term.Descent at coordinate j, but 0 where rounding could explain
// it: a coefficient that should be zero then stays exactly that.
func (s *Solver) descent(j int) float64 {
	t, y := &s.terms[j], s.y[j]
	d := t.Descent(y, s.slope[j])
	if y == 0 && math.Abs(d) <= rounding*t.L1 {
		return 0
	}
	return d
}

// residual is the squared norm of the least subgradient, in the inverse diagonal.
func (s *Solver) residual() (square float64) {
	s.Spent += coordinateTime * float64(len(s.y))
	first := 0
	if s.h.Groups != nil {
		square, first = s.groups.residual(), s.h.Features
	}
	for j := first; j < len(s.y); j++ {
		if d := s.descent(j); d != 0 {
			square += d / (s.diagonal[j] + s.terms[j].L2) * d
		}
	}
	return square
}

// sweep is a pass of cyclic coordinate descent.
func (s *Solver) sweep() {
	first := 0
	if s.h.Groups != nil {
		s.groups.sweep()
		first = s.h.Features
	}
	for j := first; j < len(s.y); j++ {
		s.relax(j)
	}
}

// relax minimises over coordinate j, and reports whether it moved.
func (s *Solver) relax(j int) bool {
	t, y, d := &s.terms[j], s.y[j], s.descent(j)
	if d == 0 {
		return false
	}
	s.y[j] = y + d/(s.diagonal[j]+t.L2)
	if y != 0 && t.L1 > 0 && y*s.y[j] <= 0 { // across the kink
		s.y[j] = t.Prox(y-s.slope[j]/s.diagonal[j], 1/s.diagonal[j])
	}
	s.y[j] = t.Clamp(s.y[j])
	return s.sync(j)
}

// enter relaxes the coordinates off the face, and reports whether any moved.
func (s *Solver) enter() (moved bool) {
	for j, place := range s.place {
		if place < 0 {
			moved = s.relax(j) || moved
		}
	}
	return moved
}

// sync adds coordinate j's move to the slope, and reports whether there was one.
func (s *Solver) sync(j int) bool {
	move := s.y[j] - s.synced[j]
	if move == 0 {
		return false
	}
	simd.Combine(s.slope, 1, s.slope, move, s.q.row(j))
	s.slope[j] += move * s.q.Ridge[j]
	s.synced[j] = s.y[j]
	s.Spent += moveTime + EntryTime(len(s.y))*float64(len(s.y))
	return true
}
