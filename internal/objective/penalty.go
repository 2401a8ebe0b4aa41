package objective

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// Penalty is h, written out for each coordinate:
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
	// Variation multiplies the penalty on differences, which is no part of h. Only a
	// Device that stacks those rows under its matrix looks at it.
	Variation float64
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

// Kinked reports whether h has kinks or bounds.
func (h *Penalty) Kinked() bool { return h.L1 != nil || h.Lower != nil || h.Groups != nil }

// Strength multiplies each part of a penalty by a positive number.
type Strength struct{ L1, L2, Group, Variation float64 }

// FullStrength changes nothing.
var FullStrength = Strength{1, 1, 1, 1}

// Scaled returns h at a strength. It builds that in the spare's memory, and
// shares with h what stays the same.
func (h *Penalty) Scaled(s Strength, spare *Scratch) *Penalty {
	scale := func(memory *[]float64, factor float64, unit []float64) []float64 {
		if factor == 1 || unit == nil {
			return unit
		}
		*memory = slices.Grow((*memory)[:0], len(unit))[:len(unit)]
		simd.Scale(*memory, factor, unit)
		return *memory
	}
	spare.penalty = *h
	spare.penalty.Variation *= s.Variation
	spare.penalty.L1, spare.penalty.L2 = scale(&spare.l1, s.L1, h.L1), scale(&spare.l2, s.L2, h.L2)
	if h.Groups != nil {
		spare.groups, spare.penalty.Groups = *h.Groups, &spare.groups
		spare.groups.Weights = scale(&spare.weights, s.Group, h.Groups.Weights)
	}
	return &spare.penalty
}

// Standardized returns h as a penalty on each feature times its column's deviation.
// The bounds and the budget stay on the features themselves. Nil deviations are all 1.
func (h *Penalty) Standardized(deviations []float64) *Penalty {
	if deviations == nil {
		return h
	}
	scale := func(unit []float64, power int) []float64 {
		scaled := slices.Clone(unit)
		for ; power > 0 && unit != nil; power-- {
			simd.Times(scaled[:h.Features], scaled, deviations)
		}
		return scaled
	}
	own := *h
	own.L1, own.L2 = scale(h.L1, 1), scale(h.L2, 2)
	if h.Groups != nil {
		own.Groups = new(*h.Groups)
		own.Groups.Scales = scale(h.Groups.Scales, 1)
	}
	return &own
}

// Scratch is memory for Scaled. Its zero value is ready for use.
type Scratch struct {
	penalty         Penalty
	groups          Groups
	l1, l2, weights []float64
}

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

// MostSquares bounds Σ weightsⱼ·xⱼ² over the features, wherever h(x) is at most a level.
// Both are convex, so the sum is largest where one term of h takes the whole level.
func (h *Penalty) MostSquares(weights []float64, level float64) (most float64) {
	include := func(j int, byGroup float64) {
		if weights[j] == 0 {
			return
		}
		t := h.Term(j)
		reach := level / max(t.L1, byGroup)
		most = max(most, weights[j]*min(reach*reach, 2*level/t.L2))
	}
	for j := 0; h.Groups == nil && j < h.Features; j++ {
		include(j, 0)
	}
	for k := 0; h.Groups != nil && k < len(h.Groups.Weights); k++ {
		for _, j := range h.Groups.Group(k) {
			include(int(j), h.Groups.Weights[k]*h.Groups.Scales[j])
		}
	}
	return most
}

// Value is h at a feasible x.
func (h *Penalty) Value(x []float64) float64 {
	var sum float64
	for j, v := range x {
		if v != 0 {
			sum += h.Term(j).Value(v)
		}
	}
	return sum + h.Groups.Value(x)
}

// Prox sets x to the minimiser of h(x) + Σⱼ metricⱼ·(xⱼ − vⱼ)²/(2·step). The
// slices x and v are distinct.
func (h *Penalty) Prox(x, v, metric []float64, step float64) {
	first := 0
	switch {
	case h.Groups != nil:
		for k := range h.Groups.Weights {
			h.ProxGroup(k, x, v, metric, step)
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
	if h.Groups != nil && linearIsEnough && !slices.Contains(h.Groups.Weights, 0) {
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

// Chord is how much the l1 and group norms rise from x to y. It keeps its
// digits when the two are close.
func (h *Penalty) Chord(x, y []float64) (rise float64) {
	for j, l1 := range h.L1 {
		rise += l1 * (abs(y[j]) - abs(x[j]))
	}
	if g := h.Groups; g != nil {
		for k, weight := range g.Weights {
			var squares float64
			for _, j := range g.Group(k) {
				squares += g.Scales[j] * (y[j] - x[j]) * g.Scales[j] * (y[j] + x[j])
			}
			if squares != 0 {
				rise += weight * squares / (g.Norm(k, x) + g.Norm(k, y))
			}
		}
	}
	return rise
}

// Descent sets dst to minus the least subgradient of h + gᵀx at x, with a budget
// replaced by its price.
func (h *Penalty) Descent(dst, x, g []float64, price float64) {
	for j := range x {
		t, tilt := h.priced(j, price)
		dst[j] = t.Descent(x[j], g[j]+tilt)
	}
	for k := 0; h.Groups != nil && k < len(h.Groups.Weights); k++ {
		groups := h.Groups
		if groups.Weights[k] == 0 {
			continue
		}
		norm, excess := groups.Norm(k, x), max(0, 1-groups.Weights[k]/h.Pressure(k, g, 1))
		for _, j := range groups.Group(k) {
			if norm > 0 {
				dst[j] = h.Term(int(j)).Descent(x[j], g[j]+groups.Weights[k]*groups.Scales[j]*(groups.Scales[j]*x[j]/norm))
			} else {
				dst[j] *= excess
			}
		}
	}
}

// Uniform reports whether some coefficients, at least one, are all the same.
func Uniform(v []float64) bool { return slices.Equal(v[1:], v[:len(v)-1]) }
