package stack

import (
	"math"

	"github.com/gpusolve/gpusolve/internal/compute"
)

// Below takes operations on the blocks' parts alone, for a method on their slopes.
type Below struct{ d *Device }

// Below returns those of the Device.
func (d *Device) Below() Below { return Below{d} }

// Combine sets dst = a·x + c·y, or a·x if there is no y.
func (k Below) Combine(dst compute.Rows, a float64, x compute.Rows, c float64, y compute.Rows) {
	for _, b := range k.d.blocks {
		b.rows.Combine(b.part(dst), a, b.part(x), c, b.part(y))
	}
}

// MulT sets dst = Kᵀ·v.
func (k Below) MulT(dst compute.Cols, v compute.Rows) {
	var earlier compute.Cols
	for at, own := range k.d.below {
		own.MulT(own.out, k.d.blocks[at].part(v))
		k.d.cols.Accept(dst, own.Cols().Lend(own.out), earlier)
		earlier = dst
	}
}

// Ascend sets dst to the slopes in range that are nearest to v + step·S·(K·x − targets), where S has
// the rows' stiffness. It leaves a result pending.
func (k Below) Ascend(dst, v compute.Rows, x compute.Cols, step float64) {
	for at, own := range k.d.below {
		b := k.d.blocks[at]
		if fit := k.d.fitOf(b, &compute.Fit{Anchor: v, Sigma: step, Stacked: true}); fit != nil {
			own.Mul(b.scratch, k.d.take(own, x))
			own.Evaluate(fit, compute.Mix{Y: b.scratch}, b.part(dst), 0, &k.d.slot().line.Value)
		} else {
			b.clear(dst)
		}
	}
}

// Stiffness is the S of a penalty's rows, apart from their weights.
func (k Below) Stiffness() float64 { return k.d.blocks[0].stiffness }

// Lipschitz bounds the largest eigenvalue of S·K·D⁻¹·Kᵀ, for the natural metric D, by Gershgorin's discs.
func (k Below) Lipschitz() (bound float64) {
	squares := k.d.units.Squares
	sums := make([]float64, len(squares))
	for _, b := range k.d.blocks {
		for i := range b.K.Rows {
			columns, values := b.K.Row(i)
			var length float64
			for at, j := range columns {
				length += math.Abs(values[at]) / squares[j]
			}
			if b.Constrains() {
				length /= b.norms[i] * b.norms[i]
			} else {
				length *= b.stiffness * b.Weight(i)
			}
			for at, j := range columns {
				sums[j] += length * math.Abs(values[at])
				bound = max(bound, sums[j])
			}
		}
	}
	return max(bound, compute.Tiny)
}
