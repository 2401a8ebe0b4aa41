package problem

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/simd"
	"github.com/gpusolve/gpusolve/solver/internal/role"
)

// Solution is a point as the user knows it.
type Solution struct {
	// Values belong to the Features, or if those are nil to all columns.
	Features  []int32
	Values    []float64
	Intercept float64
	// Intercepts takes the place of Intercept where there are several outputs.
	Intercepts []float64
	// Ignored takes its place under a loss that IgnoresShift.
	Ignored float64
	cols    int
}

// Copy is a point of the Device on the host, and what the centre takes off its image.
type Copy struct{ X, Offsets []float64 }

// Fetch makes a copy of a problem's x pending, in the memory of an earlier one.
func (c *Copy) Fetch(p *Problem, x compute.Cols) {
	p.Dev.Offsets(parallel.Resize(&c.Offsets, p.Outputs), x)
	p.Dev.Cols().Fetch(parallel.Resize(&c.X, p.Dev.Cols().Len()), x)
}

// Solution takes over the entries of a copy from a problem.
func (c Copy) Solution(p *Problem) Solution {
	x := c.X
	s := Solution{Features: p.Features, Values: x[:p.H.Features], cols: p.Cols * p.Outputs}
	if p.Outputs > 1 {
		s.Intercepts = c.intercepts(p)
	} else if p.Intercept {
		offsets := p.ColumnOffsets
		if p.Features != nil {
			offsets = objective.Pick(offsets, p.Features, len(offsets))
		}
		s.Intercept = x[len(x)-1] - c.Offsets[0] + (p.Sample.Shift - simd.Dot(offsets, x))
	}
	if p.Traits.IgnoresShift {
		s.Intercept, s.Ignored = 0, s.Intercept
	}
	simd.Shift(s.Values, 1, s.Values, 0) // turns −0 into 0
	return s
}

// intercepts returns the user's for a matrix x. Where the loss sees only the
// differences between outputs, they and any free rows of x are made to sum to zero.
func (c Copy) intercepts(p *Problem) []float64 {
	x, k, n, free := c.X, p.Outputs, p.H.Features, objective.Term{Lower: -inf, Upper: inf}
	centred := func(row []float64) { simd.Shift(row, 1, row, -simd.Sum(row)/float64(k)) }
	intercepts := make([]float64, k)
	for j := 0; j < n && p.Traits.Classes > 1 && p.Has(role.Separable|role.Uncoupled); j += k {
		if p.H.Term(j) == free {
			centred(x[j : j+k])
		}
	}
	if !p.Intercept {
		return intercepts
	}
	simd.Shift(intercepts, 1, x[n:], p.Sample.Shift)
	simd.Combine(intercepts, 1, intercepts, -1, c.Offsets)
	for j := 0; j < n && p.ColumnOffsets != nil; j += k {
		column := j / k
		if p.Features != nil {
			column = int(p.Features[j]) / k
		}
		simd.Combine(intercepts, 1, intercepts, -p.ColumnOffsets[column], x[j:])
	}
	if p.Traits.Classes > 1 {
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
