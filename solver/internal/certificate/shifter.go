package certificate

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/quadratic"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// shifter projects slopes for a problem whose columns are all free, or nearly.
type shifter struct {
	p *problem.Problem
	problem.Arena
	u, leeway, image compute.Rows
	vector, second   compute.Cols
	// The best point, Aᵀu, and how far rounding can have moved each entry of that.
	x, g, noise []float64
	// unresolved lists the features whose noise is not far below their own terms.
	unresolved []int
	// remaining is about how far x is from the minimiser, as the shifts have shown.
	remaining []float64
	// cone is h as it looks from x, and tilt the slope that was taken out of it.
	cone objective.Penalty
	tilt []float64
	// dithers takes Aᵀu in two random parts. Many equal slopes, as tied targets give, round the same way time
	// after time, and no shift removes that error along dependent columns.
	dithers bool
}

const mostShifts = 12

func newShifter(p *problem.Problem, slopes compute.Rows) *shifter {
	n := p.Dev.Cols().Len()
	s := &shifter{p: p, Arena: problem.NewArena(p.Dev), x: make([]float64, n), g: make([]float64, n), noise: make([]float64, n)}
	s.remaining = make([]float64, n)
	s.u, s.leeway, s.image, s.vector, s.second = s.NewRows(), s.NewRows(), s.NewRows(), s.NewCols(), s.NewCols()
	p.Dev.Rows().Combine(s.u, 1, slopes, 0, 0)
	return s
}

// shift moves the slopes until −g is a subgradient of h at x, to rounding, and
// reports whether it got there. It forms the model if that is empty.
func (s *shifter) shift(model *quadratic.Model) bool {
	// One shift usually suffices, and a second for its rounding. Later ones are refined on the true Hessian.
	const plainRounds, accuracy, mostProducts = 2, 1e-6, 20
	p, fit, n := s.p, &s.p.Sample.Fit, len(s.x)
	s.linearisePenalty()
	origin, step, slope := make([]float64, n), make([]float64, n), make([]float64, n)
	for round := 0; ; round++ {
		feasible := s.measure(slope)
		if feasible {
			return true
		}
		if round == mostShifts || p.Work.Halted() {
			return false
		}
		p.Dev.Leeway(fit, s.leeway, s.u)
		p.Dev.SetCurvature(s.leeway)
		if model.Empty() || round >= plainRounds && !p.Traits.Quadratic || p.Coupling != nil {
			model.Form(p, quadratic.Recipe{Blocks: 1})
		}
		ask := quadratic.Step{X: origin, Gradient: slope, Penalty: &s.cone}
		if s.dithers && round < plainRounds {
			ask.Proximal = s.damping()
		}
		model.Minimise(p, step, ask, 0)
		if round >= plainRounds || p.Traits.JoinsRows {
			model.Refine(p, step, ask, accuracy, mostProducts)
		}
		s.take(p.Dev, step)
	}
}

// damping keeps a shift from following rounding far along dependent columns. Their centres are rounded too,
// so such a step moves all predictions a little, and spoils the slopes' sum.
func (s *shifter) damping() float64 {
	const share = 1e-9 // of the curvature
	var sums compute.RatioSums
	s.p.Dev.Rows().Ratios(s.leeway, 0, &sums)
	s.p.Wait()
	return share * sums.Sum
}

// take moves the slopes by a Newton step that has their leeway for its curvature. It overwrites the step.
func (s *shifter) take(dev compute.Device, step []float64) {
	simd.Combine(s.remaining, 1, s.remaining, 1, step)
	simd.Scale(step, -1, step)
	dev.Cols().Write(s.vector, step)
	dev.Mul(s.image, s.vector)
	dev.ShiftSlopes(&s.p.Sample.Fit, s.u, s.leeway, s.image)
}

func (s *shifter) linearisePenalty() {
	h, n := s.p.Terms(), len(s.x)
	s.cone = objective.Penalty{Features: h.Features, L1: make([]float64, n), Lower: vec.Filled(n, -inf), Upper: vec.Filled(n, inf)}
	s.tilt = make([]float64, n)
	for j, x := range s.x {
		t := h.Term(j)
		if x == 0 {
			s.cone.L1[j] = t.L1
		} else {
			s.tilt[j] = math.Copysign(t.L1, x) + t.L2*x
		}
		if x <= t.Lower {
			s.cone.Lower[j] = 0
		}
		if x >= t.Upper {
			s.cone.Upper[j] = 0
		}
	}
	for k := 0; h.Groups != nil && k < len(h.Groups.Weights); k++ {
		g, norm := h.Groups, h.Groups.Norm(k, s.x)
		for _, j := range g.Group(k) {
			if norm > 0 {
				s.tilt[j] += g.Weights[k] * g.Scales[j] * (g.Scales[j] * s.x[j] / norm)
			} else { // a box within the group's ball stands for it
				s.cone.L1[j] += g.Weights[k] * g.Scales[j] / math.Sqrt(float64(len(g.Group(k))))
			}
		}
	}
}

// measure takes g and its noise, and sets the slope that the next shift has to
// remove. It reports whether there is none.
//
// The noise of Σᵢ aᵢⱼuᵢ is a multiple of the terms' 2-norm, which is at most
// their 1-norm. So a gradient within it is exactly 0 for some matrix whose
// entries each differ from A's by no more than that multiple.
func (s *shifter) measure(slope []float64) (feasible bool) {
	p, dev := s.p, s.p.Dev
	if rows := dev.Rows(); s.dithers {
		rows.Randomize(s.image)
		rows.Times(s.image, s.image, s.u)
		dev.MulT(s.second, s.image)
		rows.Combine(s.image, 1, s.u, -1, s.image)
		dev.MulT(s.vector, s.image)
		dev.Cols().Combine(s.vector, 1, s.vector, 1, s.second)
	} else {
		dev.MulT(s.vector, s.u)
	}
	dev.Cols().Fetch(s.g, s.vector)
	dev.Rows().Times(s.image, s.u, s.u)
	dev.SetCurvature(s.image)
	dev.Moments(s.vector, s.second)
	dev.Cols().Fetch(s.noise, s.second)
	p.Columns.Fetch()
	var slopeSquare float64
	dev.Rows().Dot(s.u, s.u, &slopeSquare)
	p.Wait()
	multiple := SumError(cmp.Or(p.LongestColumn, dev.Shape().Rows/p.Outputs))
	// Where a column's rows are all fitted exactly, its terms are themselves noise.
	// Then the matrix differs by this share of the column's norm, in any rows.
	const vanishing = 1e-22
	floor := vanishing * math.Sqrt(slopeSquare)
	feasible, s.unresolved = true, s.unresolved[:0]
	for j, square := range s.noise {
		size := math.Sqrt(square)
		if centre := vec.Entry(p.Centre(), j, 0); centre != 0 { // the intercepts come last, so theirs is still a square
			size += math.Abs(centre) * math.Sqrt(s.noise[p.H.Features+j%p.Outputs])
		}
		s.noise[j] = multiple*size + floor*math.Sqrt(p.Columns.Squares()[j])
		if j < p.H.Features && square > 0 && s.noise[j] > resolution*math.Sqrt(square) {
			s.unresolved = append(s.unresolved, j)
		}
		slope[j] = s.g[j] + s.tilt[j]
		feasible = feasible && s.noise[j] < inf && math.Abs(s.cone.Term(j).Descent(0, slope[j])) <= s.noise[j]
	}
	return feasible
}

// conjugate returns h*(−scale·g) once g has moved towards 0 by its noise, and
// what that move can have hidden at a point as large as x, or as the minimiser
// seems to be. The spread gives units to a step under a nonsmooth loss.
func (s *shifter) conjugate(scale, spread float64) (value, allowance float64) {
	// The shifts are Newton steps under a smooth loss, and say far less at kinks.
	const smoothReach, kinkedSpreads = 2.0, 100
	// The move overshoots the noise by a hair, so that rounding cannot leave a remainder. The
	// noise is a bound, and the error itself is far smaller.
	const overshoot, noiseOverError = 1 + 1e-9, 8
	reach := smoothReach
	if !s.p.Has(role.Smooth) {
		reach = kinkedSpreads * spread
	}
	h, moved := s.p.Terms(), make([]float64, len(s.g))
	for j, g := range s.g {
		moved[j] = math.Copysign(max(0, math.Abs(g)-overshoot*s.noise[j]), g)
		allowance += (math.Abs(s.x[j]) + reach*math.Abs(s.remaining[j])) * (math.Abs(g-moved[j]) + s.noise[j]/noiseOverError)
	}
	return h.Conjugate(moved, s.x, scale, 0).Value, scale * allowance
}
