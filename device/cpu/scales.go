package cpu

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
)

func (p *processor) Scales(dst, first, second compute.Cols, sums *compute.ScaleSums) {
	means := p.cols.at(first)
	p.sweeper.operands = operands{dst: p.cols.at(dst), x: means[:min(len(means), p.shape.Cols)], y: p.cols.at(second)}
	out := p.sweeper.sweep((*scaling)(&p.sweeper.operands), p.cols.length, heavyGrain)
	*sums = compute.ScaleSums{Cancelled: out.sums[0], Largest: max(1, out.largest[0]), LargestInverse: max(1, out.largest[1])}
	if empty := out.sums[1] > 0; empty {
		p.sweeper.operands.a = sums.StandIn()
		p.sweeper.sweep((*raising)(&p.sweeper.operands), p.cols.length, heavyGrain)
	}
}

type (
	scaling operands // of the means x and the squares y
	raising operands
)

func (s *scaling) visit(b *block) {
	least, largest, cancelled, empty := 1.0, 1.0, 0.0, 0.0
	for j := b.from; j < b.to; j++ {
		v := s.y[j]
		if j < len(s.x) {
			var lost bool
			v, lost = compute.Variance(s.x[j], v)
			if lost {
				cancelled++
			}
		}
		s.dst[j] = v
		switch {
		case v > largest:
			largest = v
		case v < least && v >= compute.Tiny:
			least = v
		case v < least:
			empty++
		}
	}
	b.add(cancelled, empty)
	b.largest = [2]float64{max(b.largest[0], largest), max(b.largest[1], 1/least)}
}

func (r *raising) visit(b *block) {
	for j := b.from; j < b.to; j++ {
		r.dst[j] = max(r.dst[j], r.a)
	}
}

func (p *processor) ListCancelled(dst []compute.ColumnMoments, first, second compute.Cols) {
	squares := p.cols.at(second)
	for j, mean := range p.cols.at(first)[:p.shape.Cols] {
		if _, cancelled := compute.Variance(mean, squares[j]); cancelled && len(dst) > 0 {
			dst[0], dst = compute.ColumnMoments{Column: float64(j), First: mean, Second: squares[j]}, dst[1:]
		}
	}
}

func (p *processor) Put(dst compute.Cols, places []int32, values []float64) {
	for k, j := range places {
		p.cols.at(dst)[j] = values[k]
	}
}

func (p *processor) Deviations(dst, squares compute.Cols, least float64) {
	deviations := p.cols.at(dst)
	for j, square := range p.cols.at(squares) {
		deviations[j] = 1
		if square > least {
			deviations[j] = math.Sqrt(square)
		}
	}
}

func (p *processor) CentreGradient(dst, g, mean compute.Cols) {
	centred, gradient := p.cols.at(dst), p.cols.at(g)
	intercepts := gradient[p.shape.Cols:]
	for j, v := range p.cols.at(mean) {
		centred[j] = gradient[j] - v*intercepts[j%len(intercepts)]
	}
}

func (p *processor) CountOctaves(x compute.Cols, counts *compute.Octaves) {
	clear(counts[:])
	for _, v := range p.cols.at(x) {
		counts.Count(v)
	}
}
