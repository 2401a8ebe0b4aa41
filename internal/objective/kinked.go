package objective

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// kinked is a nonsmooth loss. With r = z − b, each of them is
//
//	max over low ≤ u ≤ high of  u·r − zone·|u|,
//
// so its range of slopes and its dead zone define it.
type kinked func(param float64) slopes

// slopes is the range low + tilt·b ≤ u ≤ high + tilt·b, and the dead zone.
type slopes struct{ low, high, tilt, zone float64 }

func hingeSlopes(float64) slopes           { return slopes{low: -0.5, high: 0.5, tilt: -0.5} }
func absoluteSlopes(float64) slopes        { return slopes{low: -1, high: 1} }
func quantileSlopes(tau float64) slopes    { return slopes{low: -tau, high: 1 - tau} }
func insensitiveSlopes(eps float64) slopes { return slopes{low: -1, high: 1, zone: eps} }
func atMostSlopes(float64) slopes          { return slopes{high: inf} }
func equalSlopes(float64) slopes           { return slopes{low: -inf, high: inf} }

func (s slopes) at(b float64) (low, high float64) { return s.low + s.tilt*b, s.high + s.tilt*b }

func (k kinked) typicalSlope(param float64) float64 {
	s := k(param)
	return min(-s.low, s.high) + abs(s.tilt)
}

func (k kinked) spread(param, mean float64) float64 {
	if k(param).tilt != 0 { // then z is a margin
		return 1
	}
	return 2*mean/k.typicalSlope(param) + k(param).zone
}

// A dead zone puts a kink of the conjugate at 0.
func (k kinked) leeway(param, u, _, distance float64) float64 {
	if k(param).zone > 0 {
		return min(distance, abs(u))
	}
	return distance
}

func (k kinked) conjugated(param, b float64) Conjugated {
	s := k(param)
	low, high := s.at(b)
	return Conjugated{Low: low, High: high, Zone: s.zone}
}

func (k kinked) eval(param float64, z, b []float64, out Terms) {
	s := k(param)
	value, slope, curvature := out.first(len(z))
	for i := simd.Terms(out).Kinked(z, b, s.low, s.high, s.tilt, s.zone); i < len(z); i++ {
		low, high := s.at(b[i])
		r := z[i] - b[i]
		u := high*indicator(r > s.zone) + low*indicator(r < -s.zone)
		value[i], slope[i], curvature[i] = u*r-s.zone*abs(u), u, 0
	}
}

func (k kinked) conjugate(param float64, u, b, out []float64) {
	s := k(param)
	for i := simd.KinkedConjugate(out, u, b, s.low, s.high, s.tilt, s.zone, rounding); i < len(u); i++ {
		low, high := s.at(b[i])
		out[i] = u[i]*b[i] + s.zone*abs(u[i])
		if !(u[i] >= low*(1+rounding) && u[i] <= high*(1+rounding)) {
			out[i] = inf
		}
	}
}

func (k kinked) smoothed(param float64, z, b, anchor []float64, sigma float64, out Terms) {
	s := k(param)
	value, slope, curvature := out.first(len(z))
	anchor = anchor[:len(z)]
	zone, halfInverse := sigma*s.zone, 0.5/sigma
	for i := simd.Terms(out).Smoothed(z, b, anchor, s.low, s.high, s.tilt, s.zone, sigma); i < len(z); i++ {
		low, high := s.at(b[i])
		r := z[i] - b[i]
		aim := anchor[i] + sigma*r
		free := shrink(aim, zone)
		u := max(low, min(high, free))
		moved := u - anchor[i]
		value[i] = u*r - s.zone*abs(u) - moved*moved*halfInverse
		slope[i] = u
		curvature[i] = sigma * indicator(u == free) * indicator(abs(aim) >= zone)
	}
}

// shrink moves v towards zero by the threshold, and no further.
func shrink(v, threshold float64) float64 {
	return math.Copysign(positive(abs(v)-threshold), v)
}
