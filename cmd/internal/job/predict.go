package job

import (
	"context"
	"fmt"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/solver"
)

// The kinds of prediction. The empty one is Label for a classifier, Mean for
// the Poisson loss, and otherwise Value.
const (
	Value       = "value"
	Label       = "label"
	Probability = "probability"
	Mean        = "mean"
)

// PredictSpec describes the use of a saved model.
type PredictSpec struct {
	Source
	Model, Out, Type string
}

// Predict applies a model in one process, and writes Out if it is named.
func Predict(ctx context.Context, spec PredictSpec, setting Setting) (*Predictions, error) {
	files, err := ingest.Expand(spec.Data)
	if err != nil {
		return nil, err
	}
	if err := checkFiles(append(spec.inputs(files), file{"-model", spec.Model}), []file{{"-out", spec.Out}}); err != nil {
		return nil, err
	}
	m, err := ingest.Together(ctx, setting.Group, func(context.Context) (*model.Model, error) { return model.Load(spec.Model) })
	if err != nil {
		return nil, err
	}
	p := &Predictions{}
	if p.Type, err = typeFor(m, spec.Type); err != nil {
		return nil, err
	}
	if p.Type == Label && m.Schema.Classes() != nil {
		p.labels = m.Schema
	}
	if formatOf(spec.Out, commaSeparated) != commaSeparated && (p.labels != nil || spec.Read.Table.Keep != nil) {
		return nil, flags.Usagef("-out %s holds only numbers: name a .csv file for text labels and -keep, or ask for -type value", spec.Out)
	}
	rows, err := spec.read(ctx, files, m, setting)
	if err != nil {
		return nil, err
	}
	if !rows.Format.IsTable() { // which was read into the model's columns
		m, err = fitTo(m, rows)
	}
	if err == nil {
		err = p.fill(m, rows, setting)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", ingest.Name(spec.Data), err)
	}
	p.Notes, p.kept = rows.Notes, rows.Kept
	if p.restoreOmitted(rows.Omitted); spec.Out != "" {
		p.WriteErr = p.save(spec.Out)
	}
	return p, nil
}

func typeFor(m *model.Model, asked string) (string, error) {
	usual := Value
	if m.Loss.TwoClass() {
		usual = Label
	} else if m.Loss == solver.Poisson() {
		usual = Mean
	}
	switch {
	case asked == "":
		return usual, nil
	case asked == usual, asked == Value, asked == Probability && m.Loss == solver.Logistic():
		return asked, nil
	}
	needs := map[string]string{Label: "a classifier", Mean: "the poisson loss", Probability: "the logistic loss"}
	return "", flags.Usagef("-type %s needs %s, and this model's loss is %s", asked, needs[asked], m.Loss.Name())
}

func (spec PredictSpec) read(ctx context.Context, files []string, m *model.Model, setting Setting) (*ingest.Rows, error) {
	r := setting.reader(spec.Source)
	r.Options.TargetOptional, r.Options.MinCols, r.Options.Table.Schema = true, m.Columns, m.Inputs()
	if r.Options.IndexBase == dataset.AutoBase {
		r.Options.IndexBase = []dataset.IndexBase{dataset.ZeroBased, dataset.OneBased}[m.IndexBase]
	}
	rows, err := r.Read(ctx, spec.Data, files)
	if err != nil {
		return nil, err
	}
	if rows.Format == dataset.LIBSVM && rows.Cols > m.Columns {
		setting.Notice(fmt.Sprintf("the data have %d columns, and those past the model's %d are ignored", rows.Cols, m.Columns))
	}
	return rows, r.FindTargets(ctx, rows, spec.RHS)
}

func (p *Predictions) fill(m *model.Model, rows *ingest.Rows, setting Setting) (err error) {
	switch p.Type {
	case Value:
		p.Table, err = m.Values(rows.A)
	case Probability:
		p.Table, err = m.Probabilities(rows.A)
	default:
		var values []float64
		if values, err = m.Predict(rows.A); err == nil {
			p.Table = mat.NewDense(len(values), 1, values)
		}
	}
	if err != nil {
		return err
	}
	p.names = []string{"prediction"}
	if _, cols := p.Table.Dims(); cols > 1 && len(m.Fits) == 1 {
		p.Table = mat.DenseCopyOf(p.Table.ColView(1))
		setting.Notice(fmt.Sprintf("each probability is that of the label %s", m.Schema.Label(m.Labels[1])))
	} else if cols > 1 {
		p.names = classNames(m)
		setting.Notice(fmt.Sprintf("the columns are for the labels [%s]", strings.Join(p.names, " ")))
	}
	if rows.B != nil {
		p.Scores, err = m.Scores(rows.A, rows.B)
	}
	return err
}
