package job

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/solver"
)

// heldApart gathers the rows of -validation that have a target.
type heldApart struct {
	solver.Validation
	matrix csr.Matrix
	// places has each one's row in the files.
	places []int
}

// loadValidation reads those data as predict would for a model of the training data. Every rank reads them all.
func (j *job) loadValidation(ctx context.Context) error {
	if j.Validation == "" {
		return nil
	}
	files, err := ingest.Expand(j.Validation)
	if err == nil && (ingest.IsStored(files) || j.Validation == ingest.Stdin) {
		err = flags.Usagef("-validation is read whole by every process, so it takes no packed file, .bed or standard input")
	}
	if err != nil {
		return err
	}
	m := &model.Model{Columns: j.rows.Cols, ColumnNames: j.rows.ColumnNames, IndexBase: j.rows.IndexBase}
	if j.rows.Format.IsTable() {
		m.Target, m.Schema = j.rows.TargetName, j.rows.Schema
	}
	spec := PredictSpec{Source: Source{Data: j.Validation, RHS: j.ValidationRHS, Read: j.Read}}
	t := &spec.Read.Table
	t.Features, t.Drop, t.Categorical, t.Numeric, t.Folds, spec.Read.Target, spec.Read.KeepDense = nil, nil, nil, nil, "", "", false
	reader := spec.reader(m, j.Setting)
	for k := range reader.Options.Table.Schema.Features {
		reader.Options.Table.Schema.Features[k].Unused = false
	}
	j.apart = &heldApart{matrix: csr.Matrix{Cols: m.Columns, Offsets: []int64{0}}}
	_, _, err = reader.Each(ctx, j.Validation, files, ingest.PerRowFiles{RHS: j.ValidationRHS}, func(b *ingest.Batch) error {
		if err := cmp.Or(checkWidth(b, m.Columns), j.checkOutcomes(b)); err != nil {
			return fmt.Errorf("%s: %w", j.Validation, err)
		}
		j.apart.add(b)
		return nil
	})
	j.apart.A, j.Folds.Validation = &j.apart.matrix, &j.apart.Validation
	return err
}

func (j *job) checkOutcomes(b *ingest.Batch) error {
	v := &j.Problem.Survival
	switch {
	case b.B == nil:
		return fmt.Errorf("there are no targets to score by: give a file of them with -validation-rhs")
	case v.Event != nil && b.Event == nil, v.Start != nil && b.Start == nil, v.Strata != nil && b.Strata == nil:
		return fmt.Errorf("the training rows have events, start times or strata that these lack: give both as tables with the same columns")
	case slices.ContainsFunc(b.Strata, func(label float64) bool { return !(label >= 0) }):
		return fmt.Errorf("some row's stratum is missing, or is none of the training data's")
	}
	return nil
}

func (h *heldApart) add(b *ingest.Batch) {
	a := &h.matrix
	for i := range b.A.Rows {
		if slices.ContainsFunc(b.B[i*b.Targets:][:b.Targets], math.IsNaN) {
			continue
		}
		columns, values := b.A.Row(i)
		first := len(a.Indices)
		for k, column := range columns {
			if int(column) < a.Cols { // LIBSVM data may have more
				at, _ := slices.BinarySearch(a.Indices[first:], column) // and a table may have another order
				a.Indices, a.Values = slices.Insert(a.Indices, first+at, column), slices.Insert(a.Values, first+at, values[k])
			}
		}
		a.Rows, a.Offsets, h.places = a.Rows+1, append(a.Offsets, int64(len(a.Indices))), append(h.places, b.FileRow(i))
		take := func(to *[]float64, from []float64) {
			if width := len(from) / b.A.Rows; width > 0 {
				*to = append(*to, from[i*width:][:width]...)
			}
		}
		take(&h.B, b.B)
		take(&h.Weights, b.Weights)
		take(&h.Offset, b.Offset)
		take(&h.Survival.Event, b.Event)
		take(&h.Survival.Start, b.Start)
		take(&h.Survival.Strata, b.Strata)
	}
}

// place names the row of a fault in the Validation.
func (h *heldApart) place(name string, fault *solver.DataError) string {
	if fault.Index < 0 {
		return name
	}
	index := fault.Index
	if fault.Field == "Validation.B" {
		index /= len(h.B) / len(h.places)
	}
	return fmt.Sprintf("%s: data row %d", name, h.places[min(index, len(h.places)-1)]+1)
}
