package cox

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// The conjugate has no closed form under Efron's ties or with start times. But each term lies above
// Σᵢ pᵢ·(zᵢ − log(pᵢ/cᵢ)) for any chances p, and some choices of those give a bound that needs none.
//
// At a point z₀ with slopes u₀ and Hessian H, tilt each term's chances by the factors 1 + dᵢ − mean(d). They stay chances while
// no two entries of d differ by more than 1, and their slopes are exactly u = u₀ + H·d. Since (1 + e)·log(1 + e) ≤ e + e²,
//
//	f*(u) ≤ uᵀ·z₀ − f(z₀) + dᵀ·H·d.
//
// By convexity, f*(s·u) ≤ s·f*(u) − (1 − s)·floor for 0 ≤ s ≤ 1.

// tangent is the last point whose slopes were asked for.
type tangent struct {
	kept      trial
	z, slopes compute.Rows
	// shifted is the slopes at the tilt d, if there is one.
	tilted        bool
	tilt, shifted compute.Rows
}

// touch makes a point the tangent's.
func (f *fit) touch(z compute.Mix, offsets compute.Rows) {
	f.mix(f.z, z)
	f.tilted = false
	if f.try(f.z, offsets) == &f.kept {
		return
	}
	f.risks.Keep()
	f.kept, f.last = f.last, f.kept
	f.last.valued = false
	f.rows.Combine(f.slopes, 1, f.kept.expected, -1, f.events)
	// The running sums leave errors of one sign, which would look like a slope along the intercept.
	f.dev.SumSigns(f.slopes, &f.signs)
	f.dev.Balance(f.slopes, f.slopes, &f.signs)
}

// equal takes no vector for zeros.
func (f *fit) equal(u, v compute.Rows) bool {
	f.rows.Combine(f.point, 1, u, -1, v)
	f.rows.Dot(f.point, f.point, &f.sums[3])
	f.wait()
	return f.sums[3] == 0
}

func (f *fit) isTangent(u compute.Rows) bool { return f.kept.valued && f.equal(u, f.slopes) }
func (f *fit) isShifted(u compute.Rows) bool { return f.tilted && f.equal(u, f.shifted) }

func (f *fit) Knows(u compute.Rows) bool { return f.isTangent(u) || f.isShifted(u) }

// shift takes H·dz off some slopes, and keeps track of them if it knows them.
func (f *fit) shift(u, dz compute.Rows) {
	switch {
	case f.isTangent(u):
		f.rows.Combine(f.tilt, -1, dz, 0, 0)
	case f.isShifted(u):
		f.rows.Combine(f.tilt, 1, f.tilt, -1, dz)
	default:
		return
	}
	f.bend(f.image, dz)
	f.rows.Combine(u, 1, u, -1, f.image)
	f.rows.Combine(f.shifted, 1, u, 0, 0)
	f.tilted = true
}

// conjugate bounds f*(scale·u) from above. The scale is possibly pending.
func (f *fit) conjugate(u compute.Rows, scale *float64) compute.ConjugateSums {
	const widestTilt = 0.5
	unknown, energy := compute.ConjugateSums{Value: math.Inf(1), Magnitude: math.Inf(1)}, 0.0
	switch {
	case f.isTangent(u):
	case f.isShifted(u):
		f.rows.Times(f.point, f.tilt, f.tilt)
		f.rows.Ratios(f.point, 0, &f.ratios)
		f.rows.Combine(f.point, 1, u, -1, f.slopes)
		f.rows.Dot(f.point, f.tilt, &f.sums[0])
		f.wait()
		energy = math.Abs(f.sums[0])
		if !(f.ratios.Largest <= widestTilt*widestTilt) {
			return unknown
		}
	case f.equal(u, 0):
		return compute.ConjugateSums{Value: -f.floor, Magnitude: f.drift() * math.Abs(f.floor)}
	default:
		return unknown
	}
	f.rows.Dot(u, f.z, &f.sums[0])
	f.rows.Combine(f.point, 1, f.kept.expected, 1, f.events)
	f.rows.Times(f.point, f.point, f.z)
	f.dev.SumSigns(f.point, &f.signs)
	f.wait()
	s := *scale
	if !(s >= 0 && s <= 1) {
		return unknown
	}
	return compute.ConjugateSums{
		Value:     s*(f.sums[0]-f.kept.value+energy) - (1-s)*f.floor,
		Magnitude: s*(f.signs.Positive-f.signs.Negative+math.Abs(f.kept.value)+math.Abs(f.constant)+2*math.Abs(f.kept.ofEvents)+f.drift()) + (1-s)*f.drift()*math.Abs(f.floor),
	}
}

// drift is how many times the rounding of a running sum over the rows may exceed that of a blocked sum.
func (f *fit) drift() float64 {
	const blockedRoundings = 20
	return 1 + math.Sqrt(float64(f.rows.Len()))/blockedRoundings
}
