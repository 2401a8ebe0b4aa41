package acg

import "math"

// pace forecasts the end of a run from its checks.
type pace struct{ checks []mark }

// A mark is the logarithm of the least gap so far over the goal, at some age.
type mark struct {
	age  int
	left float64
}

func (p *pace) note(age int, gapOverGoal float64) {
	left := math.Log(gapOverGoal)
	if last := len(p.checks) - 1; last >= 0 && !(left < p.checks[last].left) {
		left = p.checks[last].left
	}
	p.checks = append(p.checks, mark{age, left})
}

// endsWithin reports whether so many more iterations would do, at the rate of the later half of the checks.
func (p *pace) endsWithin(iterations int) bool {
	then, now := p.checks[len(p.checks)/2], p.checks[len(p.checks)-1]
	return now.left > 0 && now.left*float64(now.age-then.age) < (then.left-now.left)*float64(iterations)
}
