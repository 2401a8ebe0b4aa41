package report

import (
	"github.com/gpusolve/gpusolve/internal/errortable"
	"github.com/gpusolve/gpusolve/solver"
)

// errorSections is empty for a fit with no standard errors.
func (p *Page) errorSections(r *solver.Result) []section {
	const mostUnfolded = 60
	if r.Inference == nil {
		return nil
	}
	t := errortable.Of(&p.Problem, r, p.columnName)
	text := append([]string{"The deviance is " + errortable.Fit(r.Inference) + "."}, errortable.Notes(r.Inference, p.columnName)...)
	return []section{{Heading: "The standard errors", Text: text, Columns: t.Columns, Rows: t.Rows, Folded: len(t.Rows) > mostUnfolded}}
}
