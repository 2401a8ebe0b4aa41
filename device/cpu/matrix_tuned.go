//go:build !fallback

package cpu

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/densemv"
	"github.com/gpusolve/gpusolve/device/cpu/internal/spmv"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

type sparseLayout struct{ *spmv.Matrix }

func (a sparseLayout) someRows(list []int32) layout    { return sparseLayout{a.Subset(list)} }
func (a sparseLayout) someColumns(list []int32) layout { return sparseLayout{a.Select(list)} }

type denseLayout struct{ *densemv.Matrix }

func (a denseLayout) someRows(list []int32) layout    { return denseLayout{a.Subset(list)} }
func (a denseLayout) someColumns(list []int32) layout { return denseLayout{a.Select(list)} }

// storeSparse and storeDense each choose the faster layout, whichever they are given.
func storeSparse(a *csr.Matrix, pool *parallel.Pool) layout {
	if densemv.Suits(a) {
		if full, err := dense.FromCSR(a, pool); err == nil {
			return denseLayout{densemv.New(full, pool)}
		}
	}
	return sparseLayout{spmv.New(a, pool)}
}

func storeDense(a *dense.Matrix, pool *parallel.Pool) layout {
	// Below this many nonzeros for each byte, a sparse copy is faster and no larger than half.
	const sparsest = 1.0 / 64
	if float64(a.Nonzeros()) < sparsest*float64(a.Rows)*float64(a.Cols)*float64(a.EntryBytes()) {
		return sparseLayout{spmv.New(a.ToCSR(), pool)}
	}
	return denseLayout{densemv.New(a, pool)}
}
