package job

import (
	"fmt"
	"io"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
)

// ColumnName names a column of the matrix.
func (o *Outcome) ColumnName(j int) string {
	if j < len(o.ColumnNames) && o.ColumnNames[j] != "" {
		return o.ColumnNames[j]
	}
	return fmt.Sprint("column ", j+o.indexBase)
}

// writeCoefficients writes a line for each column, and a value for each fit.
func (j *job) writeCoefficients(path string, o *Outcome) error {
	headings, x, intercepts := o.Headings(), o.matrix(), interceptsOf(o.Whole())
	if headings == nil {
		headings = []string{"value"}
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		out := rowWriter{w: w}
		out.text("name")
		for _, heading := range headings {
			out.text(heading)
		}
		if out.endRow(); j.Problem.Intercept {
			out.text("(intercept)")
			for _, c := range intercepts {
				out.number(c)
			}
			out.endRow()
		}
		for column := range j.rows.Cols {
			out.text(o.ColumnName(column))
			for k := range headings {
				out.number(x.At(column, k))
			}
			out.endRow()
		}
		return out.err
	})
}
