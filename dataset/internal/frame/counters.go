package frame

import (
	"math"
	"regexp"
)

// idName matches id, user_id, PassengerId, IDpol, index and the like, but not acid.
var idName = regexp.MustCompile(`(?i:(^|[^a-z])(id|idx|index|key|no|nr|rowid|row)($|[^a-z]))|[a-z]I[dD]$|^ID|^#$|^Unnamed: 0|(?i:number$)`)

// counters lists the numeric features that look like ids or row counters, going
// by the first rows. Those are whole numbers that never repeat, and that rise,
// or fill their range, or have the name of an id.
func (f *Frame) counters(columns []verdict, totalRows int) (found []int) {
	const sample, fewestNamed, fewest = 10_000, 3, 10
	rows, seen := min(f.Cells.Rows, sample), map[float64]bool{}
	for j, c := range columns[:f.Cells.Cols] {
		if c.kind != numeric || c.missing > 0 || rows < fewestNamed {
			continue
		}
		clear(seen)
		rising, least, most := true, math.Inf(1), math.Inf(-1)
		for i := 0; i < rows && len(seen) == i; i++ {
			v := f.Fields[j].meaning(f.Cells.At(i, j))
			if v != math.Trunc(v) || v < 0 {
				break
			}
			seen[v], rising, least, most = true, rising && v > most, min(least, v), max(most, v)
		}
		if len(seen) == rows && (rows >= fewest && (rising || most-least < float64(totalRows)) || idName.MatchString(c.Name)) {
			found = append(found, j)
		}
		if len(seen) > 64 {
			seen = map[float64]bool{} // clearing a large map for every column would be slow
		}
	}
	return found
}
