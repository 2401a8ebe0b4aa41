package solver

import (
	"context"
	"fmt"

	"github.com/gpusolve/gpusolve/internal/memory"
)

// MulticlassResult is a one-against-the-rest model.
type MulticlassResult struct {
	// Labels is in increasing order, and Fits[k] tells Labels[k] from the rest.
	Labels []float64
	Fits   []Result
}

// maxClasses catches targets that are measurements rather than labels.
const maxClasses = 10_000

// SolveMulticlass fits each label against the rest, on one upload of the
// matrix. After an early stop every class still has a result.
func SolveMulticlass(ctx context.Context, p Problem, o Options) (result *MulticlassResult, err error) {
	defer catch(o.Backend, &err)
	if !p.Loss.TwoClass() {
		return nil, settingsErrorf("multiclass needs a two-class loss (logistic, squared-hinge or hinge), not %s", p.Loss.Name())
	}
	if err := o.StdErrors.check(&Problem{OneAgainstRest: true}, nil); err != nil {
		return nil, err
	}
	p.OneAgainstRest = false
	if p.Outputs > 1 {
		return nil, settingsErrorf("multiclass takes one column of labels, not %d", p.Outputs)
	}
	return call(ctx, p, o, nil, (*streamed).solveMulticlass, solveClasses)
}

func solveClasses(s *session) (*MulticlassResult, error) {
	p, labels := &s.problem, s.labels(maxClasses)
	switch {
	case len(labels) < 2:
		return nil, dataErrorf("B", -1, "multiclass needs at least two labels, and there is only %v", labels)
	case len(labels) > maxClasses:
		return nil, dataErrorf("B", -1, "more than %d distinct labels are too many for multiclass", maxClasses)
	}
	what := fmt.Sprintf("the coefficients of %d classes for %d columns", len(labels), s.data.Cols)
	if err := s.agree(memory.Require(what, 8*float64(len(labels))*float64(s.data.Cols))); err != nil {
		return nil, err
	}
	if err := s.agree(checkByOutput(p, &s.options, s.data.Rows, s.data.Cols, 1)); err != nil {
		return nil, err
	}
	if err := findFeasible(s, 1); err != nil {
		return nil, err
	}
	s.balanceClasses(labels)
	s.observer.total = len(labels)
	fits := make([]Result, len(labels))
	return &MulticlassResult{Labels: labels, Fits: fits}, s.runTasks(len(labels), func(s *session, k int) error {
		fit, err := s.solveFor(targets{s.data.TargetsOf(s.loss, signs(p.B, labels[k]).Values, p.Offset), []float64{-1, 1}})
		if err == nil {
			fits[k] = *fit
		}
		return err
	})
}
