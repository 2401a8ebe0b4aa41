package dualacg

import (
	"slices"

	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// image takes a whole iteration in one pass over an image's rows, on the host's threads. On a
// CPU that is five times as fast as the separate operations, each of which streams its vectors.
type image struct {
	*dualACG
	height, width int
	// Each has a row of zeros before the image's first.
	slopes, ahead                 simd.Flows
	targets, inverses, average    []float64
	strips                        []strip
	share, reach, radius, stiffer float64
	beginning                     bool
}

// A strip is one thread's rows. It has x for its first, and for two at a time, each with its last pixel twice.
type strip struct{ first, this, next []float64 }

func isPlainImage(p *problem.Problem) bool {
	return p.Coupling.Pixels && p.Has(role.FreeWaits|role.OneOutput) && !p.H.Kinked() && p.H.L2 == nil && p.H.Variation > 0
}

func stripsOf(p *problem.Problem) int {
	const grain = 8192 // pixels that are worth a thread
	return min(p.Pool.Parts(p.Cols, grain), p.Cols/p.Coupling.Width)
}

func newImage(m *dualACG) *image {
	p, n, width := m.p, m.p.Cols, m.p.Coupling.Width
	s := &image{dualACG: m, height: n / width, width: width, targets: p.Read(m.y), inverses: p.Read(m.overSquares), average: make([]float64, n)}
	s.radius, s.stiffer = p.Terms().Variation, m.step*p.Stack.Below().Stiffness()
	s.slopes = simd.Flows{Down: make([]float64, width+n), Across: make([]float64, width+n)}
	v := p.Stack.ReadPart(0, m.v)
	s.eachSlope(func(row int, slope *float64) { *slope = v[row] })
	s.ahead = simd.Flows{Down: slices.Clone(s.slopes.Down), Across: slices.Clone(s.slopes.Across)}
	for range stripsOf(p) {
		s.strips = append(s.strips, strip{make([]float64, width+1), make([]float64, width+1), make([]float64, width+1)})
	}
	return s
}

func (s *image) isotropic() bool { return s.p.Coupling.Blocks[0].Loss.Span() == 2 }

// eachSlope visits them with their rows in the Coupling.
func (s *image) eachSlope(visit func(row int, slope *float64)) {
	down, across := s.slopes.Down[s.width:], s.slopes.Across[s.width:]
	if s.isotropic() {
		for pixel := range len(down) - 1 {
			visit(2*pixel, &down[pixel])
			visit(2*pixel+1, &across[pixel])
		}
		return
	}
	for i := range s.height {
		for j := range s.width - 1 {
			visit(i*(s.width-1)+j, &across[i*s.width+j])
		}
	}
	for pixel := range len(down) - s.width {
		visit(len(across)-s.height+pixel, &down[pixel])
	}
}

// sweep first takes x where the strips meet, since the slopes on both sides then change.
func (s *image) sweep(share, reach float64) {
	s.share, s.reach = share, reach
	for _, s.beginning = range [...]bool{true, false} {
		s.p.Pool.Run(len(s.strips), s)
	}
}

func (s *image) Do(part int) {
	from, to := parallel.Share(s.height, part, len(s.strips))
	own := s.strips[part]
	if s.beginning {
		s.takeX(own.first, from)
		return
	}
	copy(own.this, own.first)
	for i := from; i < to; i++ {
		switch {
		case i+1 < to:
			s.takeX(own.next, i+1)
		case to < s.height:
			copy(own.next, s.strips[part+1].first)
		default:
			copy(own.next, own.this)
		}
		first := (i + 1) * s.width
		simd.AscendPixels(s.slopes.From(first), s.ahead.From(first), own.this, own.next, s.stiffer, s.radius, s.reach, s.isotropic())
		own.this, own.next = own.next, own.this
	}
}

// takeX sets a row of x(v̂), and adds it to the average.
func (s *image) takeX(x []float64, i int) {
	first := i * s.width
	simd.DescendPixels(x[:s.width], s.average[first:], s.targets[first:], s.inverses[first:], s.ahead.From(first), s.share)
	x[s.width] = x[s.width-1]
}

func (s *image) deliver() {
	v := make([]float64, s.p.Coupling.Rows())
	s.eachSlope(func(row int, slope *float64) { v[row] = *slope })
	s.p.Stack.WritePart(0, s.v, v)
	s.p.Dev.Cols().Write(s.mean.X, s.average)
}
