package model

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/modelfile"
	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/solver"
)

// Survival returns each row's chance of outlasting each of some times, for a Cox model. The
// strata name each row's as the Baseline does, and are nil for a model that has none.
func (m *Model) Survival(a mat.Matrix, strata []string, times []float64) (*mat.Dense, error) {
	rows, err := m.checkRows(a)
	if err != nil {
		return nil, err
	}
	all, err := m.file().Hazards()
	switch {
	case err != nil:
		return nil, err
	case len(times) == 0:
		return nil, errors.New("there are no times")
	case strata == nil:
		strata = make([]string, rows)
	case len(strata) != rows:
		return nil, fmt.Errorf("there are %d strata for %d rows", len(strata), rows)
	}
	own := make([]*modelfile.Hazard, rows)
	for i, stratum := range strata {
		if own[i], err = all.Of(stratum); err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
	}
	return m.tabulate(a, len(times), func(out, z []float64) {
		for k, time := range times {
			out[k] = own[0].Survival(z[0], time)
		}
		own = own[1:]
	})
}

// Concordance is Harrell's, of a Cox model's risks with some outcomes, which are as in a solver.Problem. Nil weights are all 1.
func (m *Model) Concordance(a mat.Matrix, times []float64, outcomes solver.Survival, weights []float64) (float64, error) {
	rows, err := m.checkRows(a)
	if err != nil {
		return 0, err
	}
	for _, v := range [][]float64{times, outcomes.Event, outcomes.Start, outcomes.Strata, weights} {
		if v != nil && len(v) != rows || times == nil {
			return 0, fmt.Errorf("there are %d times, events, starts, strata or weights for %d rows", len(v), rows)
		}
	}
	running, lives := score.NewRunning(m.task(), 1), survival.Outcomes{Stop: times, Event: outcomes.Event, Start: outcomes.Start, Strata: outcomes.Strata}
	if err := m.linear().Each(a, m.offset, func(i int, z []float64) { running.AddLife(i, z[0], &lives, weights) }); err != nil {
		return 0, err
	}
	scores, err := running.Scores()
	concordance, defined := scores["concordance"]
	if err == nil && !defined {
		err = errors.New("there is no concordance: it needs a cox model, statuses of 0 and 1, and an event that some row outlasts")
	}
	return concordance, err
}
