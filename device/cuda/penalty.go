//go:build cuda && !fallback

package cuda

import (
	"cmp"
	"math"
	"slices"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

const (
	verdictBytes = 16 // kernels/groups.cuh

	// Among more than oneBlockEntries features, the whole card makes the first
	// wideTrials trials for a budget's multiplier, a launch each, which are nearly
	// always enough; those after the last return at once.
	wideTrials = 16
)

// penalty is an objective.Penalty on the card.
type penalty struct {
	features             int
	l1, l2, lower, upper coefficients
	kinked               bool
	strength             objective.Strength

	budget objective.Budget
	radius float64

	groups groups
}

// coefficients is a factor times a vector, or with no vector the factor for every feature.
type coefficients struct {
	vector compute.Cols
	factor float64
}

// replaceCoefficients uploads nothing if all features have the same, as they usually do.
func (d *gpu) replaceCoefficients(old coefficients, values []float64, features int, absent float64) coefficients {
	d.cols.Free(old.vector)
	switch {
	case values == nil || features == 0:
		return coefficients{factor: absent}
	case slices.Equal(values[1:features], values[:features-1]):
		return coefficients{factor: values[0]}
	}
	vector := d.cols.New()
	d.cols.Write(vector, values)
	return coefficients{vector, 1}
}

type groups struct {
	tiling
	number                                 int
	members, weights, scales, of, verdicts cu.DevicePtr
}

func uploadGroups(q *queue, g *objective.Groups, features int) groups {
	offsets, groupOf := make([]int64, len(g.Offsets)), make([]int32, features)
	for k := range g.Weights {
		offsets[k+1] = int64(g.Offsets[k+1])
		for _, j := range g.Group(k) {
			groupOf[j] = int32(k)
		}
	}
	return groups{
		tiling: uploadTiling(q, offsets), number: len(g.Weights),
		members: uploadNew(q, g.Members), weights: uploadNew(q, g.Weights), scales: uploadNew(q, g.Scales),
		of: uploadNew(q, groupOf), verdicts: q.alloc(len(g.Weights) * verdictBytes),
	}
}

func (g *groups) free(q *queue) {
	g.tiling.free(q)
	q.free(g.members, g.weights, g.scales, g.of, g.verdicts)
}

func (d *gpu) SetPenalty(h *objective.Penalty) {
	old, n := d.penalty, h.Features
	old.groups.free(d.q)
	d.penalty = penalty{
		features: n, kinked: h.Kinked(), strength: objective.FullStrength, budget: h.Budget, radius: h.Radius,
		l1: d.replaceCoefficients(old.l1, h.L1, n, 0), l2: d.replaceCoefficients(old.l2, h.L2, n, 0),
		lower: d.replaceCoefficients(old.lower, h.Lower, n, math.Inf(-1)), upper: d.replaceCoefficients(old.upper, h.Upper, n, math.Inf(1)),
	}
	if h.Groups != nil {
		d.penalty.groups = uploadGroups(d.q, h.Groups, n)
	}
}

func (d *gpu) SetStrength(s objective.Strength) { d.penalty.strength = s }
func (d *gpu) SetMetric(metric compute.Cols)    { d.metric = metric }

// penalty adds PENALTY_PARAMS.
func (c *call) penalty(d *gpu) *call {
	h := &d.penalty
	add := func(part coefficients, strength float64) {
		c.arrays(d.cols.in(part.vector)).floats(strength * part.factor)
	}
	c.ints(h.features)
	add(h.l1, h.strength.L1)
	add(h.l2, h.strength.L2)
	add(h.lower, 1)
	add(h.upper, 1)
	return c.ints(int(h.budget))
}

// step adds STEP_PARAMS.
func (c *call) step(d *gpu, s *compute.Step) *call {
	cols := d.cols
	return c.arrays(cols.in(s.Y), cols.in(s.X)).floats(s.Theta).
		arrays(cols.in(s.Gradient), cols.in(s.Anchor), cols.in(d.metric)).floats(s.Size, s.Pull)
}

// groups adds GROUPS_PARAMS.
func (c *call) groups(d *gpu) *call {
	g := &d.penalty.groups
	return c.tiling(&g.tiling).arrays(g.members, g.weights).floats(d.penalty.strength.Group).arrays(g.scales)
}

func (d *gpu) PenaltyValue(x compute.Cols, value, quadratic *float64) {
	q, g := d.q, &d.penalty.groups
	if g.number > 0 {
		q.start("value_groups").groups(d).arrays(d.cols.in(x), g.verdicts).overWarps(g.count)
	}
	q.start("penalty_value").penalty(d).arrays(d.cols.in(x)).ints(g.number).arrays(g.verdicts).
		sums(value, cmp.Or(quadratic, &q.unused)).overEntries(d.penalty.features)
}

func (d *gpu) Subgradient(descent, x, g, squares compute.Cols, sums *compute.SubgradientSums) {
	cols := d.cols
	cols.start("subgradient").penalty(d).arrays(cols.in(x), cols.in(g), cols.in(squares), cols.out(descent)).
		sums(&sums.DescentSquare, &sums.XSquare, &sums.OnFace, &sums.Entering).overEntries(cols.length)
}

func (d *gpu) ProxStep(s *compute.Step, sums *compute.StepSums) {
	h, g, cols := &d.penalty, &d.penalty.groups, d.cols
	switch {
	case g.number > 0:
		d.q.start("shrink_groups").groups(d).penalty(d).step(d, s).arrays(g.verdicts).overWarps(g.count)
	case h.budget != objective.NoBudget:
		d.searchBudget(s)
	}
	d.q.start("prox_step").ints(cols.length).penalty(d).step(d, s).ints(g.number).arrays(g.of, g.scales, g.verdicts, d.q.state).
		floats(s.Reach, s.Return).arrays(cols.in(d.centre), cols.out(s.To), cols.noteFor(s.To), cols.out(s.Next)).
		sums(&sums.Penalty, &sums.Slope, &sums.DD, &sums.DE, &sums.DC, &sums.EE, &sums.EC, &sums.CC).
		overEntries(cols.length)
}

// searchBudget leaves the step's multiplier on the card. It uses To as scratch.
func (d *gpu) searchBudget(s *compute.Step) {
	q, h, aims := d.q, &d.penalty, d.cols.out(s.To)
	q.start("bracket_budget").penalty(d).step(d, s).arrays(aims, q.scratch, q.state).overEntries(h.features)

	trial := q.start("search_budget").penalty(d).floats(h.radius).
		arrays(aims, d.cols.in(d.metric)).floats(s.Size).arrays(q.scratch, q.state)
	if h.features > oneBlockEntries {
		for range wideTrials {
			trial.overEntries(h.features)
		}
	}
	trial.overEntries(min(h.features, maxThreads))
}

func (d *gpu) PenaltyConjugate(gradient, x compute.Cols, scale *float64, multiplier float64, sums *objective.DualSums) {
	q, g, v := d.q, &d.penalty.groups, d.cols.in(gradient)
	if g.number == 0 {
		q.start("penalty_conjugate").penalty(d).arrays(v, d.cols.in(x)).pending(scale).floats(multiplier).
			sums(&sums.Value, &sums.Spent, &sums.Ratio, &sums.Shrink).overEntries(d.penalty.features)
		return
	}
	q.start("press_groups").groups(d).penalty(d).arrays(v).pending(scale).arrays(g.verdicts).overWarps(g.count)
	q.start("relieve_groups").tiling(&g.tiling).arrays(g.members).penalty(d).
		arrays(v).pending(scale).arrays(g.verdicts).overWarps(g.count)
	q.start("group_conjugate").ints(g.number).arrays(g.verdicts).
		sums(&sums.Value, &sums.Spent, &sums.Ratio, &sums.Shrink).overEntries(g.number)
}
