//go:build fallback

package cpu

import (
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device/cpu/internal/blasmv"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/parallel"
)

type portable struct{ *blasmv.Matrix }

func (a portable) someRows(list []int32) layout    { return portable{a.Subset(list)} }
func (a portable) someColumns(list []int32) layout { return portable{a.Select(list)} }

func storeSparse(a *csr.Matrix, _ *parallel.Pool) layout { return portable{blasmv.New(a)} }

func storeDense(a *dense.Matrix, _ *parallel.Pool) layout { return portable{blasmv.New(a.ToCSR())} }
