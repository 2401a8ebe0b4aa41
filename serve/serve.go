// Package serve applies a saved model to single rows, as a service does. It imports neither
// the solver nor the readers of data. Any number of goroutines may use a Model at once.
package serve

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/link"
	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/table"
)

// Model is one that the command, Go or Python has saved.
type Model struct {
	file   *modelfile.File
	schema *table.Schema // nil unless it was fitted to a table
	inputs *inputs
	// hazards is nil, for the reason given, unless this is a Cox model.
	hazards   modelfile.Hazards
	noHazards error
}

// Read takes a model file of any version, and refuses one that is damaged.
func Read(r io.Reader) (*Model, error) {
	file, err := modelfile.Read(r)
	if err != nil {
		return nil, err
	}
	m := &Model{file: file, schema: file.Table.Schema()}
	m.inputs = newInputs(m)
	m.hazards, m.noHazards = file.Hazards()
	return m, nil
}

// Columns is the length of a row, in which a category has a 0 or 1 for each level.
func (m *Model) Columns() int { return m.file.Columns }

// Names lists the columns, or is nil if they have no names.
func (m *Model) Names() []string { return slices.Clone(m.file.ColumnNames) }

// Labels lists a classifier's in the order of its probabilities, as the training data wrote them.
func (m *Model) Labels() (labels []string) {
	for _, label := range m.file.Labels {
		labels = append(labels, m.Label(label))
	}
	return labels
}

// Label returns a predicted label as the training data wrote it.
func (m *Model) Label(prediction float64) string { return m.schema.Label(prediction) }

var (
	errOffset  = errors.New("the model was fitted with offsets, so it needs one: use Append")
	errOutputs = errors.New("the model has several outputs: use Append")
	errFinite  = errors.New("the prediction is not finite: a value is too large, or is missing and the model has no mean for it")
)

// Predict returns a row's label for a classifier, its mean or relative risk for a loss with a link, and otherwise
// its value a·x + c. A NaN is a missing number, and takes the training mean. It allocates nothing.
func (m *Model) Predict(row []float64) (float64, error) {
	switch {
	case m.file.Offset:
		return 0, errOffset
	case m.file.Outputs != nil:
		return 0, errOutputs
	}
	var largest [1]float64
	best := 0
	for k := range m.file.Fits {
		z, err := m.value(k, row, 0)
		if err != nil {
			return 0, err
		}
		if k == 0 || z > largest[0] {
			best, largest[0] = k, z
		}
	}
	if len(m.file.Fits) > 1 {
		return m.file.Labels[best], nil
	}
	return m.predict(largest[:]), nil
}

func (m *Model) value(fit int, row []float64, offset float64) (float64, error) {
	if len(row) != m.file.Columns {
		return 0, fmt.Errorf("the model has %d columns, and the row has %d", m.file.Columns, len(row))
	}
	f := &m.file.Fits[fit]
	z := *f.Intercept + offset
	for k, j := range f.Indices {
		v := row[j]
		if math.IsNaN(v) && m.inputs.means != nil {
			v = m.inputs.means[j]
		}
		z += f.Values[k] * v
	}
	if math.IsNaN(z - z) {
		return 0, errFinite
	}
	return z, nil
}

func (m *Model) predict(z []float64) float64 {
	if len(m.file.Labels) > 0 {
		return m.file.Labels[link.Class(z)]
	}
	return link.Mean(m.file.Loss, z[0])
}

// Survival returns the chance that a row outlasts a time, for a Cox model. The offset is 0 and
// the stratum empty for a model that was fitted without. It allocates nothing.
func (m *Model) Survival(row []float64, offset float64, stratum string, time float64) (float64, error) {
	if m.noHazards != nil {
		return 0, m.noHazards
	}
	h, err := m.hazards.Of(stratum)
	if err != nil {
		return 0, err
	}
	z, err := m.value(0, row, offset)
	return h.Survival(z, time), err
}

// Kind is what to Append.
type Kind int

// The kinds. With several outputs, each has its own in turn.
const (
	// Predictions is what Predict returns.
	Predictions Kind = iota
	// Values is a·x + c + offset, for each fit.
	Values
	// Probabilities is each label's chance, for the logistic and multinomial losses.
	Probabilities
)

// Append adds to dst what the model says of a row with an offset, which is 0 if it was fitted without.
// It allocates nothing if dst has room for a number for each label and output.
func (m *Model) Append(dst []float64, kind Kind, row []float64, offset float64) ([]float64, error) {
	f := m.file
	if kind == Probabilities && !link.HasChances(f.Loss) {
		return dst, fmt.Errorf("only the logistic and multinomial losses give probabilities, and this model's is %s", f.Loss)
	}
	all, each := dst, len(f.Fits)/max(1, len(f.Outputs))
	for first := 0; first < len(f.Fits); first += each {
		start := len(all)
		for k := range each {
			z, err := m.value(first+k, row, offset)
			if err != nil {
				return dst, err
			}
			all = append(all, z)
		}
		switch kind {
		case Predictions:
			all = append(all[:start], m.predict(all[start:]))
		case Probabilities:
			if each == 1 {
				all = append(all, 0)
			}
			link.LogChances(f.Loss, all[start:], all[start:start+each])
			for k, log := range all[start:] {
				all[start+k] = math.Exp(log)
			}
		}
	}
	return all, nil
}
