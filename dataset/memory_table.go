package dataset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset/internal/frame"
	"github.com/gpusolve/gpusolve/dataset/internal/tabletext"
	"github.com/gpusolve/gpusolve/internal/hugepage"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/parallel"
	"github.com/gpusolve/gpusolve/internal/spelling"
)

// A Column is one of a table in memory. It has either Numbers or Codes.
type Column struct {
	Name string
	// Numbers has NaN for a missing cell.
	Numbers []float64
	// Codes has each cell's place among the Words, or −1 if it is missing.
	Codes []int32
	Words []string
	// Text declares that the Words are text even where they look like numbers or missing
	// values. Category declares a feature a category, whatever it holds.
	Text, Category bool
}

// ReadColumns encodes a table in memory, by the rules for a Parquet file that declares the
// same types. The name appears in errors. It takes no Keep, Skip or Parts, and leaves the columns alone.
func ReadColumns(ctx context.Context, name string, columns []Column, options Options) (*Data, error) {
	in := &input{Options: options, ctx: ctx, name: name, format: Parquet}
	d, err := in.readColumns(columns)
	if fault, ok := errors.AsType[*frame.Error](err); ok {
		err = fault.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, byRow(err))
	}
	return d, nil
}

func (c *Column) rows() int { return len(c.Numbers) + len(c.Codes) }

func (in *input) readColumns(columns []Column) (*Data, error) {
	if err := in.complete(); err != nil {
		return nil, err
	}
	if len(columns) == 0 || in.Table.Keep != nil || in.Table.Skip > 0 || in.Parts > 1 {
		return nil, errors.New("a table in memory needs columns, and takes no Keep, Skip or Parts")
	}
	if s := in.Table.Schema; s != nil {
		if err := checkSchema(s); err != nil {
			return nil, err
		}
	}
	t, rows := &tableLayout{delimiter: ',', width: len(columns)}, columns[0].rows()
	for _, c := range columns {
		if c.rows() != rows || len(c.Numbers) > 0 && len(c.Codes) > 0 {
			return nil, fmt.Errorf("the column %.40q has %d cells, and the first has %d", c.Name, c.rows(), rows)
		}
		t.names, t.declared = append(t.names, c.Name), append(t.declared, declaration{text: c.Text, category: c.Category})
	}
	chosen, err := t.choose(&in.Options)
	if err != nil {
		return nil, err
	}
	f := in.newCSVFile(chosen)
	if err := memory.Require("the table's matrix", 12*float64(rows)*float64(f.features)); err != nil {
		return nil, err
	}
	pool := parallel.New(in.Threads)
	defer pool.Close()
	cells, faults := make([]columnCells, len(f.fields)), make([]error, len(f.fields))
	inSpans(pool, len(cells), rows, func(from, to int) {
		for k := from; k < to; k++ {
			j := f.fields[k].Position - 1
			cells[k], faults[k] = cellsOf(&columns[j], &f.frame.Fields[k], f.cells[j].asText, &f.frame.Markers)
		}
	})
	if err := errors.Join(append(faults, in.ctx.Err())...); err != nil {
		return nil, err
	}
	f.frame.Runs.Add(0, 1)
	f.given = gatherRows(pool, cells[:f.features], rows)
	for k := f.features; k < len(cells); k++ {
		vector := make([]float64, rows)
		for i := range vector {
			vector[i] = cells[k].at(i)
		}
		f.frame.Fields[k].Vector = vector
	}
	return f.finish()
}

// columnCells gives a column's cells as a frame holds them. They are its numbers, or else words by their codes + 1.
type columnCells struct {
	numbers, words []float64
	codes          []int32
}

func (c *columnCells) at(i int) float64 {
	if c.codes != nil {
		return c.words[c.codes[i]+1]
	}
	return c.numbers[i]
}

// cellsOf also describes them in their field.
func cellsOf(c *Column, field *frame.Field, asText bool, markers *spelling.Markers) (columnCells, error) {
	if c.Codes == nil {
		return numberCells(c.Numbers, field, asText, markers), nil
	}
	uses := make([]int, len(c.Words)+1)
	for i, code := range c.Codes {
		if code < -1 || int(code) >= len(c.Words) {
			return columnCells{}, fmt.Errorf("row %d: %s has the code %d, and only %d words", i+1, field.Heading, code, len(c.Words))
		}
		uses[code+1]++
	}
	cells := columnCells{codes: c.Codes, words: make([]float64, len(uses))}
	field.Words, field.Sum = &frame.Dictionary{}, math.NaN()
	var quoted []byte
	for k, word := range slices.Concat([]string{""}, c.Words) {
		if uses[k] > 0 {
			quoted = tabletext.AppendText(quoted[:0], word)
			cells.words[k] = frame.WordCell(field.Words.AddMany(bytes.TrimSpace(quoted[1:len(quoted)-1]), uses[k]))
		}
	}
	return cells, nil
}

// numberCells copies the numbers only if some become words.
func numberCells(numbers []float64, field *frame.Field, asText bool, markers *spelling.Markers) columnCells {
	cells, word := columnCells{numbers: numbers}, make([]byte, 0, 32)
	for i, v := range numbers {
		if v-v != 0 || asText || markers.Numbers != nil && slices.Contains(markers.Numbers, v) {
			if field.Words == nil {
				field.Words, cells.numbers = &frame.Dictionary{}, slices.Clone(numbers)
			}
			if word = word[:0]; !math.IsNaN(v) {
				word = spelling.AppendNumber(word, v)
			}
			v = frame.WordCell(field.Words.Add(word))
			cells.numbers[i] = v
		}
		field.Extent.Add(v)
		field.Sum += v
	}
	return cells
}

// gatherRows leaves out the zeros.
func gatherRows(pool *parallel.Pool, cells []columnCells, rows int) *csr.Matrix {
	const block = 256 // rows, whose entries stay in a cache while each column adds to them
	a := &csr.Matrix{Rows: rows, Cols: len(cells), Offsets: make([]int64, rows+1)}
	inSpans(pool, rows, len(cells), func(from, to int) {
		for _, c := range cells {
			for i := from; i < to; i++ {
				if c.codes != nil || c.numbers[i] != 0 {
					a.Offsets[i+1]++
				}
			}
		}
	})
	for i := range rows {
		a.Offsets[i+1] += a.Offsets[i]
	}
	entries := int(a.Offsets[rows])
	a.Indices, a.Values = hugepage.Make[int32](entries, entries), hugepage.Make[float64](entries, entries)
	inSpans(pool, rows, len(cells), func(from, to int) {
		var places [block]int64
		for ; from < to; from += block {
			count := copy(places[:], a.Offsets[from:to])
			for j := range cells {
				for k, at := range places[:count] {
					if v := cells[j].at(from + k); v != 0 {
						a.Indices[at], a.Values[at], places[k] = int32(j), v, at+1
					}
				}
			}
		}
	})
	return a
}

type spans struct {
	n, parts int
	visit    func(from, to int)
}

func (s *spans) Do(part int) { s.visit(parallel.Share(s.n, part, s.parts)) }

// inSpans shares n things, of so many cells each, among threads.
func inSpans(pool *parallel.Pool, n, cells int, visit func(from, to int)) {
	const grain = 1 << 16
	s := &spans{n, max(1, min(n, pool.Parts(n*cells, grain))), visit}
	pool.Run(s.parts, s)
}
