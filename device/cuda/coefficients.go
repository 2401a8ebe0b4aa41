//go:build cuda && !fallback

package cuda

import (
	"math"
	"slices"

	"gorgonia.org/cu"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// penalty is an objective.Penalty on the card.
type penalty struct {
	features             int
	l1, l2, lower, upper coefficients
	kinked               bool
	strength             objective.Strength

	budget objective.Budget
	radius float64

	// groups is the zero value where the penalty has none, and then the last ones are kept.
	groups groups
	kept   keptGroups
}

// coefficients is a factor times a vector, or with no vector the factor for every feature.
type coefficients struct {
	vector cu.DevicePtr
	factor float64

	given  mirror[float64]
	scaled compute.Cols
}

// set takes values times a power of the deviations. It uploads nothing if all
// features have the same value, as they usually do.
func (c *coefficients) set(d *gpu, values []float64, absent float64, power int) {
	features := d.penalty.features
	switch c.vector, c.factor = 0, 1; {
	case values == nil || features == 0:
		c.factor = absent
		return
	case objective.Uniform(values[:features]):
		c.factor = values[0]
	default:
		c.given.hold(d.q, values[:features])
		c.vector = c.given.address
	}
	for ; power > 0 && d.deviations != 0; power-- {
		if deviations := d.cols.in(d.deviations); c.vector == 0 {
			c.vector = deviations
		} else {
			d.q.start("times").ints(features).arrays(c.vector, deviations, c.own(d)).overEntries(features)
			c.vector = d.cols.in(c.scaled)
		}
	}
}

// own returns memory for a vector that the card makes.
func (c *coefficients) own(d *gpu) cu.DevicePtr {
	if c.scaled == 0 {
		c.scaled = d.cols.New()
	}
	return d.cols.out(c.scaled)
}

// writtenOut returns the coefficients as a plain vector.
func (c *coefficients) writtenOut(d *gpu) cu.DevicePtr {
	switch features := d.penalty.features; {
	case c.vector == 0:
		d.q.start("fill").ints(features).floats(c.factor).arrays(c.own(d)).overEntries(features)
	case c.factor != 1:
		d.q.start("combine_vectors").ints(features).floats(c.factor).arrays(c.vector).floats(0).arrays(0, c.own(d)).overEntries(features)
	default:
		return c.vector
	}
	return d.cols.in(c.scaled)
}

type groups struct {
	tiling
	number                                 int
	members, weights, scales, of, verdicts cu.DevicePtr
}

// free leaves the members, weights and scales to their mirrors.
func (g *groups) free(q *queue) {
	g.tiling.free(q)
	q.free(g.of, g.verdicts)
}

// keptGroups owns the memory of the last groups.
type keptGroups struct {
	groups
	offsets []int32
	order   mirror[int32]
	given   mirror[float64] // the weights
	factors coefficients    // the scales
}

func (k *keptGroups) set(d *gpu, g *objective.Groups) groups {
	q := d.q
	if k.order.hold(q, g.Members) || !slices.Equal(k.offsets, g.Offsets) {
		offsets, groupOf := make([]int64, len(g.Offsets)), make([]int32, len(g.Members))
		for number := range g.Weights {
			offsets[number+1] = int64(g.Offsets[number+1])
			for _, j := range g.Group(number) {
				groupOf[j] = int32(number)
			}
		}
		k.free(q)
		k.offsets, k.number = slices.Clone(g.Offsets), len(g.Weights)
		k.tiling, k.of, k.verdicts = uploadTiling(q, offsets), uploadNew(q, groupOf), q.alloc(k.number*verdictBytes)
	}
	k.given.hold(q, g.Weights)
	k.factors.set(d, g.Scales, 1, 1)
	k.members, k.weights, k.scales = k.order.address, k.given.address, k.factors.writtenOut(d)
	return k.groups
}

func (h *penalty) free(q *queue) {
	k := &h.kept
	k.free(q)
	q.free(k.order.address, k.given.address)
	for _, c := range []*coefficients{&h.l1, &h.l2, &h.lower, &h.upper, &k.factors} {
		q.free(c.given.address)
	}
}

func (d *gpu) SetPenalty(h *objective.Penalty) {
	own := &d.penalty
	own.features, own.kinked, own.strength, own.budget, own.radius = h.Features, h.Kinked(), objective.FullStrength, h.Budget, h.Radius
	own.l1.set(d, h.L1, 0, 1)
	own.l2.set(d, h.L2, 0, 2)
	own.lower.set(d, h.Lower, math.Inf(-1), 0)
	own.upper.set(d, h.Upper, math.Inf(1), 0)
	if own.groups = (groups{}); h.Groups != nil {
		own.groups = own.kept.set(d, h.Groups)
	}
}

func (d *gpu) Standardize(deviations compute.Cols) { d.deviations = deviations }
func (d *gpu) SetStrength(s objective.Strength)    { d.penalty.strength = s }
