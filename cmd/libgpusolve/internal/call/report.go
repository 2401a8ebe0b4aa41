package call

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"fmt"

	"github.com/gpusolve/gpusolve/cmd/internal/request"
	"github.com/gpusolve/gpusolve/csr"
	"github.com/gpusolve/gpusolve/internal/effect"
	"github.com/gpusolve/gpusolve/report"
	"github.com/gpusolve/gpusolve/solver"
)

// A record is what a report needs of a call, without its data. The caller keeps it until one is wanted.
type record struct {
	Answer     request.Answer
	Loss       string
	Parameter  float64
	Penalty    solver.Penalty
	Signal     []float64 // that the identity observes
	Deviations []float64

	Intercept, Standardize, Balanced, AgainstRest, Weighted, Offset, Relax bool
	Sum                                                                    *float64
	Monotone                                                               solver.Direction
}

// recordOf empties the answer of what is large. It measures the columns only of a table, whose units are most likely to differ.
func recordOf(r *request.Request, answer *request.Answer) ([]byte, error) {
	p := &r.Problem
	kept := record{
		Answer: *answer, Loss: p.Loss.Name(), Parameter: p.Loss.Parameter(), Penalty: p.Penalty, Sum: p.Constraints.Sum, Monotone: p.Constraints.Monotone,
		Intercept: p.Intercept, Standardize: p.Standardize, Balanced: p.BalanceClasses, AgainstRest: p.OneAgainstRest, Weighted: p.Weights != nil, Offset: p.Offset != nil,
		Relax: p.Relax,
	}
	for _, s := range append(answer.Summaries(), &answer.Fits[0].Summary) { // the outputs have these already, and a report needs none
		s.Baseline = nil
	}
	if cv := answer.CV; cv != nil {
		if cv.Fit.Baseline = nil; cv.Folds.Validation != nil {
			cv.Folds.Validation = &solver.Validation{Weights: []float64{1}}
		}
	}
	kept.Penalty.Differences.Matrix = nil
	if kept.Answer.Schema, kept.Answer.ColumnNames = nil, nil; answer.CV != nil {
		kept.Answer.Path = nil
	}
	if a, sparse := p.A.(*csr.Matrix); r.Identity {
		kept.Signal = p.B
	} else if sparse && answer.Schema != nil {
		kept.Deviations = effect.Deviations(a, p.Weights, nil)
	}
	var out bytes.Buffer
	err := gob.NewEncoder(&out).Encode(kept)
	return out.Bytes(), err
}

// report writes the HTML page of a record.
func (arrays Arrays) report(context.Context) (map[string][]byte, error) {
	var text []uint8
	var kept record
	var names about
	if err := cmp.Or(take(arrays, "record", &text), arrays.takeJSON("about", &names)); err != nil {
		return nil, err
	}
	if err := gob.NewDecoder(bytes.NewReader(text)).Decode(&kept); err != nil || len(kept.Answer.Fits) == 0 {
		return nil, fmt.Errorf("the record is damaged, or is another version's: %w", err)
	}
	loss, err := solver.ParseLoss(kept.Loss, kept.Parameter)
	if err != nil {
		return nil, err
	}
	p := &solver.Problem{
		Loss: loss, Penalty: kept.Penalty, Constraints: solver.Constraints{Sum: kept.Sum, Monotone: kept.Monotone},
		Intercept: kept.Intercept, Standardize: kept.Standardize, BalanceClasses: kept.Balanced, OneAgainstRest: kept.AgainstRest, Relax: kept.Relax,
	}
	if kept.Weighted {
		p.Weights = []float64{1}
	}
	if kept.Offset {
		p.Offset = []float64{0}
	}
	if kept.Signal != nil {
		p.A, p.B = solver.Identity(kept.Answer.Fits[0].Cols), kept.Signal
	}
	if kept.Answer.Schema = names.Table.Schema(); kept.Answer.CV != nil {
		kept.Answer.Path = kept.Answer.CV.Path
	}
	page := kept.Answer.Page(p)
	page.ColumnNames, page.Deviations = names.Names, kept.Deviations
	var html bytes.Buffer
	err = report.Write(&html, page)
	return map[string][]byte{"html": html.Bytes()}, err
}
