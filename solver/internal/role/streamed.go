package role

import (
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// Streamed is a matrix that stays as it is stored, perhaps in a file. Its Device does all that a
// ColumnReader's does, but the host takes no entries from it.
type Streamed struct{ stored *stream.Matrix }

// Stream needs a matrix with a Meter.
func Stream(a *stream.Matrix) Streamed { return Streamed{a} }

func (a Streamed) Dims() (rows, cols int) { return a.stored.Dims() }

func (a Streamed) Load(backend compute.Backend, intercept bool) (compute.Device, error) {
	return compute.LoadStream(backend, a.stored, intercept)
}
