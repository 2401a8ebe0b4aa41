package interior

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/hessian"
)

// An interval is the term max v·(z − kink) − soft·v²/2 over low ≤ v ≤ high, for the z of one
// row. That is an absolute value, a constraint, a bound, a hinge or Huber's loss. Its conditions are
//
//	z − kink − soft·v = p − q,   p·up = μ,   q·down = μ,
//
// with up = high − v and down = v − low. At an infinite end, p or q is 0.
type interval struct {
	row               int
	kink, soft, give  float64 // give is a proximal term on v, which keeps theta finite
	v, up, down, p, q float64
	// The reciprocals of up and down, and the step: dv = theta·(dz + miss).
	overUp, overDown, theta, miss float64
	// What p·up and q·down are to become, to first order.
	aimUp, aimDown float64
	dv, dp, dq     float64
}

type intervals []interval

// add starts a term near the centre for μ, given its z and a size for that. A dead zone makes it two.
func (c *intervals) add(row int, g objective.Conjugated, kink, z, size, mu, stiffest float64) {
	if g.Zone > 0 {
		c.add(row, objective.Conjugated{High: g.High}, kink+g.Zone, z, size, mu, stiffest)
		c.add(row, objective.Conjugated{Low: g.Low}, kink-g.Zone, z, size, mu, stiffest)
		return
	}
	t, r := interval{row: row, kink: kink, soft: g.Softness, give: 1 / stiffest}, z-kink
	switch {
	case g.Low > -inf && g.High < inf:
		t.v = (g.Low + g.High) / 2
	case g.Low > -inf:
		t.v = g.Low + mu/max(-r, size)
	case g.High < inf:
		t.v = g.High - mu/max(r, size)
	default:
		t.give *= looserEquality
	}
	t.up, t.down = g.High-t.v, t.v-g.Low
	t.p, t.q = mu/t.up, mu/t.down
	if t.up < inf && t.down < inf {
		r -= t.soft * t.v
		t.p, t.q = t.p+max(r, 0), t.q+max(-r, 0)
	}
	*c = append(*c, t)
}

// looserEquality is because such a row is as stiff as it may be from the first step, and needs no more.
const looserEquality = 1e3

func (c intervals) degree() (count float64) {
	for k := range c {
		count += finite(c[k].up) + finite(c[k].down)
	}
	return count
}

func finite(v float64) float64 {
	if v < inf {
		return 1
	}
	return 0
}

func (c intervals) stiffen(theta *hessian.Theta) {
	clear(theta.Diagonal)
	for k := range c {
		t := &c[k]
		t.overUp, t.overDown = 1/t.up, 1/t.down
		t.theta = 1 / (t.soft + t.give + t.p*t.overUp + t.q*t.overDown)
		theta.Diagonal[t.row] += t.theta
	}
}

func (c intervals) aim(pull, z []float64, mu, correction float64) {
	clear(pull)
	for k := range c {
		t := &c[k]
		t.aimUp, t.aimDown = mu+correction*t.dp*t.dv, mu-correction*t.dq*t.dv
		t.miss = z[t.row] - t.kink - t.soft*t.v - t.aimUp*t.overUp + t.aimDown*t.overDown
		pull[t.row] += t.v + t.theta*t.miss
	}
}

func (c intervals) follow(dz []float64, sums *pathSums) {
	s := *sums
	for k := range c {
		t := &c[k]
		t.dv = t.theta * (dz[t.row] + t.miss)
		t.dp, t.dq = (t.aimUp+t.p*t.dv)*t.overUp-t.p, (t.aimDown-t.q*t.dv)*t.overDown-t.q
		s.shorten(t.dv*t.overUp, 1)
		s.shorten(-t.dv*t.overDown, 1)
		s.shorten(-t.dp, t.p)
		s.shorten(-t.dq, t.q)
		up, down := min(t.up, math.MaxFloat64), min(t.down, math.MaxFloat64) // so that 0 times them is 0
		s.gap += t.p*up + t.q*down
		s.slope += t.dp*up + t.dq*down + (t.q-t.p)*t.dv
		s.bend += (t.dq - t.dp) * t.dv
	}
	*sums = s
}

func (c intervals) move(length float64) {
	for k := range c {
		t := &c[k]
		dv := length * t.dv
		t.v, t.up, t.down, t.p, t.q = t.v+dv, t.up-dv, t.down+dv, t.p+length*t.dp, t.q+length*t.dq
	}
}

func (c intervals) slopes(dst []float64) {
	const inside = 1 - 1e-14 // since v gathers other rounding errors than up and down do
	clear(dst)
	for k := range c {
		t := &c[k]
		switch {
		case t.up == inf && t.down < inf: // then the other end is 0
			dst[t.row] += t.down
		case t.down == inf && t.up < inf:
			dst[t.row] -= t.up
		default:
			dst[t.row] += inside * t.v
		}
	}
}
