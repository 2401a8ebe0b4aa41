package ingest

import (
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/stored"
)

// IsStored reports whether some files are one whose matrix can stay where it lies.
func IsStored(files []string) bool { return len(files) == 1 && stored.KindOf(files[0]) != stored.Other }

// OpenStored returns this rank's rows of such a file. The caller closes their Stored.
func (r *Reader) OpenStored(path string, options stored.Options) (*Rows, error) {
	t := &r.Options.Table
	given := []bool{t.Features != nil, t.Drop != nil, t.Categorical != nil, t.Numeric != nil, t.Weights != "", t.Offset != "", t.Exposure != "", t.Folds != "", t.NA != nil, t.Skip > 0,
		t.Event != "", t.Start != "", t.Strata != "", t.Baseline}
	if k := slices.Index(given, true); k >= 0 {
		flag := []string{"features", "drop", "categorical or -ordered", "numeric", "weights-column", "offset-column", "exposure-column", "fold-column", "na", "skip",
			"event-column", "start-column", "strata-column", "baseline"}[k]
		return nil, fmt.Errorf("%s: -%s is for reading a table, and this is none: give such flags to gpusolve pack", path, flag)
	}
	if options.Team, options.Target = r.Team, r.Options.Target; options.Target == "" && stored.KindOf(path) == stored.Genotypes {
		options.Target = r.CSVTarget
	}
	d, err := stored.Open(path, options)
	if err != nil {
		return nil, err
	}
	rows := &Rows{
		A: d.Matrix, Stored: d, B: d.B, OutputNames: d.OutputNames, First: d.First, Total: d.Matrix.Shape().Rows, NNZ: d.Nonzeros,
		Format: dataset.Format(d.Format), ColumnNames: d.ColumnNames, TargetName: d.TargetName, IndexBase: d.IndexBase,
		Schema: d.Schema, Weights: d.Weights, Offset: d.Offset, Folds: d.Folds, FoldNames: d.FoldNames, Notes: d.Notes,
		Event: d.Event, Start: d.Start, Strata: d.Strata,
	}
	rows.Count, rows.Cols = d.Matrix.Dims()
	rows.Spans = []Span{rows.spanIn(path)}
	rows.BSpans = rows.Spans
	for _, note := range d.Notes {
		r.Notice(path + ": " + note)
	}
	return rows, nil
}
