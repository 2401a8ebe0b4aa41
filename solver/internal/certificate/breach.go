package certificate

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// Breach is what a point's violation of the constraints counts as: what it may have gained by
// that at the multipliers' prices, and at least as large a share of the Scale as the violation is.
func (s *gapScale) Breach(at *problem.Point) float64 {
	if at.Breach == 0 {
		return 0
	}
	return at.Violation() * max(math.Sqrt(s.priceSquare), s.Scale(), compute.Tiny)
}

// Prefers reports whether a point is to replace the best. Of points that tie within rounding,
// the later is the nearer to optimal. One that breaks the constraints is not worth keeping.
func (s *gapScale) Prefers(at *problem.Point) bool {
	const exact = 2 // times the multipliers' prices, at which no violation pays
	best := s.best.Objective() + exact*s.Breach(s.best)
	return at.Objective()+exact*s.Breach(at) <= best+s.p.Noise(best) || s.best.Violation() > s.tol && at.Objective()+at.Breach < inf
}
