package main

import (
	"context"
	"fmt"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
)

func (v *invocation) pack(ctx context.Context, args []string) error {
	var (
		spec        job.PackSpec
		cells       request.Cells
		json, quiet bool
	)
	f, t := flags.NewSet(packUsage), &spec.Read.Table
	f.Section("Packing")
	f.File(&spec.Out, "out FILE.gsm", "the packed file")
	f.Memory(&spec.Memory)
	f.Threads(&spec.Read.Threads)
	printingFlags(f, &json, &quiet)
	sourceFlags(f, &spec.Source)
	tableFlags(f, t)
	cells.AddFlags(f)
	columnFlags(f, t)
	limitFlags(f, &spec.Read.Limits)
	switch err := f.Parse(args, v.out); {
	case err != nil:
		return err
	case spec.Data == "" || spec.Out == "":
		return flags.Usagef("pack needs -data and -out")
	case v.Group.Size() > 1:
		return flags.Usagef("pack runs in one process: start it without mpirun")
	}
	t.NA, t.Numeric, t.Skip = cells.NA, cells.Numeric, cells.Skip
	v.console.setQuiet(quiet)
	s, err := job.Pack(ctx, spec, v.Setting)
	if err != nil {
		return err
	}
	if json {
		return printJSON(v.out, map[string]any{"rows": s.Rows, "cols": s.Cols, "nnz": s.Nonzeros, "bytes": s.Bytes})
	}
	fmt.Fprintf(v.out, "%s has %d × %d with %d entries, in %.3g MB\n", spec.Out, s.Rows, s.Cols, s.Nonzeros, float64(s.Bytes)/1e6)
	return nil
}
