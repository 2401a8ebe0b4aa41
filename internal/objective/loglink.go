package objective

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/simd"
)

// The losses here model a mean exp(z).

// logarithmic is the link of a loss whose predictions are logarithms.
type logarithmic struct{}

func (logarithmic) link(mean float64) float64 { return math.Log(max(mean, tiny)) }

type poisson struct{ logarithmic }

func (poisson) growth(float64) float64 { return 1 }

func (poisson) slopes(_, b float64) (low, high float64) { return -b, inf }

func (poisson) eval(_ float64, z, b []float64, out Terms) {
	value, slope, mean := out.first(len(z))
	simd.Exp(mean, z)
	simd.Times(value, b, z)
	simd.Combine(value, 1, mean, -1, value)
	simd.Combine(slope, 1, mean, -1, b)
}

// The conjugate is m·log m − m at the mean m = u + b.
func (poisson) conjugate(_ float64, u, b, out []float64) {
	for i := simd.PoissonConjugate(out, u, b, tiny, rounding); i < len(u); i++ {
		mean := u[i] + b[i]
		out[i] = positive(mean) * (math.Log(positive(mean)+tiny) - 1)
		if !(mean >= -rounding*b[i] && mean < inf) {
			out[i] = inf
		}
	}
}

type gamma struct{ logarithmic }

func (gamma) growth(float64) float64 { return 0 }

func (gamma) slopes(_, _ float64) (low, high float64) { return -inf, 1 }

func (gamma) eval(_ float64, z, b []float64, out Terms) {
	value, slope, ratio := out.first(len(z))
	simd.Scale(ratio, -1, z)
	simd.Exp(ratio, ratio)
	simd.Times(ratio, ratio, b)
	simd.Combine(value, 1, ratio, 1, z)
	simd.Shift(slope, -1, ratio, 1)
}

// The conjugate is t·log(t/b) − t at the ratio t = 1 − u of target to mean.
func (gamma) conjugate(_ float64, u, b, out []float64) {
	out = out[:len(u)]
	for i, u := range u {
		out[i] = max((1-u)/b[i], tiny)
	}
	simd.Log(out, out)
	for i, u := range u {
		out[i] = positive(1-u) * (out[i] - 1)
		if !(u <= 1+rounding && (1-u)/b[i] < inf) {
			out[i] = inf
		}
	}
}

// tweedie is exp(αz)/α + b·exp(−βz)/β, with α = 2 − p and β = p − 1.
type tweedie struct{ logarithmic }

func (tweedie) growth(power float64) float64 { return 2 - power }

func (tweedie) slopes(_, b float64) (low, high float64) {
	if b > 0 {
		return -inf, inf
	}
	return 0, inf
}

// Where the slopes have no end, the leeway is about the curvature.
func (tweedie) leeway(power, u, b, distance float64) float64 {
	if distance < inf {
		return distance
	}
	return abs(u) + math.Exp((2-power)*math.Log(b))
}

func (tweedie) eval(power float64, z, b []float64, out Terms) {
	alpha, beta := 2-power, power-1
	value, rising, falling := out.first(len(z))
	simd.Scale(rising, alpha, z)
	simd.Exp(rising, rising)
	simd.Scale(falling, -beta, z)
	simd.Exp(falling, falling)
	simd.Weigh(falling, 1, b, falling)
	simd.Combine(value, 1/alpha, rising, 1/beta, falling)
	simd.Combine(rising, 1, rising, -1, falling)
	simd.Combine(falling, 1, falling, alpha, rising) // α·rising + β·falling, as α + β = 1
}

// At b = 0 the conjugate is (u·log u − u)/α. Otherwise it has no closed form.
func (tweedie) conjugate(power float64, u, b, out []float64) {
	out = out[:len(u)]
	for i, u := range u {
		out[i] = max(u, tiny)
	}
	simd.Log(out, out)
	var roots tweedieRoots
	for i, slope := range u {
		switch {
		case !(abs(slope) < inf) || b[i] == 0 && slope < 0:
			out[i] = inf
		case b[i] == 0:
			out[i] = slope * (out[i] - 1) / (2 - power)
		default:
			roots.rows[roots.count], roots.count = i, roots.count+1
			if roots.count == len(roots.rows) {
				roots.solve(power, u, b, out)
			}
		}
	}
	roots.solve(power, u, b, out)
}

// tweedieRoots is a batch of rows with b > 0, whose maximisers are sought together.
type tweedieRoots struct {
	rows  [64]int
	count int
}

// solve finds the z at which the slope is u. With z = log b ± s for the sign of
// u, and v = |u|/b^α, that is the root of
//
//	near·s − log(v + exp(−far·s)),
//
// where near and far are α and β in the order of that sign. This is concave and
// increasing, so Newton's method climbs to the root from the left.
func (r *tweedieRoots) solve(power float64, u, b, out []float64) {
	var memory [7][len(r.rows)]float64
	n, rows := r.count, r.rows[:r.count]
	logB, scale, v, near, s, decay, logs := memory[0][:n], memory[1][:n], memory[2][:n], memory[3][:n], memory[4][:n], memory[5][:n], memory[6][:n]
	alpha, beta := 2-power, power-1
	r.count = 0
	for k, i := range rows {
		logB[k] = max(b[i], tiny)
	}
	simd.Log(logB, logB)
	simd.Scale(scale, alpha, logB)
	simd.Exp(scale, scale)
	for k, i := range rows {
		v[k], near[k] = abs(u[i])/scale[k], alpha
		if u[i] < 0 {
			near[k] = beta
		}
	}
	for step, moving := 0, true; ; step++ {
		for k := range rows {
			decay[k] = (near[k] - 1) * s[k]
		}
		simd.Exp(decay, decay)
		if !moving || step == mostNewtonSteps {
			break
		}
		simd.Combine(logs, 1, v, 1, decay)
		simd.Log(logs, logs)
		moving = false
		for k := range rows {
			move := (logs[k] - near[k]*s[k]) / (near[k] + (1-near[k])*decay[k]/(v[k]+decay[k]))
			s[k] += move
			moving = moving || abs(move) > lastNewtonStep*(1+s[k])
		}
	}
	for k, i := range rows {
		loss := scale[k] * ((v[k]+decay[k])/near[k] + decay[k]/(1-near[k]))
		out[i] = u[i]*logB[k] + abs(u[i])*s[k] - loss
		if !(v[k] < inf) {
			out[i] = inf
		}
	}
}
