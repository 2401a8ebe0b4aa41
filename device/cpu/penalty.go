package cpu

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

func (p *processor) SetPenalty(h *objective.Penalty) {
	p.given = h.Standardized(p.deviations)
	p.penalty = p.given
}

func (p *processor) Standardize(deviations compute.Cols) { p.deviations = p.cols.at(deviations) }
func (p *processor) SetStrength(s objective.Strength)    { p.penalty = p.given.Scaled(s, &p.scaled) }

func (p *processor) SetMetric(metric compute.Cols) {
	p.metric = p.cols.at(metric)
	if p.metric == nil {
		p.inverse = nil
		return
	}
	for j := range parallel.Resize(&p.inverse, len(p.metric)) {
		p.inverse[j] = 1 / p.metric[j]
	}
}

// proxStep is a compute.Step with its vectors looked up. With a separable
// penalty it is one pass. Otherwise the prox comes between two: aiming and landing.
type proxStep struct {
	from                       mix
	gradient, anchor, to, next []float64
	size, pull, reach, back    float64
	metric, inverse            []float64
	penalty                    *objective.Penalty
	aim                        []float64
}

type (
	aiming    proxStep
	shrinking proxStep
	landing   proxStep
)

func (p *processor) ProxStep(s *compute.Step, sums *compute.StepSums) {
	cols, step := &p.cols, &p.step
	*step = proxStep{
		from:     mixOf(cols, s.Y, s.X, s.Theta),
		gradient: cols.at(s.Gradient), anchor: cols.at(s.Anchor), to: cols.at(s.To), next: cols.at(s.Next),
		size: s.Size, pull: s.Pull, reach: s.Reach, back: s.Return,
		metric: p.metric, inverse: p.inverse, penalty: p.penalty, aim: step.aim,
	}
	var t [8]float64
	if p.penalty.Separable() {
		t = p.sweeper.sweep(step, cols.length, heavyGrain).sums
	} else {
		p.coupledProx()
		t = p.sweeper.sweep((*landing)(step), cols.length, heavyGrain).sums
		p.PenaltyValue(s.To, &t[0], nil)
	}
	*sums = compute.StepSums{Penalty: t[0], Slope: t[1], DD: t[2], DE: t[3], DC: t[4], EE: t[5], EC: t[6], CC: t[7]}
}

func (p *processor) coupledProx() {
	step, n := &p.step, p.cols.length
	if step.aim == nil {
		step.aim = make([]float64, n)
	}
	if p.metric == nil { // the penalty wants it written out
		p.metric = make([]float64, n)
		for j := range p.metric {
			p.metric[j] = 1
		}
	}
	p.sweeper.sweep((*aiming)(step), n, lightGrain)
	h := p.penalty
	if h.Groups == nil {
		h.Prox(step.to, step.aim, p.metric, step.size)
		return
	}
	step.metric = p.metric
	p.sweeper.sweep((*shrinking)(step), h.Blocks(), groupGrain(h))
	for j := h.Features; j < n; j++ {
		step.to[j] = h.Term(j).Prox(step.aim[j], step.size/p.metric[j])
	}
}

// groupGrain is the groups that are worth a thread, at some ten nanoseconds for each member.
func groupGrain(h *objective.Penalty) int {
	const members = 400
	return 1 + members*h.Blocks()/max(1, h.Features)
}

func (s *shrinking) visit(b *block) {
	for k := b.from; k < b.to; k++ {
		s.penalty.ProxGroup(k, s.to, s.aim, s.metric, s.size)
	}
}

func (s *proxStep) visit(b *block) {
	from, aim, h := s.from.point(b), b.temporary(stepSlot), s.penalty
	s.descend(b, aim, from)
	s.land(b, from, simd.Prox(b.of(s.to), aim, b.or(s.inverse, ones),
		b.or(h.L1, zeros), b.or(h.L2, zeros), b.or(h.Lower, lowest), b.or(h.Upper, highest), s.size))
}

func (s *aiming) visit(b *block)  { (*proxStep)(s).descend(b, b.of(s.aim), s.from.point(b)) }
func (s *landing) visit(b *block) { (*proxStep)(s).land(b, s.from.point(b), 0) }

func (s *proxStep) descend(b *block, aim, from []float64) {
	simd.Descend(aim, from, b.or(s.gradient, zeros), b.or(s.inverse, ones), b.or(s.anchor, zeros), s.size, s.pull)
}

func (s *proxStep) land(b *block, from []float64, penalty float64) {
	to, x := b.of(s.to), b.of(s.from.x)
	slope, dd, de, dc, ee, ec, cc := simd.Describe(to, from, x, b.of(s.from.y),
		b.or(s.anchor, zeros), b.or(s.gradient, zeros), b.or(s.metric, ones))
	b.add(penalty, slope, dd, de, dc, ee, ec, cc)
	if s.next != nil {
		simd.Extrapolate(b.of(s.next), x, from, to, s.reach, s.back)
	}
}

type penaltyConjugate struct {
	penalty           *objective.Penalty
	g, x              []float64
	scale, multiplier float64
}

func (p *processor) PenaltyConjugate(g, x compute.Cols, scale *float64, multiplier float64, sums *objective.DualSums) {
	p.dual = penaltyConjugate{p.penalty, p.cols.at(g), p.cols.at(x), *scale, multiplier}
	out := p.sweeper.sweep(&p.dual, p.penalty.Blocks(), heavyGrain)
	*sums = objective.DualSums{Value: out.sums[0], Spent: out.sums[1], Ratio: out.largest[0], Shrink: objective.Shrinkage(out.largest[0])}
}

// A budget enters the conjugate only through its price, so blocks are independent.
func (c *penaltyConjugate) visit(b *block) {
	if c.penalty.Groups != nil {
		sums := c.penalty.GroupConjugate(b.from, b.to, c.g, c.scale)
		b.add(sums.Value)
		b.largest[0] = max(b.largest[0], sums.Ratio)
		return
	}
	h, g, x, done := c.penalty, b.of(c.g), b.or(c.x, zeros), 0
	l1, l2, lower, upper := b.or(h.L1, zeros), b.or(h.L2, zeros), b.or(h.Lower, lowest), b.or(h.Upper, highest)
	var lead objective.DualSums
	if h.Budget == objective.NoBudget {
		done, lead.Value, lead.Ratio = simd.PenaltyConjugate(g, x, l1, l2, lower, upper, c.scale)
	}
	rest := objective.Penalty{Features: len(g) - done, Budget: h.Budget, L1: l1[done:], L2: l2[done:], Lower: lower[done:], Upper: upper[done:]}
	sums := rest.Conjugate(g[done:], x[done:], c.scale, c.multiplier)
	b.add(lead.Value+sums.Value, sums.Spent)
	b.largest[0] = max(b.largest[0], lead.Ratio, sums.Ratio)
}
