package devicetest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"unsafe"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/stream"
	"github.com/gpusolve/gpusolve/internal/synth"
)

// genotypes returns a matrix of variants and then covariates, and a loader that keeps its calls at two bits.
func genotypes(r *rand.Rand, rows, variants, covariates int) (*csr.Matrix, loader) {
	a, columns := synth.Dense(r, rows, variants+covariates, synth.Normal), make([]stream.Column, variants+covariates)
	for j := range columns {
		p, numbers := stream.Piece{Span: int32(rows), Form: stream.Calls, Mean: 2 * r.Float64(), Data: make([]byte, stream.Calls.Size(rows))}, make([]float64, rows)
		for i := range rows {
			entry := &a.Values[i*a.Cols+j]
			if code := r.IntN(4); j < variants {
				p.Data[i/4] |= byte(code) << (i % 4 * 2)
				*entry = []float64{2, p.Mean, 1, 0}[code]
			}
			numbers[i] = *entry
		}
		if j >= variants {
			p.Form, p.Data = stream.Doubles, unsafe.Slice((*byte)(unsafe.Pointer(&numbers[0])), 8*rows)
		}
		columns[j] = stream.Column{p}
	}
	held := stream.Join(rows, columns)
	return a, func(b compute.Backend, _ *csr.Matrix, intercept bool) (compute.Device, error) {
		own := *held
		own.Meter = &stream.Meter{Rows: rows, Room: math.MaxInt32}
		return compute.LoadStream(b, &own, intercept)
	}
}

// Genotypes returns the checks for a compute.Streaming back end.
func Genotypes() (checks []Check) {
	r := synth.Rand(11)
	for k, size := range [][3]int{{1, 1, 0}, {37, 9, 2}, {530, 70, 1}, {4300, 7, 1}, {35, 280, 3}} {
		a, load := genotypes(r, size[0], size[1], size[2])
		all := func(t *trial) {
			products(t)
			curvature(t)
			selection(t)
			newtonSteps(t)
		}
		checks = append(checks, checkLoaded(fmt.Sprint("genotypes/", size), load, a, k%2 == 1, all))
		if a.Rows*a.Cols < 1000 {
			checks = append(checks, checkLoaded(fmt.Sprint("genotypes/outputs ", size), load, a, true, widened(3, k%2 == 0, all)))
		}
		if a.Rows < 100 {
			checks = append(checks, checkLoaded(fmt.Sprint("genotypes/row gram ", size), load, a, true, rowGram))
		}
	}
	return checks
}
