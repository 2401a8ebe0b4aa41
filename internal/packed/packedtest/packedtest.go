// Package packedtest writes packed files and PLINK's for tests.
package packedtest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/internal/packed"
	"github.com/gpusolve/gpusolve/internal/plink"
	"github.com/gpusolve/gpusolve/internal/stream"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Write packs a matrix and any targets, in several runs if it has many entries, and returns the path.
func Write(t testing.TB, a mat.Matrix, b []float64) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.gsm")
	w, err := packed.NewWriter(filepath.Dir(path), 1<<18)
	check(t, err)
	effect.EachRow(a, func(i int, columns []int32, values []float64) {
		for k, j := range columns {
			err = errors.Join(err, w.Add(int32(i), j, values[k]))
		}
	})
	check(t, errors.Join(err, w.Append(packed.Targets, b)))
	var out bytes.Buffer
	rows, cols := a.Dims()
	_, err = w.Finish(t.Context(), &out, rows, 0, cols, packed.About{Format: "mtx", IndexBase: 1})
	check(t, errors.Join(err, w.Close(), os.WriteFile(path, out.Bytes(), 0o600)))
	return path
}

// Stream returns a matrix as it is read from a packed file.
func Stream(t testing.TB, a mat.Matrix) *stream.Matrix {
	t.Helper()
	file, err := packed.Open(Write(t, a, nil))
	check(t, err)
	t.Cleanup(func() { check(t, file.Close()) })
	return stream.New(file)
}

// Genotypes writes a .bed of random calls, of which some are missing and the first variant's are all alike.
// Person i is "fi pi", and variant j is "rsj", with the alleles A and G. It returns the path and the matrix.
func Genotypes(t testing.TB, r *rand.Rand, people, variants int) (string, *mat.Dense) {
	t.Helper()
	stem, a, bed := filepath.Join(t.TempDir(), "g"), mat.NewDense(people, variants, nil), []byte(plink.Magic+"\x01")
	var bim, fam strings.Builder
	for i := range people {
		fmt.Fprintf(&fam, "f%d p%d 0 0 1 -9\n", i, i)
	}
	for j := range variants {
		fmt.Fprintf(&bim, "1\trs%d\t0\t%d\tA\tG\n", j, 100+j)
		calls, frequency, sum := make([]byte, (people+3)/4), 0.05+0.9*r.Float64(), 0.0
		var missing []int
		for i := range people {
			count := 2
			for k := 0; k < 2 && j > 0; k++ {
				if r.Float64() > frequency {
					count--
				}
			}
			code := []byte{3, 2, 0}[count]
			if r.Float64() < 0.03 {
				code, count, missing = 1, 0, append(missing, i)
			}
			calls[i/4] |= code << (i % 4 * 2)
			sum += float64(count)
			a.Set(i, j, float64(count))
		}
		for _, i := range missing {
			a.Set(i, j, sum/float64(max(1, people-len(missing))))
		}
		bed = append(bed, calls...)
	}
	check(t, errors.Join(os.WriteFile(stem+".bed", bed, 0o600), os.WriteFile(stem+".bim", []byte(bim.String()), 0o600), os.WriteFile(stem+".fam", []byte(fam.String()), 0o600)))
	return stem + ".bed", a
}

// Calls returns such genotypes as they are read from their file, and their matrix.
func Calls(t testing.TB, r *rand.Rand, people, variants int) (*stream.Matrix, *mat.Dense) {
	t.Helper()
	path, a := Genotypes(t, r, people, variants)
	file, err := plink.Open(path)
	check(t, err)
	t.Cleanup(func() { check(t, file.Close()) })
	return stream.New(file), a
}
