package solver

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Folds says how to split the rows. With a two-class loss each fold gets its
// share of each class.
type Folds struct {
	// Count defaults to 5.
	Count int
	Seed  uint64
}

// CVResult is a cross-validated path.
type CVResult struct {
	// Status is Optimal only if every fit was.
	Status Status
	// Path is fitted on all rows.
	Path *PathResult
	// Mean and StdErr describe the held-out loss at each point of Path. After
	// an early stop they cover the folds that were completed, and are NaN if
	// there are too few.
	Mean, StdErr []float64
	// Best is the point with the least Mean, and OneStdErr the most penalised
	// one within a standard error of it. With no Mean, both are the last point.
	Best, OneStdErr int
	// Fit is the point Best in full.
	Fit Result
}

// CrossValidate scores each value of a sweep by its mean held-out loss. A fold
// is a vector of weights, so all folds share one upload of the matrix.
func CrossValidate(ctx context.Context, p Problem, sweep Sweep, folds Folds, o Options) (result *CVResult, err error) {
	if folds.Count = cmp.Or(folds.Count, 5); folds.Count < 2 {
		return nil, settingsErrorf("folds must be at least 2, not %d", folds.Count)
	}
	extensible := sweep.Points == 0 && sweep.MinRatio == 0 && len(sweep.Values) == 0
	s, err := openSweep(ctx, p, &sweep, o)
	if err != nil {
		return nil, err
	}
	defer closeSession(s, &result, &err)
	b, err := s.targets()
	if err != nil {
		return nil, err
	}
	foldOf, err := s.assignFolds(b, folds)
	if err != nil {
		return nil, err
	}
	s.observer.total = sweep.Points * (folds.Count + 1)
	path, err := s.wholePath(b, &sweep)
	if err != nil {
		return nil, err
	}
	result = &CVResult{Status: path.Status, Path: path}
	s.observer.checkpointing = false // a fold's point is no answer to the whole problem
	scores := make([]foldScore, folds.Count)
	for values := sweep.Values; ; {
		if err := s.scoreFolds(result, scores, b, foldOf, values); err != nil {
			return nil, err
		}
		last := len(path.Points) - 1
		if result.choose(scores); result.Best < last || last == 0 || s.data.Work.Halted() || math.IsNaN(result.Mean[last]) {
			return result, nil
		}
		if !extensible || last+1 >= mostExtendedPoints {
			result.noteLast(values[len(values)-1])
			return result, nil
		}
		if values, err = s.continuePath(path, b, values); err != nil {
			return nil, err
		}
		result.Status = worse(result.Status, path.Status)
	}
}

// While its last value is the best, a default grid grows by so many values at a
// time, up to the most.
const extension, mostExtendedPoints = 25, 200

// continuePath adds values to a path at the spacing of the last ones, and returns them.
func (s *session) continuePath(path *PathResult, b targets, last []float64) ([]float64, error) {
	values := make([]float64, extension)
	for k := range values {
		values[k] = last[len(last)-1] * math.Pow(last[1]/last[0], float64(k+1))
	}
	s.observer.total += s.observer.total / len(path.Points) * extension
	f, err := s.newFit(b, s.problem.Weights)
	if err != nil {
		return nil, err
	}
	defer f.close()
	from := &path.Points[len(path.Points)-1]
	return values, f.extend(path, values, from.X(), &from.Intercept)
}

func (r *CVResult) noteLast(value float64) {
	if value > 0 {
		r.Fit.Notes = append(slices.Clone(r.Fit.Notes), fmt.Sprintf(
			"The best %s, %.4g, is the last of the grid, so a smaller one may be better: give smaller values, or a smaller min-ratio.", r.Path.Over, value))
	}
}

// assignFolds deals each class's rows out in rounds, each round in an order of
// its own. A row's fold then depends on its place in the whole data alone, so
// it is the same on any number of ranks.
func (s *session) assignFolds(b targets, folds Folds) ([]int32, error) {
	class := func(i int) int {
		if b.labels != nil && s.problem.Outputs <= 1 && !s.problem.byLabel() && b.Values[i] > 0 {
			return 1
		}
		return 0
	}
	own, rows := make([]float64, 2), len(b.Values)
	if s.data != nil {
		rows = s.data.Rows
	}
	for i := range rows {
		if vec.Entry(s.problem.Weights, i, 1) > 0 {
			own[class(i)]++
		}
	}
	var place, size [2]int
	for k, count := range s.team.Gather(own) {
		if size[k%2] += int(count); k/2 < s.team.Rank() {
			place[k%2] += int(count)
		}
	}
	switch {
	case size[0]+size[1] < folds.Count:
		return nil, dataErrorf("B", -1, "%d folds need at least as many rows, and there are %d", folds.Count, size[0]+size[1])
	case b.labels != nil && s.problem.Outputs <= 1 && !s.problem.byLabel() && min(size[0], size[1]) < 2:
		return nil, dataErrorf("B", -1, "cross-validation needs at least two rows of each class")
	}
	// The classes deal from opposite ends, so they share their incomplete rounds.
	foldOf := make([]int32, rows)
	var orders [2][]int
	for i := range foldOf {
		if vec.Entry(s.problem.Weights, i, 1) == 0 {
			continue
		}
		c := class(i)
		round, turn := place[c]/folds.Count, place[c]%folds.Count
		if turn == 0 || orders[c] == nil {
			stream := uint64(2*round + c + 1)
			if round == size[c]/folds.Count {
				stream = 0
			}
			orders[c] = rand.New(rand.NewPCG(folds.Seed, stream)).Perm(folds.Count)
		}
		if c == 1 {
			turn = folds.Count - 1 - turn
		}
		foldOf[i] = int32(orders[c][turn])
		place[c]++
	}
	return foldOf, nil
}

// foldScore is a fold's held-out losses so far, and the solution that it has got to.
type foldScore struct {
	weight float64
	losses []float64
	last   *problem.Solution
}

// scoreFolds takes each fold through some more values.
func (s *session) scoreFolds(r *CVResult, scores []foldScore, b targets, foldOf []int32, values []float64) error {
	for fold := range scores {
		if s.data.Work.Halted() {
			r.Status = s.haltStatus()
			break
		}
		trainWeights, testWeights := make([]float64, len(foldOf)), make([]float64, len(foldOf))
		for i, own := range foldOf {
			if w := vec.Entry(s.problem.Weights, i, 1); int(own) == fold {
				testWeights[i] = w
			} else {
				trainWeights[i] = w
			}
		}
		status, err := s.scoreFold(&scores[fold], b, trainWeights, testWeights, values)
		if err != nil {
			return err
		}
		r.Status = worse(r.Status, status)
	}
	return nil
}

func (s *session) scoreFold(score *foldScore, b targets, trainWeights, testWeights, values []float64) (Status, error) {
	test, err := s.newSample(b, testWeights)
	if err != nil {
		return "", err
	}
	defer test.Free()
	f, err := s.newFit(b, trainWeights)
	if err != nil {
		return "", err
	}
	defer f.close()
	x0, intercept0 := s.options.X0, s.options.Intercept0
	if score.last != nil {
		x0, intercept0 = score.last.Dense(), &score.last.Intercept
	}
	losses := make([]float64, 0, len(values))
	status, err := f.follow(values, x0, intercept0, func(Penalty) Status {
		losses = losses[:len(losses)+1]
		f.p.Dev.Evaluate(&test.Fit, compute.Mix{Y: f.run.Best().Z}, 0, 0, &losses[len(losses)-1]) // the next wait completes it
		f.run.Report()
		defer s.observer.finish()
		return f.status()
	})
	if err == nil && status != TimeLimit && status != Interrupted {
		f.p.Wait()
		last := f.run.Solution()
		score.weight, score.losses, score.last = 1/test.Fit.Scale, append(score.losses, losses...), &last
	}
	return status, err
}

// choose averages the folds by their weight, as glmnet does.
func (r *CVResult) choose(scores []foldScore) {
	points := len(r.Path.Points)
	// After an early stop, the folds that got furthest are the ones that count.
	scored := 0
	for _, score := range scores {
		scored = max(scored, len(score.losses))
	}
	scores = slices.DeleteFunc(slices.Clone(scores), func(score foldScore) bool { return len(score.losses) < max(scored, 1) })
	r.Mean, r.StdErr = vec.Filled(points, math.NaN()), vec.Filled(points, math.NaN())
	r.Best = points - 1
	losses, weights := make([]float64, len(scores)), make([]float64, len(scores))
	for k := scored - 1; k >= 0; k-- {
		for fold, score := range scores {
			losses[fold], weights[fold] = score.losses[k], score.weight
		}
		mean, variance := stat.PopMeanVariance(losses, weights)
		if r.Mean[k] = mean; len(scores) > 1 {
			r.StdErr[k] = math.Sqrt(max(0, variance) / float64(len(scores)-1))
		}
		if mean <= r.Mean[r.Best] || math.IsNaN(r.Mean[r.Best]) {
			r.Best = k
		}
	}
	r.OneStdErr = r.Best
	for k := r.Best; k >= 0; k-- {
		if r.Mean[k] <= r.Mean[r.Best]+r.StdErr[r.Best] {
			r.OneStdErr = k
		}
	}
	best := &r.Path.Points[r.Best]
	r.Fit = Result{Summary: best.Summary, X: best.X()}
}
