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
// a loss with the log link, and otherwise Value.
const (
	Value       = "value"
	Label       = "label"
	Probability = "probability"
	Mean        = "mean"
)

// PredictSpec describes the use of a saved model.
type PredictSpec struct {
	Source
	Model, Offset, Out, Type string
}

// Predict applies a model in one process, and writes Out if it is named.
func Predict(ctx context.Context, spec PredictSpec, setting Setting) (*Predictions, error) {
	files, err := ingest.Expand(spec.Data)
	if err != nil {
		return nil, err
	}
	if err := checkFiles(append(spec.inputs(files), file{"-model", spec.Model}, file{"-offset", spec.Offset}), []file{{"-out", spec.Out}}); err != nil {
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
	if m, err = spec.withOffset(ctx, m, rows, setting); err != nil {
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
	if m.Loss.Classifies() {
		usual = Label
	} else if m.Loss.LogLink() {
		usual = Mean
	}
	switch {
	case asked == "":
		return usual, nil
	case asked == usual, asked == Value, asked == Probability && (m.Loss == solver.Logistic() || m.Loss == solver.Multinomial()):
		return asked, nil
	}
	needs := map[string]string{Label: "a classifier", Mean: "the poisson, gamma or tweedie loss", Probability: "the logistic or multinomial loss"}
	return "", flags.Usagef("-type %s needs %s, and this model's loss is %s", asked, needs[asked], m.Loss.Name())
}

func (spec PredictSpec) read(ctx context.Context, files []string, m *model.Model, setting Setting) (*ingest.Rows, error) {
	r := setting.reader(spec.Source)
	r.Options.TargetOptional, r.Options.MinCols, r.Options.Table.Schema = true, m.Columns, m.Inputs()
	// A flag replaces a model's one offset column. Of two, it replaces that of its own kind.
	t := &r.Options.Table
	if s := t.Schema; spec.Offset != "" || (t.Offset != "" || t.Exposure != "") && (s.Offset == nil || s.Exposure == nil) {
		s.Offset, s.Exposure = nil, nil
	}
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

// withOffset gives the model the rows' offsets, if there are any or it needs some.
func (spec PredictSpec) withOffset(ctx context.Context, m *model.Model, rows *ingest.Rows, setting Setting) (*model.Model, error) {
	offset := rows.Offset
	if spec.Offset != "" {
		v, _, err := setting.reader(spec.Source).SeveralPerRow(ctx, rows, spec.Offset)
		if err != nil {
			return nil, err
		}
		if offset = v.Values; v.Cols != 1 && v.Cols != len(m.Fits) {
			return nil, fmt.Errorf("%s: there are %d columns of offsets for the model's %d fits", spec.Offset, v.Cols, len(m.Fits))
		}
	}
	switch {
	case offset == nil && m.NeedsOffset && rows.Count > 0:
		return nil, fmt.Errorf("%s was fitted with offsets, and the data have none: give -offset FILE, or for a table -offset-column or -exposure-column", spec.Model)
	case offset != nil && !m.NeedsOffset:
		setting.Notice("the model was fitted without offsets, and these are added to its values")
	}
	return m.WithOffset(offset), nil
}

func (p *Predictions) fill(m *model.Model, rows *ingest.Rows, setting Setting) (err error) {
	outputs := max(len(m.Outputs), 1)
	switch p.Type {
	case Value:
		p.Table, err = m.Values(rows.A)
	case Probability:
		p.Table, err = m.Probabilities(rows.A)
	default:
		var values []float64
		if values, err = m.Predict(rows.A); err == nil {
			p.Table = mat.NewDense(len(values)/outputs, outputs, values)
		}
	}
	if err != nil {
		return err
	}
	if p.Type == Probability && len(m.Fits) == outputs {
		larger := mat.NewDense(rows.Count, outputs, nil)
		larger.Apply(func(i, k int, _ float64) float64 { return p.Table.At(i, 2*k+1) }, larger)
		p.Table = larger
		setting.Notice(fmt.Sprintf("each probability is that of the label %s", m.Schema.Label(m.Labels[1])))
	}
	switch _, cols := p.Table.Dims(); {
	case cols == 1:
		p.names = []string{"prediction"}
	case outputs > 1:
		p.names = m.Outputs
		setting.Notice(fmt.Sprintf("the columns are for the outputs [%s]", strings.Join(p.names, ", ")))
	default:
		for _, label := range m.Labels {
			p.names = append(p.names, m.Schema.Label(label))
		}
		setting.Notice(fmt.Sprintf("the columns are for the labels [%s]", strings.Join(p.names, " ")))
	}
	if given := max(len(rows.OutputNames), 1); rows.B != nil && given != outputs {
		setting.Notice(fmt.Sprintf("nothing is scored, as a row has %d targets and the model predicts %d", given, outputs))
	} else if rows.B != nil {
		p.Scores, err = m.Scores(rows.A, rows.B)
	}
	return err
}
