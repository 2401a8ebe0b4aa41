package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/internal/shard"
	"github.com/gpusolve/gpusolve/solver"
)

// explain puts a solver's error in terms of the user's files and flags. Under
// MPI the rank that knows most about it speaks.
func (j *job) explain(ctx context.Context, err error) error {
	if column, ok := errors.AsType[*colname.Error](err); ok { // which every rank has
		return fmt.Errorf("%s: %s %s", ingest.Name(j.Data), j.columnName(column.Index), column.Cause)
	}
	fault, isData := errors.AsType[*solver.DataError](err)
	located := isData && fault.Index >= 0
	votes := ingest.Vote(j.Group, isData, located)
	if !votes[0] {
		return err
	}
	var own error
	if isData && located == votes[1] {
		own = fmt.Errorf("%s: %s", j.place(ctx, fault), strings.Replace(fault.Cause, "with multiclass", "with -multiclass", 1))
	}
	return shard.FirstError(j.Group, own)
}

func (j *job) columnName(index int) string {
	if names := j.rows.ColumnNames; names != nil && names[index] != "" {
		return fmt.Sprintf("the column %.40q", names[index])
	}
	return fmt.Sprintf("column %d", index+j.rows.IndexBase)
}

func (j *job) place(ctx context.Context, fault *solver.DataError) string {
	perRow := func(spans []ingest.Span, otherwise string) string {
		if fault.Index < 0 || spans == nil {
			return otherwise
		}
		return ingest.Place(ctx, spans, j.rows.FileRow(fault.Index), "row")
	}
	entries := j.rows.Cols
	if c := j.Problem.Constraints.C; c != nil && strings.HasPrefix(fault.Field, "Constraints") {
		entries, _ = c.Dims()
	}
	perColumn := func(path, otherwise string) string {
		if path == "" {
			return otherwise
		}
		if fault.Index < 0 {
			return path
		}
		return ingest.Place(ctx, []ingest.Span{{Path: path, Count: entries, Total: entries}}, fault.Index, "entry")
	}
	if strings.HasPrefix(fault.Field, "Validation") {
		return j.apart.place(j.Validation, fault)
	}
	if fault.Field == "B" && fault.Index > 0 { // which counts the targets of all outputs
		fault = &solver.DataError{Field: "B", Index: fault.Index / max(j.Problem.Outputs, 1)}
	}
	switch fault.Field {
	case "B":
		return perRow(j.rows.BSpans, j.targetsName())
	case "Weights":
		return perRow(j.spans["Weights"], cmp.Or(j.Weights, ingest.Name(j.Data)+": -weights-column"))
	case "Offset":
		return perRow(j.spans["Offset"], cmp.Or(j.Offset, ingest.Name(j.Data)+": the offsets"))
	case "Folds":
		return perRow(j.spans["Folds"], cmp.Or(j.FoldFile, ingest.Name(j.Data)+": -fold-column"))
	case "Survival.Event", "Survival.Start", "Survival.Strata":
		return perRow(j.spans[fault.Field], ingest.Name(j.Data))
	case "Penalty.Weights":
		return perColumn(j.PenaltyWeights, "-penalty-weights")
	case "Penalty.Groups":
		return perColumn(j.Groups, "-groups")
	case "Penalty.Lower":
		return perColumn(j.Lower, perColumn(j.Upper, "-lower"))
	case "Penalty.Upper":
		return perColumn(j.Upper, "-upper")
	case "Constraints.Lower":
		return perColumn(j.ConstraintsLower, perColumn(j.ConstraintsUpper, "-constraints-lower"))
	case "Constraints.Upper":
		return perColumn(j.ConstraintsUpper, "-constraints-upper")
	case "Constraints.C":
		return j.Constraints
	case "Penalty.Differences", "Penalty.Differences.Matrix":
		return cmp.Or(j.Differences, "-tv-shape")
	}
	return perColumn(j.X0, "-x0")
}

func (j *job) targetsName() string {
	switch spans := j.rows.BSpans; {
	case spans == nil:
		return ingest.Name(j.Data) + ": b = A·1"
	case len(spans) == 1 && spans[0].Total == j.rows.Total:
		return ingest.Name(spans[0].Path)
	}
	return j.Data
}
