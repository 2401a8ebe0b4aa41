package job

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/cmd/internal/ingest"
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
		{j.ScoreFile, j.writeScores}, {j.Multipliers, j.writeMultipliers}, {j.PathOut, writePath}, {j.Trace, j.writeTrace},
	} {
		if output.path != "" {
			failures = append(failures, output.write(output.path, o))
		}
	}
	return errors.Join(failures...)
}

// sideBySide is a matrix whose columns are the fits' vectors, where they lie.
type sideBySide []solver.Result

func (s sideBySide) Dims() (rows, cols int) { return len(s[0].X), len(s) }
func (s sideBySide) At(j, k int) float64    { return s[k].X[j] }
func (s sideBySide) T() mat.Matrix          { return mat.Transpose{Matrix: s} }

// matrix returns x with a column for each class or output, and copies nothing.
func (o *Outcome) matrix() mat.Matrix {
	if fit := &o.Fits[0]; fit.Outputs > 0 {
		return mat.NewDense(fit.Cols, fit.Outputs, fit.X)
	}
	return sideBySide(o.Fits)
}

func interceptsOf(s *solver.Summary) []float64 {
	if s.Outputs > 0 {
		return s.Intercepts
	}
	return []float64{s.Intercept}
}

// headingComment names the columns of a matrix x.
func (o *Outcome) headingComment() string {
	w, quoted := o.Whole(), strings.Trim(fmt.Sprintf("%q", o.Headings()), "[]")
	switch {
	case w.Outputs == 0:
		return ""
	case o.OutputNames != nil:
		return fmt.Sprintf("%% outputs: %s\n", quoted)
	case o.Schema.Classes() != nil:
		return fmt.Sprintf("%% labels: %s\n", quoted)
	}
	return comment("labels", w.Labels)
}

func (j *job) writeX(path string, o *Outcome) error {
	w := o.Whole()
	if w.Outputs == 0 {
		return j.writeVector(path, o.Fits[0].X, w.Intercept)
	}
	return writeTable(path, o.matrix(), matrixMarket, o.headingComment()+comment("intercepts", w.Intercepts))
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
	m := model.ForProblem(&j.Problem, &o.Fits[0])
	if o.Multiclass != nil {
		m = model.NewMulticlass(j.Problem.Loss, o.Multiclass)
	}
	m.ColumnNames, m.IndexBase, m.Outputs, m.NeedsOffset = j.rows.ColumnNames, j.rows.IndexBase, o.OutputNames, j.Problem.Offset != nil
	if j.rows.Format.IsTable() {
		m.Target, m.Schema = j.rows.TargetName, j.rows.Schema
	}
	return m
}

// writePath writes a sparse matrix with a column for each point, or with the
// columns of each point's matrix x side by side.
func writePath(path string, o *Outcome) error {
	points, width := o.Path.Points, max(o.Fits[0].Outputs, 1)
	var penalties, intercepts []float64
	entries := 0
	for k, p := range points {
		penalties, intercepts, entries = append(penalties, o.Path.Value(k)), append(intercepts, interceptsOf(&p.Summary)...), entries+len(p.Values)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		fmt.Fprintf(w, "%%%%MatrixMarket matrix coordinate real general\n%s%s%s%d %d %d\n",
			comment(o.Path.Name(), penalties), o.headingComment(), comment("intercepts", intercepts), points[0].Cols, len(points)*width, entries)
		for k, p := range points {
			for at, entry := range p.Columns {
				fmt.Fprintln(w, entry/width+1, k*width+entry%width+1, p.Values[at])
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
	page := o.Page(&j.Problem)
	page.Title, page.ZeroBased = ingest.Name(cmp.Or(j.Data, j.RHS)), j.rows.IndexBase == 0
	page.Trace, page.Deviations = j.history, o.Deviations
	return atomicfile.Write(path, func(w io.Writer) error { return report.Write(w, page) })
}
