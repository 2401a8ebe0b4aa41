package solver

import (
	"slices"

	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// targets is b as the loss takes it.
type targets struct {
	problem.Targets
	labels []float64 // those of −1 and +1, for a two-class loss
}

func (s *session) targets() (targets, error) {
	if s.problem.Loss.TwoClass() {
		return s.twoClasses()
	}
	return targets{Targets: s.data.TargetsOf(s.problem.Loss.formula, s.problem.B)}, nil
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

func (s *session) twoClasses() (targets, error) {
	switch labels := s.labels(2); {
	case len(labels) == 2:
		return targets{signs(s.problem.B, labels[1]), labels}, nil
	case len(labels) > 2:
		return targets{}, dataErrorf("B", thirdLabel(s.problem.B),
			"the %s loss takes two labels, and there are at least three (%v, %v, %v): fit one against the rest with multiclass",
			s.problem.Loss.Name(), labels[0], labels[1], labels[2])
	case len(labels) == 1 && !s.problem.Intercept && (labels[0] == 1 || labels[0] == -1):
		// One row, say. A label of ±1 needs no second one to say what it means.
		return targets{signs(s.problem.B, 1), []float64{-1, 1}}, nil
	default:
		return targets{}, dataErrorf("B", -1, "the %s loss takes two labels, and there is only %v", s.problem.Loss.Name(), labels)
	}
}

func thirdLabel(b []float64) int {
	var seen []float64
	return slices.IndexFunc(b, func(label float64) bool {
		if !slices.Contains(seen, label) {
			seen = append(seen, label)
		}
		return len(seen) == 3
	})
}

func signs(b []float64, positive float64) problem.Targets {
	out := vec.Filled(len(b), -1)
	for i, label := range b {
		if label == positive {
			out[i] = 1
		}
	}
	return problem.Targets{Values: out}
}
