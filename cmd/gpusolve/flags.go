package main

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/job"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/solver"
)

// solveFlags are those of solve, path and cv.
type solveFlags struct {
	*flagSet
	job.Spec
	loss                       string
	huberDelta, quantile, tube float64
	multiclass, json, quiet    bool
}

func newSolveFlags(kind job.Kind) *solveFlags {
	f := &solveFlags{flagSet: newFlagSet(solveUsage[kind]), Spec: job.Spec{Kind: kind}, loss: "squared", huberDelta: 1, quantile: 0.5, tube: 0.1}
	f.source(&f.Source)
	f.file(&f.Weights, "weights FILE", "a weight for each row")
	f.table(&f.Read.Table)
	f.columns(&f.Read.Table.Drop, "drop A,B", "columns to leave out")
	f.columns(&f.Read.Table.Features, "features A,B", "the only columns to use")
	f.columns(&f.Read.Table.Categorical, "categorical A,B", "columns that are categories, whatever they hold")
	f.text(&f.Read.Table.Weights, "weights-column C", "the column that holds each row's weight")
	if kind != job.Solve {
		f.sweepFlags()
	}
	f.problemFlags()
	f.solverFlags()
	f.outputFlags()
	f.limits(&f.Read.Limits)
	return f
}

func (f *flagSet) source(s *job.Source) {
	f.section("Data")
	f.text(&s.Data, "data FILE", "the matrix; - is standard input, and 'part-*' joins shards")
	f.file(&s.RHS, "rhs FILE", "the targets b (default: the data's own, or NAME_b.mtx beside it)")
	f.text(&s.Read.Target, "target COLUMN", "a table's column that holds b: a name, a number, first, last or none")
	f.custom("format NAME", "auto (default), mtx, libsvm, csv, tsv, parquet, xlsx, npy, npz or tar", func(text string) (err error) {
		s.Read.Format, err = dataset.ParseFormat(text)
		return err
	})
	choice(f, &s.Read.IndexBase, "index-base B", "the first LIBSVM column: auto (default), 0 or 1",
		map[string]dataset.IndexBase{"auto": dataset.AutoBase, "0": dataset.ZeroBased, "1": dataset.OneBased})
}

// table starts the section of the flags for tables.
func (f *flagSet) table(t *dataset.TableOptions) {
	f.section("Tables (a column is given by its name, or its number from 1)")
	choice(f, &t.Header, "header yes|no", "whether the first row holds names (default: auto)",
		map[string]dataset.Header{"auto": dataset.GuessHeader, "yes": dataset.HasHeader, "no": dataset.NoHeader})
	f.text(&t.Sheet, "sheet NAME", "a workbook's sheet (default: the first)")
	choice(f, &t.Missing, "missing RULE", "for a missing number: mean (default), drop (its row) or refuse",
		map[string]dataset.Missing{"mean": dataset.FillMissing, "drop": dataset.DropMissing, "refuse": dataset.RefuseMissing})
}

func (f *flagSet) limits(l *dataset.Limits) {
	f.section("Limits on input (the defaults grow with the data that is really there)")
	count(f, &l.Rows, 1, noLimit, "max-rows N", "rows")
	count(f, &l.Cols, 1, noLimit, "max-cols N", "columns")
	count(f, &l.Line, 1, noLimit, "max-line N", "bytes in a line")
	count(f, &l.Bytes, 1, noLimit, "max-bytes N", "bytes after decompression")
}

func (f *solveFlags) sweepFlags() {
	f.section("The sequence of penalties")
	f.oneOf((*string)(&f.Sweep.Over), "vary NAME", "l1 (default) or l2; -l1 0 also means l2", "l1", "l2")
	count(f.flagSet, &f.Sweep.Points, 1, 100_000, "points N", "how many values (default 100)")
	f.number(&f.Sweep.MinRatio, fraction, "min-ratio R", "last value over first (default 1e-4; 0.01 if rows < columns; 1e-6 for l2)")
	f.custom("values V,V,...", "these values instead", func(text string) error {
		f.Sweep.Values = nil
		for word := range strings.SplitSeq(text, ",") {
			v, err := notNegative.parse(word)
			if err != nil {
				return errors.New("each value must be " + notNegative.what)
			}
			f.Sweep.Values = append(f.Sweep.Values, v)
		}
		return nil
	})
	if f.Kind == job.CV {
		count(f.flagSet, &f.Folds.Count, 2, math.MaxInt32, "folds K", "how many folds (default 5), stratified for classes")
		f.custom("seed N", "chooses the folds (default 0)", func(text string) (err error) {
			if f.Folds.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
				return errors.New("it must be a whole number, 0 or more")
			}
			return nil
		})
	}
}

func (f *solveFlags) problemFlags() {
	p, h := &f.Problem, &f.Problem.Penalty
	f.section("Loss")
	f.text(&f.loss, "loss NAME", "squared (default), logistic, squared-hinge, huber, poisson,\n"+
		strings.Repeat(" ", 26)+"hinge, absolute, quantile or epsilon-insensitive")
	f.number(&f.huberDelta, positive, "huber-delta D", "where huber turns linear (default 1)")
	f.number(&f.quantile, fraction, "quantile T", "the quantile to fit (default 0.5)")
	f.number(&f.tube, notNegative, "epsilon E", "the half-width that epsilon-insensitive ignores (default 0.1)")
	f.toggle(&p.Intercept, "intercept", "add an intercept, never penalised or bounded")
	if f.Kind == job.Solve {
		f.toggle(&f.multiclass, "multiclass", "fit each label against the rest")
	}
	f.section("Penalty and constraints")
	f.number(&h.L1, notNegative, "l1 V", "V·Σ|x|")
	f.number(&h.L1Frac, notNegative, "l1-frac S", "l1 as a share of the smallest that makes x zero")
	f.file(&f.PenaltyWeights, "penalty-weights FILE", "a factor on l1 for each column; zeros are allowed")
	f.number(&h.L2, notNegative, "l2 V", "(V/2)·‖x‖²")
	f.number(&h.Group, notNegative, "group V", "V·Σ √|G|·‖x_G‖ over the groups G")
	f.file(&f.Groups, "groups FILE", "a group label for each column")
	f.toggle(&p.Standardize, "standardize", "penalise as if columns had unit variance; x stays in original units")
	f.custom("lower V|FILE", "lower bounds on x", bound(&h.Lower, &f.Lower, math.Inf(1)))
	f.custom("upper V|FILE", "upper bounds on x", bound(&h.Upper, &f.Upper, math.Inf(-1)))
	f.number(&h.Simplex, positive, "simplex S", "x ≥ 0 and Σx = S")
	f.number(&h.L1Ball, positive, "l1-ball S", "Σ|x| ≤ S")
}

func bound(values *[]float64, path *string, impossible float64) func(string) error {
	return func(text string) error {
		switch v, err := strconv.ParseFloat(text, 64); {
		case text == "" || math.IsNaN(v) || v == impossible:
			return errors.New("it must be a number that x can reach, or a file")
		case err != nil:
			*values, *path = nil, text
		default:
			*values, *path = []float64{v}, ""
		}
		return nil
	}
}

func (f *solveFlags) solverFlags() {
	o := &f.Options
	f.section("Solver")
	f.text((*string)(&o.Method), "method NAME", "auto (default), restart-acg, acg, fista, mpb or subgradient")
	f.custom("device NAME", "auto (default), cpu, cuda or cuda:N", f.Device.Set)
	f.number(&o.Tol, positive, "tol T", "the relative gap to reach (default 1e-6, or 1e-4 if nonsmooth)")
	count(f.flagSet, &o.MaxIter, 1, noLimit, "max-iter N", "stop each fit after N iterations")
	f.duration(&o.Timeout, 0, "timeout 30s", "stop after this long, not counting reading (0: never)")
	f.threads(&o.Threads)
	f.file(&f.X0, "x0 FILE", "start from this vector or model")
	f.section("The paper's parameters (by default chosen and adapted by the solver)")
	f.number(&o.Stepsize, positive, "stepsize V", "λ")
	f.number(&o.Sigma, fraction, "sigma V", "σ, the 0.9 of the restart test")
	f.number(&o.Delta, positive, "delta V", "δ, the tolerance of mpb's inner loop")
	f.number(&o.Lipschitz, positive, "lipschitz V", "L")
	count(f.flagSet, &o.Cuts, 2, noLimit, "cuts N", "the most cuts in mpb's bundle")
	f.toggle(&o.Textbook, "textbook", "the method exactly as printed")
}

func (f *flagSet) threads(v *int) {
	count(f, v, 0, 4096, "threads N", "CPU threads (default, or 0: all cores)")
}

func (f *solveFlags) outputFlags() {
	which := map[job.Kind]string{job.Solve: "x", job.Path: "the last point's x", job.CV: "the refitted x"}[f.Kind]
	f.section("Output")
	f.file(&f.Out, "out FILE", which+" as Matrix Market, or as .npy or .csv")
	f.file(&f.Model, "model FILE", which+" with all that predict needs")
	if f.Kind != job.Solve {
		f.file(&f.PathOut, "path-out FILE", "every point's x, as the columns of a Matrix Market file")
	}
	f.file(&f.Coefficients, "coefficients FILE.csv", which+" by name")
	f.file(&f.Report, "report FILE.html", "a page with the certificate and plots")
	f.file(&f.Trace, "trace FILE.csv", "the objective and gap at each check")
	f.file(&f.Checkpoint, "checkpoint FILE", "save the best point at intervals, for -x0")
	f.duration(&f.Options.CheckpointEvery, 1, "checkpoint-every 1m", "the interval")
	f.printing(&f.json, &f.quiet)
}

func (f *flagSet) printing(json, quiet *bool) {
	f.toggle(json, "json", "print the result as one JSON object")
	f.toggle(quiet, "quiet", "no progress and no notices")
}

// complete checks how the flags go together, and finishes the Spec.
func (f *solveFlags) complete() (err error) {
	parameters := map[string]float64{"huber": f.huberDelta, "quantile": f.quantile, "epsilon-insensitive": f.tube}
	if f.Problem.Loss, err = solver.ParseLoss(f.loss, parameters[f.loss]); err != nil {
		return err
	}
	h, given, sweeps := &f.Problem.Penalty, f.given, f.Kind != job.Solve
	if sweeps && f.Sweep.Over == "" {
		if f.Sweep.Over = solver.OverL1; given["l1"] && h.L1 == 0 {
			f.Sweep.Over = solver.OverL2
		}
	}
	for _, rule := range []struct {
		broken  bool
		message string
	}{
		{f.Data == "", "no data: name a file with -data"},
		{given["weights"] && given["weights-column"], "-weights and -weights-column both give the weights: give one"},
		{given["huber-delta"] && f.loss != "huber", "-huber-delta needs -loss huber"},
		{given["quantile"] && f.loss != "quantile", "-quantile needs -loss quantile"},
		{given["epsilon"] && f.loss != "epsilon-insensitive", "-epsilon needs -loss epsilon-insensitive"},
		{given["l1"] && given["l1-frac"], "-l1 and -l1-frac both set the l1 penalty: give one"},
		{given["group"] && !given["groups"], "-group needs -groups FILE, with a group label for each column"},
		{given["groups"] && !given["group"], "-groups needs -group, the strength of the penalty"},
		{given["penalty-weights"] && !given["l1"] && !given["l1-frac"] && f.Sweep.Over != solver.OverL1, "-penalty-weights needs -l1 or -l1-frac"},
		{h.Lower != nil && h.Upper != nil && h.Lower[0] > h.Upper[0], "-lower is above -upper"},
		{given["checkpoint-every"] && !given["checkpoint"], "-checkpoint-every needs -checkpoint"},
		{given["values"] && (given["points"] || given["min-ratio"]), "-values replaces -points and -min-ratio"},
		{f.multiclass && !f.Problem.Loss.TwoClass(), "-multiclass needs -loss logistic, squared-hinge or hinge"},
		{f.multiclass && (given["x0"] || given["checkpoint"]), "-multiclass has a vector for each label, so it takes no -x0 or -checkpoint"},
	} {
		if rule.broken {
			return job.UsageError(rule.message)
		}
	}
	if f.Effects = !f.json; f.multiclass {
		f.Kind = job.Multiclass
	}
	return solver.Check(f.Problem, f.Options)
}
