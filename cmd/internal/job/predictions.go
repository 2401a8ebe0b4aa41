package job

import (
	"io"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/table"
)

// Predictions is the answer to a PredictSpec.
type Predictions struct {
	Type string
	// Table has a row for each row of the data. It is NaN where there is no prediction.
	Table *mat.Dense
	// Scores is nil if the data have no targets.
	Scores   map[string]float64
	Notes    []string
	WriteErr error

	names  []string      // of Table's columns
	labels *table.Schema // nil unless Table holds text labels
	kept   []dataset.TextColumn
}

// restoreOmitted puts back the rows that have no prediction, so that the others
// stay in line with the data.
func (p *Predictions) restoreOmitted(omitted []int) {
	if len(omitted) == 0 {
		return
	}
	rows, cols := p.Table.Dims()
	all, next := mat.NewDense(rows+len(omitted), cols, nil), 0
	for i := range rows + len(omitted) {
		if len(omitted) == 0 || omitted[0] != i {
			all.SetRow(i, p.Table.RawRowView(next))
			next++
			continue
		}
		for k := range cols {
			all.Set(i, k, math.NaN())
		}
		omitted = omitted[1:]
	}
	p.Table = all
}

func (p *Predictions) save(path string) error {
	if formatOf(path, commaSeparated) != commaSeparated {
		return writeTable(path, p.Table, commaSeparated, "")
	}
	return atomicfile.Write(path, p.Write)
}

// Write writes a line for each row, and a header too if columns were kept.
func (p *Predictions) Write(w io.Writer) error {
	out := rowWriter{w: w}
	if p.kept != nil {
		for _, column := range p.kept {
			out.text(column.Name)
		}
		for _, name := range p.names {
			out.text(name)
		}
		out.endRow()
	}
	rows, _ := p.Table.Dims()
	for i := 0; i < rows && out.err == nil; i++ {
		for _, column := range p.kept {
			out.text(column.Cells[i])
		}
		for _, v := range p.Table.RawRowView(i) {
			if p.labels != nil {
				out.text(p.labels.Label(v))
			} else {
				out.number(v)
			}
		}
		out.endRow()
	}
	return out.err
}
