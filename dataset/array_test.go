package dataset

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func asNPY(a *mat.Dense, fortran bool) string {
	rows, cols := a.Dims()
	order, stored := "False", a
	if fortran {
		order, stored = "True", mat.DenseCopyOf(a.T())
	}
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': %s, 'shape': (%d, %d), }\n", order, rows, cols)
	file := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
	for _, v := range stored.RawMatrix().Data {
		file = binary.LittleEndian.AppendUint64(file, math.Float64bits(v))
	}
	return string(file)
}

func drawn(rows, cols int, draw func() float64) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(int, int, float64) float64 { return draw() }, a)
	return a
}

func TestArraysStayDenseInEitherOrderUnlessMostlyZero(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func() float64{
		"doubles": r.NormFloat64,
		"singles": func() float64 { return float64(r.Float32()) },
		"bytes":   func() float64 { return float64(1 + r.IntN(3)) },
		"sparse":  func() float64 { return float64(r.IntN(50) / 49) },
	} {
		for _, shape := range [][2]int{{1, 40}, {17, 3}, {71, 90}, {1031, 300}, {2, 140_000}} {
			for _, fortran := range []bool{false, true} {
				a := drawn(shape[0], shape[1], draw)
				d, err := ReadFrom(t.Context(), strings.NewReader(asNPY(a, fortran)), "a.npy", Options{KeepDense: true})
				if err != nil || !mat.Equal(d.Matrix(), a) || (d.Dense == nil) != (name == "sparse") {
					t.Errorf("%s, %v, Fortran order %v: wrong matrix or layout (%v)", name, shape, fortran, err)
				}
			}
		}
	}
}

func TestADenseArrayIsReadInLittleMoreThanItsSize(t *testing.T) {
	a := drawn(4001, 1000, rand.New(rand.NewPCG(3, 4)).NormFloat64)
	for _, fortran := range []bool{false, true} {
		file := asNPY(a, fortran)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := ReadFrom(t.Context(), strings.NewReader(file), "a.npy", Options{KeepDense: true})
		runtime.ReadMemStats(&after)
		if ratio := float64(after.TotalAlloc-before.TotalAlloc) / float64(len(file)); err != nil || ratio > 1.5 {
			t.Errorf("Fortran order %v: %.2f times the file was allocated (%v)", fortran, ratio, err)
		}
	}
}

func TestADenseArrayNamesTheEntryThatIsNotFinite(t *testing.T) {
	a := drawn(900, 400, func() float64 { return 1 })
	a.Set(850, 390, math.NaN())
	for _, fortran := range []bool{false, true} {
		_, err := ReadFrom(t.Context(), strings.NewReader(asNPY(a, fortran)), "a.npy", Options{KeepDense: true})
		wantError(t, err, "a.npy", "row 851, column 391", "NaN")
	}
}
