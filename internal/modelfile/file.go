// Package modelfile is the model's JSON file, which docs/model.md describes. It imports little, so that a service can too.
package modelfile

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	formatName = "gpusolve-model"
	// formatVersion is the newest. A model is written in the oldest that serves it.
	formatVersion = 3
)

// Header is what every version has.
type Header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// File is a model.
type File struct {
	Header
	Loss          string   `json:"loss"`
	LossParameter float64  `json:"loss_parameter,omitempty"`
	Columns       int      `json:"columns"`
	ColumnNames   []string `json:"column_names,omitempty"`
	Target        string   `json:"target,omitempty"`
	IndexBase     *int     `json:"index_base"`
	Table         *Table   `json:"table,omitempty"`
	Labels        numbers  `json:"labels,omitempty"`
	Outputs       []string `json:"outputs,omitempty"`
	Offset        bool     `json:"offset,omitempty"`
	Fits          []Fit    `json:"fits"`
	Baseline      []Hazard `json:"baseline,omitempty"`
}

// Fit is one vector of coefficients.
type Fit struct {
	Status    string   `json:"status,omitempty"`
	L1        float64  `json:"l1"`
	L2        float64  `json:"l2"`
	Intercept *float64 `json:"intercept"`
	Indices   []int    `json:"indices"`
	Values    numbers  `json:"values"`
}

// numbers reads null as NaN, which is then refused. A float64 would read it as 0.
type numbers []float64

func (n *numbers) UnmarshalJSON(text []byte) error {
	var given []*float64
	if err := json.Unmarshal(text, &given); err != nil || given == nil {
		return err
	}
	*n = make(numbers, len(given))
	for k, v := range given {
		if (*n)[k] = math.NaN(); v != nil {
			(*n)[k] = *v
		}
	}
	return nil
}

// Seal checks a model and readies it for writing.
func (m *File) Seal() error {
	m.takeTablesOffsets()
	for k := range m.Fits {
		if f := &m.Fits[k]; len(f.Indices)+len(f.Values) == 0 {
			f.Indices, f.Values = []int{}, numbers{}
		}
	}
	m.Header = Header{formatName, m.version()}
	return m.Check()
}

func (m *File) takeTablesOffsets() {
	m.Offset = m.Offset || m.Table != nil && (m.Table.Offset != nil || m.Table.Exposure != nil)
}

var errNoModel = errors.New("this is not a gpusolve model: write one with -model")

// Read refuses a model that is damaged or of a newer version.
func Read(r io.Reader) (*File, error) {
	buffered := bufio.NewReader(r)
	if mark, _ := buffered.Peek(3); string(mark) == "\ufeff" { // which some editors add
		_, _ = buffered.Discard(3)
	}
	decoder := json.NewDecoder(buffered)
	var text json.RawMessage
	err := decoder.Decode(&text)
	syntax, malformed := errors.AsType[*json.SyntaxError](err)
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the model file is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the model is damaged: the file is truncated")
	case malformed && syntax.Offset <= 1:
		return nil, errNoModel
	case malformed:
		return nil, fmt.Errorf("the model is damaged at byte %d: %w", syntax.Offset, err)
	case err != nil:
		return nil, err
	}
	// The header comes first, as a newer version may have changed anything else.
	var header Header
	switch err := json.Unmarshal(text, &header); {
	case header.Format != formatName:
		return nil, errNoModel
	case err != nil || header.Version < 1:
		return nil, errors.New("the model is damaged: it has no valid version")
	case header.Version > formatVersion:
		return nil, fmt.Errorf("the model has format version %d, but this gpusolve reads up to version %d: install a newer one", header.Version, formatVersion)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("the model is damaged: more text follows it")
	}
	m, err := Parse(text)
	if err == nil && m.Version > 1 && m.Table == nil && m.version() == 1 {
		err = errors.New("it has no table, and nothing else that its version stands for")
	}
	if err != nil {
		return nil, fmt.Errorf("the model is damaged: %w", err)
	}
	return m, nil
}

// Parse is Read without a look at the Header.
func Parse(text []byte) (*File, error) {
	m := new(File)
	if err := json.Unmarshal(text, m); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, fmt.Errorf("%q cannot hold this %s", wrong.Field, wrong.Value)
		}
		return nil, err
	}
	for k, fit := range m.Fits {
		if fit.Intercept == nil || fit.Indices == nil || fit.Values == nil {
			return nil, fmt.Errorf("fit %d lacks its intercept, indices or values", k+1)
		}
	}
	m.takeTablesOffsets()
	return m, m.Check()
}

// Uses reports whether some fit has a coefficient in a range of columns.
func (m *File) Uses(first, end int) bool {
	return slices.ContainsFunc(m.Fits, func(f Fit) bool {
		at, _ := slices.BinarySearch(f.Indices, first)
		return at < len(f.Indices) && f.Indices[at] < end
	})
}
