package job

import (
	"cmp"
	"context"
	"io"

	"github.com/gpusolve/gpusolve/cmd/internal/flags"
	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/solver"
)

// The kinds of prediction. The empty one is Label for a classifier, Mean for
// a loss with the log link, Risk for a Cox model, and otherwise Value.
const (
	Value       = "value"
	Label       = "label"
	Probability = "probability"
	Mean        = "mean"
	Risk        = "risk"
	Survival    = "survival"
)

// PredictSpec describes the use of a saved model.
type PredictSpec struct {
	Source
	Model, Offset, Weights, Out, Type string
	// Times are those of Survival.
	Times []float64
	// Lines takes the predictions where there is no Out. If it is nil, they are only scored.
	Lines io.Writer
}

// Predictions sums up the answer to a PredictSpec.
type Predictions struct {
	Type string
	Rows int
	// Scores is nil if the data have no targets.
	Scores   map[string]float64
	Notes    []string
	WriteErr error
}

// Predict applies a model in one process, and writes the predictions as the rows are read.
func Predict(ctx context.Context, spec PredictSpec, setting Setting) (*Predictions, error) {
	files, err := ingest.Expand(spec.Data)
	if err != nil {
		return nil, err
	}
	inputs := append(spec.inputs(files), file{"-model", spec.Model}, file{"-offset", spec.Offset}, file{"-weights", spec.Weights})
	if err := cmp.Or(spec.checkGenotypes(files, ""), checkFiles(inputs, []file{{"-out", spec.Out}})); err != nil {
		return nil, err
	}
	m, err := ingest.Together(ctx, setting.Group, func(context.Context) (*model.Model, error) { return model.Load(spec.Model) })
	if err != nil {
		return nil, err
	}
	if spec.Type, err = typeFor(m, spec.Type); err != nil {
		return nil, err
	}
	p := newPredictor(spec, m, setting)
	run := func(out predictionWriter) (err error) {
		p.out = out
		with := ingest.PerRowFiles{RHS: spec.RHS, Offset: spec.Offset, Weights: spec.Weights}
		if ingest.IsStored(files) {
			err = p.predictStored(ctx, files[0])
		} else {
			p.result.Rows, p.result.Notes, err = spec.reader(m, setting).Each(ctx, spec.Data, files, with, p.predict)
		}
		if err != nil {
			return err
		}
		return p.finish()
	}
	switch {
	case spec.Out == "" && spec.Lines == nil:
		err = run(nil)
	case spec.Out == "":
		err = run(p.lineWriter(spec.Lines)) // which keeps its own error
	case formatOf(spec.Out, commaSeparated) == commaSeparated:
		err = p.saveLines(run)
	case p.labels() != nil || spec.Read.Table.Keep != nil:
		err = flags.Usagef("-out %s holds only numbers: name a .csv file for text labels and -keep, or ask for -type value", spec.Out)
	default:
		numbers := newSpool(len(p.names))
		defer numbers.close()
		if err = run(numbers); err == nil {
			p.result.WriteErr = numbers.save(spec.Out)
		}
	}
	return &p.result, err
}

// saveLines leaves the old file whole if the data turn out to be faulty.
func (p *predictor) saveLines(run func(predictionWriter) error) (err error) {
	started := false
	p.result.WriteErr = atomicfile.Write(p.Out, func(w io.Writer) error {
		out := p.lineWriter(w)
		started, err = true, run(out)
		return cmp.Or(err, out.err)
	})
	if !started {
		return p.result.WriteErr
	}
	return err
}

func typeFor(m *model.Model, asked string) (string, error) {
	usual := Value
	if m.Loss.Classifies() {
		usual = Label
	} else if m.Loss.LogLink() || m.Loss == solver.Binomial() {
		usual = Mean
	} else if m.Loss == solver.Cox() {
		usual = Risk
	}
	switch {
	case asked == "":
		return usual, nil
	case asked == usual, asked == Value, asked == Survival && m.Baseline != nil, asked == Probability && (m.Loss == solver.Logistic() || m.Loss == solver.Multinomial()):
		return asked, nil
	}
	needs := map[string]string{
		Label: "a classifier", Mean: "the poisson, gamma, tweedie or binomial loss, or the negative-binomial", Probability: "the logistic or multinomial loss",
		Risk: "the cox loss", Survival: "a cox model with its baseline hazard",
	}
	return "", flags.Usagef("-type %s needs %s, and this model's loss is %s", asked, needs[asked], m.Loss.Name())
}

func (spec PredictSpec) reader(m *model.Model, setting Setting) *ingest.Reader {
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
	return r
}
