//go:build cuda && !fallback

package cuda

import (
	"errors"
	"runtime"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

const (
	// A sparse matrix of at least leastDenseCells is stored dense if one in
	// denseShare is a nonzero, since A and Aᵀ would then be larger in any type.
	leastDenseCells = 1 << 16
	denseShare      = 3
	// A dense one is stored sparse if it has more than this many bytes for each
	// nonzero: twice what A and Aᵀ take.
	sparseBytes = 48
)

func (b *backend) Load(a *csr.Matrix, intercept bool) (compute.Device, error) {
	if cells := int64(a.Rows) * int64(a.Cols); cells >= leastDenseCells && denseShare*int64(a.NNZ()) >= cells {
		pool := parallel.New(runtime.GOMAXPROCS(0))
		full, err := dense.FromCSR(a, pool)
		pool.Close()
		if err == nil {
			return b.loadDense(full, int64(a.NNZ()), intercept)
		}
	}
	return b.loadSparse(a, intercept)
}

func (b *backend) LoadDense(a *dense.Matrix, intercept bool) (compute.Device, error) {
	nonzeros := a.Nonzeros()
	if nonzeros == 0 || sparseBytes*nonzeros < denseBytes(a) {
		return b.loadSparse(a.ToCSR(), intercept)
	}
	return b.loadDense(a, nonzeros, intercept)
}

func (b *backend) loadSparse(a *csr.Matrix, intercept bool) (compute.Device, error) {
	shape := compute.Shape{Rows: a.Rows, Cols: a.Cols, NNZ: a.Offsets[a.Rows]}
	return b.load(shape, intercept, func(q *queue) layout { return uploadSparse(q, a) })
}

func (d *gpu) Beside(a *csr.Matrix) compute.Device {
	shape := compute.Shape{Rows: a.Rows, Cols: a.Cols, NNZ: a.Offsets[a.Rows]}
	other := newGPU(newSpace[compute.Rows](d.q, a.Rows), uploadSparse(d.q, a), shape, false)
	other.beside = true
	return other
}

func (b *backend) loadDense(a *dense.Matrix, nonzeros int64, intercept bool) (compute.Device, error) {
	shape := compute.Shape{Rows: a.Rows, Cols: a.Cols, NNZ: nonzeros}
	return b.load(shape, intercept, func(q *queue) layout { return uploadDense(q, a) })
}

func (b *backend) load(shape compute.Shape, intercept bool, upload func(*queue) layout) (compute.Device, error) {
	q := openQueue(b)
	matrix := upload(q)
	q.sharedZeros(max(shape.Rows, shape.Cols+1) + 1)
	if q.err != nil {
		return nil, errors.Join(q.err, q.close())
	}
	return newGPU(newSpace[compute.Rows](q, shape.Rows), matrix, shape, intercept), nil
}

// requireRoom asks for a matrix of so many bytes, and for the vectors of a solve.
func (q *queue) requireRoom(rows, cols int, bytes int64) {
	const vectors = 20
	q.requireMemory(bytes + 8*vectors*(int64(rows)+int64(cols)))
}
