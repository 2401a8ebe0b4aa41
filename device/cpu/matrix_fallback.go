//go:build fallback

package cpu

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/blasmv"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

type matrix = blasmv.Matrix

func newMatrix(a *csr.Matrix, _ *parallel.Pool) *matrix { return blasmv.New(a) }
