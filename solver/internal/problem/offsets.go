package problem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// Years, timestamps and the like sit far from zero beside their spread, and
// every sum over them loses as many digits. An intercept can take over such an
// offset, in b or in a column. Differences of numbers within a factor of two
// of each other are exact, so the problem stays the same to the last bit.

// offsetOf is what to subtract from numbers between low and high, or 0.
func offsetOf(low, high float64) float64 {
	if low <= high && ((low > 0 && high <= 2*low) || (high < 0 && low >= 2*high)) {
		return low
	}
	return 0
}

// TargetsOf returns b, less any offset that the intercept can take over.
func (d *Data) TargetsOf(loss objective.Loss, b []float64) Targets {
	if !d.Intercept || loss.Targets() != objective.Reals {
		return Targets{Values: b}
	}
	extremes := []float64{-inf, -inf}
	if len(b) > 0 {
		extremes = []float64{-floats.Min(b), floats.Max(b)}
	}
	d.team.Max(extremes)
	offset := offsetOf(-extremes[0], extremes[1])
	if offset == 0 {
		return Targets{Values: b}
	}
	shifted := make([]float64, len(b))
	for i, v := range b {
		shifted[i] = v - offset
	}
	return Targets{Values: shifted, offset: offset}
}

// columnRange follows a column for as long as it may have an offset.
type columnRange struct {
	column    int32
	low, high float64
}

// removeColumnOffsets replaces the matrix by a copy if any column has an offset.
func (d *Data) removeColumnOffsets() {
	a := d.Matrix
	ranges := narrowColumns(a)
	// A column qualifies if every rank with rows names it.
	own, holders := []float64{}, []float64{float64(min(a.Rows, 1))}
	for _, r := range ranges {
		own = append(own, float64(r.column), r.low, r.high)
	}
	d.team.Sum(holders)
	votes, merged := map[int32]float64{}, map[int32]columnRange{}
	for named := range slices.Chunk(d.team.Gather(own), 3) {
		r := columnRange{int32(named[0]), named[1], named[2]}
		if before, seen := merged[r.column]; seen {
			r.low, r.high = min(r.low, before.low), max(r.high, before.high)
		}
		merged[r.column] = r
		votes[r.column]++
	}
	for j, r := range merged {
		// The copy pays only for an offset that costs digits.
		if offset := offsetOf(r.low, r.high); votes[j] == holders[0] && 10*(r.high-r.low) < max(offset, -offset) {
			if d.offsets == nil {
				d.offsets = make([]float64, d.Matrix.Cols)
			}
			d.offsets[j] = offset
		}
	}
	if d.offsets == nil {
		return
	}
	shifted := *a
	shifted.Values = make([]float64, len(a.Values))
	for k, j := range a.Indices {
		shifted.Values[k] = a.Values[k] - d.offsets[j]
	}
	d.Matrix = &shifted
}

// narrowColumns returns the columns that have an offset among a's rows. For
// most matrices a few rows rule them all out.
func narrowColumns(a *csr.Matrix) []columnRange {
	var ranges []columnRange
	for i := 0; i < a.Rows && (i == 0 || len(ranges) > 0); i++ {
		columns, values := a.Row(i)
		if i == 0 {
			for k, j := range columns {
				ranges = append(ranges, columnRange{j, values[k], values[k]})
			}
		}
		kept, k := ranges[:0], 0
		for _, r := range ranges {
			for k < len(columns) && columns[k] < r.column {
				k++
			}
			if k < len(columns) && columns[k] == r.column {
				if r.low, r.high = min(r.low, values[k]), max(r.high, values[k]); offsetOf(r.low, r.high) != 0 {
					kept = append(kept, r)
				}
			}
		}
		ranges = kept
	}
	return ranges
}
