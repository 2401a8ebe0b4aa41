package dataset

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpusolve/gpusolve/csr"
)

const (
	general = "%%MatrixMarket matrix coordinate real general\n"

	sampleMTX    = general + "3 4 4\n1 1 1.5\n1 4 -2\n3 2 300\n3 3 0.25\n"
	sampleLIBSVM = "1 1:1.5 4:-2\n-1\n2 2:300 3:0.25\n"
	sampleRows   = "1.5,0,0,-2,1\n0,0,0,0,-1\n0,300,0.25,0,2\n"
	sampleCSV    = "a,b,c,d,y\n" + sampleRows
)

var (
	sample  = [][]float64{{1.5, 0, 0, -2}, {0, 0, 0, 0}, {0, 300, 0.25, 0}}
	sampleB = []float64{1, -1, 2}
)

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func fixture(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func gzipped(content string) string {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = w.Write([]byte(content)) // a buffer cannot fail
	w.Close()
	return packed.String()
}

func mustReadFile(t testing.TB, path string, options Options) *Data {
	t.Helper()
	d, err := Read(t.Context(), path, options)
	if err != nil {
		t.Fatal(err)
	}
	if err := d.A.Check(); err != nil {
		t.Fatal(err)
	}
	return d
}

// mustRead reads content under a name that says nothing, as a file and as a
// stream, and checks that the two agree.
func mustRead(t *testing.T, content string, options Options) *Data {
	t.Helper()
	d := mustReadFile(t, writeFile(t, "input", content), options)
	streamed, err := ReadFrom(t.Context(), strings.NewReader(content), "input", options)
	if err != nil || !sameData(*d, *streamed) {
		t.Fatalf("a stream reads differently from a file (error: %v)", err)
	}
	return d
}

// sameData takes the NaN of a missing target to equal itself.
func sameData(a, b Data) bool {
	same := fmt.Sprint(a.B) == fmt.Sprint(b.B)
	a.B, b.B = nil, nil
	return same && reflect.DeepEqual(a, b)
}

func rowsOf(a *csr.Matrix) [][]float64 {
	rows := make([][]float64, a.Rows)
	for i := range rows {
		for j := range a.Cols {
			rows[i] = append(rows[i], a.At(i, j))
		}
	}
	return rows
}

func wantData(t *testing.T, d *Data, a [][]float64, b []float64) {
	t.Helper()
	if got := rowsOf(d.A); !reflect.DeepEqual(got, a) || !reflect.DeepEqual(d.B, b) {
		t.Errorf("got %v and b %v, want %v and b %v", got, d.B, a, b)
	}
	if slices.Contains(d.A.Values, 0) {
		t.Error("a zero is stored")
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func sameMatrix(a, b *csr.Matrix) bool {
	return a.Cols == b.Cols && slices.Equal(a.Offsets, b.Offsets) && slices.Equal(a.Indices, b.Indices) && slices.Equal(a.Values, b.Values)
}

// randomMatrix has perRow entries a row on average, with 17-digit values.
func randomMatrix(rows, cols, perRow int) *csr.Matrix {
	random := rand.New(rand.NewPCG(1, 2))
	a := &csr.Matrix{Rows: rows, Cols: cols, Offsets: []int64{0}}
	for i := range rows {
		var columns []int32
		if i == 0 {
			columns = append(columns, int32(cols-1))
		}
		for range random.IntN(2*perRow + 1) {
			columns = append(columns, random.Int32N(int32(cols)))
		}
		slices.Sort(columns)
		for _, j := range slices.Compact(columns) {
			a.Indices, a.Values = append(a.Indices, j), append(a.Values, random.NormFloat64())
		}
		a.Offsets = append(a.Offsets, int64(a.NNZ()))
	}
	return a
}

// asMTX writes the entries in the order "rows", "columns" or "shuffled".
func asMTX(a *csr.Matrix, order string) string {
	rowOf, sequence := expand(a.Offsets), make([]int, a.NNZ())
	for k := range sequence {
		sequence[k] = k
	}
	switch order {
	case "columns":
		next := make([]int, a.Cols+1)
		for _, j := range a.Indices {
			next[j+1]++
		}
		for j := range a.Cols {
			next[j+1] += next[j]
		}
		for k, j := range a.Indices {
			sequence[next[j]] = k
			next[j]++
		}
	case "shuffled":
		sequence = rand.New(rand.NewPCG(3, 4)).Perm(a.NNZ())
	}
	text := fmt.Appendf(nil, "%s%d %d %d\n", general, a.Rows, a.Cols, a.NNZ())
	for _, k := range sequence {
		text = fmt.Appendf(text, "%d %d %v\n", rowOf[k]+1, a.Indices[k]+1, a.Values[k])
	}
	return string(text)
}

// asLIBSVM labels each row with its number.
func asLIBSVM(a *csr.Matrix) string {
	var text []byte
	for i := range a.Rows {
		text = strconv.AppendInt(text, int64(i), 10)
		columns, values := a.Row(i)
		for k, j := range columns {
			text = fmt.Appendf(text, " %d:%v", j+1, values[k])
		}
		text = append(text, '\n')
	}
	return string(text)
}

// asCSV ends each row with its number.
func asCSV(a *csr.Matrix) string {
	text := []byte("A title\n" + strings.Repeat("x,", a.Cols) + "y\n")
	for i, row := range rowsOf(a) {
		for _, v := range row {
			text = fmt.Appendf(text, "%v,", v)
		}
		text = fmt.Appendf(text, "%d\n", i)
	}
	return string(text)
}
