// Command products times A·x and Aᵀ·y on a device, and prints JSON. For a sparse
// matrix it also times james-bowman/sparse and measures the read bandwidth of
// memory, and for a dense one it also times the Gram matrix.
//
//	products A.npz
//	products -dense 40000x750
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/james-bowman/sparse"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/device/cpu"
	"github.com/gpusolve/gpusolve/internal/compute"
)

// A timing holds a weighted sum of the product, to compare with other libraries'.
type timing struct {
	Runs     []float64 `json:"runs"`
	Checksum float64   `json:"checksum"`
}

type report struct {
	Plain            timing  `json:"plain"`
	Transposed       timing  `json:"transposed"`
	Gram             timing  `json:"gram,omitzero"`
	SparsePlain      timing  `json:"sparse_plain,omitzero"`
	SparseTransposed timing  `json:"sparse_transposed,omitzero"`
	Bandwidth        float64 `json:"bandwidth,omitzero"` // bytes a second
}

func main() {
	log.SetFlags(0)
	device := flag.String("device", "cpu", "cpu, cuda or cuda:N")
	dense := flag.String("dense", "", "time a dense matrix of `ROWSxCOLUMNS` instead of a file")
	runs := flag.Int("runs", 9, "timed runs of each product")
	gramRuns := flag.Int("gram-runs", 3, "timed runs of a dense matrix's Gram matrix")
	flag.Parse()
	if (flag.NArg() == 1) == (*dense != "") || *runs < 1 {
		log.Fatal("usage: products [-device NAME] [-runs N] FILE | -dense ROWSxCOLUMNS")
	}
	backend, err := open(*device)
	if err != nil {
		log.Fatalf("products: %v", err)
	}
	var r report
	if *dense != "" {
		r, err = timeDense(backend, *dense, *runs, *gramRuns)
	} else {
		r, err = timeFile(backend, flag.Arg(0), *runs)
	}
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(r)
	}
	if err != nil {
		log.Fatalf("products: %v", err)
	}
}

func open(device string) (compute.Backend, error) {
	if device == "cpu" {
		return cpu.New(0), nil
	}
	var ordinal int
	if _, err := fmt.Sscanf(device, "cuda:%d", &ordinal); err != nil && device != "cuda" {
		return nil, fmt.Errorf("no device %q", device)
	}
	return openCard(ordinal)
}

func timeFile(backend compute.Backend, path string, runs int) (r report, err error) {
	data, err := dataset.Read(context.Background(), path, dataset.Options{})
	if err != nil {
		return r, err
	}
	r.Bandwidth = readBandwidth(runs)
	d, err := backend.Load(data.A, false)
	if err != nil {
		return r, err
	}
	r.Plain, r.Transposed = timeProducts(d, runs)
	_, err = d.Wait(false)
	err = errors.Join(err, d.Close())
	r.SparsePlain, r.SparseTransposed = timeSparse(data.A, runs)
	return r, err
}

// timeProducts leaves a failure of the device to the caller's next Wait.
func timeProducts(d compute.Device, runs int) (plain, transposed timing) {
	wait := func() { _, _ = d.Wait(false) }
	cols, rows := d.Cols().New(), d.Rows().New()
	x, y := ramp(d.Cols().Len()), ramp(d.Rows().Len())

	d.Cols().Write(cols, x)
	for range 30 { // tiles are built once products have been taken often enough to pay for them
		d.Mul(rows, cols)
	}
	plain.Runs = clock(runs, func() { d.Mul(rows, cols); wait() })
	image := make([]float64, len(y))
	d.Rows().Read(image, rows)
	plain.Checksum = checksum(image)

	d.Rows().Write(rows, y)
	transposed.Runs = clock(runs, func() { d.MulT(cols, rows); wait() })
	d.Cols().Read(x, cols)
	transposed.Checksum = checksum(x)
	return plain, transposed
}

func timeSparse(a *csr.Matrix, runs int) (plain, transposed timing) {
	matrix := sparse.NewCSR(a.Rows, a.Cols, widen(a.Offsets), widen(a.Indices), a.Values)
	product := func(transpose bool, from, to int) timing {
		x, y := ramp(from), make([]float64, to)
		seconds := clock(runs, func() { clear(y); matrix.MulVecTo(y, transpose, x) })
		return timing{seconds, checksum(y)}
	}
	return product(false, a.Cols, a.Rows), product(true, a.Rows, a.Cols)
}

func widen[T int32 | int64](values []T) []int {
	wide := make([]int, len(values))
	for k, v := range values {
		wide[k] = int(v)
	}
	return wide
}

// clock leaves out a first run, which may build what later ones reuse.
func clock(runs int, job func()) []float64 {
	job()
	seconds := make([]float64, runs)
	for k := range seconds {
		started := time.Now()
		job()
		seconds[k] = time.Since(started).Seconds()
	}
	return seconds
}

func ramp(length int) []float64 {
	values := make([]float64, length)
	for k := range values {
		values[k] = 1 + float64(k%7)/8
	}
	return values
}

func checksum(values []float64) (sum float64) {
	for k, weight := range ramp(len(values)) {
		sum += weight * values[k]
	}
	return sum
}
