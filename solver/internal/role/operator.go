package role

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Operator is a Matrix known by its products. Its Backend must be compute.Multiplying, and
// gives it a ColumnReader's Device.
type Operator struct{ compute.Operator }

func (a Operator) Dims() (rows, cols int) { return a.Rows, a.Cols }

func (a Operator) Load(backend compute.Backend, intercept bool) (compute.Device, error) {
	return backend.(compute.Multiplying).LoadOperator(a.Operator, intercept), nil
}

// Identity is the Matrix of that order under a Function, whose rows no other operation can divide.
type Identity int

func (n Identity) Dims() (rows, cols int) { return int(n), int(n) }
func (n Identity) MeanSquares() []float64 { return vec.Filled(int(n), 1) }

func (n Identity) Load(backend compute.Backend, intercept bool) (compute.Device, error) {
	return backend.Load(n.Rows(), intercept)
}

// Rows writes it out.
func (n Identity) Rows() *csr.Matrix {
	a := &csr.Matrix{Rows: int(n), Cols: int(n), Offsets: make([]int64, n+1), Indices: make([]int32, n), Values: vec.Filled(int(n), 1)}
	for i := range a.Indices {
		a.Offsets[i+1], a.Indices[i] = int64(i+1), int32(i)
	}
	return a
}
