package job

import (
	"fmt"
	"io"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
)

// ColumnName names a column of the matrix.
func (o *Outcome) ColumnName(j int) string {
	if j < len(o.names) && o.names[j] != "" {
		return o.names[j]
	}
	return fmt.Sprint("column ", j+o.indexBase)
}

// writeCoefficients writes a line for each column, and a value for each fit.
func (j *job) writeCoefficients(path string, o *Outcome) error {
	headings := []string{"value"}
	if o.Multiclass != nil {
		headings = classNames(j.model(o))
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		out := rowWriter{w: w}
		out.text("name")
		for _, heading := range headings {
			out.text(heading)
		}
		if out.endRow(); j.Problem.Intercept {
			out.text("(intercept)")
			for k := range o.Fits {
				out.number(o.Fits[k].Intercept)
			}
			out.endRow()
		}
		for column := range o.Fits[0].X {
			out.text(o.ColumnName(column))
			for k := range o.Fits {
				out.number(o.Fits[k].X[column])
			}
			out.endRow()
		}
		return out.err
	})
}
