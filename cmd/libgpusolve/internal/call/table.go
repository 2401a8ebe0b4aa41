package call

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/modelfile"
)

// takeJSON leaves a value alone if there is no such array.
func (arrays Arrays) takeJSON(name string, value any) error {
	if _, given := arrays[name]; !given {
		return nil
	}
	var text []uint8
	if err := take(arrays, name, &text); err != nil {
		return err
	}
	if err := json.Unmarshal(text, value); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func jsonOutput(value any) (map[string][]byte, error) {
	text, err := json.Marshal(value)
	return map[string][]byte{"json": text}, err
}

// about names a matrix's columns, in the keys of a model file.
type about struct {
	Names  []string         `json:"column_names,omitempty"`
	Target string           `json:"target,omitempty"`
	Table  *modelfile.Table `json:"table,omitempty"`
}

func (a *about) columns(count int) (*request.Columns, error) {
	schema, made := a.Table.Schema(), count
	if schema != nil && len(schema.Features) > 0 {
		made = len(schema.Names())
	}
	if made != count || a.Names != nil && len(a.Names) != count {
		return nil, fmt.Errorf("about: it does not describe %d columns", count)
	}
	return request.NewColumns(count, a.Names, schema), nil
}

// encode turns a table's columns into a matrix.
func (arrays Arrays) encode(ctx context.Context) (map[string][]byte, error) {
	var given struct {
		Columns                                           []dataset.Column
		Target, Weights, Offset, Exposure, Folds, Missing string
		Event, Start, Strata, Baseline                    string
		Features, Drop, Categorical, Numeric, NA          []string
		Threads                                           int
		Model                                             json.RawMessage
	}
	err := arrays.takeJSON("table", &given)
	for k := 0; k < len(given.Columns) && err == nil; k++ {
		if c, name := &given.Columns[k], fmt.Sprint("table.", k); c.Words != nil {
			err = take(arrays, name, &c.Codes)
		} else {
			err = take(arrays, name, &c.Numbers)
		}
	}
	if err != nil {
		return nil, err
	}
	missing, known := map[string]dataset.Missing{"mean": dataset.FillMissing, "drop": dataset.DropMissing, "refuse": dataset.RefuseMissing}[cmp.Or(given.Missing, "mean")]
	if !known {
		return nil, fmt.Errorf("missing must be mean, drop or refuse, not %q", given.Missing)
	}
	if !slices.Contains([]string{"", "first", "none"}, given.Baseline) {
		return nil, fmt.Errorf("baseline must be first or none, not %q", given.Baseline)
	}
	options := dataset.Options{Target: cmp.Or(given.Target, "none"), Threads: given.Threads, Table: dataset.TableOptions{
		Missing: missing, NA: given.NA, Features: given.Features, Drop: given.Drop, Categorical: given.Categorical, Numeric: given.Numeric,
		Weights: given.Weights, Offset: given.Offset, Exposure: given.Exposure, Folds: given.Folds,
		Event: given.Event, Start: given.Start, Strata: given.Strata, Baseline: given.Baseline == "first",
	}}
	if given.Model != nil {
		m, err := modelfile.Parse(given.Model)
		if err != nil {
			return nil, err
		}
		options.Table.Schema, options.TargetOptional, options.MinCols = m.Inputs(), true, m.Columns
	}
	d, err := dataset.ReadColumns(ctx, "the table", given.Columns, options)
	if err != nil {
		return nil, err
	}
	all, err := jsonOutput(map[string]any{
		"about": about{d.ColumnNames, d.TargetName, modelfile.TableOf(d.Schema)}, "notes": d.Notices, "omitted": d.Omitted, "fold_names": d.FoldNames, "cols": d.A.Cols,
	})
	all["A.offsets"], all["A.indices"], all["A.values"] = bytesOf(d.A.Offsets), bytesOf(d.A.Indices), bytesOf(d.A.Values)
	for name, vector := range map[string][]float64{"b": d.B, "weights": d.Weights, "offset": d.Offset, "folds": d.Folds, "event": d.Event, "start": d.Start, "strata": d.Strata} {
		if vector != nil {
			all[name] = bytesOf(vector)
		}
	}
	return all, err
}

// byName gives each column its value of a flag.
func (arrays Arrays) byName(context.Context) (map[string][]byte, error) {
	var names about
	var given struct {
		Flag   string
		Cols   uint32
		Values []request.Named
	}
	if err := cmp.Or(arrays.takeJSON("about", &names), arrays.takeJSON("named", &given)); err != nil {
		return nil, err
	}
	columns, err := names.columns(int(given.Cols))
	if err != nil {
		return nil, err
	}
	if given.Flag != "groups" {
		numbers, err := columns.Numbers(given.Values, request.Usual[given.Flag])
		return map[string][]byte{"x": bytesOf(numbers)}, err
	}
	groups, err := columns.Groups(given.Values)
	numbers := make([]float64, len(groups))
	for j, group := range groups {
		numbers[j] = float64(group)
	}
	return map[string][]byte{"x": bytesOf(numbers)}, err
}
