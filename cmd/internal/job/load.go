package job

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/source"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/solver"
)

// load fills the problem from the files.
func (j *job) load(ctx context.Context, files []string) (err error) {
	// The small files come first, so that a fault in one shows before a long read.
	if j.Problem.Penalty, err = ingest.Together(ctx, j.Group, j.readPenalty); err != nil {
		return err
	}
	if j.rows, err = j.reader.Read(ctx, j.Data, files); err != nil {
		return err
	}
	if err := j.reader.FindTargets(ctx, j.rows, j.RHS); err != nil {
		return err
	}
	if err := j.checkTarget(); err != nil {
		return err
	}
	if j.rows.B == nil {
		j.Notice("no right-hand side was given or found beside the matrix, so b = A·1")
		j.rows.B = j.rows.RowSums()
	}
	j.Problem.A, j.Problem.B = j.rows.A, j.rows.B
	if j.Read.Table.Weights != "" {
		// A rank with no rows must still say that there are weights.
		j.Problem.Weights, j.weightSpans = append([]float64{}, j.rows.Weights...), j.rows.Spans
	} else if j.Weights != "" {
		if j.Problem.Weights, j.weightSpans, err = j.reader.PerRow(ctx, j.rows, j.Weights); err != nil {
			return err
		}
	}
	if j.Groups != "" {
		if j.Problem.Penalty.Groups, err = ingest.Together(ctx, j.Group, j.readGroups); err != nil {
			return err
		}
	}
	if err := errors.Join(j.checkBound(j.Lower, j.Problem.Penalty.Lower), j.checkBound(j.Upper, j.Problem.Penalty.Upper)); err != nil {
		return err
	}
	return j.loadStart(ctx)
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
	case !loss.TwoClass():
		remedy = fmt.Sprintf("the %s loss needs numbers: for class labels give -loss logistic, or choose another -target", loss.Name())
	case len(classes) == 1:
		remedy = "a classifier needs two labels"
	case len(classes) > 2 && j.Kind != request.Multiclass:
		remedy = fmt.Sprintf("the %s loss takes two labels: correct any that are misspelt, or fit them all with solve -multiclass", loss.Name())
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

func (j *job) readPenalty(ctx context.Context) (solver.Penalty, error) {
	h := j.Problem.Penalty
	for _, v := range []struct {
		path   string
		values *[]float64
	}{{j.PenaltyWeights, &h.Weights}, {j.Lower, &h.Lower}, {j.Upper, &h.Upper}} {
		if v.path == "" {
			continue
		}
		options := j.reader.OptionsFor(v.path)
		options.AllowInf = v.values != &h.Weights
		vector, err := dataset.ReadVector(ctx, v.path, options)
		if err != nil {
			return h, err
		}
		*v.values = vector.Values
	}
	return h, nil
}

// checkBound keeps a file cut down to one value from passing for a bound on all columns.
func (j *job) checkBound(path string, values []float64) error {
	if cols := j.rows.Cols; path != "" && len(values) != cols {
		return fmt.Errorf("%s: %d values for %d columns", path, len(values), cols)
	}
	return nil
}

func (j *job) readGroups(ctx context.Context) ([]int, error) {
	labels, err := dataset.ReadLabels(ctx, j.Groups, j.rows.Cols, j.reader.OptionsFor(j.Groups))
	groups, numbers := make([]int, len(labels)), map[string]int{}
	for column, label := range labels {
		if _, known := numbers[label]; !known {
			numbers[label] = len(numbers)
		}
		groups[column] = numbers[label]
	}
	return groups, err
}

// loadStart reads the warm start on rank 0, where checkpoints are written, and
// shares it. On the way it is x followed by any intercept.
func (j *job) loadStart(ctx context.Context) error {
	if j.X0 == "" {
		return nil
	}
	cols := j.rows.Cols
	start, err := ingest.Together(ctx, j.Group, func(ctx context.Context) ([]float64, error) {
		if j.Group.Rank() != 0 {
			return nil, nil
		}
		if j.resumes() && !exists(j.X0) {
			j.Notice(fmt.Sprintf("there is no checkpoint %s yet, so this is a cold start", j.X0))
			return nil, nil
		}
		if isModel(j.X0) {
			return j.modelStart()
		}
		v, err := dataset.ReadVector(ctx, j.X0, j.reader.OptionsFor(j.X0))
		if err == nil && len(v.Values) != cols {
			err = fmt.Errorf("%s: %d values for %d columns", j.X0, len(v.Values), cols)
		}
		if v.Intercept != nil {
			return append(v.Values, *v.Intercept), err
		}
		return v.Values, err
	})
	if err != nil {
		return err
	}
	if start = j.Group.Gather(start); len(start) > 0 {
		j.Options.X0 = start[:cols]
	}
	if len(start) > cols && j.Problem.Intercept {
		j.Options.Intercept0 = &start[cols]
	} else if len(start) > cols && start[cols] != 0 {
		j.Notice(fmt.Sprintf("the intercept in %s is ignored, as there is no -intercept", j.X0))
	}
	return nil
}

func (j *job) modelStart() ([]float64, error) {
	m, err := model.Load(j.X0)
	if err != nil {
		return nil, err
	}
	if len(m.Fits) > 1 {
		return nil, fmt.Errorf("%s: a multiclass model cannot be a warm start", j.X0)
	}
	if m, err = fitTo(m, j.rows); err != nil {
		return nil, fmt.Errorf("%s: %w", j.X0, err)
	}
	cols, fit := j.rows.Cols, m.Fits[0]
	start := make([]float64, cols, cols+1)
	for k, column := range fit.Indices {
		// A LIBSVM index stays the same feature if the base has changed.
		if column += m.IndexBase - j.rows.IndexBase; column >= 0 && column < cols {
			start[column] = fit.Values[k]
		}
	}
	if fit.Intercept != 0 {
		start = append(start, fit.Intercept)
	}
	return start, nil
}

// fitTo returns the model as it applies to the columns of some data.
func fitTo(m *model.Model, rows *ingest.Rows) (*model.Model, error) {
	if rows.Format == dataset.LIBSVM {
		return m, nil
	}
	if m.ColumnNames != nil && rows.ColumnNames != nil {
		return m.ForColumns(rows.ColumnNames)
	}
	if rows.Cols != m.Columns {
		return nil, fmt.Errorf("the model has %d columns, and the data have %d", m.Columns, rows.Cols)
	}
	byPosition := *m
	byPosition.IndexBase = rows.IndexBase
	return &byPosition, nil
}

// isModel tells JSON from a vector. A pipe cannot be looked into, so it is a vector.
func isModel(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	text, _ := source.Text(source.Buffer(f))
	head, _ := io.ReadAll(io.LimitReader(text, 512)) // the real read reports any fault
	return bytes.HasPrefix(bytes.TrimSpace(head), []byte("{"))
}
