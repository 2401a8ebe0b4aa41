//go:build !fallback

package cpu

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/spmv"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

type matrix = spmv.Matrix

func newMatrix(a *csr.Matrix, pool *parallel.Pool) *matrix { return spmv.New(a, pool) }
