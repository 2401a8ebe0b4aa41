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
	// From so many bytes for each nonzero, a sparse copy pays within one solve. It may
	// grow to copyBytes for each, and take half of the input, or a little memory anyway.
	const leastBytes, copyBytes, little = 40, 32, 32 << 20
	nonzeros, bytes := float64(a.Nonzeros()), float64(a.Rows)*float64(a.Cols)*float64(a.EntryBytes())
	if leastBytes*nonzeros < bytes && copyBytes*nonzeros < max(bytes/2, little) {
		return sparseLayout{spmv.New(a.Compress(pool), pool)}
	}
	return denseLayout{densemv.New(a, pool)}
}
