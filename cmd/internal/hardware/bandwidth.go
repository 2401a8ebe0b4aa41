package hardware

import (
	"errors"
	"time"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/device"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// BytesPerNonzero is what a product is taken to read for each entry: a float64
// and a 32-bit index, however the back end stores them.
const BytesPerNonzero = 12

// Trial is a kind of matrix to time products on.
type Trial struct {
	Name string
	// Make returns a matrix with about so many nonzeros.
	Make func(nonzeros int) *csr.Matrix
}

// Trials returns the shapes that stress a back end in different ways.
func Trials() []Trial {
	const perRow = 50
	return []Trial{
		{"tall", func(n int) *csr.Matrix { return synth.Uniform(synth.Rand(1), n/perRow, 4000, perRow, synth.Normal) }},
		{"wide", func(n int) *csr.Matrix { return synth.Uniform(synth.Rand(2), n/perRow, n/10, perRow, synth.Normal) }},
		{"power-law", func(n int) *csr.Matrix { return synth.PowerLaw(synth.Rand(3), n/perRow, n/10, perRow, synth.Normal) }},
	}
}

// Bandwidth returns the bytes a second of A·x and of Aᵀ·y, each timed for about so long.
func Bandwidth(backend device.Backend, a *csr.Matrix, span time.Duration) (forward, transposed float64, err error) {
	d, err := backend.Load(a, false)
	if err != nil {
		return 0, 0, err
	}
	x, y, ax, aty := d.Cols().New(), d.Rows().New(), d.Rows().New(), d.Cols().New()
	d.Cols().Write(x, synth.Vector(synth.Rand(4), a.Cols))
	d.Rows().Write(y, synth.Vector(synth.Rand(5), a.Rows))
	// Batches double, so that the last hides both warm-up and the wait.
	rate := func(product func()) float64 {
		for batch := 1; err == nil; batch *= 2 {
			began := time.Now()
			for range batch {
				product()
			}
			_, err = d.Wait(false)
			if took := time.Since(began); batch > 1 && took > span/2 {
				return BytesPerNonzero * float64(a.NNZ()) * float64(batch) / took.Seconds()
			}
		}
		return 0
	}
	forward, transposed = rate(func() { d.Mul(ax, x) }), rate(func() { d.MulT(aty, y) })
	return forward, transposed, errors.Join(err, d.Close())
}
