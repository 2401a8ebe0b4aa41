package solver

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// CVResult is a cross-validated path.
type CVResult struct {
	// Status is Optimal only if every fit was.
	Status Status
	// Path is fitted on all rows.
	Path *PathResult
	// Folds is as it was given, with its defaults filled in.
	Folds Folds
	// Scores has, for each point of Path, each fold's held-out score, or NaN if it has
	// none. The Problem's own Folds come in the order of their labels.
	Scores [][]float64
	// Mean and StdErr describe the held-out score at each point of Path. After
	// an early stop they cover the folds that were completed, and are NaN if
	// there are too few.
	Mean, StdErr []float64
	// Best is the point with the best Mean, and OneStdErr the most penalised
	// one within a standard error of it. With no Mean, both are the last point.
	Best, OneStdErr int
	// Fit is the point Chosen in full.
	Fit Result
}

// Chosen is Best, or OneStdErr if the Folds ask for that.
func (r *CVResult) Chosen() int {
	if r.Folds.OneStdErr {
		return r.OneStdErr
	}
	return r.Best
}

// CrossValidate scores each value of a sweep on held-out rows. A fold
// is a vector of weights, so all folds share one upload of the matrix.
func CrossValidate(ctx context.Context, p Problem, sweep Sweep, folds Folds, o Options) (result *CVResult, err error) {
	defer catch(o.Backend, &err)
	if err := folds.Check(p.Loss); err != nil {
		return nil, err
	}
	extensible := sweep.Points == 0 && sweep.MinRatio == 0 && len(sweep.Values) == 0
	if err := sweep.prepare(&p); err != nil {
		return nil, err
	}
	if err := o.StdErrors.check(&p, &sweep); err != nil {
		return nil, err
	}
	var apart *validationSet
	if folds.Validation != nil {
		apart, err = newValidationSet(&p, &folds)
	}
	if err != nil {
		return nil, err
	}
	return call(ctx, p, o, &sweep,
		func(s *streamed) (*CVResult, error) { return s.crossValidate(folds, apart, extensible) },
		func(s *session) (*CVResult, error) { return crossValidate(s, folds, apart, extensible) })
}

// crossValidate scores on the folds, unless there are rows apart.
func crossValidate(s *session, folds Folds, apart *validationSet, extensible bool) (*CVResult, error) {
	sweep := s.sweep
	b, err := s.targets()
	if err != nil {
		return nil, err
	}
	v := &validator{session: s, b: b}
	if apart == nil {
		v, err = s.newValidator(b, &folds, s.problem.Weights)
	}
	if err != nil {
		return nil, err
	}
	s.observer.total = sweep.Points * (len(v.folds) - undefinedFolds(v.folds) + 1) * s.problem.fitsPerPoint()
	var ends pathEnds
	v.resumes = extensible && 8*float64(folds.Count)*float64(s.data.Cols*s.data.Outputs) <= spareBytes
	if v.resumes {
		ends = make(pathEnds, 1+s.data.Outputs)
	}
	path, err := s.wholePath(b, sweep, ends)
	if err != nil {
		return nil, err
	}
	result := &CVResult{Status: path.Status, Path: path, Folds: folds}
	s.observer.checkpointing = false // a fold's point is no answer to the whole problem
	first := true
	err = result.search(sweep, extensible, func(values []float64) (foldsSoFar, error) {
		if !first {
			if err := v.continuePath(path, values, ends); err != nil {
				return foldsSoFar{}, err
			}
		}
		first = false
		if apart != nil {
			scored, err := apart.advance(path)
			return foldsSoFar{scored, path.Status, s.data.Work.Halted()}, err
		}
		status, err := v.advance(values)
		return foldsSoFar{v.folds, worse(status, path.Status), s.data.Work.Halted()}, err
	})
	if err != nil {
		return nil, err
	}
	return result, result.describe(func(point *PathPoint) error { return describePoint(s, b, point) })
}

// describe has the chosen point described, with the notes of the whole search.
func (r *CVResult) describe(describe func(*PathPoint) error) error {
	chosen := &r.Path.Points[r.Chosen()]
	point := PathPoint{r.Fit.Summary, chosen.Columns, chosen.Values}
	err := describe(&point)
	r.Fit.Summary, chosen.Inference, chosen.Baseline = point.Summary, point.Inference, point.Baseline
	return err
}

// foldsSoFar is how a cross-validation stands.
type foldsSoFar struct {
	folds  []fold
	status Status
	halted bool
}

// search advances the path and the folds through the sweep's values, and through more while the last is the best.
func (r *CVResult) search(sweep *Sweep, extensible bool, advance func(values []float64) (foldsSoFar, error)) error {
	for values := sweep.Values; ; values = continued(values) {
		now, err := advance(values)
		if err != nil {
			return err
		}
		if len(values) == 0 { // which that has found
			values = sweep.Values
		}
		r.Status = worse(r.Status, now.status)
		r.choose(now.folds)
		if count := undefinedFolds(now.folds); count > 0 {
			r.notef("%d of the %d folds are left out, as their targets do not vary enough to have the score %s.", count, r.Folds.Count, r.Folds.Score)
		}
		for _, held := range now.folds {
			if held.trouble != "" {
				r.notef("%s", held.trouble)
			}
		}
		if note := r.Path.firstShortfall(); note != "" && r.Fit.Status == Optimal {
			r.notef("%s", note)
		}
		last := len(r.Path.Points) - 1
		if r.Best < last || last == 0 || now.halted || math.IsNaN(r.Mean[last]) {
			return nil
		}
		if !extensible || last+1 >= mostExtendedPoints {
			if value := values[len(values)-1]; value > 0 {
				r.notef("The best %s, %.4g, is the last of the grid, so a smaller one may be better: give smaller values, or a smaller min-ratio.", r.Path.Name(), value)
			}
			return nil
		}
	}
}

// While its last value is the best, a default grid grows by so many values at a
// time, up to the most.
const extension, mostExtendedPoints = 25, 200

func (r *CVResult) notef(format string, args ...any) {
	r.Fit.Notes = append(slices.Clone(r.Fit.Notes), fmt.Sprintf(format, args...))
}

// choose averages the folds by their weight, as glmnet does.
func (r *CVResult) choose(folds []fold) {
	points := len(r.Path.Points)
	r.Scores = make([][]float64, points)
	for k := range r.Scores {
		for _, f := range folds {
			r.Scores[k] = append(r.Scores[k], math.NaN())
			if k < len(f.scores) {
				r.Scores[k][f.number] = f.scores[k]
			}
		}
	}
	// After an early stop, the folds that got furthest are the ones that count.
	scored := 0
	for _, f := range folds {
		scored = max(scored, len(f.scores))
	}
	folds = slices.DeleteFunc(slices.Clone(folds), func(f fold) bool { return len(f.scores) < max(scored, 1) })
	r.Mean, r.StdErr = vec.Filled(points, math.NaN()), vec.Filled(points, math.NaN())
	r.Best = points - 1
	sign := 1.0 // which makes less better
	if score.HigherIsBetter(r.Folds.Score) {
		sign = -1
	}
	scores, weights := make([]float64, len(folds)), make([]float64, len(folds))
	for k := scored - 1; k >= 0; k-- {
		for at, f := range folds {
			scores[at], weights[at] = f.scores[k], f.weight
		}
		mean, variance := stat.PopMeanVariance(scores, weights)
		r.Mean[k] = mean
		if len(folds) > 1 {
			r.StdErr[k] = math.Sqrt(max(0, variance) / float64(len(folds)-1))
		}
		// Counts of rows often tie, and then rounding must not choose the weaker penalty.
		const rounding = 1e-14
		if best := r.Mean[r.Best]; sign*mean <= sign*best+rounding*math.Abs(best) || math.IsNaN(best) {
			r.Best = k
		}
	}
	r.OneStdErr = r.Best
	for k := r.Best; k >= 0; k-- {
		if sign*r.Mean[k] <= sign*r.Mean[r.Best]+r.StdErr[r.Best] {
			r.OneStdErr = k
		}
	}
	best := &r.Path.Points[r.Chosen()]
	r.Fit = Result{Summary: best.Summary, X: best.X()}
}

// continued returns further values at the spacing of the last ones.
func continued(last []float64) []float64 {
	values := make([]float64, extension)
	for k := range values {
		values[k] = last[len(last)-1] * math.Pow(last[1]/last[0], float64(k+1))
	}
	return values
}

func (v *validator) continuePath(path *PathResult, values []float64, ends pathEnds) error {
	v.observer.total += v.observer.total / len(path.Points) * len(values)
	f, err := v.newFit(v.b)
	if err != nil {
		return err
	}
	defer f.close()
	return f.extend(path, values, ends)
}
