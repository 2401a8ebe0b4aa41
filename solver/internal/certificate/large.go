package certificate

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
)

// shiftBy is shift for too many columns for a Gram matrix. A column on a kink or a bound is left
// out until it has once been found beyond its threshold. It also returns the nanoseconds of its factorisations.
func (s *shifter) shiftBy(system *hessian.System) (found bool, time float64) {
	// A factor serves for as long as each shift leaves less than a share of what it found.
	const accuracy, mostProducts, stillGood = 1e-7, 5000, 1e-2
	const softest = 1e-14 // of the fit's curvature, for columns that depend on each other
	p, dev, n := s.p, s.p.Dev, len(s.x)
	c, curvature := hessian.Curvatures{Rows: s.leeway, Ridge: slices.Repeat([]float64{inf}, n)}, 1.0
	if p.Stack != nil {
		curvature = p.Stack.Units().Curvature
	}
	if p.Denoises() { // then A's slopes can take any shift, at a cost of only its square
		dev = p.Bare()
	}
	s.linearisePenalty()
	slope, step, last := make([]float64, n), make([]float64, n), 0.0
	for round := 0; ; round++ {
		feasible := s.measure(slope)
		if feasible || round == mostShifts || p.Work.Halted() && dev == p.Dev {
			return feasible, time
		}
		grown := false
		for j, square := range p.Columns.Squares() {
			t := s.cone.Term(j)
			slope[j] = t.Descent(0, slope[j])
			if c.Ridge[j] == inf && (t.Interior(0) || math.Abs(slope[j]) > s.noise[j]) {
				c.Ridge[j], grown = softest*curvature*square, true
			}
		}
		size := math.Sqrt(simd.Dot(slope, slope))
		if p.Anywhere(grown || size > stillGood*last) {
			dev.Leeway(&p.Sample.Fit, s.leeway, s.u)
			c.Blocks = nil
			for at := 0; p.Coupling != nil && dev == p.Dev && at < len(p.Coupling.Blocks); at++ {
				c.Blocks = append(c.Blocks, hessian.Theta{Diagonal: p.Stack.ReadPart(at, s.leeway)})
			}
			system.Factor(c)
			if c.Blocks != nil {
				time += system.Time()
			}
		}
		dev.SetCurvature(s.leeway)
		system.Solve(step, slope, accuracy, mostProducts)
		s.take(dev, step)
		last = size
	}
}
