package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/dense"
	"github.com/gpusolve/gpusolve/internal/hugepage"
)

const golden = 0.6180339887498949

// timeDense makes the same matrix as the harness does, with values that need
// all of float64.
func timeDense(backend compute.Backend, shape string, runs, gramRuns int) (r report, err error) {
	var rows, cols int
	if _, err := fmt.Sscanf(shape, "%dx%d", &rows, &cols); err != nil || rows < 1 || cols < 1 {
		return r, fmt.Errorf("-dense %s is not ROWSxCOLUMNS", shape)
	}
	values := hugepage.Make[float64](rows*cols, rows*cols) // as the readers allocate it, and as NumPy does
	for k := range values {
		_, fraction := math.Modf(float64(k) * golden)
		values[k] = 0.5 + fraction
	}
	d, err := loadDense(backend, rows, cols, values)
	if err != nil {
		return r, err
	}
	r.Plain, r.Transposed = timeProducts(d, runs)
	if gramRuns > 0 && cols <= compute.MaxGram {
		r.Gram = timeGram(d, gramRuns)
	}
	_, err = d.Wait(false)
	return r, errors.Join(err, d.Close())
}

// loadDense loads a matrix that is given row by row.
func loadDense(backend compute.Backend, rows, cols int, values []float64) (compute.Device, error) {
	a, err := dense.Narrow(&dense.Matrix{Rows: rows, Cols: cols, Stride: cols, Doubles: values}, nil)
	if err != nil {
		return nil, err
	}
	return backend.LoadDense(a, false)
}

func timeGram(d compute.Device, runs int) timing {
	ones := d.Rows().New()
	d.Rows().Write(ones, slices.Repeat([]float64{1}, d.Rows().Len()))
	gram := make([]float64, d.Cols().Len()*d.Cols().Len())
	seconds := clock(runs, func() {
		d.SetCurvature(ones)
		d.Gram(gram, nil, false)
		_, _ = d.Wait(false) // a failure shows in the checksum
	})
	return timing{seconds, checksum(gram)}
}
