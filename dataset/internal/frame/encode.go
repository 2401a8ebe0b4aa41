package frame

import (
	"math"
	"slices"
	"sync"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/spelling"
	"github.com/gpusolve/gpusolve/table"
)

// wordFor returns a cell of a category as a word.
func (c *Field) wordFor(cell float64) float64 {
	if math.IsNaN(cell) {
		return cell
	}
	if c.Words == nil {
		c.Words = &Dictionary{}
	}
	var buffer [32]byte
	code := c.Words.Add(spelling.AppendNumber(buffer[:0], cell))
	if code == len(c.meanings) {
		c.meanings = append(c.meanings, cell)
	}
	return WordCell(code)
}

// promote turns the numbers in some fields into words. Those are fields whose
// first text came after the reader had taken them for numbers.
func (f *Frame) promote(fields []int) error {
	var features []int32
	for _, j := range fields {
		c := &f.Fields[j]
		if c.Role == Feature {
			features = append(features, int32(j))
		}
		for i, cell := range c.Vector {
			c.Vector[i] = c.wordFor(cell)
		}
	}
	if features == nil {
		return nil
	}
	// Zeros were not stored, and now need room.
	old := f.Cells
	room := old.NNZ() + old.Rows*len(features)
	if err := memory.RequireWhole("turning numbers into levels", 12*float64(room)+8*float64(old.Rows)); err != nil {
		return &Error{f.Source, err}
	}
	a := &csr.Matrix{Rows: old.Rows, Cols: old.Cols, Offsets: make([]int64, 1, old.Rows+1), Indices: make([]int32, 0, room), Values: make([]float64, 0, room)}
	for i := range old.Rows {
		columns, cells := old.Row(i)
		for _, j := range features {
			at, stored := slices.BinarySearch(columns, j)
			cell, next := 0.0, at
			if stored {
				cell, next = cells[at], at+1
			}
			a.Indices = append(append(a.Indices, columns[:at]...), j)
			a.Values = append(append(a.Values, cells[:at]...), f.Fields[j].wordFor(cell))
			columns, cells = columns[next:], cells[next:]
		}
		a.Indices, a.Values = append(a.Indices, columns...), append(a.Values, cells...)
		a.Offsets = append(a.Offsets, int64(a.NNZ()))
	}
	f.Cells = a
	return nil
}

// omit removes the marked rows. It is called once.
func (f *Frame) omit(marked []bool) {
	if !slices.Contains(marked, true) {
		return
	}
	a, kept, end := f.Cells, 0, int64(0)
	for i, from := 0, int64(0); i < a.Rows; i++ {
		to := a.Offsets[i+1]
		if marked[i] {
			f.Omitted = append(f.Omitted, i)
		} else {
			copy(a.Indices[end:], a.Indices[from:to])
			end += int64(copy(a.Values[end:], a.Values[from:to]))
			for _, c := range f.Fields[a.Cols:] {
				c.Vector[kept] = c.Vector[i]
			}
			kept++
			a.Offsets[kept] = end
		}
		from = to
	}
	f.Truncate(kept)
}

// Truncate keeps the first rows.
func (f *Frame) Truncate(rows int) {
	a := f.Cells
	f.shortened = f.shortened || rows < a.Rows
	a.Rows, a.Offsets, a.Indices, a.Values = rows, a.Offsets[:rows+1], a.Indices[:a.Offsets[rows]], a.Values[:a.Offsets[rows]]
	for j := a.Cols; j < len(f.Fields); j++ {
		f.Fields[j].Vector = f.Fields[j].Vector[:rows]
	}
}

// A destination says where a field goes. It serves all frames of a table.
type destination struct {
	*table.Column       // nil if the field is left out
	first         int32 // its first column in the matrix
	levels        *spelling.LevelIndex
}

func newDestination(c *table.Column, first int) destination {
	d := destination{Column: c, first: int32(first)}
	if len(c.Levels) > 0 {
		d.levels = spelling.NewLevelIndex(c.Levels)
	}
	return d
}

// An entry is what a word becomes. A value of 0 is not stored.
type entry struct {
	column int32
	value  float64
}

// entries translates each word of a feature.
func (d destination) entries(c *Field) []entry {
	if d.Column == nil {
		return nil
	}
	entries := make([]entry, c.Words.Len())
	for code := range entries {
		switch v := c.meanings[code]; {
		case d.levels != nil:
			if k := findWord(d.levels, c, code); k >= 0 {
				entries[code] = entry{d.first + k, 1}
			}
		case !math.IsInf(v, 0):
			entries[code] = entry{d.first, v}
		case d.Mean != nil:
			entries[code] = entry{d.first, *d.Mean}
		}
	}
	return entries
}

// encodeVector leaves NaN where there is no value, and −1 for an unknown label.
func (d destination) encodeVector(c *Field) {
	values := slices.Clone(c.meanings)
	for code, v := range values {
		switch {
		case c.Role == Fold && v == -1: // which marks the rows that are never held out
		case d.levels != nil && v != meansMissing:
			values[code] = float64(findWord(d.levels, c, code))
		case math.IsInf(v, 0):
			values[code] = math.NaN()
		}
	}
	for i, cell := range c.Vector {
		if code, isWord := Code(cell); isWord {
			c.Vector[i] = values[code]
		}
	}
}

// encode turns the cells into a matrix with so many columns, in place, and
// returns it. Each field has a destination.
func (f *Frame) encode(to []destination, cols int) *csr.Matrix {
	a := *f.Cells
	entries, columns, same := make([][]entry, a.Cols), make([]int32, a.Cols), true
	keepsAll := true
	for j := range f.Fields {
		c := &f.Fields[j]
		if c.Role != Feature {
			to[j].encodeVector(c)
			continue
		}
		if entries[j], columns[j] = to[j].entries(c), to[j].first; to[j].Column == nil {
			columns[j] = -1
		}
		same = same && c.Words == nil && int(columns[j]) == j
		keepsAll = keepsAll && columns[j] >= 0 && !slices.ContainsFunc(entries[j], func(e entry) bool { return e.value == 0 })
	}
	if a.Cols = cols; same {
		return &a
	}
	if keepsAll {
		f.translate(entries, columns)
		return &a
	}
	var k, end int64
	for i := range a.Rows {
		for ; k < a.Offsets[i+1]; k++ {
			j := a.Indices[k]
			e := entry{columns[j], a.Values[k]}
			if e.column < 0 {
				continue
			}
			if code, isWord := Code(e.value); isWord {
				e = entries[j][code]
			}
			if e.value != 0 {
				a.Indices[end], a.Values[end] = e.column, e.value
				end++
			}
		}
		a.Offsets[i+1] = end
	}
	a.Indices, a.Values = a.Indices[:end], a.Values[:end]
	return &a
}

// translate encodes cells of which none is dropped. Each stays in its place, so
// threads can share them.
func (f *Frame) translate(entries [][]entry, columns []int32) {
	const grain = 1 << 16
	var running sync.WaitGroup
	parts := max(1, min(f.Threads, f.Cells.NNZ()/grain))
	for part := range parts {
		from, to := parallel.Span(f.Cells.NNZ(), part, parts)
		indices, values := f.Cells.Indices[from:to], f.Cells.Values[from:to]
		running.Go(func() {
			for k, j := range indices {
				if code, isWord := Code(values[k]); isWord {
					indices[k], values[k] = entries[j][code].column, entries[j][code].value
				} else {
					indices[k] = columns[j]
				}
			}
		})
	}
	running.Wait()
}

// findWord returns the place of the level that a field's word names, or −1.
func findWord(levels *spelling.LevelIndex, c *Field, code int) int32 {
	if c.meanings[code] == meansMissing {
		return levels.Find("")
	}
	return levels.FindCell(c.Words.Word(code))
}
