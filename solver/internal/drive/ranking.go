package drive

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// ranking orders the blocks of x, which are its groups or else its features.
type ranking struct {
	x, g       []float64
	member     []bool // of the working set, by feature
	candidates []candidate
	scores     []float64
}

type candidate struct {
	block int32
	// score is how far the gradient is past the block's threshold, in natural
	// units, as gap-safe screening ranks them. It is +Inf in the support.
	score float64
}

func newRanking(n int) ranking {
	return ranking{x: make([]float64, n), g: make([]float64, n), member: make([]bool, n)}
}

// rank lists the blocks that are in the support or near their thresholds. It
// counts those in the support, those past their thresholds, and those of either
// kind not in the working set.
func (r *ranking) rank(p *problem.Problem) (support, violating, missing int) {
	const near = 0.5 // of the threshold
	h := p.H
	r.candidates = r.candidates[:0]
	note := func(block int, lead int32, score float64) {
		r.candidates = append(r.candidates, candidate{int32(block), score})
		if score == inf {
			support++
		} else if score > 0 {
			violating++
		}
		if score > 0 && !r.member[lead] {
			missing++
		}
	}
	if h.Groups != nil {
		for k, weight := range h.Groups.Weights {
			members, score := h.Groups.Group(k), inf
			if !slices.ContainsFunc(members, func(j int32) bool { return r.x[j] != 0 }) {
				score = h.Pressure(k, r.g, 1)/weight - 1
			}
			note(k, members[0], score)
		}
		return support, violating, missing
	}
	x, g := r.x[:h.Features], r.g[:h.Features]
	for j, l1 := range h.L1[:h.Features] {
		if limit := near * l1; g[j]*g[j] < limit*limit && x[j] == 0 {
			continue
		}
		switch term := h.Term(j); {
		case x[j] != 0:
			note(j, int32(j), inf)
		case (g[j] >= 0 && term.Lower == 0) || (g[j] <= 0 && term.Upper == 0):
		case l1 == 0:
			note(j, int32(j), inf)
		default:
			note(j, int32(j), (math.Abs(g[j])-l1)/math.Sqrt(p.Columns.Square[j]))
		}
	}
	return support, violating, missing
}

// choose returns the features kept, those in the support, and the best others.
func (r *ranking) choose(h *objective.Penalty, support, violating int, kept []int32) []int32 {
	// Some columns that are not yet past their thresholds soon will be, here or further along a path.
	extra := min(violating+(violating+firstSet+support)/5, max(firstSet, setGrowth*support))
	r.scores = r.scores[:0]
	for _, c := range r.candidates {
		r.scores = append(r.scores, c.score)
	}
	features, cut := append([]int32{}, kept...), -inf
	if support+extra < len(r.scores) {
		cut = vec.KthLargest(r.scores, support+extra)
	}
	ties := extra // columns that are copies of one another have equal scores
	for _, c := range r.candidates {
		if c.score == cut {
			ties--
		}
		switch {
		case c.score < cut || (c.score == cut && ties < 0):
		case h.Groups == nil:
			features = append(features, c.block)
		default:
			features = append(features, h.Groups.Group(int(c.block))...)
		}
	}
	slices.Sort(features)
	return slices.Compact(features)
}
