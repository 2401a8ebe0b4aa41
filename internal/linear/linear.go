// Package linear applies the fits of a model to rows, one row at a time, so that
// memory does not grow with rows times fits.
package linear

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/stream"
)

// A Fit is an intercept, and coefficients at increasing columns.
type Fit struct {
	Intercept float64
	Indices   []int
	Values    []float64
}

// A Map holds several fits by column, so that an entry meets only the fits that use it.
type Map struct {
	intercepts []float64
	// columns lists those in use, where they are too few of all for starts to
	// have a place for each. Otherwise it is nil.
	columns []int
	starts  []int // of each column's terms
	terms   []term
	// only is the whole x of a lone fit, which is faster to look up, or nil.
	only []float64
}

type term struct {
	fit   int
	value float64
}

// New returns the Map of some fits.
func New(fits []Fit) *Map {
	m, count, width := &Map{}, 0, 0
	for _, f := range fits {
		if m.intercepts, count = append(m.intercepts, f.Intercept), count+len(f.Indices); len(f.Indices) > 0 {
			width = max(width, f.Indices[len(f.Indices)-1]+1)
		}
	}
	const freePlaces, placesForEach = 1 << 20, 16
	if width > freePlaces+placesForEach*count {
		for _, f := range fits {
			m.columns = append(m.columns, f.Indices...)
		}
		slices.Sort(m.columns)
		m.columns = slices.Compact(m.columns)
		width = len(m.columns)
	}
	// Filling moves each start to the next, so they are counted two places on.
	m.starts, m.terms = make([]int, width+2), make([]term, count)
	for _, f := range fits {
		for _, j := range f.Indices {
			m.starts[m.place(j)+2]++
		}
	}
	for at := range width {
		m.starts[at+2] += m.starts[at+1]
	}
	for k, f := range fits {
		for at, j := range f.Indices {
			next := &m.starts[m.place(j)+1]
			m.terms[*next] = term{k, f.Values[at]}
			*next++
		}
	}
	if m.starts = m.starts[:width+1]; len(fits) == 1 && m.columns == nil {
		m.only = make([]float64, width)
		for at, j := range fits[0].Indices {
			m.only[j] = fits[0].Values[at]
		}
	}
	return m
}

// place is past the starts for a column that is not listed.
func (m *Map) place(column int) int {
	if m.columns == nil {
		return column
	}
	if at, found := slices.BinarySearch(m.columns, column); found {
		return at
	}
	return len(m.columns)
}

func (m *Map) add(z []float64, place int, v float64) {
	if place < len(m.starts)-1 {
		for _, t := range m.terms[m.starts[place]:m.starts[place+1]] {
			z[t.fit] += v * t.value
		}
	}
}

// NotFinite is the error for a row, from 0, whose value overflows.
type NotFinite struct{ Row int }

func (e *NotFinite) Error() string {
	return fmt.Sprintf("row %d: the prediction is not finite", e.Row+1)
}

// Each visits aᵢ·x + c + offset for each row in order, with a value for each fit.
// There are no offsets, one for each row, or one for each row and fit.
func (m *Map) Each(a mat.Matrix, offset []float64, visit func(row int, z []float64)) error {
	rows, _ := a.Dims()
	z := make([]float64, len(m.intercepts))
	var multiply func(z []float64, row int)
	if stored, ok := a.(*stream.Matrix); ok {
		all, err := m.multiplyStored(stored)
		if err != nil {
			return err
		}
		multiply = func(z []float64, row int) { copy(z, all[row*len(z):]) }
	} else {
		multiply = m.multiplier(a)
	}
	if offset != nil && len(offset) != rows && len(offset) != rows*len(z) {
		return fmt.Errorf("there are %d offsets for %d rows", len(offset), rows)
	}
	for i := range rows {
		clear(z)
		multiply(z, i)
		if floats.Add(z, m.intercepts); len(offset) == rows {
			floats.AddConst(offset[i], z)
		} else if offset != nil {
			floats.Add(z, offset[i*len(z):][:len(z)])
		}
		for _, v := range z {
			if !(math.Abs(v) <= math.MaxFloat64) {
				return &NotFinite{i}
			}
		}
		visit(i, z)
	}
	return nil
}

// multiplyStored returns the products of all rows, from the columns that are used.
func (m *Map) multiplyStored(a *stream.Matrix) ([]float64, error) {
	rows, cols := a.Dims()
	var used []int32
	for j := range cols {
		if at := m.place(j); at < len(m.starts)-1 && m.starts[at] < m.starts[at+1] {
			used = append(used, int32(j))
		}
	}
	width := len(m.intercepts)
	z := make([]float64, rows*width)
	return z, a.Select(used).EachBand(func(first int, band *csr.Matrix) error {
		for i := range band.Rows {
			columns, values := band.Row(i)
			for k, own := range columns {
				m.add(z[(first+i)*width:][:width], m.place(int(used[own])), values[k])
			}
		}
		return nil
	})
}

// multiplier returns what adds a row's products to z.
func (m *Map) multiplier(a mat.Matrix) func(z []float64, row int) {
	rows, cols := a.Dims()
	sparse, isCSR := a.(*csr.Matrix)
	if entries, visits := a.(mat.NonZeroDoer); visits && !isCSR {
		sparse = byRows(entries, rows, cols)
	}
	if x := m.only; sparse != nil && x != nil {
		return func(z []float64, row int) {
			columns, values := sparse.Row(row)
			sum := 0.0
			for k, j := range columns {
				if int(j) < len(x) {
					sum += values[k] * x[j]
				}
			}
			z[0] += sum
		}
	}
	if sparse != nil {
		return func(z []float64, row int) {
			columns, values := sparse.Row(row)
			for k, j := range columns {
				m.add(z, m.place(int(j)), values[k])
			}
		}
	}
	var used [][2]int // a place and its column
	for at := range len(m.starts) - 1 {
		j := at
		if m.columns != nil {
			j = m.columns[at]
		}
		if j < cols && m.starts[at] < m.starts[at+1] {
			used = append(used, [2]int{at, j})
		}
	}
	return func(z []float64, row int) {
		for _, u := range used {
			m.add(z, u[0], a.At(row, u[1]))
		}
	}
}

// byRows groups entries that come in any order.
func byRows(entries mat.NonZeroDoer, rows, cols int) *csr.Matrix {
	next := make([]int64, rows+2)
	entries.DoNonZero(func(i, _ int, _ float64) { next[i+2]++ })
	for i := range rows {
		next[i+2] += next[i+1]
	}
	a := &csr.Matrix{Rows: rows, Cols: cols, Offsets: next[:rows+1], Indices: make([]int32, next[rows+1]), Values: make([]float64, next[rows+1])}
	entries.DoNonZero(func(i, j int, v float64) {
		a.Indices[next[i+1]], a.Values[next[i+1]] = int32(min(j, math.MaxInt32)), v
		next[i+1]++
	})
	return a
}
