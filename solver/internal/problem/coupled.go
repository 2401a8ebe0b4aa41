package problem

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/stack"
)

// couple stacks any Coupling under a Device, and makes that the Data's.
func (d *Data) couple(dev compute.Device) {
	d.bare = d.Work.Count(dev)
	d.whole = d.bare
	if d.Coupling != nil {
		d.Stack = stack.New(dev, d.loaded, d.Team, d.Coupling)
		d.whole = d.Work.Count(d.Stack)
	}
}

// Bare is the Device with all columns, without the Coupling's rows.
func (d *Data) Bare() compute.Device { return d.bare }

// isDisjoint reports whether no row has two entries, on any rank.
func (d *Data) isDisjoint() bool {
	a, ok := d.Matrix.(role.Sparse)
	shared := !ok || d.Intercept
	for i := 0; !shared && i < a.Rows; i++ {
		shared = a.Offsets[i+1]-a.Offsets[i] > 1
	}
	return !d.Anywhere(shared)
}

// longestColumn counts them for a Coupling on sparse data with no intercept, such as a signal's.
func (d *Data) longestColumn() int {
	a, sparse := d.Matrix.(role.Sparse)
	if d.Coupling == nil || d.Anywhere(!sparse || d.Intercept) {
		return 0
	}
	counts := make([]int32, a.Cols)
	count := func(columns []int32) {
		for _, j := range columns {
			counts[j]++
		}
	}
	count(a.Indices)
	for _, b := range d.Coupling.Blocks {
		count(b.K.Indices)
	}
	most := []float64{float64(slices.Max(counts))}
	d.Team.Sum(most)
	return int(most[0])
}

// Uncoupled returns a twin on the same rows that leaves the Coupling out.
func (p *Problem) Uncoupled() *Problem {
	if p.Coupling == nil {
		return p.Twin(p.Sample, true)
	}
	data, sample := *p.Data, *p.Sample
	data.Coupling = nil
	return (&Problem{Data: &data, Dev: p.Dev, Columns: p.Columns}).Twin(&sample, true)
}

// Quadratic reports whether the loss is least squares, whatever a Coupling adds.
func (s *Sample) Quadratic() bool { return s.Loss.Offers().Has(role.Quadratic) }

// MeasureBreach makes a point's pending.
func (d *Data) MeasureBreach(at *Point) {
	if d.Coupling.Constrains() {
		d.Stack.Breach(at.Z, &at.Breach)
	}
}

// Multipliers returns those of so many rows of the caller's constraints, from a dual point. Every rank calls it.
func (d *Data) Multipliers(rows int, slopes compute.Rows) []float64 {
	multipliers := make([]float64, rows*d.Outputs)
	for at, b := range d.Coupling.Blocks {
		if b.Origins != nil {
			b.Multipliers(multipliers, d.Stack.ReadPart(at, slopes))
		}
	}
	return multipliers
}

// Denoises reports whether each column has rows of its own under least squares. The fit is then
// half the squared distance from a point, in the natural metric.
func (p *Problem) Denoises() bool {
	return p.Disjoint && p.Sample.Quadratic() && !slices.Contains(p.Columns.Squares(), p.Columns.Least)
}

// WithHostedPenalty returns an Uncoupled twin whose h is that, on a Device that is still centred as p's is.
func WithHostedPenalty(p *Problem, h role.Proximal) *Problem {
	twin := p.Uncoupled()
	twin.Dev, twin.Rounding = h.Wrap(p.Bare()), p.Rounding
	twin.Posed = Posed{H: &objective.Penalty{Features: h.Features}, penalty: h}
	twin.Offers = p.Loss.Offers() | role.Uncoupled | role.Unconstrained
	return twin
}
