package solver

import (
	"fmt"
	"slices"
	"strings"
)

// notices names the settings that have no effect, or not the one that a user may expect.
func (p *Problem) notices(h Penalty) (notes []string) {
	when := func(holds bool, note string) {
		if holds {
			notes = append(notes, note)
		}
	}
	unweighted := 0
	for j, weight := range h.Weights {
		if weight == 0 && !slices.Contains(h.Unpenalized, j) {
			unweighted++
		}
	}
	when(unweighted > 0 && h.L1 > 0 && h.L2+h.Group > 0, fmt.Sprintf("A penalty weight of 0 lifts only the l1 penalty, so the others "+
		"still shrink %d of the columns. To leave a column out of every penalty, name it in -unpenalized.", unweighted))
	when(h.Simplex > 0 && slices.ContainsFunc(h.Lower, func(bound float64) bool { return bound < 0 && bound > -inf }),
		"A lower bound below 0 has no effect on a simplex, which keeps every coefficient at 0 or more.")
	when(h.Simplex > 0 && h.L1 > 0 && h.Weights == nil && h.Unpenalized == nil && !p.Standardize,
		"The l1 penalty is the same at every point of a simplex, so it has no effect on x.")
	radius := h.Simplex + h.L1Ball
	beyond := func(bound float64) bool { return max(bound, -bound) > radius && max(bound, -bound) < inf }
	when(radius > 0 && (len(h.Upper) == 1 && beyond(h.Upper[0]) || h.L1Ball > 0 && len(h.Lower) == 1 && beyond(h.Lower[0])),
		"A bound that lies outside the simplex or l1 ball has no effect.")
	unpenalised := h.L1+h.L2+h.Group == 0
	when(unpenalised && p.Standardize, "Standardizing changes only the l1, l2 and group penalties, so without them it has no effect.")
	when(unpenalised && h.Unpenalized != nil, "There is no l1, l2 or group penalty, so naming unpenalised columns has no effect.")
	when(h.Weights != nil && h.L1 == 0 && !slices.Contains(h.Weights, inf), "Penalty weights apply only to the l1 penalty, so without one they have no effect.")
	when(p.Relax && h.L1+h.Group == 0, "There is no l1 or group penalty to select columns, so relaxing has no effect.")
	when(p.Intercept && p.Loss == Cox(), "Cox's model has no intercept, since the baseline hazard takes its place, so that is 0.")
	return notes
}

// shortfall names one of a call's many fits that has not ended optimal.
func shortfall(fit, penalty string, value float64, status Status, cause string) string {
	return strings.TrimSpace(fmt.Sprintf("%s at %s = %.4g ended with the status %s. %s", fit, penalty, value, status, cause))
}

// firstShortfall is a note on the first point that stalled or ran out of iterations, or is empty.
func (r *PathResult) firstShortfall() string {
	for k, point := range r.Points {
		if point.Status == Stalled || point.Status == IterationLimit {
			return shortfall(fmt.Sprintf("Point %d of the path", k+1), r.Name(), r.Value(k), point.Status, point.stallCause())
		}
	}
	return ""
}

// stallCause is the last note of a fit that has stalled.
func (s *Summary) stallCause() string {
	if s.Status != Stalled {
		return ""
	}
	return s.Notes[len(s.Notes)-1]
}
