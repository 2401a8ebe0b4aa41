package problem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/dense"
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

// TargetsOf returns b with the rows' own offsets, which may be nil. A loss of
// z − b has those taken off b, and so any constant that the intercept can take over.
func (d *Data) TargetsOf(loss objective.Loss, b, offsets []float64) Targets {
	if loss.Targets() != objective.Reals {
		return Targets{Values: b, Offsets: offsets}
	}
	if offsets != nil {
		b = floats.SubTo(make([]float64, len(b)), b, offsets)
	}
	if !d.Intercept {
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

// offset is 0 unless it costs digits, since only then does a copy of the matrix pay.
func (r columnRange) offset() float64 {
	if offset := offsetOf(r.low, r.high); 10*(r.high-r.low) < max(offset, -offset) {
		return offset
	}
	return 0
}

// removeColumnOffsets replaces the matrix by a copy if any column has an offset.
func (d *Data) removeColumnOffsets() {
	ranges := d.narrowColumns()
	// A column qualifies if every rank with rows names it.
	own, holders := []float64{}, []float64{float64(min(d.Rows, 1))}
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
		if offset := r.offset(); votes[j] == holders[0] && offset != 0 {
			if d.offsets == nil {
				d.offsets = make([]float64, d.Cols)
			}
			d.offsets[j] = offset
		}
	}
	switch {
	case d.offsets == nil:
	case d.Sparse != nil:
		shifted := *d.Sparse
		shifted.Values = make([]float64, len(shifted.Values))
		for k, j := range shifted.Indices {
			shifted.Values[k] = d.Sparse.Values[k] - d.offsets[j]
		}
		d.Sparse = &shifted
	default:
		shifted, row := dense.NewBuilder(d.Cols, d.Rows), make([]float64, d.Cols)
		for i := range d.Rows {
			d.Dense.Row(row, i)
			floats.Sub(row, d.offsets)
			_ = shifted.Append(row) // the differences are finite
		}
		d.Dense = shifted.Matrix()
	}
}

// narrowColumns returns the columns that have an offset among this rank's rows.
// For most matrices a few rows rule them all out.
func (d *Data) narrowColumns() (ranges []columnRange) {
	if d.Rows == 0 {
		return nil
	}
	const firstRows = 4 // which are compared before a column is listed
	first := make([]rowReader, min(firstRows, d.Rows))
	for i := range first {
		first[i] = d.rowReader(i)
	}
	count := d.Cols
	if d.Sparse != nil {
		count = len(first[0].columns)
	}
	candidates := first[0].columns
	for k := range count {
		r, kept := columnRange{int32(k), inf, -inf}, true
		if d.Sparse != nil {
			r.column = candidates[k]
		}
		for i := 0; kept && i < len(first); i++ {
			kept = r.take(first[i].at(r.column))
		}
		if kept {
			ranges = append(ranges, r)
		}
	}
	for i := len(first); i < d.Rows && len(ranges) > 0; i++ {
		row, kept := d.rowReader(i), ranges[:0]
		for _, r := range ranges {
			if r.take(row.at(r.column)) {
				kept = append(kept, r)
			}
		}
		ranges = kept
	}
	return ranges
}

// rowReader gives a row's entries, for columns in increasing order.
type rowReader struct {
	dense   *dense.Matrix
	row     int
	columns []int32
	values  []float64
}

func (d *Data) rowReader(i int) rowReader {
	r := rowReader{dense: d.Dense, row: i}
	if d.Sparse != nil {
		r.columns, r.values = d.Sparse.Row(i)
	}
	return r
}

func (r *rowReader) at(column int32) float64 {
	if r.dense != nil {
		return r.dense.At(r.row, int(column))
	}
	for len(r.columns) > 0 && r.columns[0] < column {
		r.columns, r.values = r.columns[1:], r.values[1:]
	}
	if len(r.columns) == 0 || r.columns[0] > column {
		return 0
	}
	return r.values[0]
}

// take adds an entry, and reports whether the column may still have an offset.
func (r *columnRange) take(v float64) bool {
	if v < r.low {
		r.low = v
	}
	if v > r.high {
		r.high = v
	}
	return r.offset() != 0
}
