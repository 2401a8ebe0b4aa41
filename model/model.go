// Package model keeps a solution with all that is needed to apply it to new
// data. docs/model.md describes its file.
package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/colname"
	"github.com/gpusolve/gpusolve/solver"
	"github.com/gpusolve/gpusolve/table"
)

// Model is a linear predictor.
type Model struct {
	Loss solver.Loss
	// Columns is the width of the training data.
	Columns int
	// ColumnNames and Target come from the header of a table, if there was one.
	ColumnNames []string
	Target      string
	// Schema is the training table's, or nil. New tables need it to get the same
	// levels and fill values, and it turns a predicted label back into text.
	Schema *table.Schema
	// IndexBase is the LIBSVM index of the first column: 0 or 1.
	IndexBase int
	// Labels holds a classifier's labels in increasing order, and is nil otherwise.
	Labels []float64
	// Outputs names the right-hand sides if there are several, and is nil otherwise.
	Outputs []string
	// Fits holds one fit, or one for each output, or for a multiclass or
	// multinomial model one for each label.
	Fits []Fit
	// NeedsOffset says that the training rows had offsets, so that the model
	// refuses to predict without them. See WithOffset.
	NeedsOffset bool
	// Baseline has each stratum's hazard, for a Cox model.
	Baseline []solver.Hazard

	offset []float64
}

// Fit is one vector of coefficients, and a record of how it was found.
type Fit struct {
	Intercept float64
	// Values are the nonzero coefficients, and Indices their columns, from 0 and increasing.
	Indices []int
	Values  []float64

	Status solver.Status
	L1, L2 float64
}

// New returns the model of a solve with the given loss. Use ForProblem if the
// problem had offsets or several right-hand sides.
func New(loss solver.Loss, r *solver.Result) *Model {
	width := max(r.Outputs, 1)
	m := &Model{Loss: loss, Columns: len(r.X) / width, IndexBase: 1, Labels: slices.Clone(r.Labels), Baseline: r.Baseline}
	if r.Theta > 0 {
		m.Loss = solver.NegativeBinomial(r.Theta)
	}
	for k := range width {
		m.Fits = append(m.Fits, newFit(r, k))
	}
	if width > 1 && len(r.Labels) != width {
		m.numberOutputs()
	}
	return m
}

// ForProblem returns the model of a solution of p.
func ForProblem(p *solver.Problem, r *solver.Result) *Model {
	m := New(p.Loss, r)
	if m.NeedsOffset = p.Offset != nil; p.Outputs > 1 {
		m.numberOutputs()
	}
	return m
}

func (m *Model) numberOutputs() {
	m.Outputs = make([]string, len(m.Fits))
	for k := range m.Outputs {
		m.Outputs[k] = fmt.Sprint("output ", k+1)
	}
}

// NewMulticlass returns the model of a multiclass solve with the given loss.
func NewMulticlass(loss solver.Loss, r *solver.MulticlassResult) *Model {
	m := &Model{Loss: loss, IndexBase: 1, Labels: slices.Clone(r.Labels)}
	for k := range r.Fits {
		m.Columns, m.Fits = len(r.Fits[k].X), append(m.Fits, newFit(&r.Fits[k], 0))
	}
	return m
}

// newFit takes one column of a result's x.
func newFit(r *solver.Result, column int) Fit {
	f := Fit{Intercept: r.Intercept, Status: r.Status, L1: r.L1, L2: r.L2}
	if column < len(r.Intercepts) {
		f.Intercept = r.Intercepts[column]
	}
	width := max(r.Outputs, 1)
	for j := range len(r.X) / width {
		if v := r.X[j*width+column]; v != 0 {
			f.Indices, f.Values = append(f.Indices, j), append(f.Values, v)
		}
	}
	return f
}

// ForColumns returns the model for data whose columns have the given names, in
// any order. Other columns are ignored, and those that the model does not use
// may be missing. Columns that share a name are matched in order, and a name
// may differ in letter case where that is unambiguous. To read a table for the
// model, Inputs does all that, and deals with categories too.
func (m *Model) ForColumns(names []string) (*Model, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if m.ColumnNames == nil {
		return nil, errors.New("the model has no column names")
	}
	moved := colname.Match(m.ColumnNames, names)
	out := *m
	out.Columns, out.ColumnNames, out.Fits = len(names), slices.Clone(names), nil
	if m.Schema != nil {
		out.Schema, out.NeedsOffset = &table.Schema{Target: m.Schema.Target}, m.needsOffset()
	}
	for _, f := range m.Fits {
		dense := make([]float64, len(names))
		for k, j := range f.Indices {
			to := moved[j]
			if to < 0 {
				return nil, fmt.Errorf("there is no column named %q, which the model uses", m.ColumnNames[j])
			}
			dense[to] = f.Values[k]
		}
		sparse := newFit(&solver.Result{X: dense}, 0)
		f.Indices, f.Values = sparse.Indices, sparse.Values
		out.Fits = append(out.Fits, f)
	}
	return &out, nil
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
