package solver

import (
	"slices"
	"sort"

	"github.com/gpusolve/gpusolve/solver/internal/drive"
)

// One gap for the sum of the outputs says little of an output that is far smaller
// than the rest, and one step length does not suit both. Where h allows, such
// outputs are solved apart, and their results are added up.

// solvesApart reports whether this fit's outputs should be.
func (f *fit) solvesApart(p Penalty) bool {
	return f.p.Sample.Evenness < 1 && p.Group+p.Simplex+p.L1Ball == 0 && f.p.Coupling == nil && !f.s.observer.checkpointing
}

// output returns a copy of the session with one of its outputs, and that one's targets.
func (s *session) output(k int) (*session, targets) {
	own, outputs := *s, s.data.Outputs
	column := func(v []float64) (some []float64) {
		for i := k; i < len(v); i += outputs {
			some = append(some, v[i])
		}
		return some
	}
	offsets := s.problem.Offset
	if len(offsets) != s.data.Rows {
		offsets = column(offsets)
	}
	own.data, own.partition, own.options.X0, own.options.Intercept0 = s.single, nil, column(s.options.X0), nil
	own.options.Intercepts0 = column(s.options.Intercepts0)
	return &own, targets{Targets: s.single.TargetsOf(s.loss, column(s.problem.B), offsets)}
}

// eachOutput runs so many fits of each output in turn, and joins their points.
func (s *session) eachOutput(fits int, solve func(k int, own *session, b targets) ([]PathPoint, error)) ([]PathPoint, error) {
	outputs := s.data.Outputs
	s.observer.total += (outputs - 1) * fits
	parts := make([][]PathPoint, outputs)
	for k := range parts {
		own, b := s.output(k)
		points, err := solve(k, own, b)
		if err != nil {
			return nil, err
		}
		parts[k], s.observer, fits = points, own.observer, min(fits, len(points))
	}
	joined := make([]PathPoint, fits)
	for at := range joined {
		for k, points := range parts {
			joined[at].join(&points[at], k, outputs)
		}
		sort.Sort(entries[int]{joined[at].Columns, joined[at].Values})
	}
	return joined, nil
}

// join adds an output's point to those before it.
func (p *PathPoint) join(own *PathPoint, k, outputs int) {
	for at, j := range own.Columns {
		p.Columns, p.Values = append(p.Columns, j*outputs+k), append(p.Values, own.Values[at])
	}
	if k == 0 {
		p.Summary = own.Summary
		p.Outputs, p.Intercept, p.Intercepts = outputs, 0, []float64{own.Intercept}
		return
	}
	p.Status, p.Intercepts, p.Bounded, p.Residual = worse(p.Status, own.Status), append(p.Intercepts, own.Intercept), p.Bounded && own.Bounded, max(p.Residual, own.Residual)
	p.Objective, p.LowerBound, p.Gap, p.Nonzeros = p.Objective+own.Objective, p.LowerBound+own.LowerBound, p.Gap+own.Gap, p.Nonzeros+own.Nonzeros
	p.Iterations, p.OuterIterations, p.MatVecs = p.Iterations+own.Iterations, p.OuterIterations+own.OuterIterations, p.MatVecs+own.MatVecs
	p.Elapsed, p.Stages = p.Elapsed+own.Elapsed, append(p.Stages, own.Stages...)
	for _, note := range own.Notes {
		if !slices.Contains(p.Notes, note) {
			p.Notes = append(p.Notes, note)
		}
	}
}

func (s *session) solveApart(penalty Penalty) (*Result, error) {
	points, err := s.eachOutput(1, func(_ int, own *session, b targets) ([]PathPoint, error) {
		own.problem.Penalty = penalty
		r, err := own.solveFor(b)
		if err != nil {
			return nil, err
		}
		return []PathPoint{pointOf(r.Summary, nil, r.X)}, nil
	})
	if err != nil {
		return nil, err
	}
	return &Result{Summary: points[0].Summary, X: points[0].X()}, nil
}

func (s *session) extendApart(path *PathResult, values []float64, ends pathEnds) error {
	points, err := s.eachOutput(len(values), func(k int, own *session, b targets) ([]PathPoint, error) {
		f, err := own.newFit(b)
		if err != nil {
			return nil, err
		}
		defer f.close()
		part := PathResult{Status: path.Status}
		err = f.extend(&part, values, ends.ofOutput(k))
		path.Status = part.Status
		return part.Points, err
	})
	path.Points, path.values = append(path.Points, points...), append(path.values, values...)
	return err
}

// followApart is follow for the rows of a fold. It moves the fit to each point in turn, for the visit.
func (f *fit) followApart(values []float64, ends pathEnds, visit func(status Status, cause string)) (Status, error) {
	own, path := *f.s, PathResult{Status: Optimal}
	own.problem.Weights = f.p.Sample.Weights
	err := own.extendApart(&path, values, ends)
	f.s.observer = own.observer
	if err != nil {
		return "", err
	}
	h, err := f.expand(f.s.problem.Penalty)
	if err != nil {
		return "", err
	}
	for _, point := range path.Points {
		if err := f.start(h, drive.Warm{X: point.X(), Intercepts: point.Intercepts}, Penalty{}); err != nil {
			return "", err
		}
		visit(point.Status, point.stallCause())
	}
	return path.Status, nil
}
