package ingest

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/effect"
)

// FindTargets fills B from the file rhs if one is named, and otherwise, where
// the data carry none, from the files beside them. It says which it used.
func (r *Reader) FindTargets(ctx context.Context, rows *Rows, rhs string) error {
	switch {
	case rhs != "":
		r.announceRHS(rhs, rows.B != nil)
		return r.readTargets(ctx, rows, rhs)
	case rows.B == nil:
		return r.readBeside(ctx, rows)
	case rows.Format == dataset.Bundle:
		r.Notice(fmt.Sprintf("b is read from %s in the bundle", rows.TargetName))
	}
	return nil
}

func (r *Reader) announceRHS(path string, replaces bool) {
	if replaces {
		r.Notice(fmt.Sprintf("b is read from %s, in place of the targets in the data", path))
	} else {
		r.Notice("b is read from " + path)
	}
}

func (r *Reader) readTargets(ctx context.Context, rows *Rows, path string) error {
	v, spans, err := r.SeveralPerRow(ctx, rows, path)
	if err == nil {
		r.setTargets(rows, path, v, spans)
	}
	return err
}

func (r *Reader) setTargets(rows *Rows, path string, v dataset.Vectors, spans []Span) {
	if rows.B, rows.BSpans, rows.OutputNames = v.Values, spans, outputNames(v); v.Cols > 1 {
		r.Notice(fmt.Sprintf("%s has %d columns, and each is an output: %s", path, v.Cols, colname.List(rows.OutputNames, 5)))
	}
}

// outputNames is nil for one output.
func outputNames(v dataset.Vectors) (names []string) {
	for k := 0; v.Cols > 1 && k < v.Cols; k++ {
		if k < len(v.Names) && v.Names[k] != "" {
			names = append(names, v.Names[k])
		} else {
			names = append(names, fmt.Sprint("output ", k+1))
		}
	}
	return names
}

var errNoneBeside = errors.New("other shards have a right-hand side beside them, and this one has none")

func (r *Reader) readBeside(ctx context.Context, rows *Rows) error {
	var spans []Span
	var missing error
	for _, s := range rows.Spans {
		if beside := Beside(s.Path); beside != "" {
			spans = append(spans, Span{Path: beside, First: s.First, Count: s.Count, Total: s.Total})
		} else if s.Total > 0 {
			missing = named(s.Path, errNoneBeside)
		}
	}
	if !Vote(r.Team, spans != nil)[0] {
		return nil
	}
	b, err := Together(ctx, r.Team, func(ctx context.Context) ([]float64, error) {
		b := []float64{}
		for _, s := range spans {
			values, err := r.readSpan(ctx, s)
			if err != nil {
				return nil, err
			}
			b = append(b, values...)
		}
		return b, missing
	})
	if err != nil {
		return err
	}
	if rows.B, rows.BSpans = withoutOmitted(rows.Omitted, b, 1), spans; len(spans) == 1 && spans[0].Total == rows.Total {
		r.Notice(fmt.Sprintf("b is read from %s, found beside the matrix", spans[0].Path))
	} else {
		r.Notice("b is read from the file beside each shard")
	}
	return nil
}

// Beside returns the right-hand side that lies beside a matrix, or "".
func Beside(path string) string {
	if path == Stdin {
		return ""
	}
	return dataset.FindRHS(path)
}

// RowSums returns A·1.
func (rows *Rows) RowSums() []float64 {
	b := make([]float64, rows.Count)
	effect.EachRow(rows.A, func(i int, _ []int32, values []float64) { b[i] += floats.Sum(values) })
	return b
}
