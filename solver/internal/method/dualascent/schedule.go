package dualascent

import (
	"math"

	"github.com/gpusolve/gpusolve/solver/internal/method"
)

// Dual ascent hands over to Newton steps, which mind conditioning less, after
// MostPasses. On a smooth loss they are the stronger rival, and take over as
// soon as more than smoothPasses seem to be left.
const (
	MostPasses   = 400
	smoothPasses = 40
)

// schedule decides when the certificate should look. It goes by the gap that a
// pass estimates for nothing, and learns from each check how far off that is.
type schedule struct {
	smooth bool
	// The estimate that should pass a check, relative to the objective.
	goal float64
	// The relative estimate of each pass, and how many came before the last check.
	estimates []float64
	checked   int
	gap       float64 // at that check
	hopeless  bool
}

// lag is about how much wider the estimate is than the gap at the end of its pass.
const lag = 2

// A rate of convergence needs fewestPasses. A check comes after longestWait, or as
// many passes as came before it, whatever the estimate says.
const fewestPasses, longestWait = 4, 18

func newSchedule(tolerance float64, smooth bool) schedule {
	return schedule{smooth: smooth, goal: lag * tolerance, gap: math.Inf(1)}
}

func (s *schedule) checkIsDue(value, gap float64) bool {
	s.estimates = append(s.estimates, gap/value)
	done := len(s.estimates)
	now := s.estimates[done-1]
	if s.smooth && done-s.checked >= fewestPasses {
		// The first pass says little, and the later ones are noisy.
		from := max(2, done/2)
		left := float64(done-from) * math.Log(now/s.goal) / math.Log(s.estimates[from-1]/now)
		s.hopeless = now > s.goal && !(left > 0 && left < smoothPasses)
	}
	return !(now > s.goal) || s.hopeless || done-s.checked >= max(longestWait, s.checked)
}

// Review corrects the goal.
func (s *schedule) Review(c method.Check) {
	done := len(s.estimates)
	s.goal = s.estimates[done-1] * c.Goal / c.Gap
	// The estimate is blind to the intercept, so only checks show that it is slow.
	if left := float64(done-s.checked) * math.Log(c.Gap/c.Goal) / math.Log(s.gap/c.Gap); s.smooth && !(left >= 0 && left < smoothPasses) {
		s.hopeless = true
	}
	s.checked, s.gap = done, c.Gap
}
