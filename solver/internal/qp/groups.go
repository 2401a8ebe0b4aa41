package qp

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// blocks is what a group penalty adds to a Solver.
type blocks struct {
	groupOf []int32
	norms   []float64 // by group, at y
	// By coordinate: a diagonal above the Hessian within each group, the point
	// whose prox is taken, and a trial point.
	majoriser, aim, trial []float64
}

// majoriseGroups bounds each group's correlations by Gershgorin's theorem.
func (s *Solver) majoriseGroups() {
	g, n := s.h.Groups, len(s.y)
	parallel.Resize(&s.groupOf, n)
	parallel.Resize(&s.norms, len(g.Weights))
	parallel.Resize(&s.majoriser, n)
	parallel.Resize(&s.trial, n)
	roots := parallel.Resize(&s.aim, n)
	for j, d := range s.diagonal {
		roots[j] = 1 / math.Sqrt(d)
	}
	for k := range g.Weights {
		for _, j := range g.Group(k) {
			row, sum := s.q.row(int(j)), 0.0
			for _, other := range g.Group(k) {
				sum += math.Abs(row[other]) * roots[other]
			}
			s.groupOf[j], s.majoriser[j] = int32(k), sum/roots[j]+s.q.Ridge[j]
		}
	}
}

func (s *Solver) measureGroups() {
	for k := range s.norms {
		s.norms[k] = s.h.Groups.Norm(k, s.y)
	}
}

// groupDescent is descent for a member of a group that is not zero.
func (s *Solver) groupDescent(j int) float64 {
	g, k := s.h.Groups, s.groupOf[j]
	return s.terms[j].Descent(s.y[j], s.slope[j]+g.Weights[k]*g.Scales[j]*(g.Scales[j]*s.y[j]/s.norms[k]))
}

// excess is the share of a zero group's pressure that its weight does not hold.
func (s *Solver) excess(k int) float64 {
	if share := 1 - s.h.Groups.Weights[k]/s.h.Pressure(k, s.slope, 1); share > 1e-13 {
		return share
	}
	return 0
}

func (s *Solver) groupResidual() (square float64) {
	s.measureGroups()
	for k, norm := range s.norms {
		excess := 0.0
		if norm == 0 {
			if excess = s.excess(k); excess == 0 {
				continue
			}
		}
		for _, j := range s.h.Groups.Group(k) {
			d := excess * s.descent(int(j))
			if norm > 0 {
				d = s.groupDescent(int(j))
			}
			square += d / (s.diagonal[j] + s.terms[j].L2) * d
		}
	}
	return square
}

// sweepGroups takes a few proximal gradient steps within each group in turn.
// They are cheap beside telling the other groups of the move.
func (s *Solver) sweepGroups() {
	g := s.h.Groups
	for k := range g.Weights {
		if g.Norm(k, s.y) == 0 && s.excess(k) == 0 {
			continue
		}
		group := g.Group(k)
		for range min(len(group), 1+len(s.y)/(8*len(group)+100), 8) {
			for _, j := range group {
				row, slope := s.q.row(int(j)), s.slope[j]+s.q.Ridge[j]*(s.y[j]-s.synced[j])
				for _, other := range group {
					slope += row[other] * (s.y[other] - s.synced[other])
				}
				s.aim[j] = s.y[j] - slope/s.majoriser[j]
			}
			s.h.ProxGroup(k, s.y, s.aim, s.majoriser, 1)
			s.Spent += float64(len(group) * (len(group) + 40))
		}
		for _, j := range group {
			s.sync(int(j))
		}
	}
}

// addGroupCurvature adds the Hessian of j's group norm to j's row of the face.
func (s *Solver) addGroupCurvature(row []float64, j int) {
	g, k := s.h.Groups, s.groupOf[j]
	unit := func(j int) float64 { return g.Scales[j] * (g.Scales[j] * s.y[j] / s.norms[k]) }
	stiffness, own := g.Weights[k]/s.norms[k], unit(j)
	for _, other := range g.Group(int(k)) {
		if place := int(s.place[other]); place >= 0 && place < len(row) {
			row[place] -= stiffness * own * unit(int(other))
		}
	}
	row[s.place[j]] += stiffness * g.Scales[j] * g.Scales[j] * (1 + 1e-13)
}

// groupStep takes Newton steps on the face while they end at a kink, and reports
// whether the model fell.
func (s *Solver) groupStep() (fell bool) {
	for began := s.Spent; s.Spent-began < mostTime; fell = true {
		s.Factor()
		s.step = s.step[:0]
		for _, m := range s.members {
			if m.j < s.h.Features {
				s.step = append(s.step, s.groupDescent(m.j))
			} else {
				s.step = append(s.step, s.descent(m.j))
			}
		}
		s.solve(s.step)
		first := s.firstKink()
		length := 1.0
		for tries := 0; !s.accept(length); tries++ {
			if tries == 30 {
				return fell
			}
			if length > first {
				length = max(length/8, first)
			} else {
				length /= 3
			}
		}
		if length != first {
			break
		}
	}
	return true
}

// firstKink is the least length at which a member reaches the end of its piece,
// or a group passes the origin. It leaves the latter lengths in aim, by group.
func (s *Solver) firstKink() float64 {
	g, first := s.h.Groups, math.Inf(1)
	if s.findBreakpoints(); len(s.breakpoints) > 0 {
		first = s.breakpoints[0].length
	}
	for k, norm := range s.norms {
		var inward float64
		for _, j := range g.Group(k) {
			if place := s.place[j]; place >= 0 {
				inward -= g.Scales[j] * s.y[j] * g.Scales[j] * s.step[place]
			}
		}
		if s.aim[k] = math.Inf(1); inward > 0 {
			s.aim[k] = norm * norm / inward
		}
		first = min(first, s.aim[k])
	}
	return first
}

// accept moves to the projection of a point along the step, if the model is lower there.
func (s *Solver) accept(length float64) bool {
	copy(s.trial, s.y)
	moves := parallel.Resize(&s.image, len(s.y))
	clear(moves)
	for k, m := range s.members {
		if s.trial[m.j] = s.terms[m.j].Within(s.y[m.j], 0, length*s.step[k]); m.j < s.h.Features && length >= s.aim[s.groupOf[m.j]] {
			s.trial[m.j] = 0
		}
		moves[m.j] = s.trial[m.j] - s.y[m.j]
	}
	rise := s.h.Chord(s.y, s.trial)
	for _, m := range s.members {
		j, move := m.j, moves[m.j]
		rise += move * (s.slope[j] + (simd.Dot(s.q.row(j), moves)+s.q.Ridge[j]*move)/2 + s.terms[j].L2*(s.y[j]+move/2))
	}
	s.Spent += float64(len(s.members)*len(s.y)) * EntryTime(len(s.y))
	if !(rise < 0) {
		return false
	}
	copy(s.y, s.trial)
	for _, m := range s.members {
		s.sync(m.j)
	}
	return true
}
