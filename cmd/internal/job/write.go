package job

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/dataset"
	"github.com/gpusolve/gpusolve/internal/atomicfile"
	"github.com/gpusolve/gpusolve/model"
	"github.com/gpusolve/gpusolve/report"
	"github.com/gpusolve/gpusolve/solver"
)

// write tries every output but the report, the most precious first.
func (j *job) write(o *Outcome) error {
	var failures []error
	for _, output := range []struct {
		path  string
		write func(path string, o *Outcome) error
	}{
		{j.Checkpoint, j.writeX}, {j.Out, j.writeX}, {j.Model, j.writeModel}, {j.Coefficients, j.writeCoefficients},
		{j.PathOut, writePath}, {j.Trace, j.writeTrace},
	} {
		if output.path != "" {
			failures = append(failures, output.write(output.path, o))
		}
	}
	return errors.Join(failures...)
}

func (j *job) writeX(path string, o *Outcome) error {
	if o.Multiclass == nil {
		return j.writeVector(path, o.Fits[0].X, o.Fits[0].Intercept)
	}
	x, intercepts := mat.NewDense(len(o.Fits[0].X), len(o.Fits), nil), make([]float64, len(o.Fits))
	for k, fit := range o.Fits {
		x.SetCol(k, fit.X)
		intercepts[k] = fit.Intercept
	}
	labels := comment("labels", o.Multiclass.Labels)
	if o.Schema.Classes() != nil {
		labels = fmt.Sprintf("%% labels: %s\n", strings.Trim(fmt.Sprintf("%q", classNames(j.model(o))), "[]"))
	}
	return writeTable(path, x, matrixMarket, labels+comment("intercepts", intercepts))
}

func (j *job) writeVector(path string, x []float64, intercept float64) error {
	v := dataset.Vector{Values: x}
	if j.Problem.Intercept {
		v.Intercept = &intercept
	}
	return dataset.WriteVector(path, v)
}

func (j *job) writeModel(path string, o *Outcome) error { return j.model(o).Save(path) }

func (j *job) model(o *Outcome) *model.Model {
	m := model.New(j.Problem.Loss, &o.Fits[0])
	if o.Multiclass != nil {
		m = model.NewMulticlass(j.Problem.Loss, o.Multiclass)
	}
	m.ColumnNames, m.IndexBase = j.rows.ColumnNames, j.rows.IndexBase
	if j.rows.Format.IsTable() {
		m.Target, m.Schema = j.rows.TargetName, j.rows.Schema
	}
	return m
}

// Penalty is the value that a path's point has of the penalty that varies.
func Penalty(path *solver.PathResult, point int) float64 {
	if path.Over == solver.OverL2 {
		return path.Points[point].L2
	}
	return path.Points[point].L1
}

// writePath writes a sparse matrix with a column for each point.
func writePath(path string, o *Outcome) error {
	points := o.Path.Points
	penalties, intercepts, entries := make([]float64, len(points)), make([]float64, len(points)), 0
	for k, p := range points {
		penalties[k], intercepts[k], entries = Penalty(o.Path, k), p.Intercept, entries+len(p.Values)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		fmt.Fprintf(w, "%%%%MatrixMarket matrix coordinate real general\n%s%s%d %d %d\n",
			comment(string(o.Path.Over), penalties), comment("intercepts", intercepts), points[0].Cols, len(points), entries)
		for k, p := range points {
			for at, column := range p.Columns {
				fmt.Fprintln(w, column+1, k+1, p.Values[at])
			}
		}
		return nil
	})
}

func (j *job) writeTrace(path string, _ *Outcome) error {
	cell := func(v float64) string {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return ""
		}
		return fmt.Sprint(v)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		fmt.Fprintln(w, "fit,iterations,matvecs,seconds,objective,lower_bound,gap,residual")
		for _, p := range j.history {
			fmt.Fprintf(w, "%d,%d,%d,%.6f,%s,%s,%s,%s\n", p.Done+1, p.Iterations, p.MatVecs, p.Elapsed.Seconds(),
				cell(p.Objective), cell(p.LowerBound), cell(p.Objective-p.LowerBound), cell(p.Residual))
		}
		return nil
	})
}

func (j *job) writeReport(path string, o *Outcome) error {
	page := report.Page{
		Title: ingest.Name(j.Data), Problem: j.Problem, ColumnNames: j.rows.ColumnNames, ZeroBased: j.rows.IndexBase == 0, Trace: j.history,
		Schema: o.Schema, Notes: o.Notes, Deviations: o.Deviations,
	}
	switch j.Kind {
	case request.Solve:
		page.Result = &o.Fits[0]
	case request.Multiclass:
		page.Multiclass = o.Multiclass
	case request.Path:
		page.Path = o.Path
	case request.CV:
		page.CV = o.CV
	}
	return atomicfile.Write(path, func(w io.Writer) error { return report.Write(w, page) })
}
