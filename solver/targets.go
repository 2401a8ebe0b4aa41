package solver

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/cox"
	"github.com/gpusolve/gpusolve/solver/internal/dispersion"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// targets is b as the loss takes it.
type targets struct {
	problem.Targets
	labels []float64 // of the outputs, or else those of −1 and +1 for a two-class loss
}

// targets also readies the session for as many outputs as they have.
func (s *session) targets() (b targets, err error) {
	p, outputs := &s.problem, max(1, s.problem.Outputs)
	switch {
	case p.byLabel():
		b, err = s.outputsByLabel()
		outputs = len(b.labels)
	case p.Loss.TwoClass():
		b, err = s.twoClasses()
	case p.Loss == Cox():
		b.Values = eventsOf(s.data.Joint.(cox.Loss))
	default:
		b.Values = p.B
	}
	if err == nil {
		err = s.agree(checkByOutput(p, &s.options, s.data.Rows, s.data.Cols, outputs))
	}
	if err == nil {
		err = s.widen(outputs)
	}
	if err == nil {
		err = findFeasible(s, outputs)
	}
	if err != nil {
		return b, err
	}
	s.balanceClasses(b.labels)
	offsets := p.Offset
	if len(offsets) != len(b.Values) {
		offsets = vec.RepeatEach(offsets, outputs)
	}
	if p.Loss.estimatesTheta() {
		theta := []float64{dispersion.Counts{B: p.B, Weights: p.Weights, Team: s.team}.Null(offsets)}
		s.data.Agree(theta)
		s.loss.Param = theta[0]
	}
	b.Targets = s.data.TargetsOf(s.loss, b.Values, offsets)
	return b, nil
}

// labels returns the distinct targets of all ranks in increasing order, or
// some of them if there are more than most.
func (s *session) labels(most int) []float64 {
	var own []float64
	first, last := math.NaN(), math.NaN()
	for _, b := range s.problem.B {
		// Which of two labels a row has is unpredictable, but that it has one is not.
		if simd.OneIf(b == first)|simd.OneIf(b == last) == 1 {
			continue
		}
		if at, found := slices.BinarySearch(own, b); !found {
			own = slices.Insert(own, at, b)
			if len(own) > most {
				break
			}
			first, last = own[0], own[len(own)-1]
		}
	}
	all := s.team.Gather(own)
	slices.Sort(all)
	return slices.Compact(all)
}

func (s *session) twoClasses() (targets, error) {
	labels := s.labels(2)
	switch {
	case len(labels) == 2:
		return targets{signs(s.problem.B, labels[1]), labels}, nil
	case len(labels) > 2 && s.problem.Outputs > 1:
		return targets{}, dataErrorf("B", thirdLabel(s.problem.B),
			"the %s loss takes the same two labels in every column, and there are at least three (%v, %v, %v)", s.problem.Loss.Name(), labels[0], labels[1], labels[2])
	case len(labels) > 2 && slices.ContainsFunc(labels, func(b float64) bool { return b > 0 && b < 1 }) && labels[0] >= 0 && labels[len(labels)-1] <= 1:
		return targets{}, dataErrorf("B", thirdLabel(s.problem.B),
			"the %s loss takes two labels, and there are at least three (%v, %v, %v): for shares of successes, use the binomial loss, with the trials as weights",
			s.problem.Loss.Name(), labels[0], labels[1], labels[2])
	case len(labels) > 2:
		return targets{}, dataErrorf("B", thirdLabel(s.problem.B),
			"the %s loss takes two labels, and there are at least three (%v, %v, %v): use the multinomial loss, or fit one against the rest with multiclass",
			s.problem.Loss.Name(), labels[0], labels[1], labels[2])
	case len(labels) == 1 && !s.problem.Intercept && (labels[0] == 1 || labels[0] == -1):
		// One row, say. A label of ±1 needs no second one to say what it means.
		return targets{signs(s.problem.B, 1), []float64{-1, 1}}, nil
	default:
		return targets{}, dataErrorf("B", -1, "the %s loss takes two labels, and there is only %v", s.problem.Loss.Name(), labels)
	}
}

// outputsByLabel marks each row's label with a 1.
func (s *session) outputsByLabel() (targets, error) {
	p, labels := &s.problem, s.labels(compute.MaxOutputs)
	switch {
	case len(labels) < 2:
		return targets{}, dataErrorf("B", -1, "a classifier needs at least two labels, and there is only %v", labels)
	case len(labels) > compute.MaxOutputs:
		return targets{}, dataErrorf("B", -1, "more than %d distinct labels are too many for one problem", compute.MaxOutputs)
	}
	k := slices.Index(s.classWeights(labels), 0)
	if k >= 0 && p.Intercept {
		return targets{}, dataErrorf("Weights", -1, "the rows of the label %v have no weight, so its intercept has no finite value", labels[k])
	}
	if err := s.requireVectors(len(labels)); err != nil {
		return targets{}, err
	}
	var other float64
	if p.OneAgainstRest {
		other = -1
	}
	marks := vec.Filled(len(p.B)*len(labels), other)
	for i, label := range p.B {
		k, _ := slices.BinarySearch(labels, label)
		marks[i*len(labels)+k] = 1
	}
	return targets{problem.Targets{Values: marks}, labels}, nil
}

// classWeights returns each label's total, over all ranks.
func (s *session) classWeights(labels []float64) []float64 {
	totals := make([]float64, len(labels))
	for i, label := range s.problem.B {
		k, _ := slices.BinarySearch(labels, label)
		totals[k] += vec.Entry(s.problem.Weights, i, 1)
	}
	s.team.Sum(totals)
	return totals
}

// balanceClasses replaces the problem's weights, if it asks for that.
func (s *session) balanceClasses(labels []float64) {
	p := &s.problem
	if !p.BalanceClasses {
		return
	}
	totals, weights := s.classWeights(labels), make([]float64, len(p.B))
	for i, label := range p.B {
		if k, _ := slices.BinarySearch(labels, label); totals[k] > 0 {
			weights[i] = vec.Entry(p.Weights, i, 1) / totals[k]
		}
	}
	p.Weights = weights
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
	out := make([]float64, len(b))
	for i, label := range b {
		out[i] = float64(2*simd.OneIf(label == positive) - 1)
	}
	return problem.Targets{Values: out}
}
