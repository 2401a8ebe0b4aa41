package main

import (
	"cmp"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
)

// solveFlags are those of solve, path and cv.
type solveFlags struct {
	*flags.Set
	job.Spec
	shared               *request.Flags
	json, quiet, explain bool
}

func newSolveFlags(kind request.Kind) *solveFlags {
	f := &solveFlags{Set: flags.NewSet(solveUsage[kind])}
	f.Kind = kind
	sourceFlags(f.Set, &f.Source)
	genotypeFlags(f.Set, &f.Source)
	if kind == request.CV {
		f.File(&f.ValidationRHS, "validation-rhs FILE", "the targets of -validation (default: its own)")
	}
	f.shared = request.AddFlags(f.Set, &f.Request)
	tableFlags(f.Set, &f.Read.Table)
	columnFlags(f.Set, &f.Read.Table)
	f.outputFlags()
	limitFlags(f.Set, &f.Read.Limits)
	return f
}

func sourceFlags(f *flags.Set, s *job.Source) {
	f.Section("Data")
	f.Text(&s.Data, "data FILE", "the matrix; - is standard input, and 'part-*' joins shards")
	f.File(&s.RHS, "rhs FILE", "the targets b, a column for each output (default: the data's own, or NAME_b.mtx beside it)")
	f.Text(&s.Read.Target, "target COLUMN", "a table's column that holds b: a name, a number, first, last or none")
	f.Custom("format NAME", "auto (default), mtx, libsvm, csv, tsv, parquet, xlsx, npy, npz or tar", func(text string) (err error) {
		s.Read.Format, err = dataset.ParseFormat(text)
		return err
	})
	flags.Choice(f, &s.Read.IndexBase, "index-base B", "the first LIBSVM column: auto (default), 0 or 1",
		map[string]dataset.IndexBase{"auto": dataset.AutoBase, "0": dataset.ZeroBased, "1": dataset.OneBased})
}

// tableFlags starts the section of the flags for tables.
func tableFlags(f *flags.Set, t *dataset.TableOptions) {
	f.Section("Tables (a column is given by its name, or its number from 1)")
	flags.Choice(f, &t.Header, "header yes|no", "whether the first row holds names (default: auto)",
		map[string]dataset.Header{"auto": dataset.GuessHeader, "yes": dataset.HasHeader, "no": dataset.NoHeader})
	f.Text(&t.Sheet, "sheet NAME", "a workbook's sheet (default: the first)")
	flags.Choice(f, &t.Missing, "missing RULE", "for a missing number: mean (default), drop (its row) or refuse",
		map[string]dataset.Missing{"mean": dataset.FillMissing, "drop": dataset.DropMissing, "refuse": dataset.RefuseMissing})
}

func columnFlags(f *flags.Set, t *dataset.TableOptions) {
	f.Columns(&t.Drop, "drop A,B", "columns to leave out")
	f.Columns(&t.Features, "features A,B", "the only columns to use")
	f.Columns(&t.Categorical, "categorical A,B", "columns that are categories, whatever they hold")
	f.Text(&t.Weights, "weights-column C", "the column that holds each row's weight")
	offsetColumnFlags(f, t)
	f.Text(&t.Folds, "fold-column C", "the column that holds each row's fold label, for cv")
	survivalColumnFlags(f, t)
	flags.Choice(f, &t.Baseline, "baseline first", "leave out each category's first level, as R does", map[string]bool{"first": true, "none": false})
}

func survivalColumnFlags(f *flags.Set, t *dataset.TableOptions) {
	f.Text(&t.Event, "event-column C", "for cox: the column that is 1 for an event, and 0 for a censored row")
	f.Text(&t.Start, "start-column C", "for cox: the column of the times after which rows are at risk")
	f.Text(&t.Strata, "strata-column C", "for cox: the column whose labels each have their own baseline hazard")
}

func genotypeFlags(f *flags.Set, s *job.Source) {
	f.File(&s.Phenotypes, "pheno FILE", "for a PLINK .bed: phenotypes by FID and IID, of which -target names one (default: the .fam's)")
	f.File(&s.Covariates, "covariates FILE", "for a .bed: further columns by FID and IID, which are not penalised")
}

func offsetColumnFlags(f *flags.Set, t *dataset.TableOptions) {
	f.Text(&t.Offset, "offset-column C", "the column that holds each row's offset")
	f.Text(&t.Exposure, "exposure-column C", "the column whose logarithm is each row's offset")
}

func checkOffsetFlags(given map[string]bool) error {
	return flags.When(given["offset"] && (given["offset-column"] || given["exposure-column"]),
		"-offset gives the whole offset, so it takes no -offset-column or -exposure-column")
}

func limitFlags(f *flags.Set, l *dataset.Limits) {
	f.Section("Limits on input (the defaults grow with the data that is really there)")
	flags.Count(f, &l.Rows, 1, flags.NoLimit, "max-rows N", "rows")
	flags.Count(f, &l.Cols, 1, flags.NoLimit, "max-cols N", "columns")
	flags.Count(f, &l.Line, 1, flags.NoLimit, "max-line N", "bytes in a line")
	flags.Count(f, &l.Bytes, 1, flags.NoLimit, "max-bytes N", "bytes after decompression")
}

func (f *solveFlags) outputFlags() {
	which := map[request.Kind]string{request.Solve: "x", request.Path: "the last point's x", request.CV: "the refitted x"}[f.Kind]
	f.Section("Output")
	f.File(&f.Out, "out FILE", which+" as Matrix Market, or as .npy or .csv")
	f.File(&f.Model, "model FILE", which+" with all that predict needs")
	if f.Kind != request.Solve {
		f.File(&f.PathOut, "path-out FILE", "every point's x, as the columns of a Matrix Market file")
	}
	f.File(&f.Coefficients, "coefficients FILE.csv", which+" by name")
	f.File(&f.Multipliers, "multipliers FILE", "the multiplier of each row of -constraints")
	f.File(&f.ScoreFile, "score-file FILE", "for a .bed: the variants that are used, for plink2 --score")
	f.File(&f.Report, "report FILE.html", "a page with the certificate and plots")
	f.File(&f.Trace, "trace FILE.csv", "the objective and gap at each check")
	f.File(&f.Checkpoint, "checkpoint FILE", "save the best point at intervals, for -x0")
	f.Duration(&f.Options.CheckpointEvery, 1, "checkpoint-every 1m", "the interval")
	f.Toggle(&f.explain, "explain", "print each stage of the solve: its method, its work and why it ended")
	printingFlags(f.Set, &f.json, &f.quiet)
}

func printingFlags(f *flags.Set, json, quiet *bool) {
	f.Toggle(json, "json", "print the result as one JSON object")
	f.Toggle(quiet, "quiet", "no progress and no notices")
}

// complete checks how the flags go together, and finishes the Spec.
func (f *solveFlags) complete() error {
	f.Effects = !f.json
	given := f.Given
	return cmp.Or(
		flags.When(f.Data == "" && !f.Identity, "no data: name a file with -data"),
		flags.When(f.Data != "" && f.Identity, "-identity stands for the matrix, so it takes no -data: give the signal with -rhs"),
		flags.When(f.RHS == "" && f.Identity, "-identity needs -rhs, the signal or image to fit"),
		flags.When(given["multipliers"] && !given["constraints"], "-multipliers needs -constraints, whose rows they belong to"),
		flags.When(given["weights"] && given["weights-column"], "-weights and -weights-column both give the weights: give one"),
		flags.When(given["checkpoint-every"] && !given["checkpoint"], "-checkpoint-every needs -checkpoint"),
		flags.When(given["fold-file"] && given["fold-column"], "-fold-file and -fold-column both give the folds: give one"),
		flags.When(given["validation-rhs"] && !given["validation"], "-validation-rhs needs -validation"),
		flags.When(f.Read.Table.Baseline && given["ordered"], "-baseline cannot go with -ordered, whose differences need every level"),
		checkOffsetFlags(given),
		f.shared.Complete(),
	)
}
