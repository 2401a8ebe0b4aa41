package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// A fold is some held-out rows, their scores so far, and the solution that the
// other rows have got to.
type fold struct {
	number    int32
	name      string
	weight    float64
	undefined bool // the held-out targets leave the score so, whatever is predicted
	scores    []float64
	trouble   string // a note on why the fold is left out, or on its first fit that is not optimal
	ends      pathEnds
}

// A validator fits and scores the folds of a session.
type validator struct {
	*session
	b       targets
	score   string
	task    score.Task
	weights []float64 // by which rows are scored
	foldOf  []int32
	folds   []fold
	// resumes says that the grid may grow, and that there is room to keep each fold's end for that.
	resumes bool
	// scored has the weights by which rows are, if the Device takes the score.
	scored *problem.Partition
}

// newValidator settles the folds' defaults. weights are the rows' own, before any
// balancing of classes, which is for the loss alone.
func (s *session) newValidator(b targets, folds *Folds, weights []float64) (v *validator, err error) {
	p := &s.problem
	if folds.Score == "" || folds.Score == lossScore {
		folds.Score, weights = lossScore, p.Weights
	}
	v = &validator{session: s, b: b, score: folds.Score, weights: weights,
		task: score.Task{Loss: p.Loss.Name(), Parameter: p.Loss.Parameter(), Labels: b.labels, PerLabel: p.byLabel()}}
	if err := folds.checkScore(v.task); err != nil {
		return nil, err
	}
	var labels []float64
	v.foldOf, labels, err = dealer{s}.assignFolds(b, folds)
	if err != nil {
		return nil, err
	}
	totals := make([]float64, folds.Count)
	for i, number := range v.foldOf {
		if number >= 0 {
			totals[number] += vec.Entry(weights, i, 1)
		}
	}
	s.team.Sum(totals)
	for number, total := range totals {
		f := fold{number: int32(number), name: p.foldName(number, labels), weight: total}
		f.undefined = v.score != lossScore && math.IsNaN(v.scoreOnHost(v.heldOut(f.number), make([]float64, len(b.Values))))
		v.folds = append(v.folds, f)
	}
	if undefinedFolds(v.folds) == folds.Count {
		return nil, dataErrorf("B", -1, "no fold's targets vary enough to have the score %s: use fewer folds, or another score", v.score)
	}
	if err := v.deal(); err != nil {
		return nil, err
	}
	if v.score != lossScore && s.data.Whole().Scorer() != nil && s.data.Joint == nil {
		v.scored = v.partition
		if p.BalanceClasses {
			v.scored = v.partition.Weighed(weights)
		}
	}
	return v, nil
}

// deal gives the session its partition, unless it has one.
func (v *validator) deal() error {
	if v.partition != nil {
		return nil
	}
	all, err := v.newSample(v.b)
	if err == nil {
		v.partition = v.data.NewPartition(all, v.foldOf)
	}
	return err
}

func undefinedFolds(folds []fold) (count int) {
	for _, f := range folds {
		if f.undefined {
			count++
		}
	}
	return count
}

// advance takes each fold through some more values.
func (v *validator) advance(values []float64) (Status, error) {
	statuses := slices.Repeat([]Status{Optimal}, len(v.folds))
	err := v.runTasks(len(v.folds), func(s *session, k int) (err error) {
		own := *v
		own.session = s
		switch {
		case v.folds[k].undefined || s.disproved():
		case s.data.Work.Halted():
			statuses[k] = s.haltStatus()
		default:
			statuses[k], err = own.advanceFold(&v.folds[k], values)
		}
		return err
	})
	status := Optimal
	for _, own := range statuses {
		status = worse(status, own)
	}
	return status, err
}

func (v *validator) advanceFold(held *fold, values []float64) (Status, error) {
	if err := v.deal(); err != nil {
		return "", err
	}
	test, err := v.newTest(held.number)
	if err != nil {
		return "", weightsError(err)
	}
	defer test.free()
	training, err := v.partition.Part(held.number, false)
	if err != nil {
		return "", weightsError(err)
	}
	if v.screen != nil {
		v.screen.Sample = int(held.number) + 1
	}
	f := v.fitOf(training, v.b.labels)
	defer f.close()
	if v.problem.Intercept && f.p.Traits.LogLink() && slices.Contains(v.data.Means(training, func(at int) float64 { return training.Values[at] }), 0) {
		held.trouble = fmt.Sprintf("There is no score for %s: it holds every target above 0, so no intercept fits the other rows.", held.name)
		return Optimal, nil
	}
	if v.problem.Loss == Cox() && v.data.Means(training, func(at int) float64 { return training.Values[at] })[0] == 0 {
		held.trouble = fmt.Sprintf("There is no score for %s: it holds every event, so the other rows have no likelihood.", held.name)
		return Optimal, nil
	}
	if v.resumes && held.ends == nil {
		held.ends = make(pathEnds, 1+v.data.Outputs)
	}
	scores := make([]float64, 0, len(values))
	scoreNext := func(status Status, cause string) {
		if held.trouble == "" && (status == Stalled || status == IterationLimit) {
			held.trouble = shortfall("The fit without "+held.name, v.sweep.name(), values[len(scores)], status, cause)
		}
		scores = scores[:len(scores)+1]
		test.score(f.p, f.run.Image(), &scores[len(scores)-1])
	}
	var status Status
	if f.solvesApart(v.problem.Penalty) {
		status, err = f.followApart(values, held.ends, scoreNext)
	} else {
		status, err = f.follow(values, held.ends.own(), func(Penalty) Status {
			status := f.status()
			scoreNext(status, f.stallCause(status))
			f.run.Report()
			v.observer.finish()
			return status
		})
	}
	if err == nil && status != TimeLimit && status != Interrupted {
		f.p.Wait()
		held.scores = append(held.scores, scores...)
	}
	return status, err
}
