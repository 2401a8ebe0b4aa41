package cpu

import (
	"github.com/gpusolve/gpusolve/device/cpu/internal/ascent"
	"github.com/gpusolve/gpusolve/device/cpu/internal/cost"
)

// layout is a stored matrix, or some of its rows or columns. The packages under
// internal/ document the methods.
type layout interface {
	ascent.Matrix
	Size() (entries int64, pairs float64)
	Costs() cost.Estimates
	Mul(dst, x []float64, shift float64)
	MulT(dst, y []float64)
	MulMany(dst, x []float64, k int)
	MulTMany(dst, y []float64, k int)
	MulHessian(dst, x, c []float64, shift float64) (total float64)
	Moments(first, second, c []float64)
	Squares(dst, c []float64)
	Gram(dst []float64, stride int, c []float64, rough bool)
	GramRows(dst []float64, stride int, some []int32, c []float64, rough bool)
	Release()

	someRows(list []int32) layout
	someColumns(list []int32) layout
}

// rowless is a layout that offers only products, and none of ascent.Matrix.
type rowless interface{ lacksRows() }
