// Package role defines what a problem is made of:
//
//	minimise  Loss(Matrix·x) + Penalty(x).
//
// Each role has a few required operations. Optional ones unlock faster routes
// and lower bounds, and are summed up as a Capability. The built-in matrices,
// losses and penalties and a caller's own all implement the same interfaces.
//
// A Loss is any convex function of the whole vector Matrix·x, so a Matrix and
// a Loss together also stand for a general term g(K·x).
package role

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// Matrix is a linear map.
type Matrix interface {
	Dims() (rows, cols int)
	// Load returns a Device with its products.
	Load(backend compute.Backend, intercept bool) (compute.Device, error)
}

// What a Matrix may offer as well.
type (
	// ColumnReader gives single entries, and its Device selects columns and takes
	// their moments and their Gram matrix.
	ColumnReader interface {
		At(i, j int) float64
	}
	// RowReader gives rows to the host.
	RowReader interface {
		// Row returns the stored entries, perhaps in the scratch memory. Nil columns are all of them.
		Row(i int, scratch *[]float64) (columns []int32, values []float64)
		// RowPiece fills dst with a row's entries, from a column on.
		RowPiece(dst []float64, i, from int)
	}
	// Shifter can take a constant off each column that has no zeros.
	Shifter interface {
		ColumnReader
		RowReader
		Shifted(offsets []float64) Matrix
	}
	// Measured knows its columns' mean squares, which its Device cannot take.
	Measured interface{ MeanSquares() []float64 }
	// Shareable can be loaded by several goroutines at once, at so many bytes each.
	Shareable interface{ LoadBytes() float64 }
	// Integral may hold small integers, whose Gram matrix is faster to take.
	Integral interface{ SmallIntegers() bool }
)

// Loss is a convex function of all the predictions. It need not be a sum over the rows.
type Loss interface {
	// Offers is those of the capabilities of a loss that its Device has.
	Offers() Capability
	Traits() objective.Traits
	// Spread is the change in the predictions that changes a value by about itself.
	Spread(value float64) float64
}

// Native is a Loss of targets and weights, for which every Device has kernels.
type Native interface{ Operand() objective.Loss }

// Joint is a Native loss that is no sum over the rows. Its wrapper composes the operations on a fit from the Device's own.
type Joint interface {
	Wrap(dev compute.Device) compute.Device
	// Weigh returns its compute.Fit.Joint for some weights, on a Device that it has not wrapped. Nil weights are all 1.
	Weigh(dev compute.Device, weights []float64) JointFit
}

// JointFit knows its conjugate only at the slopes that were last evaluated, at shifts of those, and at 0.
type JointFit interface {
	// Knows waits.
	Knows(slopes compute.Rows) bool
	Free()
}

// Penalty is a closed convex function of the coefficients. Its methods run on the host.
type Penalty interface {
	// Value is taken at a result of Prox or Project.
	Value(x []float64) float64
	// Prox sets dst to the minimiser of h(x) + ‖x − v‖²/(2·step).
	Prox(dst, v []float64, step float64)
	// Project sets dst to the point of the domain that is nearest to v.
	Project(dst, v []float64)
}

// Termed is a Penalty made of the terms for which every Device has kernels: the
// prox in a diagonal metric, the conjugate, and the scores of working sets.
type Termed interface{ Terms() *objective.Penalty }

// Hosted is a Loss or a Penalty that no Device has kernels for. The host takes
// over the operations that need it.
type Hosted interface {
	Wrap(dev compute.Device) compute.Device
}
