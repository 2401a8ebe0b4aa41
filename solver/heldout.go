package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// A fold is some held-out rows, their scores so far, and the solution that the
// other rows have got to.
type fold struct {
	number    int32
	weight    float64
	undefined bool // the held-out targets leave the score so, whatever is predicted
	scores    []float64
	last      *problem.Solution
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
	if v.foldOf, err = s.assignFolds(b, folds); err != nil {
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
		f := fold{number: int32(number), weight: total}
		f.undefined = v.score != lossScore && math.IsNaN(v.measure(make([]float64, len(b.Values)), problem.Split(weights, v.foldOf, f.number, true)))
		v.folds = append(v.folds, f)
	}
	if v.undefinedFolds() == folds.Count {
		return nil, dataErrorf("B", -1, "no fold's targets vary enough to have the score %s: use fewer folds, or another score", v.score)
	}
	return v, v.deal()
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

func (v *validator) undefinedFolds() (count int) {
	for _, f := range v.folds {
		if f.undefined {
			count++
		}
	}
	return count
}

// measure scores the values aᵢ·x + c on the host, and overwrites them.
func (v *validator) measure(z, weights []float64) float64 {
	width := v.data.Outputs
	if offset := v.problem.Offset; len(offset) == len(z) {
		floats.Add(z, offset)
	} else {
		for i, own := range offset {
			floats.AddConst(own, z[i*width:][:width])
		}
	}
	sample := score.Sample{Task: v.task, Z: z, B: v.problem.B, Width: width, Weights: weights, Team: v.team}
	value := sample.Score(v.score)
	if math.IsNaN(value) && (v.score == "precision" || v.score == "f1") {
		return 0 // a point that predicts no positives must not escape being scored
	}
	return value
}

// advance takes each fold through some more values.
func (v *validator) advance(values []float64) (Status, error) {
	statuses := slices.Repeat([]Status{Optimal}, len(v.folds))
	err := v.runTasks(len(v.folds), func(s *session, k int) (err error) {
		own := *v
		switch own.session = s; {
		case v.folds[k].undefined:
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
	var test *problem.Sample // for the loss, which stays on the device
	var testWeights []float64
	var err error
	if v.score != lossScore {
		testWeights = problem.Split(v.weights, v.foldOf, held.number, true)
	} else if test, err = v.partition.Part(held.number, true); err != nil {
		return "", weightsError(err)
	} else {
		defer test.Free()
	}
	training, err := v.partition.Part(held.number, false)
	if err != nil {
		return "", weightsError(err)
	}
	f := v.fitOf(training, v.b.labels)
	defer f.close()
	x0, intercept0 := v.options.X0, v.options.Intercept0
	if held.last != nil {
		x0, intercept0 = held.last.Dense(), &held.last.Intercept
	}
	scores := make([]float64, 0, len(values))
	status, err := f.follow(values, x0, intercept0, func(Penalty) Status {
		scores = scores[:len(scores)+1]
		if z, out := f.run.Image(), &scores[len(scores)-1]; test != nil {
			f.p.Dev.Evaluate(&test.Fit, compute.Mix{Y: z}, 0, 0, out) // the next wait completes it
		} else {
			*out = v.measure(f.p.Predictions(z), testWeights)
		}
		f.run.Report()
		defer v.observer.finish()
		return f.status()
	})
	if err == nil && status != TimeLimit && status != Interrupted {
		f.p.Wait()
		held.scores, held.last = append(held.scores, scores...), new(f.run.Solution())
	}
	return status, err
}
