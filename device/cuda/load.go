//go:build cuda && !fallback

package cuda

import (
	"cmp"
	"errors"
	"runtime"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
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
	if nonzeros == 0 || sparseBytes*nonzeros < (denseRows{a}).bytes(0, a.Rows) {
		return b.loadSparse(a.ToCSR(), intercept)
	}
	return b.loadDense(a, nonzeros, intercept)
}

func (b *backend) LoadStream(a *stream.Matrix, intercept bool) (compute.Device, error) {
	stored := storedColumns{a}
	return b.load(stored.entries(), intercept, func(*queue) hostMatrix { return stored })
}

func (b *backend) loadSparse(a *csr.Matrix, intercept bool) (compute.Device, error) {
	return b.load(a.Offsets[a.Rows], intercept, func(q *queue) hostMatrix { return sparseRowsOf(q, a) })
}

func (b *backend) loadDense(a *dense.Matrix, nonzeros int64, intercept bool) (compute.Device, error) {
	return b.load(nonzeros, intercept, func(*queue) hostMatrix { return denseRows{a} })
}

func (d *gpu) Beside(a *csr.Matrix) compute.Device {
	shape := compute.Shape{Rows: a.Rows, Cols: a.Cols, NNZ: a.Offsets[a.Rows]}
	other := newGPU(newSpace[compute.Rows](d.q, a.Rows), d.q.place(sparseRowsOf(d.q, a)), shape, false)
	other.beside = true
	return other
}

func (b *backend) load(nonzeros int64, intercept bool, source func(*queue) hostMatrix) (compute.Device, error) {
	q := openQueue(b)
	a := source(q)
	rows, cols := a.Dims()
	q.requireRoom(rows, cols, min(a.bytes(0, rows), max(leastRoom, a.bytes(0, rows)/mostBands*roomBands)))
	var matrix layout
	if q.err == nil {
		matrix = q.place(a)
	}
	q.sharedZeros(max(rows, cols+1) + 1)
	if q.err != nil {
		return nil, errors.Join(q.err, q.close())
	}
	return newGPU(newSpace[compute.Rows](q, rows), matrix, compute.Shape{Rows: rows, Cols: cols, NNZ: nonzeros}, intercept), nil
}

// vectorBytes is what a solve usually takes beside its matrix.
func vectorBytes(rows, cols int) int64 { return 8 * 20 * (int64(rows) + int64(cols)) }

// requireRoom asks for a matrix of so many bytes, and for the vectors of a solve.
func (q *queue) requireRoom(rows, cols int, bytes int64) {
	q.requireMemory(bytes + vectorBytes(rows, cols))
}

// place puts a matrix on the card whole, if that leaves room for working sets, and else in bands.
func (q *queue) place(a hostMatrix) layout {
	const wholeShare = 0.8
	rows, cols := a.Dims()
	room := cmp.Or(q.backend.matrixRoom, max(leastRoom, q.freeMemory()-vectorBytes(rows, cols)))
	if grain, most := a.bands(); rows <= grain || rows <= most && float64(a.bytes(0, rows)) <= wholeShare*float64(room) {
		return a.upload(q, 0, rows)
	}
	return newBands(q, a, room)
}
