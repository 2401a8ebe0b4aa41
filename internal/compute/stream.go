package compute

import (
	"fmt"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Streaming is a Backend that takes a matrix as it is stored. Its Device has no Ascents.
type Streaming interface {
	LoadStream(a *stream.Matrix, intercept bool) (Device, error)
}

// LoadStream gives any other Backend the entries by rows, if the Meter has room for those.
func LoadStream(b Backend, a *stream.Matrix, intercept bool) (Device, error) {
	if streaming, ok := b.(Streaming); ok {
		return streaming.LoadStream(a, intercept)
	}
	if bytes, _ := a.ExpandedBytes(); bytes > a.Meter.Room && !a.Shape().Resident {
		return nil, fmt.Errorf("%w; only a working set goes to %s, and this fit needs all columns, so solve it on the CPU",
			&memory.Error{What: "the whole matrix", Needed: bytes, Available: a.Meter.Room}, b.Name())
	}
	pool := parallel.New(1)
	defer pool.Close()
	rows, err := a.Expand(pool)
	switch rows := rows.(type) {
	case *dense.Matrix:
		return b.LoadDense(rows, intercept)
	case *csr.Matrix:
		return b.Load(rows, intercept)
	}
	return nil, err
}
