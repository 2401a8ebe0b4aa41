package call

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/solver"
)

// Array is the caller's memory, by rows that are Stride entries apart.
type Array struct {
	// Entries is a slice of float64, float32, uint8, int32 or int64, or else an oncard.Array.
	Entries            any
	Rows, Cols, Stride int
}

// Arrays holds a call's arrays by name.
type Arrays map[string]Array

// take points a slice at an array that has no gaps.
func take[T any](arrays Arrays, name string, into *[]T) error {
	a, found := arrays[name]
	entries, typed := a.Entries.([]T)
	switch {
	case !found:
		return fmt.Errorf("there is no array %q: files are not read here, so give the values themselves", name)
	case !typed || len(entries) != a.Rows*a.Cols:
		return fmt.Errorf("%s must be a contiguous array of %T, on the host", name, *new(T))
	}
	*into = entries
	return nil
}

// An input is an array that a request names, and where it goes.
type input struct {
	name, field string // the field is that of a solver.DataError
	numbers     *[]float64
	labels      *[]int
}

func (arrays Arrays) inputs(r *request.Request) []input {
	groupWeights := "group_weights"
	if _, given := arrays[groupWeights]; !given {
		groupWeights = ""
	}
	p, h := &r.Problem, &r.Problem.Penalty
	return []input{
		{"b", "B", &p.B, nil},
		{r.Weights, "Weights", &p.Weights, nil},
		{r.Offset, "Offset", &p.Offset, nil},
		{r.FoldFile, "Folds", &p.Folds, nil},
		{r.Event, "Survival.Event", &p.Survival.Event, nil},
		{r.Start, "Survival.Start", &p.Survival.Start, nil},
		{r.Strata, "Survival.Strata", &p.Survival.Strata, nil},
		{groupWeights, "Penalty.GroupWeights", &h.GroupWeights, nil},
		{r.PenaltyWeights, "Penalty.Weights", &h.Weights, nil},
		{r.Groups, "Penalty.Groups", nil, &h.Groups},
		{r.Lower, "Penalty.Lower", &h.Lower, nil},
		{r.Upper, "Penalty.Upper", &h.Upper, nil},
		{r.ConstraintsLower, "Constraints.Lower", &p.Constraints.Lower, nil},
		{r.ConstraintsUpper, "Constraints.Upper", &p.Constraints.Upper, nil},
		{r.Constraints, "Constraints.C", nil, nil},
		{r.Differences, "Penalty.Differences.Matrix", nil, nil},
		{r.X0, "X0", &r.Options.X0, nil},
	}
}

// fill gives a request all its arrays but the matrix.
func (arrays Arrays) fill(r *request.Request, targets bool) error {
	for _, in := range arrays.inputs(r) {
		if in.field == "B" && !targets {
			continue
		}
		if err := arrays.give(in); err != nil {
			return err
		}
	}
	if outputs := arrays["b"].Cols; outputs > 1 {
		r.Problem.Outputs = outputs
	}
	if err := cmp.Or(arrays.giveIntercepts(r), arrays.takeJSON(r.FoldFile+".names", &r.Problem.FoldNames),
		arrays.takeJSON(r.Strata+".names", &r.Problem.Survival.StrataNames), arrays.giveValidation(r)); err != nil {
		return err
	}
	if r.NeedsGroups() {
		return errors.New("a group penalty on a vector x needs groups, with a label for each column")
	}
	return nil
}

// giveValidation takes a sparse matrix, and the vectors that are named after it.
func (arrays Arrays) giveValidation(r *request.Request) (err error) {
	if r.Validation == "" {
		return nil
	}
	v := new(solver.Validation)
	if v.A, _, err = arrays.sparse(r.Validation); err != nil {
		return fmt.Errorf("%s: %w", r.Validation, err)
	}
	for name, into := range map[string]*[]float64{
		"b": &v.B, "weights": &v.Weights, "offset": &v.Offset, "event": &v.Survival.Event, "start": &v.Survival.Start, "strata": &v.Survival.Strata,
	} {
		if _, given := arrays[r.Validation+"."+name]; given {
			err = cmp.Or(err, take(arrays, r.Validation+"."+name, into))
		}
	}
	r.Folds.Validation = v
	return err
}

// giveIntercepts completes a warm start.
func (arrays Arrays) giveIntercepts(r *request.Request) error {
	name := r.X0 + ".intercepts"
	if _, given := arrays[name]; !given {
		return nil
	}
	var intercepts []float64
	err := take(arrays, name, &intercepts)
	r.StartAtIntercepts(intercepts)
	return err
}

func (arrays Arrays) give(in input) error {
	switch {
	case in.name == "" || in.numbers == nil && in.labels == nil: // a matrix comes later
		return nil
	case in.numbers != nil:
		return take(arrays, in.name, in.numbers)
	}
	var labels []float64
	err := take(arrays, in.name, &labels)
	*in.labels = make([]int, len(labels))
	for k, label := range labels {
		(*in.labels)[k] = int(label)
	}
	return err
}
