package call

import (
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
)

// The tests of the Python package cover what it can send. These cover the rest.

func TestMalformedCallsAreBadInput(t *testing.T) {
	b := Array{[]float64{1, 2}, 2, 1, 1}
	for _, c := range []struct {
		line   string
		arrays Arrays
		want   string
	}{
		{"", nil, "no command"},
		{"predict", nil, "unknown command"},
		{"solve", Arrays{"A": b}, `no array "b"`},
		{"solve", Arrays{"b": b}, "must be an array"},
		{"solve", Arrays{"A": b, "b": {[]int32{1, 2}, 2, 1, 1}}, "contiguous array of float64"},
		{"solve", Arrays{"A": b, "b": {[]float64{1, 0, 2}, 2, 1, 2}}, "contiguous"},
		{"solve", Arrays{"A": {[]float64{}, 2, 1, 1}, "b": b}, "too few"},
		{"solve -weights=w", Arrays{"A": b, "b": b, "w": {[]float64{1, -1}, 2, 1, 1}}, "w[1]"},
	} {
		call := Start(strings.Fields(c.line), c.arrays)
		call.Wait(time.Minute)
		text, _ := call.Output("error")
		if _, answered := call.Output("x"); answered || !call.BadInput() || !strings.Contains(string(text), c.want) {
			t.Errorf("%q gave %q, want %q", c.line, text, c.want)
		}
		call.Stop()
	}
}

func TestColumnsBecomeRowsOnAnyNumberOfThreads(t *testing.T) {
	const rows, cols, stride = 701, 333, 705
	entries := make([]float64, cols*stride)
	for k := range entries {
		entries[k] = float64(k%251) / 251
	}
	before := slices.Clone(entries)
	want := mat.NewDense(cols, stride, before).Slice(0, cols, 0, rows).T()
	for _, threads := range []int{1, 3} {
		a, _, err := Arrays{"At": {entries, cols, rows, stride}}.matrix(threads)
		if err != nil || !mat.Equal(a, want) || !slices.Equal(entries, before) {
			t.Errorf("%d threads gave another matrix, or changed the caller's: %v", threads, err)
		}
	}
}
