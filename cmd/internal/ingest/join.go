package ingest

import (
	"fmt"

	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/memory"
)

// place finds this rank's pieces among all rows, and within their files.
func (rows *Rows) place(all []facts, first int, parts []*dataset.Data) {
	sum := func(some []facts) (n int) {
		for _, f := range some {
			n += f.Rows
		}
		return n
	}
	rows.First = sum(all[:first])
	for k, d := range parts {
		own := all[first+k]
		file := all[first+k-own.Piece.Part:][:own.Piece.Parts]
		span := Span{Path: own.Piece.Path, First: sum(file[:own.Piece.Part]), Count: own.Rows, Total: sum(file)}
		if d.Format.IsTable() {
			// The copy lets go of the matrix, and still knows its lines.
			lines := *d
			lines.A, lines.B, lines.Weights, lines.Offset, lines.Folds, lines.Kept = nil, nil, nil, nil, nil, nil
			lines.Event, lines.Start, lines.Strata = nil, nil, nil
			span.table = &lines
		}
		rows.Spans = append(rows.Spans, span)
	}
}

// join stacks the pieces, and lets go of each once it is copied.
func (rows *Rows) join(parts []*dataset.Data, cols int) error {
	if rows.B != nil {
		rows.BSpans = rows.Spans
	}
	rows.Cols = cols
	entries, above := 0, 0
	for k, d := range parts {
		rows.joinColumns(d, above)
		count, _ := d.Matrix().Dims()
		if above, rows.Count = above+rows.Spans[k].Count, rows.Count+count; count == 0 {
			continue
		}
		if err := d.Settle(rows.IndexBase, cols); err != nil {
			return named(rows.Spans[k].Path, err)
		}
		if len(parts) == 1 {
			rows.A, rows.B = d.Matrix(), d.B
			return nil
		}
		entries += d.A.NNZ()
	}
	if err := memory.RequireWhole(fmt.Sprintf("joining %d shards", len(parts)), 12*float64(entries)+16*float64(rows.Count)); err != nil {
		return err
	}
	if rows.B != nil {
		rows.B = make([]float64, 0, rows.Count)
	}
	a := &csr.Matrix{Cols: cols, Offsets: make([]int64, 1, rows.Count+1), Indices: make([]int32, 0, entries), Values: make([]float64, 0, entries)}
	for k, d := range parts {
		for _, end := range d.A.Offsets[1:] {
			a.Offsets = append(a.Offsets, int64(len(a.Indices))+end)
		}
		a.Indices, a.Values = append(a.Indices, d.A.Indices...), append(a.Values, d.A.Values...)
		a.Rows, rows.B, parts[k] = a.Rows+d.A.Rows, append(rows.B, d.B...), nil
	}
	rows.A = a
	return nil
}

// joinColumns adds what a piece of a table has beside A and B.
func (rows *Rows) joinColumns(d *dataset.Data, above int) {
	rows.Weights, rows.Offset, rows.Folds = append(rows.Weights, d.Weights...), append(rows.Offset, d.Offset...), append(rows.Folds, d.Folds...)
	rows.Event, rows.Start, rows.Strata = append(rows.Event, d.Event...), append(rows.Start, d.Start...), append(rows.Strata, d.Strata...)
	for _, row := range d.Omitted {
		rows.Omitted = append(rows.Omitted, above+row)
	}
}

// FileRow returns the place of a row of A among this rank's rows of the files.
func (rows *Rows) FileRow(row int) int { return fileRow(rows.Omitted, row) }

func fileRow(omitted []int, row int) int {
	for _, i := range omitted {
		if i <= row {
			row++
		}
	}
	return row
}

// withoutOmitted keeps, of so many values for each row of the files, those for A's.
func withoutOmitted(omitted []int, values []float64, width int) []float64 {
	kept := values[:0]
	for i := range len(values) / width {
		if len(omitted) > 0 && omitted[0] == i {
			omitted = omitted[1:]
		} else {
			kept = append(kept, values[i*width:][:width]...)
		}
	}
	return kept
}
