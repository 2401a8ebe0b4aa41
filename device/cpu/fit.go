package cpu

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// The uses of a block's scratch memory.
const (
	valueSlot = iota
	slopeSlot
	curvatureSlot
	pointSlot
	anchorSlot
	stepSlot
)

// fit is a compute.Fit with its vectors looked up.
type fit struct {
	loss                              objective.Loss
	targets, weights, offsets, anchor []float64
	scale, sigma                      float64
}

func (f *family) fit(of *compute.Fit) fit {
	found := fit{of.Loss, f.rows.at(of.Targets), f.rows.at(of.Weights), f.rows.at(of.Offsets), f.rows.at(of.Anchor), of.Scale, of.Sigma}
	if found.scale == 0 {
		found.weights = found.targets // any will do: they take the path that masks overflow
	}
	return found
}

// terms takes the unweighted loss at a block's z.
func (f *fit) terms(b *block, z []float64) objective.Terms {
	out := objective.Terms{Value: b.temporary(valueSlot), Slope: b.temporary(slopeSlot), Curvature: b.temporary(curvatureSlot)}
	if f.offsets != nil {
		simd.Combine(b.temporary(stepSlot), 1, z, 1, b.of(f.offsets))
		z = b.temporary(stepSlot)
	}
	if f.sigma > 0 && !f.loss.Smooth() {
		anchor := b.temporary(anchorSlot)
		f.unweigh(b, anchor, 1, b.or(f.anchor, zeros))
		f.loss.Smoothed(z, b.of(f.targets), anchor, f.sigma, out)
	} else {
		f.loss.Eval(z, b.of(f.targets), out)
	}
	return out
}

func (f *fit) weigh(b *block, dst, terms []float64) []float64 {
	if f.weights == nil {
		simd.Scale(dst, f.scale, terms)
	} else {
		simd.Weigh(dst, f.scale, b.of(f.weights), terms)
	}
	return dst
}

func (f *fit) unweigh(b *block, dst []float64, factor float64, slopes []float64) {
	if f.weights == nil {
		simd.Scale(dst, factor/f.scale, slopes)
	} else {
		simd.Unweigh(dst, f.scale, b.of(f.weights), factor, slopes)
	}
}

// sum is the weighted sum of a block's terms, which it may overwrite.
func (f *fit) sum(b *block, terms []float64) float64 {
	if f.weights == nil {
		return f.scale * simd.Sum(terms)
	}
	return simd.Sum(f.weigh(b, terms, terms))
}

// mix is the point y + theta·(x − y).
type mix struct {
	y, x  []float64
	theta float64
}

// mixOf looks up a mix. Where there is no x, it is y.
func mixOf[V compute.Cols | compute.Rows](s *space[V], y, x V, theta float64) mix {
	if x == 0 {
		return mix{y: s.at(y), x: s.at(y)}
	}
	return mix{s.at(y), s.at(x), theta}
}

func (m *mix) point(b *block) []float64 {
	if m.theta == 0 {
		return b.of(m.y)
	}
	point := b.temporary(pointSlot)
	simd.Mix(point, b.of(m.y), b.of(m.x), m.theta)
	return point
}

type evaluation struct {
	fit
	z                  mix
	slopes, curvatures []float64
}

func (f *family) Evaluate(of *compute.Fit, z compute.Mix, slopes, curvatures compute.Rows, value *float64) {
	f.evaluation = evaluation{f.fit(of), mixOf(&f.rows, z.Y, z.X, z.Theta), f.rows.at(slopes), f.rows.at(curvatures)}
	*value = f.sweeper.sweep(&f.evaluation, f.rows.length, heavyGrain).sums[0]
}

func (e *evaluation) visit(b *block) {
	terms := e.terms(b, e.z.point(b))
	b.add(e.sum(b, terms.Value))
	if e.slopes != nil {
		e.weigh(b, b.of(e.slopes), terms.Slope)
	}
	if e.curvatures != nil {
		e.weigh(b, b.of(e.curvatures), terms.Curvature)
	}
}

type probe struct {
	fit
	z, dz []float64
	t     float64
}

func (f *family) Probe(of *compute.Fit, z, dz compute.Rows, t float64, sums *compute.LineSums) {
	f.probe = probe{f.fit(of), f.rows.at(z), f.rows.at(dz), t}
	s := f.sweeper.sweep(&f.probe, f.rows.length, heavyGrain).sums
	*sums = compute.LineSums{Value: s[0], Slope: s[1], Curvature: s[2]}
}

func (p *probe) visit(b *block) {
	point, dz := b.temporary(pointSlot), b.of(p.dz)
	simd.Combine(point, 1, b.of(p.z), p.t, dz)
	terms := p.terms(b, point)
	bend(terms.Curvature, terms.Curvature, dz, p.loss.Classes())
	if p.weights == nil {
		b.add(p.sum(b, terms.Value), p.scale*simd.Dot(terms.Slope, dz), p.scale*simd.Dot(terms.Curvature, dz))
		return
	}
	slope, curvature := p.weigh(b, terms.Slope, terms.Slope), p.weigh(b, terms.Curvature, terms.Curvature)
	b.add(p.sum(b, terms.Value), simd.Dot(slope, dz), simd.Dot(curvature, dz))
}

// bend multiplies dz by curvatures that couple so many classes.
func bend(dst, c, dz []float64, classes int) {
	if classes > 1 {
		objective.Couple(dst, c, dz, classes)
	} else {
		simd.Times(dst, c, dz)
	}
}

type advance struct {
	fit
	from             mix
	slopes, to, next []float64
	reach, back      float64
}

func (f *family) Advance(of *compute.Fit, s *compute.RowStep, sums *compute.RowStepSums) {
	from := mixOf(&f.rows, s.From.Y, s.From.X, s.From.Theta)
	f.advance = advance{f.fit(of), from, f.rows.at(s.Slopes), f.rows.at(s.To), f.rows.at(s.Next), s.Reach, s.Return}
	out := f.sweeper.sweep(&f.advance, f.rows.length, heavyGrain)
	*sums = compute.RowStepSums{Value: out.sums[0], Bend: out.sums[1]}
}

func (a *advance) visit(b *block) {
	from, to := a.from.point(b), b.of(a.to)
	terms := a.terms(b, to)
	slopes := a.weigh(b, terms.Slope, terms.Slope)
	b.add(a.sum(b, terms.Value), simd.DotDifferences(slopes, b.or(a.slopes, zeros), to, from))
	if a.next != nil {
		simd.Extrapolate(b.of(a.next), b.of(a.from.x), from, to, a.reach, a.back)
	}
}

type trim struct {
	fit
	z     []float64
	limit float64
}

func (f *family) Trim(of *compute.Fit, z compute.Rows, limit float64, sums *compute.TrimSums) {
	f.trim = trim{f.fit(of), f.rows.at(z), limit}
	f.trim.sigma = 0
	out := f.sweeper.sweep(&f.trim, f.rows.length, heavyGrain)
	*sums = compute.TrimSums{Value: out.sums[0], Dropped: out.sums[1]}
}

func (t *trim) visit(b *block) {
	terms := t.terms(b, b.of(t.z))
	dropped := terms.Slope
	clear(dropped)
	for i, loss := range terms.Value {
		if !(loss <= t.limit) {
			terms.Value[i], dropped[i] = 0, 1
		}
	}
	b.add(t.sum(b, terms.Value), t.sum(b, dropped))
}
