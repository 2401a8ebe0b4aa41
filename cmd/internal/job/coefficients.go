package job

import (
	"io"
	"math"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/errortable"
	"github.com/gpusolve/gpusolve/solver"
)

// writeCoefficients writes a line for each column, with a value for each fit, and any standard error.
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
		in := o.Fits[0].Inference
		if in != nil {
			out.text("std_error")
			out.text("z")
			out.text("p")
		}
		if out.endRow(); j.Problem.Intercept {
			out.text(errortable.Intercept)
			for _, c := range intercepts {
				out.number(c)
			}
			if in != nil {
				writeError(&out, solver.Estimate{Value: intercepts[0], StdError: in.Intercept})
			}
			out.endRow()
		}
		for column := range j.rows.Cols {
			out.text(o.ColumnName(column))
			for k := range headings {
				out.number(x.At(column, k))
			}
			if in != nil {
				writeError(&out, solver.Estimate{Value: x.At(column, 0), StdError: in.X[column]})
			}
			out.endRow()
		}
		return out.err
	})
}

// writeError leaves the cells empty where there is none.
func writeError(out *rowWriter, e solver.Estimate) {
	for _, v := range []float64{e.StdError, e.Z(), e.P()} {
		if math.IsNaN(v) {
			out.text("")
		} else {
			out.number(v)
		}
	}
}
