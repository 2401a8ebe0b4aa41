// Package coupling describes, on the host, the terms g(K·x) that tie coefficients
// together: linear constraints, and penalties on differences.
package coupling

import (
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Coupling is a sum of Blocks, of different kinds.
type Coupling struct {
	Blocks []*Block
	// Chain is set if the rows are the differences of all neighbours along x.
	Chain *Chain
	// Width is that of the image which x holds row by row, or 0.
	Width int
	// Pixels says that the rows are only that image's first differences: all across and then all
	// down, or if they are isotropic, each pixel's down and across.
	Pixels bool
}

// Chain says that the Blocks are the penalty Σ|xⱼ₊₁ − xⱼ|, or keep those differences to the sign of a Direction, or both.
type Chain struct{ Direction float64 }

// Block is Σᵢ Weightsᵢ·Loss((K·x)ᵢ, Targetsᵢ). Its Loss is objective.Absolute or Length, which
// the penalty's Variation multiplies, or else one of the constraints AtMost and Equal.
type Block struct {
	Loss objective.Loss
	K    *csr.Matrix
	// Nil Targets are 0, and nil Weights 1. Constraints have no Weights.
	Targets, Weights []float64
	// Origins has, for the first rows of a constraint, the caller's row that each stands for.
	Origins []Origin
}

// An Origin is a row of the caller's constraints, and the Sign that it was multiplied by.
type Origin struct {
	Row  int
	Sign float64
}

// Constrains reports whether the block is a constraint.
func (b *Block) Constrains() bool {
	return b.Loss.Kind == objective.AtMost || b.Loss.Kind == objective.Equal
}

// Target is that of a row.
func (b *Block) Target(i int) float64 { return vec.Entry(b.Targets, i, 0) }

// Weight is that of a row.
func (b *Block) Weight(i int) float64 { return vec.Entry(b.Weights, i, 1) }

// Excess is how far a row of a constraint is broken at z = (K·x)ᵢ.
func (b *Block) Excess(i int, z float64) float64 {
	z -= b.Target(i)
	if b.Loss.Kind == objective.Equal {
		return max(z, -z)
	}
	return max(z, 0)
}

// Constrains reports whether any block is a constraint. The Coupling may be nil.
func (c *Coupling) Constrains() bool {
	if c == nil {
		return false
	}
	for _, b := range c.Blocks {
		if b.Constrains() {
			return true
		}
	}
	return false
}

// Rows counts those of all blocks.
func (c *Coupling) Rows() (rows int) {
	for _, b := range c.Blocks {
		rows += b.K.Rows
	}
	return rows
}

// Differences lists the two columns of each row that is a multiple of their difference, and not one of a pair.
func (c *Coupling) Differences(yield func(columns [2]int32) bool) {
	for _, b := range c.Blocks {
		for i := 0; b.Loss.Span() == 1 && i < b.K.Rows; i++ {
			if columns, values := b.K.Row(i); len(values) == 2 && values[0] == -values[1] && b.Target(i) == 0 && !yield([2]int32(columns)) {
				return
			}
		}
	}
}

// HasDifferences reports whether there are any of those.
func (c *Coupling) HasDifferences() bool {
	for range c.Differences {
		return true
	}
	return false
}

// Violation is the most by which x breaks a constraint. The Coupling may be nil.
func (c *Coupling) Violation(x []float64) (most float64) {
	if c == nil {
		return 0
	}
	for _, b := range c.Blocks {
		for i := 0; b.Constrains() && i < b.K.Rows; i++ {
			most = max(most, b.Excess(i, DotRow(b.K, i, x)))
		}
	}
	return most
}

// Multipliers adds a block's slopes into those of the caller's rows.
func (b *Block) Multipliers(dst, slopes []float64) {
	for i, from := range b.Origins {
		dst[from.Row] += from.Sign * slopes[i]
	}
}

// Widen returns the same terms for each output of a matrix x.
func (c *Coupling) Widen(outputs int) *Coupling {
	wide := &Coupling{}
	for _, b := range c.Blocks {
		own, span := newBlock(b.Loss.Kind, b.K.Cols*outputs), b.Loss.Span()
		for at := range b.K.Rows * outputs {
			i, output := at/(span*outputs)*span+at%span, at/span%outputs
			columns, values := b.K.Row(i)
			for k, j := range columns {
				own.put(int(j)*outputs+output, values[k])
			}
			own.endRow()
			if i < len(b.Origins) {
				own.Origins = append(own.Origins, Origin{b.Origins[i].Row*outputs + output, b.Origins[i].Sign})
			}
		}
		own.Targets, own.Weights = vec.RepeatEach(b.Targets, outputs), vec.RepeatEach(b.Weights, outputs)
		wide.Blocks = append(wide.Blocks, own)
	}
	return wide
}

// DotRow returns (K·x)ᵢ.
func DotRow(k *csr.Matrix, i int, x []float64) (sum float64) {
	for at := k.Offsets[i]; at < k.Offsets[i+1]; at++ {
		sum += k.Values[at] * x[k.Indices[at]]
	}
	return sum
}

// Mul sets dst = K·x.
func Mul(dst []float64, k *csr.Matrix, x []float64) {
	indices, values, at := k.Indices, k.Values[:len(k.Indices)], 0
	for i, end := range k.Offsets[1 : k.Rows+1] {
		var sum float64
		for ; at < int(end); at++ {
			sum += values[at] * x[indices[at]]
		}
		dst[i] = sum
	}
}

// AddMulT adds Kᵀ·y to dst.
func AddMulT(dst []float64, k *csr.Matrix, y []float64) {
	indices, values, at := k.Indices, k.Values[:len(k.Indices)], 0
	for i, end := range k.Offsets[1 : k.Rows+1] {
		for factor := y[i]; at < int(end); at++ {
			dst[indices[at]] += factor * values[at]
		}
	}
}

// Squares returns each row's Σⱼ Kᵢⱼ²/metricⱼ. Its root is the most that a step of length 1 changes the row.
func Squares(k *csr.Matrix, metric []float64) []float64 {
	squares := make([]float64, k.Rows)
	for i := range squares {
		for at := k.Offsets[i]; at < k.Offsets[i+1]; at++ {
			squares[i] += k.Values[at] * k.Values[at] / metric[k.Indices[at]]
		}
	}
	return squares
}

// Curved reports whether some rows' slopes are confined in pairs, to a disc. The Coupling may be nil.
func (c *Coupling) Curved() bool {
	return c != nil && slices.ContainsFunc(c.Blocks, func(b *Block) bool { return b.Loss.Kind == objective.Length })
}
