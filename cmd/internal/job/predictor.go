package job

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/linear"
	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/table"
)

// A predictor turns batches of rows into predictions and scores.
type predictor struct {
	PredictSpec
	Setting
	model  *model.Model
	fits   *linear.Map
	task   score.Task
	out    predictionWriter // nil if only scores are wanted
	result Predictions

	names    []string // of a row's predictions
	convert  func(out, z []float64)
	headings []string // notices of what they are

	hazards modelfile.Hazards // nil unless the predictions are chances of survival

	running *score.Running // nil until there are targets
	widest  int            // of the batches
	said    map[string]bool
}

func newPredictor(spec PredictSpec, m *model.Model, setting Setting) *predictor {
	fits, outputs := make([]linear.Fit, len(m.Fits)), max(len(m.Outputs), 1)
	for k, f := range m.Fits {
		fits[k] = linear.Fit{Intercept: f.Intercept, Indices: f.Indices, Values: f.Values}
	}
	p := &predictor{
		PredictSpec: spec, Setting: setting, model: m, fits: linear.New(fits), result: Predictions{Type: spec.Type}, said: map[string]bool{},
		task: score.Task{Loss: m.Loss.Name(), Parameter: m.Loss.Parameter(), Labels: m.Labels, PerLabel: len(fits) > outputs},
	}
	p.chooseColumns()
	return p
}

func (p *predictor) chooseColumns() {
	m := p.model
	switch {
	case p.Type == Value:
		p.convert = func(out, z []float64) { copy(out, z) }
	case p.Type != Probability:
		p.convert = p.task.PredictRow
	case p.task.PerLabel:
		p.convert = p.task.ChancesOfRow
	default:
		both := make([]float64, 2*len(m.Fits))
		p.convert = func(out, z []float64) {
			p.task.ChancesOfRow(both, z)
			for k := range out {
				out[k] = both[2*k+1]
			}
		}
		p.headings = append(p.headings, fmt.Sprintf("each probability is that of the label %s", m.Schema.Label(m.Labels[1])))
	}
	switch {
	case p.Type == Survival:
		p.survivalColumns()
	case m.Outputs != nil:
		p.names, p.headings = m.Outputs, append(p.headings, fmt.Sprintf("the columns are for the outputs [%s]", strings.Join(m.Outputs, ", ")))
	case p.task.PerLabel && p.Type != Label:
		for _, label := range m.Labels {
			p.names = append(p.names, m.Schema.Label(label))
		}
		p.headings = append(p.headings, fmt.Sprintf("the columns are for the labels [%s]", strings.Join(p.names, " ")))
	default:
		p.names = []string{"prediction"}
	}
}

// labels is nil unless the predictions are text.
func (p *predictor) labels() *table.Schema {
	if p.Type == Label && p.model.Schema.Classes() != nil {
		return p.model.Schema
	}
	return nil
}

func (p *predictor) noticeOnce(text string) {
	if !p.said[text] {
		p.said[text] = true
		p.Notice(text)
	}
}

func (p *predictor) check(b *ingest.Batch) error {
	m := p.model
	switch p.widest = max(p.widest, b.A.Cols); {
	case b.Offsets != 1 && b.Offsets != len(m.Fits):
		return fmt.Errorf("%s: there are %d columns of offsets for the model's %d fits", p.Offset, b.Offsets, len(m.Fits))
	case b.Offset == nil && m.NeedsOffset && b.A.Rows > 0:
		return fmt.Errorf("%s was fitted with offsets, and the data have none: give -offset FILE, or for a table -offset-column or -exposure-column", p.Model)
	case checkWidth(b, m.Columns) != nil:
		return fmt.Errorf("%s: %w", ingest.Name(p.Data), checkWidth(b, m.Columns))
	case b.Offset != nil && !m.NeedsOffset:
		p.noticeOnce("the model was fitted without offsets, and these are added to its values")
	}
	return nil
}

// checkWidth passes LIBSVM data, which do not state theirs.
func checkWidth(b *ingest.Batch, columns int) error {
	if b.Format != dataset.LIBSVM && b.A.Cols != columns {
		return fmt.Errorf("the model has %d columns, and the data have %d", columns, b.A.Cols)
	}
	return nil
}

// scores tells whether a batch has the targets for that.
func (p *predictor) scores(b *ingest.Batch) bool {
	switch outputs := max(len(p.model.Outputs), 1); {
	case b.B == nil:
		return false
	case b.Targets != outputs:
		p.noticeOnce(fmt.Sprintf("nothing is scored, as a row has %d targets and the model predicts %d", b.Targets, outputs))
		return false
	case p.running == nil:
		p.running = score.NewRunning(p.task, len(p.model.Fits))
	}
	return true
}

// predict writes NaN for a row that was omitted, so that the others stay in line with the data.
func (p *predictor) predict(b *ingest.Batch) error {
	if err := p.check(b); err != nil {
		return err
	}
	values, none := make([]float64, len(p.names)), slices.Repeat([]float64{math.NaN()}, len(p.names))
	scored, omitted, next := p.scores(b), b.Omitted, 0
	writeOmitted := func() {
		for ; p.out != nil && len(omitted) > 0 && omitted[0] == next; omitted, next = omitted[1:], next+1 {
			p.out.write(b.Kept, next, none)
		}
	}
	var lives *survival.Outcomes
	if scored && p.task.IsSurvival() {
		lives, scored = p.livesOf(b), false
	}
	var unplaced error
	err := p.fits.Each(b.A, b.Offset, func(i int, z []float64) {
		if scored {
			p.running.AddRow(i, z, b.B, b.Weights)
		} else if lives != nil {
			p.running.AddLife(i, z[0], lives, b.Weights)
		}
		if p.out == nil || unplaced != nil {
			return
		}
		writeOmitted()
		if p.hazards == nil {
			p.convert(values, z)
		} else {
			unplaced = p.survival(values, b, i, z[0])
		}
		p.out.write(b.Kept, next, values)
		next++
	})
	err = cmp.Or(err, unplaced)
	if fault, ok := errors.AsType[*linear.NotFinite](err); ok {
		fault.Row = b.FileRow(fault.Row)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", ingest.Name(p.Data), err)
	}
	writeOmitted()
	return nil
}

func (p *predictor) finish() (err error) {
	if columns := p.model.Columns; p.widest > columns {
		p.Notice(fmt.Sprintf("the data have %d columns, and those past the model's %d are ignored", p.widest, columns))
	}
	for _, text := range p.headings {
		p.Notice(text)
	}
	if p.running != nil {
		p.result.Scores, err = p.running.Scores()
	} else if p.Weights != "" || p.Read.Table.Weights != "" {
		p.Notice("the weights have no effect, as nothing is scored")
	}
	return err
}
