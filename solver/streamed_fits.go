package solver

import (
	"cmp"
	"slices"

	"github.com/gpusolve/gpusolve/solver/internal/screen"
)

// This file has the four calls of the API on a streamed matrix.

func solveSession(s *session) ([]Result, error) {
	r, err := solveOnce(s)
	if err != nil {
		return nil, err
	}
	return []Result{*r}, nil
}

// solve repeats some fits, which have so many outputs in all, until a pass proves them.
func (s *streamed) solve(outputs int, fit func(*session) ([]Result, error)) (results []Result, err error) {
	run := func(own *session) (err error) {
		results, err = fit(own)
		return err
	}
	if err := s.begin(outputs, run); err != nil {
		return nil, err
	}
	for proved, stopped := false, false; !proved && !stopped; {
		screened := s.screen
		if screened != nil {
			screened.Expect(outputs)
		}
		if err := s.round(s.problem.Penalty, nil, run); err != nil {
			return nil, err
		}
		points := make([]PathPoint, len(results))
		for k, r := range results {
			points[k] = pointOf(r.Summary, nil, r.X)
			s.widen(&points[k])
			stopped = stopped || r.Status == IterationLimit
		}
		count := 1
		if screened != nil {
			count, err = s.check(s.ctx)
		}
		if err != nil {
			return nil, err
		}
		proved, stopped, s.latest.Total = count > 0, stopped || s.halted() != Optimal, len(points)
		for k := range points {
			if proved || stopped {
				s.conclude(&points[k], proved, screened != nil)
				results[k] = Result{Summary: points[k].Summary, X: points[k].X()}
			} else {
				s.unspent.absorb(&points[k].Summary)
			}
		}
		if len(points) == 1 {
			s.goOnFrom(&points[0])
		}
	}
	var summaries []*Summary
	for k := range results {
		summaries = append(summaries, &results[k].Summary)
	}
	s.settle(summaries...)
	return results, nil
}

// conclude accepts a point, and tells the caller of the bound that a pass has given it.
func (s *streamed) conclude(p *PathPoint, proved, screened bool) {
	s.accept(p, proved)
	if screened {
		at := s.latest
		at.Iterations, at.MatVecs, at.Objective, at.LowerBound, at.Residual, at.PassLeft = p.Iterations, p.MatVecs, p.Objective, p.LowerBound, p.Residual, 0
		s.report(at)
		s.latest.Done++
	}
}

// streamedPath is a path, and any folds beside it.
type streamedPath struct {
	*streamed
	path *PathResult
	// folds is nil without a cross-validation, whose results are held.
	folds   *Folds
	held    []fold
	outputs int
}

func (s *streamed) newPath(folds *Folds) (*streamedPath, error) {
	w := &streamedPath{streamed: s, path: &PathResult{Status: Optimal, Over: s.sweep.Over, L1Ratio: s.sweep.L1Ratio}, folds: folds, outputs: s.outputs(s.problem.byLabel())}
	rows, cols := s.matrix.Dims()
	sizes := []float64{float64(rows)}
	s.team.Sum(sizes)
	if s.screen != nil && sizes[0] < float64(cols) { // which the kept columns would not show
		s.sweep.MinRatio = cmp.Or(s.sweep.MinRatio, wideRatio)
	} else if s.screen != nil {
		s.sweep.MinRatio = cmp.Or(s.sweep.MinRatio, tallRatio)
	}
	return w, s.begin(w.outputs, func(own *session) error {
		_, err := solveSession(own)
		return err
	})
}

// advance takes the path and the folds through some values, or if there are none through the sweep's default ones.
func (w *streamedPath) advance(values []float64) (status Status, err error) {
	status = Optimal
	for first := true; first || len(values) > 0; first = false {
		b := batch{streamedPath: w, rest: values, path: PathResult{Status: Optimal}, status: Optimal}
		screened := w.screen != nil
		own := *w.sweep
		if err := w.round(w.problem.Penalty, &own, b.solve); err != nil {
			return "", err
		}
		points := b.path.Points
		for k := range points {
			w.widen(&points[k])
		}
		proved := len(points)
		if screened {
			proved, err = w.check(w.ctx)
		}
		if err != nil {
			return "", err
		}
		halted := w.halted()
		taken := min(proved, len(points))
		if taken < len(points) && (points[taken].Status == IterationLimit || halted != Optimal && len(w.path.Points)+taken == 0) {
			taken++
		}
		b.take(taken, proved, screened)
		values, status = b.rest[taken:], worse(status, b.status)
		w.goOnFrom(&points[min(taken, len(points)-1)])
		if halted != Optimal && len(values) > 0 || w.path.Status == Infeasible {
			w.path.Status = worse(w.path.Status, halted)
			break
		}
	}
	return worse(status, w.path.Status), nil
}

// A batch is the points of one round.
type batch struct {
	*streamedPath
	rest   []float64 // the values from its first on
	path   PathResult
	folds  []fold
	status Status // of the folds
}

func (b *batch) solve(s *session) error {
	weights := s.problem.Weights
	targets, err := s.targets()
	if err != nil {
		return err
	}
	var v *validator
	fits := 1
	if b.streamedPath.folds != nil {
		v, err = s.newValidator(targets, b.streamedPath.folds, weights)
		if err != nil {
			return err
		}
		fits += len(v.folds) - undefinedFolds(v.folds)
	}
	if err := b.solveWhole(s, targets, fits); err != nil || v == nil {
		return err
	}
	s.observer.checkpointing = false
	b.status, err = v.advance(b.rest[:len(b.path.Points)])
	b.folds = v.folds
	return err
}

func (b *batch) solveWhole(s *session, targets targets, fits int) error {
	// More vectors than this in a pass only miss the caches. A dual point's entry takes 8 bytes, and 2 when it is rounded.
	const mostVectors, entryBytes = 192, 10
	f, err := s.newFit(targets)
	if err != nil {
		return err
	}
	defer f.close()
	if err := f.resolveL1(&s.problem.Penalty); err != nil {
		return err
	}
	b.problem.Penalty.L1, b.problem.Penalty.L1Frac = s.problem.Penalty.L1, 0
	if len(b.rest) == 0 {
		b.rest, err = f.valuesOf(s.sweep)
		b.sweep.Values = b.rest
	}
	if err != nil {
		return err
	}
	points := len(b.rest)
	b.latest.Total = fits * (len(b.streamedPath.path.Points) + points) * s.problem.fitsPerPoint()
	if b.screen != nil {
		rows := []float64{float64(s.single.Rows)}
		b.team.Max(rows)
		points = max(1, min(points, int(min(mostVectors, b.witnessBytes/(entryBytes*rows[0])))/(fits*b.outputs)))
		b.screen.Expect(points * fits * b.outputs)
	}
	s.sweep.Values = b.rest[:points]
	return f.extend(&b.path, s.sweep.Values, nil)
}

// take adds its first points to the whole path, and their scores to the folds'.
func (b *batch) take(count, proved int, screened bool) {
	path := b.streamedPath.path
	for k := range b.path.Points {
		point := &b.path.Points[k]
		if k >= count {
			b.unspent.absorb(&point.Summary)
			continue
		}
		b.conclude(point, k < proved, screened)
		if screened {
			b.latest.Done += len(b.folds) - undefinedFolds(b.folds)
		}
		path.Points, path.values, path.Status = append(path.Points, *point), append(path.values, b.rest[k]), worse(path.Status, point.Status)
	}
	for k, own := range b.folds {
		if k == len(b.held) {
			b.held = append(b.held, fold{number: own.number, name: own.name, weight: own.weight, undefined: own.undefined})
		}
		if held := &b.held[k]; count > 0 && len(held.scores)+count == len(path.Points) {
			held.scores, held.trouble = append(held.scores, own.scores[:min(count, len(own.scores))]...), cmp.Or(held.trouble, own.trouble)
		}
	}
}

func (w *streamedPath) summaries() (all []*Summary) {
	for k := range w.path.Points {
		all = append(all, &w.path.Points[k].Summary)
	}
	return all
}

func (s *streamed) path() (*PathResult, error) {
	w, err := s.newPath(nil)
	if err == nil {
		_, err = w.advance(s.sweep.Values)
	}
	if err != nil {
		return nil, err
	}
	if err := describeStreamed(s, &w.path.Points[len(w.path.Points)-1]); err != nil {
		return nil, err
	}
	s.settle(w.summaries()...)
	return w.path, nil
}

// describeStreamed takes a session on the whole file, so it comes after the last round.
func describeStreamed(s *streamed, point *PathPoint) error {
	if !describes(&s.problem, &s.options) {
		return nil
	}
	if s.screen != nil {
		s.giveUp()
	}
	return s.round(s.problem.Penalty, s.sweep, func(own *session) error {
		b, err := own.targets()
		if err != nil {
			return err
		}
		return describePoint(own, b, point)
	})
}

func (s *streamed) crossValidate(folds Folds, apart *validationSet, extensible bool) (*CVResult, error) {
	dealt := &folds
	if apart != nil {
		dealt = nil
	}
	w, err := s.newPath(dealt)
	if err != nil {
		return nil, err
	}
	r := &CVResult{Status: Optimal, Path: w.path}
	err = r.search(s.sweep, extensible, func(values []float64) (foldsSoFar, error) {
		status, err := w.advance(values)
		r.Folds = folds
		if apart != nil && err == nil {
			w.held, err = apart.advance(w.path)
		}
		return foldsSoFar{w.held, status, s.halted() != Optimal}, err
	})
	if err == nil {
		err = r.describe(func(point *PathPoint) error { return describeStreamed(s, point) })
	}
	if err != nil {
		return nil, err
	}
	s.settle(slices.Insert(w.summaries(), 0, &r.Fit.Summary)...)
	return r, nil
}

func (s *streamed) solveOnce() (*Result, error) {
	results, err := s.solve(s.outputs(s.problem.byLabel()), solveSession)
	if err != nil {
		return nil, err
	}
	return &results[0], nil
}

func (s *streamed) solveMulticlass() (*MulticlassResult, error) {
	var last *MulticlassResult
	fits, err := s.solve(s.outputs(true), func(own *session) (fits []Result, err error) {
		last, err = solveClasses(own)
		if err != nil {
			return nil, err
		}
		return last.Fits, nil
	})
	if err != nil {
		return nil, err
	}
	return &MulticlassResult{Labels: last.Labels, Fits: fits}, nil
}

// record gives the session's screen, if it has one, the fit that has just been solved. It reports whether a path should go on.
func (f *fit) record(penalty Penalty, point int) bool {
	if f.s.screen == nil {
		return true
	}
	best, slopes := f.run.Solution(), make([]float64, f.p.Dev.Rows().Len())
	f.p.Dev.Rows().Read(slopes, f.run.Witness())
	return f.s.screen.Record(screen.Fit{
		Point: point, Outputs: f.p.Outputs, L1: penalty.L1, Slopes: slopes, Share: f.p.Sample.Share,
		Support: pointOf(Summary{}, best.Features, best.Values).Columns,
	})
}
