package solver

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// relaxed returns h without its l1 and group terms, and with the coefficients that those have left
// out of a support held at 0. They keep a threshold, which tells working sets to pass them over.
func relaxed(h *objective.Penalty, support []int) *objective.Penalty {
	if h.L1 == nil && h.Groups == nil {
		return h
	}
	groupWeights := h.Groups.WeightsByFeature()
	n := max(len(h.L1), len(groupWeights))
	if h.Groups != nil {
		n = len(h.Groups.Scales)
	}
	out := *h
	out.Groups, out.L1, out.Lower, out.Upper = nil, make([]float64, n), vec.Filled(n, -inf), vec.Filled(n, inf)
	for j := range h.Features {
		t := h.Term(j)
		if _, selected := slices.BinarySearch(support, j); selected || t.L1+vec.Entry(groupWeights, j, 0) == 0 {
			out.Lower[j], out.Upper[j] = t.Lower, t.Upper
		} else {
			out.L1[j], out.Lower[j], out.Upper[j] = 1, 0, 0
		}
	}
	return &out
}

// selection is the penalised fit that a relaxed one starts from.
type selection struct {
	PathPoint
	penalty Penalty
}

// selectionOf counts the fit that has just been solved as done.
func selectionOf(f *fit, penalty Penalty) selection {
	best := f.run.Solution()
	return selection{pointOf(f.summarise(penalty, best), best.Features, best.Values), penalty}
}

// refitSelected solves the fit of the columns that have been selected. The next summary answers for both fits.
func refitSelected(f *fit, from *selection, partly bool) error {
	h, err := f.expand(from.penalty)
	if err != nil {
		return err
	}
	start := drive.Warm{X: from.X(), Intercepts: from.Intercepts}
	if from.Intercepts == nil {
		start.Intercepts = []float64{from.Intercept}
	}
	f.selection, f.nullSolves = &from.Summary, func(Penalty) bool { return false }
	if err := f.start(relaxed(h, from.Columns), start, from.penalty); err != nil {
		return err
	}
	f.solve(partly)
	return nil
}

// followRelaxed is follow for relaxed fits. They come after the whole path, which so keeps its working sets and its trend.
func followRelaxed(f *fit, values []float64, end *drive.Warm, visit func(Penalty) Status) (Status, error) {
	var selections []selection
	f.selection = nil
	status, err := f.followPenalised(values, end, func(penalty Penalty) Status {
		selections = append(selections, selectionOf(f, penalty))
		return selections[len(selections)-1].Status
	})
	for k := 0; k < len(selections) && err == nil; k++ {
		if k > 0 && f.p.Work.Halted() {
			return f.s.haltStatus(), nil
		}
		err = refitSelected(f, &selections[k], false)
		if err == nil {
			status = worse(status, visit(selections[k].penalty))
		}
	}
	return status, err
}

// fitsPerPoint is how many each point of a path takes.
func (p *Problem) fitsPerPoint() int {
	if p.Relax {
		return 2
	}
	return 1
}
