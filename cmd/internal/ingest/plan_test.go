package ingest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestPlanBalancesBytesAndKeepsTheOrder(t *testing.T) {
	for _, c := range []struct {
		files string // upper case cannot be divided
		sizes []int64
		ranks int
		want  string
	}{
		{"a", []int64{9}, 2, "[[{a 0 2}] [{a 1 2}]]"},
		{"abc", []int64{1, 1, 9}, 3, "[[{a 0 1}] [{b 0 1}] [{c 0 1}]]"},
		{"abcd", []int64{9, 3, 3, 3}, 2, "[[{a 0 1}] [{b 0 1} {c 0 1} {d 0 1}]]"},
		{"abcd", []int64{2, 2, 2, 7}, 2, "[[{a 0 1} {b 0 1} {c 0 1}] [{d 0 1}]]"},
		{"abc", []int64{0, 0, 0}, 2, "[[{a 0 1} {b 0 1}] [{c 0 1}]]"},
		{"ab", []int64{10, 30}, 4, "[[{a 0 1}] [{b 0 3}] [{b 1 3}] [{b 2 3}]]"},
		{"aB", []int64{10, 30}, 3, "[[{a 0 2}] [{a 1 2}] [{B 0 1}]]"},
		{"AB", []int64{10, 30}, 3, "[[{A 0 1}] [{B 0 1}] []]"},
	} {
		got := plan(strings.Split(c.files, ""), c.sizes, func(path string) bool { return path >= "a" }, c.ranks)
		if fmt.Sprint(got) != c.want {
			t.Errorf("%v on %d ranks: %v, want %v", c.sizes, c.ranks, got, c.want)
		}
	}
}

func TestShardsAreOrderedByTheirNumbers(t *testing.T) {
	want := []string{"p-1", "p-1.svm", "p-02.svm", "p-9.svm", "p-10.svm", "p-a.svm", "q-0.svm"}
	got := slices.Clone(want)
	slices.Reverse(got)
	if slices.SortFunc(got, compareNames); !slices.Equal(got, want) {
		t.Error(got)
	}
}
