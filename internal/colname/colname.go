// Package colname matches the names of columns, and lists them in messages.
package colname

import (
	"fmt"
	"math"
	"strings"
)

// Match returns the place of each wanted name among those present, or −1.
// Columns that share a name are matched in order. A name that is left over may
// differ in letter case, if it is the only one of its kind on both sides.
func Match(wanted, present []string) []int {
	exact := make(map[string][]int, len(present))
	for j, name := range present {
		exact[asSaved(name)] = append(exact[asSaved(name)], j)
	}
	places, rivals := make([]int, len(wanted)), map[string]int{}
	for k, name := range wanted {
		if free := exact[asSaved(name)]; len(free) > 0 {
			places[k], exact[asSaved(name)] = free[0], free[1:]
		} else {
			places[k] = -1
			rivals[Fold(name)]++
		}
	}
	folded := map[string][]int{}
	for name, free := range exact {
		if rivals[Fold(name)] == 1 {
			folded[Fold(name)] = append(folded[Fold(name)], free...)
		}
	}
	for k, name := range wanted {
		if free := folded[Fold(name)]; places[k] < 0 && len(free) == 1 {
			places[k] = free[0]
		}
	}
	return places
}

// asSaved replaces bytes that are not UTF-8, as JSON does.
func asSaved(name string) string { return string([]rune(name)) }

// Fold gives the same text for names that differ only in letter case.
func Fold(name string) string { return strings.ToLower(strings.ToUpper(name)) }

// List joins the first few items, and counts the rest.
func List(items []string, most int) string {
	if len(items) <= most {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
}

// Nearest returns the name that the fewest edits make of another, in any letter case.
func Nearest(name string, names []string) (nearest string) {
	const longest = 64 // letters that are compared
	letters := func(s string) []rune { r := []rune(Fold(s)); return r[:min(len(r), longest)] }
	wanted, least := letters(name), math.MaxInt
	edits := make([]int, len(wanted)+1)
	for _, other := range names {
		for k := range edits {
			edits[k] = k
		}
		for _, letter := range letters(other) {
			before := edits[0]
			edits[0]++
			for k, own := range wanted {
				if own != letter {
					before++
				}
				before, edits[k+1] = edits[k+1], min(before, edits[k]+1, edits[k+1]+1)
			}
		}
		if edits[len(wanted)] < least {
			nearest, least = other, edits[len(wanted)]
		}
	}
	return nearest
}
