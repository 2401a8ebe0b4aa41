package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
)

func (v *invocation) predict(ctx context.Context, args []string) error {
	var (
		spec        job.PredictSpec
		cells       request.Cells
		json, quiet bool
	)
	f := flags.NewSet(predictUsage)
	f.Section("Prediction")
	f.File(&spec.Model, "model FILE", "a model written by solve, path or cv")
	f.OneOf(&spec.Type, "type NAME", "label (default for classifiers), probability, mean (default with a log link),\nrisk (default for cox), survival or value",
		job.Label, job.Probability, job.Mean, job.Risk, job.Survival, job.Value)
	f.Numbers(&spec.Times, flags.NotNegative, "times T,T,...", "for cox: predict the chance of outlasting each of these")
	f.File(&spec.Out, "out FILE", "a line for each row, or .mtx or .npy (default: standard output)")
	f.Columns(&spec.Read.Table.Keep, "keep A,B", "columns of a table to write before the predictions, under a header")
	printingFlags(f, &json, &quiet)
	sourceFlags(f, &spec.Source)
	genotypeFlags(f, &spec.Source)
	f.File(&spec.Offset, "offset FILE", "a number for each row, added to a·x + c (default: the model's own columns)")
	f.File(&spec.Weights, "weights FILE", "a weight for each row, in the scores")
	f.Threads(&spec.Read.Threads)
	tableFlags(f, &spec.Read.Table)
	cells.AddFlags(f)
	f.Text(&spec.Read.Table.Weights, "weights-column C", "the column that holds each row's weight, in the scores")
	offsetColumnFlags(f, &spec.Read.Table)
	survivalColumnFlags(f, &spec.Read.Table)
	limitFlags(f, &spec.Read.Limits)
	switch err := f.Parse(args, v.out); {
	case err != nil:
		return err
	case spec.Model == "" || spec.Data == "":
		return flags.Usagef("predict needs -model and -data")
	case spec.Weights != "" && spec.Read.Table.Weights != "":
		return flags.Usagef("-weights and -weights-column both give the weights: give one")
	case spec.Type == job.Survival && spec.Times == nil, spec.Times != nil && spec.Type != "" && spec.Type != job.Survival:
		return flags.Usagef("-type survival needs -times, which go with no other type")
	case v.Group.Size() > 1:
		return flags.Usagef("predict runs in one process: start it without mpirun, on each shard if need be")
	}
	if err := checkOffsetFlags(f.Given); err != nil {
		return err
	}
	if spec.Times != nil {
		spec.Type = job.Survival
	}
	spec.Read.Table.NA, spec.Read.Table.Skip = cells.NA, cells.Skip
	v.console.setQuiet(quiet)
	stdout := &clearing{invocation: v}
	lines := bufio.NewWriterSize(stdout, 1<<20)
	if !json {
		spec.Lines = lines
	}
	p, err := job.Predict(ctx, spec, v.Setting)
	// A short run that fails prints no predictions, and a long one ends with a whole line.
	if err == nil || stdout.used {
		_ = lines.Flush() // the output keeps its error for the last flush
	}
	if err != nil {
		return err
	}
	say := func(text string) { fmt.Fprintln(v.out, text) }
	switch {
	case json:
		result := map[string]any{"rows": p.Rows, "type": p.Type, "scores": p.Scores}
		if p.Notes != nil {
			result["notes"] = p.Notes
		}
		return errors.Join(p.WriteErr, printJSON(v.out, result))
	case spec.Out == "":
		say = v.Notice
	}
	say(fmt.Sprintf("%-18s%d", "rows", p.Rows))
	for _, name := range slices.Sorted(maps.Keys(p.Scores)) {
		say(fmt.Sprintf("%-18s%.6g", name, p.Scores[name]))
	}
	return p.WriteErr
}

// clearing writes to standard output once the line of progress is out of the way.
type clearing struct {
	*invocation
	used bool
}

func (c *clearing) Write(text []byte) (int, error) {
	c.console.clear()
	c.used = true
	n, _ := c.out.Write(text) // Flush gives its error
	return n, c.out.Flush()
}
