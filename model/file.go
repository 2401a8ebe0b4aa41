package model

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"reflect"

	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/internal/source"
	"github.com/gpusolve/gpusolve/solver"
)

// Save replaces the file at path atomically.
func (m *Model) Save(path string) error {
	f := m.file()
	if err := f.Seal(); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(f) })
}

// MarshalJSON gives what Save writes, or null for the zero Model.
func (m Model) MarshalJSON() ([]byte, error) {
	if reflect.ValueOf(m).IsZero() {
		return []byte("null"), nil
	}
	f := m.file()
	if err := f.Seal(); err != nil {
		return nil, err
	}
	return json.Marshal(f)
}

// UnmarshalJSON takes what Load takes. Null leaves the model as it is.
func (m *Model) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	read, err := Read(bytes.NewReader(text))
	if err == nil {
		*m = *read
	}
	return err
}

// file shares the model's memory.
func (m *Model) file() *modelfile.File {
	f := &modelfile.File{
		Loss: m.Loss.Name(), LossParameter: m.Loss.Parameter(),
		Columns: m.Columns, ColumnNames: m.ColumnNames, Target: m.Target, IndexBase: &m.IndexBase,
		Table: modelfile.TableOf(m.Schema), Labels: m.Labels, Outputs: m.Outputs, Offset: m.NeedsOffset,
	}
	for _, fit := range m.Fits {
		f.Fits = append(f.Fits, modelfile.Fit{Status: string(fit.Status), L1: fit.L1, L2: fit.L2, Intercept: &fit.Intercept, Indices: fit.Indices, Values: fit.Values})
	}
	for _, h := range m.Baseline {
		f.Baseline = append(f.Baseline, modelfile.Hazard{Stratum: h.Stratum, Times: h.Times, LogCumulative: h.LogCumulative})
	}
	return f
}

func (m *Model) check() error { return m.file().Check() }

// Load reads a model, and refuses one that is damaged or of a newer version.
func Load(path string) (*Model, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	// The text is held about three times, and each short number in it becomes eight bytes twice.
	if info, err := r.Stat(); err == nil {
		if err := memory.Require("the model "+path, 6*float64(info.Size())); err != nil {
			return nil, err
		}
	}
	text, _ := source.Text(source.Buffer(r))
	m, err := Read(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// Read is Load for a reader.
func Read(r io.Reader) (*Model, error) {
	f, err := modelfile.Read(r)
	if err != nil {
		return nil, err
	}
	loss, _ := solver.ParseLoss(f.Loss, f.LossParameter) // which the file's checks have passed
	m := &Model{
		Loss: loss, Columns: f.Columns, ColumnNames: f.ColumnNames, Target: f.Target, IndexBase: *f.IndexBase, Schema: f.Table.Schema(),
		Outputs: f.Outputs, NeedsOffset: f.Offset,
	}
	if len(f.Labels) > 0 {
		m.Labels = f.Labels
	}
	for _, fit := range f.Fits {
		m.Fits = append(m.Fits, Fit{*fit.Intercept, fit.Indices, fit.Values, solver.Status(fit.Status), fit.L1, fit.L2})
	}
	for _, h := range f.Baseline {
		m.Baseline = append(m.Baseline, solver.Hazard{Stratum: h.Stratum, Times: h.Times, LogCumulative: h.LogCumulative})
	}
	return m, nil
}
