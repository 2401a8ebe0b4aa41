package colname

import (
	"slices"
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		wanted, present string
		places          []int
	}{
		{"a b a", "b a a", []int{1, 0, 2}},
		{"Age é", "É AGE", []int{1, 0}},
		{"a A", "A", []int{-1, 0}},
		{"ab Ab", "AB", []int{-1, -1}},
		{"ab", "AB Ab", []int{-1}},
	} {
		if got := Match(strings.Fields(c.wanted), strings.Fields(c.present)); !slices.Equal(got, c.places) {
			t.Errorf("%s in %s: %v, want %v", c.wanted, c.present, got, c.places)
		}
	}
}
