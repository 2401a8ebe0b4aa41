package solver

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

var inf = math.Inf(1)

// expand returns the penalty for each of n coordinates, of which the first are
// features: one for each column and output.
func (p *Penalty) expand(cols, outputs, n int) (*objective.Penalty, error) {
	features, weights := cols*outputs, vec.RepeatEach(p.Weights, outputs)
	h := &objective.Penalty{Features: features, Variation: p.TV}
	if p.L1 > 0 {
		h.L1 = vec.Filled(n, p.L1)
		clear(h.L1[features:])
		for j := 0; weights != nil && j < features; j++ {
			if weights[j] < inf { // the bounds leave any other out
				h.L1[j] *= weights[j]
			}
		}
	}
	if p.L2 > 0 {
		h.L2 = vec.Filled(n, p.L2)
		clear(h.L2[features:])
	}
	for _, j := range p.Unpenalized {
		for _, strengths := range [][]float64{h.L1, h.L2} {
			if strengths != nil {
				clear(strengths[j*outputs:][:outputs])
			}
		}
	}
	if p.Group > 0 {
		h.Groups = p.groups(cols, outputs, n)
	}
	if p.Lower == nil && p.Upper == nil && p.Simplex == 0 && p.L1Ball == 0 && !slices.Contains(p.Weights, inf) {
		return h, nil
	}
	h.Lower, h.Upper = vec.Filled(n, -inf), vec.Filled(n, inf)
	for j := range features {
		h.Lower[j], h.Upper[j] = vec.Entry(p.Lower, j/outputs, -inf), vec.Entry(p.Upper, j/outputs, inf)
		if h.Lower[j] > h.Upper[j] {
			return nil, dataErrorf("Penalty.Lower", min(j/outputs, len(p.Lower)-1), "the lower bound %v is above the upper bound %v", h.Lower[j], h.Upper[j])
		}
		if vec.Entry(weights, j, 1) < inf {
			continue
		}
		if h.Lower[j] > 0 || h.Upper[j] < 0 {
			return nil, dataErrorf("Penalty.Weights", j/outputs, "an infinite weight leaves the column out, but its bounds exclude 0")
		}
		h.Lower[j], h.Upper[j] = 0, 0
	}
	switch {
	case p.Simplex > 0:
		return h, setBudget(h, objective.Simplex, 0, p.Simplex)
	case p.L1Ball > 0:
		return h, setBudget(h, objective.Ball, -p.L1Ball, p.L1Ball)
	}
	return h, nil
}

// setBudget also tightens the bounds to those that the budget implies.
func setBudget(h *objective.Penalty, budget objective.Budget, lowest, radius float64) error {
	h.Budget, h.Radius = budget, radius
	var least, most float64
	for j := range h.Features {
		if h.Upper[j] < lowest {
			return dataErrorf("Penalty.Upper", -1, "the upper bound %v leaves no point in the simplex or l1 ball", h.Upper[j])
		}
		least += math.Abs(h.Term(j).Clamp(0))
		h.Lower[j], h.Upper[j] = max(h.Lower[j], lowest), min(h.Upper[j], radius)
		most += h.Upper[j]
	}
	const slack = 1e-12 // ten bounds of 0.1 do add up to 1
	switch {
	case least > radius*(1+slack):
		return dataErrorf("Penalty.Lower", -1, "the bounds force Σ|x| to at least %v, above the %v of the simplex or l1 ball", least, radius)
	case budget == objective.Simplex && most < radius*(1-slack):
		return dataErrorf("Penalty.Upper", -1, "the upper bounds add up to %v, below the simplex's %v", most, radius)
	}
	return nil
}

func (p *Penalty) groups(cols, outputs, n int) *objective.Groups {
	groupOf, count := p.numberGroups(cols)
	count, penalised := p.freeUnpenalized(groupOf, count)
	g := &objective.Groups{Offsets: make([]int32, count+1), Members: make([]int32, cols*outputs), Scales: vec.Filled(n, 1)}
	for _, k := range groupOf {
		g.Offsets[k+1] += int32(outputs)
	}
	for k := range count {
		g.Offsets[k+1] += g.Offsets[k]
	}
	next := slices.Clone(g.Offsets)
	for j, k := range groupOf {
		for output := range outputs {
			g.Members[next[k]] = int32(j*outputs + output)
			next[k]++
		}
	}
	g.Weights = make([]float64, count)
	for k := range count {
		group := g.Group(k)
		weight := math.Sqrt(float64(len(group)))
		if p.GroupWeights != nil {
			weight = p.GroupWeights[p.Groups[int(group[0])/outputs]]
		}
		if k >= penalised {
			weight = 0
		}
		g.Weights[k] = p.Group * weight
	}
	return g
}

// freeUnpenalized gives each such column a group of its own, after those that still have other columns.
func (p *Penalty) freeUnpenalized(groupOf []int32, before int) (count, penalised int) {
	if len(p.Unpenalized) == 0 {
		return before, before
	}
	const free = -1
	for _, j := range p.Unpenalized {
		groupOf[j] = free
	}
	numbers := make([]int32, before) // from 1
	for j, k := range groupOf {
		if k == free {
			continue
		}
		if numbers[k] == 0 {
			penalised++
			numbers[k] = int32(penalised)
		}
		groupOf[j] = numbers[k] - 1
	}
	count = penalised
	for j, k := range groupOf {
		if k == free {
			groupOf[j], count = int32(count), count+1
		}
	}
	return count, penalised
}

// numberGroups gives each column its group's number, in order of first appearance.
func (p *Penalty) numberGroups(cols int) (groupOf []int32, count int) {
	groupOf = make([]int32, cols)
	sorted, numbers := slices.IsSorted(p.Groups), map[int]int32{}
	for j := range groupOf {
		switch {
		case j > 0 && p.Groups != nil && p.Groups[j] == p.Groups[j-1]:
			groupOf[j] = groupOf[j-1]
		case sorted: // then the label is new
			groupOf[j], count = int32(count), count+1
		default:
			k, seen := numbers[p.Groups[j]]
			if !seen {
				k, count = int32(count), count+1
				numbers[p.Groups[j]] = k
			}
			groupOf[j] = k
		}
	}
	return groupOf, count
}
