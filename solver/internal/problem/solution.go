package problem

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
)

// Solution is a point as the user knows it.
type Solution struct {
	// Values belong to the Features, or if those are nil to all columns.
	Features  []int32
	Values    []float64
	Intercept float64
	// Intercepts takes the place of Intercept where there are several outputs.
	Intercepts []float64
	cols       int
}

// Copy is a point of the Device on the host, and what the centre takes off its image.
type Copy struct{ X, Offsets []float64 }

// Fetch makes a copy of x pending, in the memory of an earlier one.
func (p *Problem) Fetch(dst *Copy, x compute.Cols) {
	p.Dev.Offsets(parallel.Resize(&dst.Offsets, p.Outputs), x)
	p.Dev.Cols().Fetch(parallel.Resize(&dst.X, p.Dev.Cols().Len()), x)
}

// Solution takes over a copy's entries.
func (p *Problem) Solution(c Copy) Solution {
	x := c.X
	s := Solution{Features: p.features, Values: x[:p.H.Features], cols: p.Cols * p.Outputs}
	if p.Outputs > 1 {
		s.Intercepts = p.intercepts(c)
	} else if p.Intercept {
		offsets := p.offsets
		if p.features != nil {
			offsets = objective.Pick(offsets, p.features, len(offsets))
		}
		s.Intercept = x[len(x)-1] - c.Offsets[0] + (p.Sample.offset - simd.Dot(offsets, x))
	}
	simd.Shift(s.Values, 1, s.Values, 0) // turns −0 into 0
	return s
}

// intercepts returns the user's for a matrix x. Where the loss sees only the
// differences between outputs, they and any free rows of x are made to sum to zero.
func (p *Problem) intercepts(c Copy) []float64 {
	x, k, n, free := c.X, p.Outputs, p.H.Features, objective.Term{Lower: -inf, Upper: inf}
	centred := func(row []float64) { simd.Shift(row, 1, row, -simd.Sum(row)/float64(k)) }
	intercepts := make([]float64, k)
	for j := 0; j < n && p.Loss().Classes() > 1 && p.H.Separable() && p.Prox == nil; j += k {
		if p.H.Term(j) == free {
			centred(x[j : j+k])
		}
	}
	if !p.Intercept {
		return intercepts
	}
	simd.Shift(intercepts, 1, x[n:], p.Sample.offset)
	simd.Combine(intercepts, 1, intercepts, -1, c.Offsets)
	for j := 0; j < n && p.offsets != nil; j += k {
		column := j / k
		if p.features != nil {
			column = int(p.features[j]) / k
		}
		simd.Combine(intercepts, 1, intercepts, -p.offsets[column], x[j:])
	}
	if p.Loss().Classes() > 1 {
		centred(intercepts)
	}
	return intercepts
}

// Dense returns the coefficients of all columns.
func (s Solution) Dense() []float64 {
	if s.Features == nil {
		return s.Values
	}
	x := make([]float64, s.cols)
	for k, j := range s.Features {
		x[j] = s.Values[k]
	}
	return x
}
