package dataset

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/assemble"
)

// spilled reads some files as one with a Stream that has temporary files, and takes any entries.
func spilled(t *testing.T, options Options, paths ...string) (all *Data, batches int, err error) {
	var entries assemble.Batch
	all = &Data{A: &csr.Matrix{}}
	s := Stream{
		Temporary: func() (*os.File, error) {
			file, err := os.CreateTemp(t.TempDir(), "")
			t.Cleanup(func() { _ = file.Close() })
			return file, err
		},
		Entries: func(rows, cols []int32, values []float64) error {
			for k, v := range values {
				entries.Add(rows[k], cols[k], v)
			}
			return nil
		},
	}
	for k := 0; k < len(paths) && err == nil; k++ {
		err = s.Read(t.Context(), paths[k], options, func(d *Data, _ bool) error {
			for i := range d.A.Rows {
				columns, values := d.A.Row(i)
				for k, j := range columns {
					entries.Add(int32(all.A.Rows+i), j, values[k])
				}
			}
			all.A.Rows, all.A.Cols, batches = all.A.Rows+d.A.Rows, d.A.Cols, batches+1
			all.B, all.Folds, all.Weights = append(all.B, d.B...), append(all.Folds, d.Folds...), append(all.Weights, d.Weights...)
			all.Schema, all.ColumnNames, all.Notices = d.Schema, d.ColumnNames, d.Notices
			return nil
		})
	}
	if err == nil {
		err = s.Finish()
	}
	if err == nil {
		all.A, err = assemble.Group(t.Context(), entries, all.A.Rows, all.A.Cols, 1)
	}
	if err == nil {
		_, err = assemble.Tidy(t.Context(), all.A, 0, 1)
	}
	return all, batches, err
}

func wantSameTable(t *testing.T, name string, got, want *Data) {
	t.Helper()
	if !sameMatrix(got.A, want.A) || !slices.Equal(got.B, want.B) || !slices.Equal(got.Folds, want.Folds) || !slices.Equal(got.Weights, want.Weights) ||
		!reflect.DeepEqual(got.Schema, want.Schema) || !slices.Equal(got.ColumnNames, want.ColumnNames) {
		t.Errorf("%s differs:\n%+v\n%+v", name, got.Schema, want.Schema)
	}
}

func TestASpooledTableIsEncodedAsAWholeOne(t *testing.T) {
	const head, count = "id,late,gaps,kind,fold,w,y\n", 200_000
	var rows [2]strings.Builder
	for i := range count {
		late := fmt.Sprint(i % 3) // whose first text comes after several batches
		if i > 140_000 && i%10 > 0 {
			late = "more"
		}
		fmt.Fprintf(&rows[2*i/count], "u%d,%s,%s,k%d,%c,%d,%s\n", i, late, []string{"", "0.5", "2", "NA", "0"}[i%5], i/9000, 'a'+i%4, i%3, []string{"no", "yes", "", "no"}[i%7%4])
	}
	whole := writeFile(t, "whole.csv", head+rows[0].String()+rows[1].String())
	for _, missing := range []Missing{FillMissing, DropMissing} {
		options := Options{Table: TableOptions{Missing: missing, Folds: "fold", Weights: "w"}}
		want := mustReadFile(t, whole, options)
		got, batches, err := spilled(t, options, whole)
		if err != nil || batches < 3 || !slices.Equal(got.Notices, want.Notices) {
			t.Fatalf("%d batches, %v, and the notices\n%q\n%q", batches, err, got.Notices, want.Notices)
		}
		wantSameTable(t, "one file", got, want)
		options.Shard = true
		got, _, err = spilled(t, options, writeFile(t, "1.csv", head+rows[0].String()), writeFile(t, "2.csv", ""), writeFile(t, "3.csv", head), writeFile(t, "4.csv", head+rows[1].String()))
		if err != nil {
			t.Fatal(err)
		}
		wantSameTable(t, "shards", got, want)
	}
	_, _, err := spilled(t, Options{}, writeFile(t, "stray.csv", head+rows[0].String()+"x,1,oops,k1,a,1,no\n"))
	wantError(t, err, "stray.csv: line 100002", `"oops" is not a number`)
}

func TestEveryFormatIsTheSameThroughTemporaryFiles(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.*")
	paths = append(paths, writeFile(t, "a.tar", bundled("other_x.mtx", asMTX(randomMatrix(4, 3, 2), "rows"), "a/a.mtx", asMTX(randomMatrix(9, 5, 2), "rows"))))
	formats := map[Format]bool{}
	for _, path := range paths {
		want, refusal := Read(t.Context(), path, Options{IndexBase: ZeroBased})
		got, _, err := spilled(t, Options{IndexBase: ZeroBased}, path)
		if (err == nil) != (refusal == nil) {
			t.Errorf("%s gives %v, and %v as a whole", path, err, refusal)
		} else if err == nil {
			formats[want.Format] = true
			wantSameTable(t, path, got, want)
		}
	}
	if !formats[NPZ] || !formats[Bundle] || !formats[Parquet] || !formats[XLSX] {
		t.Error("only these were tried: ", formats)
	}
}

func TestUnsoundOffsetsAreRefusedInAStream(t *testing.T) {
	for _, offsets := range []string{"\x01\x01\x02", "\x00\x02\x01", "\x00\x01\x01", "\x00\x00\x00"} {
		_, _, err := spilled(t, Options{}, writeFile(t, "a.npz", zipped(
			"format.npy", npyFile("|S3", "", "csr"), "shape.npy", npyFile("|u1", "2,", "\x02\x02"), "data.npy", npyFile("|u1", "2,", "\x05\x06"),
			"indices.npy", npyFile("|u1", "2,", "\x00\x01"), "indptr.npy", npyFile("|u1", "3,", offsets))))
		wantError(t, err, "must rise from 0 to the 2 entries")
	}
}
