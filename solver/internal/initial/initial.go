// Package initial makes the feasible points that a solve starts from.
package initial

import (
	"cmp"
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linesearch"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/role"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

var inf = math.Inf(1)

// Nearest sets dst to the feasible point nearest to the user's x, which may be
// nil for 0. Its intercepts are those given, or else the best if so asked;
// several are then guessed. It reports whether the features are all 0.
func Nearest(p *problem.Problem, dst *problem.Point, x, given []float64, bestIntercept bool) (zero bool) {
	features, intercepts := feasible(p, x), make([]float64, p.Dev.Cols().Len()-p.H.Features)
	if p.Traits.IgnoresShift {
		given, bestIntercept = nil, false
	}
	switch {
	case !p.Intercept:
	case given == nil:
		if bestIntercept && (p.Outputs > 1 || p.Sample.HasOffsets || !p.Traits.ZeroFloor()) {
			guessIntercepts(p, intercepts)
		}
	default:
		simd.Shift(intercepts, 1, given, -p.Sample.Shift)
		for j := 0; j < len(p.ColumnOffsets) && features != nil; j++ {
			simd.Combine(intercepts, 1, intercepts, p.ColumnOffsets[j], features[j*p.Outputs:])
		}
	}
	zero = vec.IsZero(features)
	if zero {
		p.Dev.Cols().Fill(dst.X, 0)
	} else {
		p.WriteFeatures(dst.X, features)
	}
	if !zero && p.Centred() && given != nil {
		offsets := make([]float64, p.Outputs)
		p.Dev.Offsets(offsets, dst.X)
		p.Wait()
		simd.Combine(intercepts, 1, intercepts, 1, offsets)
	}
	if !vec.IsZero(intercepts) {
		p.Dev.SetIntercepts(dst.X, intercepts)
	}
	dst.Fresh = zero && (p.Outputs == 1 || vec.IsZero(intercepts))
	if dst.Fresh {
		p.Dev.Rows().Fill(dst.Z, vec.Entry(intercepts, 0, 0))
	}
	if p.Intercept && p.Outputs == 1 && given == nil && bestIntercept {
		p.Dev.PenaltyValue(dst.X, &dst.H, nil)
		if !dst.Fresh {
			p.Dev.Mul(dst.Z, dst.X)
		}
		intercepts[0], dst.Fresh = intercepts[0]+fitIntercept(p, dst), true
		p.Dev.SetIntercepts(dst.X, intercepts)
	} else {
		p.Revalue(dst, 0)
	}
	p.Wait()
	return zero
}

// feasible returns the feasible point nearest to x, with zeros for the intercepts. Nil is 0.
func feasible(p *problem.Problem, x []float64) []float64 {
	free := p.Has(role.Terms) && p.H.Lower == nil
	if x == nil && free {
		return nil
	}
	v := make([]float64, p.Dev.Cols().Len())
	copy(v, x)
	if free {
		return v
	}
	nearest := make([]float64, len(v))
	p.Project(nearest, v)
	return nearest
}

// fitIntercept moves a point's image and fit to the best intercept, and returns how far that is.
func fitIntercept(p *problem.Problem, dst *problem.Point) float64 {
	const settled = 1e-13 // is the share of a slope that is only rounding
	scratch := problem.NewArena(p.Dev)
	defer scratch.Free()
	ones, shift := scratch.Ones(), 0.0
	at := func(c float64) compute.LineSums { return p.Probe(&p.Sample.Fit, dst.Z, ones, shift+c) }
	sums := at(0)
	if p.Traits.Steepens {
		shift, sums = withinRange(at, sums, cmp.Or(p.Sample.MeanTarget(p, p.Sample.Shares(&scratch)), 1))
	}
	more, known := p.Sample.Fit.Loss.BestShift(sums.Slope, sums.Curvature)
	known = known && math.Abs(more) < inf
	if known {
		sums, shift = at(more), shift+more
	}
	// A search from a slope that is only rounding would take many steps.
	more = 0
	if !known || !(math.Abs(sums.Slope) <= settled*sums.Curvature*p.Loss.Spread(sums.Value)) {
		more, sums = linesearch.Around(at, sums, p.Loss.Spread(sums.Value), settled)
	}
	p.Dev.Rows().Combine(dst.Z, 1, dst.Z, shift+more, ones)
	dst.F = sums.Value
	return shift + more
}

// withinRange returns a shift at which an exponential loss has neither
// overflowed nor vanished beside the targets' mean.
func withinRange(at func(float64) compute.LineSums, sums compute.LineSums, mean float64) (float64, compute.LineSums) {
	// Any curvature within this factor of the mean will do. The first leap changes exp by about as much.
	const moderate, leap, mostTrials = 1e6, 16, 200
	low, high, shift := -inf, inf, 0.0
	for range mostTrials {
		switch {
		case sums.Curvature < mean/moderate:
			low = shift
		case sums.Curvature < mean*moderate:
			return shift, sums
		default:
			high = shift
		}
		shift = max(min(2*high, -leap), (low+high)/2)
		if high == inf {
			shift = max(2*low, leap)
		}
		sums = at(shift)
	}
	return shift, sums
}

// OnLogarithms returns a twin of p that fits the logarithms of the counts by least
// squares. Its Sample is for the caller to free.
func OnLogarithms(p *problem.Problem) *problem.Problem {
	logarithms := make([]float64, len(p.Sample.Values))
	for i, b := range p.Sample.Values {
		if p.Traits.Targets == objective.Counts {
			b += 0.5
		}
		logarithms[i] = math.Log(b) - vec.Entry(p.Sample.Offsets, i, 0)
	}
	squared := role.RowLoss{Loss: objective.Loss{Kind: objective.Squared}}
	sample, _ := p.NewSample(squared, problem.Targets{Values: logarithms}, p.Sample.Weights) // the weights have passed before
	return p.Uncoupled().Twin(sample, true)
}
