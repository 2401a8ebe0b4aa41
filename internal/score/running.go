package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/link"
	"github.com/gpusolve/gpusolve/internal/memory"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// Running scores rows as they come. Only the area under the curve and the concordance
// keep anything of each, as they must rank them all.
type Running struct {
	latest Sample // the rows that are not yet in the sums
	weight float64

	square, distance, devianceMean, pinballMean, logLossMean float64

	outputs []moments
	counts  tally
	unknown map[float64]bool
	ranks   [][2]float64
	// lives, risks and lifeWeights are the rows of a survival model.
	lives              survival.Outcomes
	risks, lifeWeights []float64
	growth             memory.Growth
	full               error
}

// moments are the weighted sums that an output's R² needs.
type moments struct{ weight, mean, spread, squares float64 }

func (m *moments) add(b, residual, weight float64) {
	step := b - m.mean
	m.weight += weight
	m.mean += step * (weight / m.weight)
	m.spread, m.squares = m.spread+weight*step*(b-m.mean), m.squares+weight*residual*residual
}

// NewRunning takes the number of values in a row.
func NewRunning(task Task, width int) *Running {
	n := len(task.Labels)
	return &Running{
		latest: Sample{Task: task, Width: width}, outputs: make([]moments, width), unknown: map[float64]bool{},
		counts: tally{actual: make([]float64, n), claimed: make([]float64, n), right: make([]float64, n)},
		growth: memory.Growth{What: "ranking the rows for auc or concordance"},
	}
}

// AddRow takes the values of one of some rows, and the targets and weights of
// them all. Nil weights are all 1. A row with a target that is NaN does not count.
func (r *Running) AddRow(row int, z, targets, weights []float64) {
	const mostValues = 1 << 16
	n, weight := r.latest.targetsPerRow(), 1.0
	b := targets[row*n:][:n]
	if weights != nil {
		weight = weights[row]
	}
	if s := &r.latest; weight > 0 && !slices.ContainsFunc(b, math.IsNaN) {
		if s.Z, s.B, s.Weights = append(s.Z, z...), append(s.B, b...), append(s.Weights, weight); len(s.Z) >= mostValues {
			r.absorb()
		}
	}
}

// AddLife is AddRow for a survival model. The Outcomes of all calls must have the same vectors, and their Event may hold any status.
func (r *Running) AddLife(row int, z float64, o *survival.Outcomes, weights []float64) {
	const rowBytes = 200 // with what the ranking takes
	weight := 1.0
	if weights != nil {
		weight = weights[row]
	}
	if r.full == nil {
		r.full = r.growth.Add(rowBytes)
	}
	if !(weight > 0 && o.IsSound(row)) || r.full != nil {
		return
	}
	r.weight, r.risks, r.lifeWeights = r.weight+weight, append(r.risks, z), append(r.lifeWeights, weight)
	for _, v := range [...][2]*[]float64{{&r.lives.Stop, &o.Stop}, {&r.lives.Event, &o.Event}, {&r.lives.Start, &o.Start}, {&r.lives.Strata, &o.Strata}} {
		if *v[1] != nil {
			*v[0] = append(*v[0], (*v[1])[row])
		}
	}
}

func (r *Running) concordance() float64 {
	events, faulty := survival.ReadEvents(r.lives.Event)
	if faulty >= 0 || r.risks == nil {
		return math.NaN()
	}
	lives := r.lives
	lives.Event = events
	return survival.NewTimeline(lives).Concordance(r.risks, r.lifeWeights)
}

func (r *Running) absorb() {
	s := &r.latest
	if len(s.Weights) == 0 {
		return
	}
	weight := floats.Sum(s.Weights)
	r.weight += weight
	for _, mean := range []struct {
		applies bool
		all     *float64
		latest  func() float64
	}{
		{s.regresses(), &r.square, s.meanSquare}, {s.regresses(), &r.distance, s.meanDistance}, {link.IsLog(s.Loss), &r.devianceMean, s.deviance},
		{find("pinball").applies(s.Task), &r.pinballMean, s.pinball}, {s.HasProbabilities(), &r.logLossMean, s.logLoss},
	} {
		if mean.applies {
			*mean.all += (mean.latest() - *mean.all) * (weight / r.weight)
		}
	}
	if s.classifies() {
		r.absorbClasses()
	} else {
		s.each(func(k int, z []float64, b, weight float64) { r.outputs[k].add(b, s.Predict(z)-b, weight) })
	}
	s.Z, s.B, s.Weights = s.Z[:0], s.B[:0], s.Weights[:0]
}

func (r *Running) absorbClasses() {
	s := &r.latest
	t := s.tally()
	floats.Add(r.counts.actual, t.actual)
	floats.Add(r.counts.claimed, t.claimed)
	floats.Add(r.counts.right, t.right)
	if s.twoClass() && r.full == nil {
		r.full = r.growth.Add(32 * len(s.B)) // growing copies them
	}
	s.each(func(_ int, z []float64, b, weight float64) {
		if _, known := slices.BinarySearch(s.Labels, b); !known {
			r.unknown[b] = true
		}
		if s.twoClass() && r.full == nil {
			r.ranks = append(r.ranks, s.ranked(z, b, weight))
		}
	})
	r.counts.unknown = len(r.unknown)
}

// Scores returns those of the task's Names that the rows define.
func (r *Running) Scores() (map[string]float64, error) {
	if r.absorb(); r.full != nil {
		return nil, r.full
	}
	scores := map[string]float64{}
	for _, name := range r.latest.Names() {
		if v := find(name).value(r); r.weight > 0 && !math.IsNaN(v) && !math.IsInf(v, 0) {
			scores[name] = v
		}
	}
	return scores, nil
}

func (r *Running) meanSquare() float64     { return r.square }
func (r *Running) meanDistance() float64   { return r.distance }
func (r *Running) deviance() float64       { return r.devianceMean }
func (r *Running) pinball() float64        { return r.pinballMean }
func (r *Running) logLoss() float64        { return r.logLossMean }
func (r *Running) tally() tally            { return r.counts }
func (r *Running) areaUnderCurve() float64 { return areaOf(r.ranks) }

// explained is not finite where an output's targets are constant, as their spread is then exactly 0.
func (r *Running) explained() (mean float64) {
	for _, m := range r.outputs {
		mean += 1 - m.squares/m.spread
	}
	return mean / float64(len(r.outputs))
}
