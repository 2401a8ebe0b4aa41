package objective

import (
	"math"
	"slices"
)

// Penalty is h, spelt out for each coordinate:
//
//	Σⱼ L1ⱼ·|xⱼ| + L2ⱼ·xⱼ²/2  +  the groups' norms,   Lower ≤ x ≤ Upper,  within the budget.
//
// The slices cover the intercept too, with zeros and infinite bounds. A nil
// slice is an absent part; Lower and Upper come together. Groups never come
// with a budget, and only with bounds that are 0 or infinite.
type Penalty struct {
	Features     int // coordinates before the intercept
	L1, L2       []float64
	Lower, Upper []float64
	Groups       *Groups
	// Budget limits the sum of the features to Radius. The bounds on the
	// features are then finite, and those of a simplex not negative.
	Budget Budget
	Radius float64
}

// Budget is a constraint that couples all features.
type Budget int

// The CUDA kernels use the same numbers.
const (
	NoBudget Budget = iota
	Simplex         // Σ xⱼ = Radius
	Ball            // Σ |xⱼ| ≤ Radius
)

// Separable reports whether h is a sum over single coordinates.
func (h *Penalty) Separable() bool { return h.Groups == nil && h.Budget == NoBudget }

// Term is the part of h that concerns one coordinate alone.
type Term struct{ L1, L2, Lower, Upper float64 }

// Term returns the separable part of h at coordinate j.
func (h *Penalty) Term(j int) Term {
	t := Term{Lower: -inf, Upper: inf}
	if h.L1 != nil {
		t.L1 = h.L1[j]
	}
	if h.L2 != nil {
		t.L2 = h.L2[j]
	}
	if h.Lower != nil {
		t.Lower, t.Upper = h.Lower[j], h.Upper[j]
	}
	return t
}

// Value is the term at an x within its bounds.
func (t Term) Value(x float64) float64 { return t.L1*abs(x) + t.L2*x*x/2 }

// Clamp returns the nearest value within the bounds.
func (t Term) Clamp(x float64) float64 { return max(t.Lower, min(t.Upper, x)) }

// Prox minimises the term plus (x − v)²/(2·step).
func (t Term) Prox(v, step float64) float64 {
	return t.Clamp(shrink(v, step*t.L1) / (1 + step*t.L2))
}

// Pull is how fast the term plus g·x falls from x, signed like the way to go.
// It is zero where x is the minimiser.
func (t Term) Pull(x, g float64) float64 {
	v := -g - t.L2*x
	if x == 0 {
		v = shrink(v, t.L1)
	} else {
		v -= math.Copysign(t.L1, x)
	}
	if (x >= t.Upper && v > 0) || (x <= t.Lower && v < 0) {
		return 0
	}
	return v
}

// Piece is the interval around x on which the term is quadratic. At a kink it
// is the one that the pull leads into.
func (t Term) Piece(x, pull float64) (low, high float64) {
	switch {
	case t.L1 == 0:
		return t.Lower, t.Upper
	case x > 0 || (x == 0 && pull > 0):
		return max(t.Lower, 0), t.Upper
	}
	return t.Lower, min(t.Upper, 0)
}

// Value is h at a feasible x.
func (h *Penalty) Value(x []float64) float64 {
	var sum float64
	for j, v := range x {
		if v != 0 {
			sum += h.Term(j).Value(v)
		}
	}
	if g := h.Groups; g != nil {
		for k, weight := range g.Weights {
			sum += weight * g.norm(k, x)
		}
	}
	return sum
}

// Prox sets x to the minimiser of h(x) + Σⱼ metricⱼ·(xⱼ − vⱼ)²/(2·step). The
// slices x and v are distinct.
func (h *Penalty) Prox(x, v, metric []float64, step float64) {
	first := 0
	switch {
	case h.Groups != nil:
		for k := range h.Groups.Weights {
			h.proxGroup(k, x, v, metric, step)
		}
		first = h.Features
	case h.Budget != NoBudget:
		h.proxBudget(x[:h.Features], v, metric, step)
		first = h.Features
	}
	for j := first; j < len(x); j++ {
		x[j] = h.Term(j).Prox(v[j], step/metric[j])
	}
}

// Pick returns the entries of the given features, and then those from first on.
func Pick(all []float64, features []int32, first int) []float64 {
	if all == nil {
		return nil
	}
	some := make([]float64, len(features), len(features)+1)
	for k, j := range features {
		some[k] = all[j]
	}
	return append(some, all[first:]...)
}

// Select returns h on the given features, in increasing order and in whole
// groups, and on the intercept if there is one.
func (h *Penalty) Select(features []int32) *Penalty {
	pick := func(all []float64) []float64 { return Pick(all, features, h.Features) }
	sub := *h
	sub.Features = len(features)
	sub.L1, sub.L2, sub.Lower, sub.Upper = pick(h.L1), pick(h.L2), pick(h.Lower), pick(h.Upper)
	if h.Groups != nil {
		sub.Groups = h.Groups.selected(features, pick(h.Groups.Scales))
	}
	return &sub
}

// Confines reports whether h grows in every direction of the features: at
// least linearly, or if linear growth is not enough, faster.
func (h *Penalty) Confines(linearIsEnough bool) bool {
	if h.Groups != nil && linearIsEnough {
		return true
	}
	if h.L2 != nil && !slices.Contains(h.L2[:h.Features], 0) || h.L1 != nil && linearIsEnough && !slices.Contains(h.L1[:h.Features], 0) {
		return true // the usual cases, quickly
	}
	for j := range h.Features {
		t := h.Term(j)
		if t.L2 == 0 && (t.L1 == 0 || !linearIsEnough) && t.Upper-t.Lower == inf {
			return false
		}
	}
	return true
}

// Conic reports whether h is zero on a cone and infinite off it.
func (h *Penalty) Conic() bool {
	for j := range h.Features {
		t := h.Term(j)
		if t.L1 > 0 || t.L2 > 0 || (t.Lower != 0 && t.Lower != -inf) || (t.Upper != 0 && t.Upper != inf) {
			return false
		}
	}
	return h.Separable()
}
