package job

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/solver"
	"github.com/gpusolve/gpusolve/table"
)

// readCoupling returns the problem with its constraints and differences, all of which every rank reads.
func (j *job) readCoupling(ctx context.Context) (p solver.Problem, err error) {
	p = j.Problem
	c, d := &p.Constraints, &p.Penalty.Differences
	if j.Constraints != "" {
		if c.C, err = j.readOnColumns(ctx, j.Constraints); err != nil {
			return p, err
		}
		rows, _ := c.C.Dims()
		if err := cmp.Or(j.readLimits(ctx, j.ConstraintsLower, rows, &c.Lower), j.readLimits(ctx, j.ConstraintsUpper, rows, &c.Upper)); err != nil {
			return p, err
		}
	}
	if j.Differences != "" {
		d.Matrix, err = j.readOnColumns(ctx, j.Differences)
	}
	if j.Edges != "" && err == nil {
		d.Edges = []solver.Edge{}
		err = j.reader.EachRow(ctx, j.Edges, func(numbers []float64) error {
			edge, err := request.EdgeOf(numbers, j.rows.Cols)
			d.Edges = append(d.Edges, edge)
			return err
		})
	}
	return p, err
}

// readOnColumns reads a matrix that acts on x. The flags for the data's table do not apply to it.
func (j *job) readOnColumns(ctx context.Context, path string) (mat.Matrix, error) {
	given := j.reader.OptionsFor(path)
	d, err := dataset.Read(ctx, path, dataset.Options{
		Target: "none", TargetOptional: true, MinCols: j.rows.Cols, IndexBase: given.IndexBase, Table: dataset.TableOptions{Missing: dataset.RefuseMissing},
		Limits: given.Limits, Threads: given.Threads, Progress: given.Progress,
	})
	if err != nil {
		return nil, err
	}
	if s := d.Schema; s != nil {
		if k := slices.IndexFunc(s.Features, func(c table.Column) bool { return c.Levels != nil }); k >= 0 {
			return nil, fmt.Errorf("%s: %q holds text, and this matrix must be numbers", path, s.Features[k])
		}
	}
	if d.A.Rows == j.rows.Cols && d.A.Cols == 1 { // one row may lie either way
		return d.A.T(), nil
	}
	return d.A, nil
}

func (j *job) readLimits(ctx context.Context, path string, rows int, limits *[]float64) error {
	if path == "" {
		return nil
	}
	options := j.reader.OptionsFor(path)
	options.AllowInf = true
	v, err := dataset.ReadVector(ctx, path, options)
	if *limits = v.Values; err == nil && len(v.Values) != rows {
		return fmt.Errorf("%s: %d values for the %d rows of %s", path, len(v.Values), rows, j.Constraints)
	}
	return err
}

// writeMultipliers writes a column for each class or output.
func (j *job) writeMultipliers(path string, o *Outcome) error {
	rows, _ := j.Problem.Constraints.C.Dims()
	width := len(o.Fits) * max(1, o.Fits[0].Outputs)
	if width == 1 || rows == 0 {
		return dataset.WriteVector(path, dataset.Vector{Values: o.Fits[0].Multipliers})
	}
	return writeTable(path, mat.NewDense(rows, width, o.Multipliers()), matrixMarket, o.headingComment())
}
