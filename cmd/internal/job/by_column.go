package job

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/solver"
)

// This file reads the files that have a value for each column: in order, or by name.

// A columnFile is read both ways, since names that are none of the data's may be row names.
type columnFile struct {
	inOrder []float64
	fault   error // of reading it so
	named   []request.Named
}

// numberFiles maps each flag to its file.
func (j *job) numberFiles() map[string]string {
	return map[string]string{"penalty-weights": j.PenaltyWeights, "lower": j.Lower, "upper": j.Upper}
}

var numberFlags = []string{"penalty-weights", "lower", "upper"}

func (j *job) readColumnFiles(ctx context.Context) (map[string]columnFile, error) {
	files := map[string]columnFile{}
	for _, flag := range numberFlags {
		path := j.numberFiles()[flag]
		if path == "" {
			continue
		}
		options := j.reader.OptionsFor(path)
		options.AllowInf = true
		vector, err := dataset.ReadVector(ctx, path, options)
		file := columnFile{vector.Values, err, j.readNamed(ctx, path, func(value string) bool { return !isNumber(value) })}
		if err != nil && file.named == nil {
			return nil, err
		}
		files[flag] = file
	}
	return files, nil
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil
}

// readNamed returns nil unless a file is a table of two columns, with some name in the first. It
// passes over a first line with a usual heading for names, or with a second cell that can only be a heading.
func (j *job) readNamed(ctx context.Context, path string, isHeading func(string) bool) (named []request.Named) {
	if !isRegular(path) { // which could not be read twice
		return nil
	}
	both := []string{"1", "2"}
	d, err := dataset.Read(ctx, path, dataset.Options{
		Target: "none", Limits: j.Read.Limits, Table: dataset.TableOptions{Header: dataset.NoHeader, Keep: both, Categorical: both},
	})
	if err != nil || d.Schema == nil || d.Schema.Width != 2 {
		return nil
	}
	for row, name := range d.Kept[0].Cells {
		v := request.Named{Name: strings.TrimSpace(name), Value: strings.TrimSpace(d.Kept[1].Cells[row]), Place: fmt.Sprintf("%s: line %d", path, d.Line(row))}
		if row > 0 || !isHeading(v.Value) && !slices.Contains([]string{"", "name", "column"}, strings.ToLower(v.Name)) {
			named = append(named, v)
		}
	}
	if !slices.ContainsFunc(named, func(v request.Named) bool { return !isNumber(v.Name) }) {
		return nil
	}
	return named
}

// penalty completes the Problem's, now that the columns are known.
func (j *job) penalty(ctx context.Context, files map[string]columnFile) (h solver.Penalty, err error) {
	h = j.Problem.Penalty
	if len(files) == 0 && j.Groups == "" && !j.NeedsGroups() {
		return h, nil
	}
	columns := request.NewColumns(j.rows.Cols, j.rows.ColumnNames, j.rows.Schema)
	for k, values := range []*[]float64{&h.Weights, &h.Lower, &h.Upper} {
		flag := numberFlags[k]
		switch file, given := files[flag]; {
		case !given:
		case file.named != nil && (file.fault != nil || len(file.inOrder) != j.rows.Cols || columns.Knows(file.named)):
			*values, err = columns.Numbers(file.named, request.Usual[flag])
		case values != &h.Weights && len(file.inOrder) != j.rows.Cols: // or one value would pass for a bound on all
			err = fmt.Errorf("%s: %d values for %d columns", j.numberFiles()[flag], len(file.inOrder), j.rows.Cols)
		default:
			*values = file.inOrder
		}
		if err != nil {
			return h, err
		}
	}
	if j.Groups != "" {
		h.Groups, err = j.readGroups(ctx, columns)
	} else if j.NeedsGroups() && columns.HasCategories() {
		h.Groups, err = columns.Groups(nil)
	}
	return h, err
}

func (j *job) readGroups(ctx context.Context, columns *request.Columns) ([]int, error) {
	named := j.readNamed(ctx, j.Groups, func(value string) bool { return strings.EqualFold(value, "group") })
	labels, err := dataset.ReadLabels(ctx, j.Groups, j.rows.Cols, j.reader.OptionsFor(j.Groups))
	if named != nil && (err != nil || len(labels) != j.rows.Cols || columns.Knows(named) || columns.Knows(named[:1])) {
		return columns.Groups(named)
	}
	groups, numbers := make([]int, len(labels)), map[string]int{}
	for column, label := range labels {
		if _, known := numbers[label]; !known {
			numbers[label] = len(numbers)
		}
		groups[column] = numbers[label]
	}
	return groups, err
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
