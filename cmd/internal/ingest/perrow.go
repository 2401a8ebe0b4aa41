package ingest

import (
	"context"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/dataset"
)

// spanIn places this rank's rows in a file that has those of all ranks.
func (rows *Rows) spanIn(path string) Span {
	return Span{Path: path, First: rows.First, Count: rows.Count + len(rows.Omitted), Total: rows.Total}
}

func (s Span) checkLength(values int) error {
	if values != s.Total {
		return fmt.Errorf("%s: the wrong length: %d values for %d rows", s.Path, values, s.Total)
	}
	return nil
}

func (s Span) checkShape(v dataset.Vectors) error {
	if v.Cols > 1 && v.Rows != s.Total {
		return fmt.Errorf("%s: expected a vector, or a matrix of %d rows, and found a %d × %d matrix", s.Path, s.Total, v.Rows, v.Cols)
	}
	return s.checkLength(v.Rows)
}

// cut keeps the span's rows, of so many values each.
func (s Span) cut(values []float64, width int) []float64 {
	if s.Count == s.Total {
		return values
	}
	return append([]float64{}, values[s.First*width:][:s.Count*width]...)
}

func (r *Reader) readSpan(ctx context.Context, s Span) ([]float64, error) {
	v, err := dataset.ReadVector(ctx, s.Path, r.OptionsFor(s.Path))
	if err == nil {
		err = s.checkLength(len(v.Values))
	}
	if err != nil {
		return nil, err
	}
	return s.cut(v.Values, 1), nil
}

// PerRow reads a file with a value for each row of all ranks, and returns this rank's.
func (r *Reader) PerRow(ctx context.Context, rows *Rows, path string) ([]float64, []Span, error) {
	if r.Image != [2]int{} {
		v, spans, err := r.SeveralPerRow(ctx, rows, path)
		return v.Values, spans, err
	}
	span := rows.spanIn(path)
	values, err := Together(ctx, r.Team, func(ctx context.Context) ([]float64, error) { return r.readSpan(ctx, span) })
	return withoutOmitted(rows.Omitted, values, 1), []Span{span}, err
}

// SeveralPerRow is PerRow for a file that may have several columns.
func (r *Reader) SeveralPerRow(ctx context.Context, rows *Rows, path string) (dataset.Vectors, []Span, error) {
	span := rows.spanIn(path)
	v, err := Together(ctx, r.Team, func(ctx context.Context) (dataset.Vectors, error) {
		v, err := r.readVectors(ctx, path)
		if err != nil {
			return v, err
		}
		if v.Rows == 1 && span.Total > 1 { // a vector may lie either way
			v.Rows, v.Cols = v.Cols, 1
		}
		return v, span.checkShape(v)
	})
	if err != nil {
		return v, nil, err
	}
	v.Values, v.Rows = withoutOmitted(rows.Omitted, span.cut(v.Values, v.Cols), v.Cols), rows.Count
	return v, []Span{span}, nil
}

// LabelPerRow is PerRow for labels, which it numbers alike on all ranks, and lists in names. The label −1 stays −1.
func (r *Reader) LabelPerRow(ctx context.Context, rows *Rows, path string, names *[]string) ([]float64, []Span, error) {
	span := rows.spanIn(path)
	values, err := Together(ctx, r.Team, func(ctx context.Context) ([]float64, error) {
		labels, err := dataset.ReadLabels(ctx, path, span.Total, r.OptionsFor(path))
		if err == nil {
			err = span.checkLength(len(labels))
		}
		if err != nil {
			return nil, err
		}
		distinct, numbers := slices.Compact(slices.Sorted(slices.Values(labels))), make([]float64, span.Count)
		for i := range numbers {
			place, _ := slices.BinarySearch(distinct, labels[span.First+i])
			if numbers[i] = float64(place); distinct[place] == "-1" {
				numbers[i] = -1
			}
		}
		*names = slices.Clone(distinct)
		return numbers, nil
	})
	return withoutOmitted(rows.Omitted, values, 1), []Span{span}, err
}
