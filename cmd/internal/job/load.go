package job

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

// load fills the problem from the files.
func (j *job) load(ctx context.Context, files []string) (err error) {
	// The small files come first, so that a fault in one shows before a long read.
	byColumn, err := ingest.Together(ctx, j.Group, j.readColumnFiles)
	if err != nil {
		return err
	}
	if err := j.loadRows(ctx, files); err != nil {
		return err
	}
	if err := j.checkTarget(); err != nil {
		return err
	}
	if j.rows.B == nil {
		j.Notice("no right-hand side was given or found beside the matrix, so b = A·1")
		j.rows.B = j.rows.RowSums()
	}
	j.Problem.A, j.Problem.B, j.Problem.Outputs = j.rows.A, j.rows.B, len(j.rows.OutputNames)
	if j.Problem.Outputs > 0 && (j.Kind == request.Multiclass || j.Problem.OneAgainstRest || j.Problem.Loss == solver.Multinomial()) {
		return fmt.Errorf("%s: there are %d columns, and a model of several classes takes one column of labels", j.RHS, j.Problem.Outputs)
	}
	j.doubtLabels()
	if err := j.loadPerRow(ctx); err != nil {
		return err
	}
	if j.Problem.Penalty, err = ingest.Together(ctx, j.Group, func(ctx context.Context) (solver.Penalty, error) { return j.penalty(ctx, byColumn) }); err != nil {
		return err
	}
	if j.NeedsGroups() && j.Problem.Penalty.Groups == nil {
		return flags.Usagef("the group penalty needs -groups FILE, with a group label for each column, since these data have no categories")
	}
	if err := cmp.Or(j.FindUnpenalized(j.rows.Cols, j.rows.ColumnNames, j.rows.Schema), j.FindOrdered(j.rows.Schema)); err != nil {
		return fmt.Errorf("%s: %w", ingest.Name(j.Data), err)
	}
	if j.Problem, err = ingest.Together(ctx, j.Group, j.readCoupling); err != nil {
		return err
	}
	if err = j.loadStart(ctx); err == nil && j.rows.Stored != nil {
		err = j.takeStored()
	}
	if err != nil {
		return err
	}
	if j.Problem.Loss == solver.Cox() && j.Problem.Survival.Event == nil {
		j.Notice("no -event-column was given, so every row is taken to end in an event, and none to be censored")
	}
	return j.loadValidation(ctx)
}

func (j *job) loadRows(ctx context.Context, files []string) (err error) {
	if j.Identity {
		j.rows, err = j.reader.ReadSignal(ctx, j.RHS)
		return err
	}
	if options := j.storedOptions(); ingest.Vote(j.Group, ingest.IsStored(files))[0] {
		options.NeedsTargets = true
		j.rows, err = j.reader.OpenStored(files[0], options)
	} else {
		j.rows, err = j.reader.Read(ctx, j.Data, files)
	}
	if err != nil {
		return err
	}
	return j.reader.FindTargets(ctx, j.rows, j.RHS)
}

// doubtLabels warns of measurements that are taken for classes, which can be very slow to fit.
func (j *job) doubtLabels() {
	const many, rowsForEach = 100, 20
	if j.Problem.Loss != solver.Multinomial() && !j.Problem.OneAgainstRest {
		return
	}
	labels := len(slices.Compact(slices.Sorted(slices.Values(j.rows.B))))
	if labels >= many && j.rows.Total < rowsForEach*labels {
		j.Notice(fmt.Sprintf("at least %d different targets in %d rows are each a class: if they are measurements, choose another -loss", labels, j.rows.Total))
	}
}

// loadPerRow finds the weights, offsets, folds and survival outcomes, each in a column or in a file.
func (j *job) loadPerRow(ctx context.Context) (err error) {
	p, t := &j.Problem, &j.Read.Table
	offsets := func(ctx context.Context, rows *ingest.Rows, path string) ([]float64, []ingest.Span, error) {
		v, spans, err := j.reader.SeveralPerRow(ctx, rows, path)
		return v.Values, spans, err
	}
	labels := func(names *[]string) func(context.Context, *ingest.Rows, string) ([]float64, []ingest.Span, error) {
		return func(ctx context.Context, rows *ingest.Rows, path string) ([]float64, []ingest.Span, error) {
			return j.reader.LabelPerRow(ctx, rows, path, names)
		}
	}
	if t.Strata != "" {
		p.Survival.StrataNames = j.rows.Schema.Strata.Levels
	}
	for _, v := range []struct {
		field, path string
		inTable     bool
		column      []float64
		to          *[]float64
		read        func(context.Context, *ingest.Rows, string) ([]float64, []ingest.Span, error)
	}{
		{"Weights", j.Weights, t.Weights != "", j.rows.Weights, &p.Weights, j.reader.PerRow},
		{"Offset", j.Offset, t.Offset != "" || t.Exposure != "", j.rows.Offset, &p.Offset, offsets},
		{"Folds", j.FoldFile, t.Folds != "" && j.Kind == request.CV, j.rows.Folds, &p.Folds, labels(&j.rows.FoldNames)},
		{"Survival.Event", j.Event, t.Event != "", j.rows.Event, &p.Survival.Event, j.reader.PerRow},
		{"Survival.Start", j.Start, t.Start != "", j.rows.Start, &p.Survival.Start, j.reader.PerRow},
		{"Survival.Strata", j.Strata, t.Strata != "", j.rows.Strata, &p.Survival.Strata, labels(&p.Survival.StrataNames)},
	} {
		if v.inTable {
			// A rank with no rows must still say that there is such a column.
			*v.to, j.spans[v.field] = append([]float64{}, v.column...), j.rows.Spans
		} else if v.path != "" {
			if *v.to, j.spans[v.field], err = v.read(ctx, j.rows, v.path); err != nil {
				return err
			}
		}
	}
	p.FoldNames = j.rows.FoldNames
	// Labels are numbered from 0.
	const manyFolds = 20
	many := slices.ContainsFunc(p.Folds, func(label float64) bool { return label >= manyFolds })
	if p.Folds != nil && j.Folds.Count == 0 && ingest.Vote(j.Group, many)[0] {
		j.Notice(fmt.Sprintf("there are more than %d fold labels, and each is a fold: -folds 5 would deal them into five", manyFolds))
	}
	return nil
}

// checkTarget refuses text labels that do not suit the loss, in their own words.
func (j *job) checkTarget() error {
	classes := j.rows.Schema.Classes()
	if len(classes) == 0 {
		return nil
	}
	if j.RHS != "" {
		j.rows.Schema.Target.Levels = nil
		return nil
	}
	var remedy string
	switch loss := j.Problem.Loss; {
	case !loss.Classifies():
		remedy = fmt.Sprintf("the %s loss needs numbers: for class labels give -loss logistic or multinomial, or choose another -target", loss.Name())
	case len(classes) == 1:
		remedy = "a classifier needs two labels"
	case len(classes) > 2 && loss.TwoClass() && j.Kind != request.Multiclass && !j.Problem.OneAgainstRest:
		remedy = fmt.Sprintf("the %s loss takes two labels: correct any that are misspelt, or fit them all with -multiclass or -loss multinomial", loss.Name())
	default:
		return nil
	}
	const shown = 6
	examples := fmt.Sprintf("%.40q", classes[:min(len(classes), shown)])
	if len(classes) > shown {
		examples += fmt.Sprintf(" and %d more", len(classes)-shown)
	}
	return fmt.Errorf("%s: the target %.40q holds the text %s, but %s", ingest.Name(j.Data), j.rows.Schema.Target, examples, remedy)
}
