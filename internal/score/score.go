// Package score measures predictions against targets, for a saved model and for
// the held-out rows of a cross-validation. docs/model.md lists the scores.
package score

import (
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/link"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// A Task is what the values z = a·x + c + offset are meant to predict.
type Task struct {
	// Loss is a loss's name, and Parameter its δ, τ, ε, θ or power.
	Loss      string
	Parameter float64
	// Labels are a classifier's, in increasing order.
	Labels []float64
	// PerLabel says that a row has one target, and a value for each label.
	// Otherwise it has a target for each value.
	PerLabel bool
}

// A Sample is the rows that one process scores.
type Sample struct {
	Task
	// Z has Width values for each row, and B its targets.
	Z, B  []float64
	Width int
	// Weights has one for each row, and nil means all 1.
	Weights []float64
	// Team is nil unless other processes hold rows too. All then get the same score.
	Team compute.Team
	// Resident, if it is given, takes the place of Z.
	Resident *Resident
	// Timeline takes the place of B for a survival model.
	Timeline *survival.Timeline

	spreads []float64 // of the targets, once they are needed
}

type definition struct {
	name    string
	higher  bool
	applies func(Task) bool
	value   func(measures) float64
}

// measures are what the scores are made of. A Sample has them, and so has a Running.
type measures interface {
	meanSquare() float64
	meanDistance() float64
	explained() float64
	deviance() float64
	pinball() float64
	logLoss() float64
	tally() tally
	areaUnderCurve() float64
	concordance() float64
}

var definitions = []definition{
	{"mse", false, Task.regresses, measures.meanSquare},
	{"rmse", false, Task.regresses, func(s measures) float64 { return math.Sqrt(s.meanSquare()) }},
	{"mae", false, Task.regresses, measures.meanDistance},
	{"r2", true, Task.regresses, measures.explained},
	{"deviance", false, Task.HasMean, measures.deviance},
	{"pinball", false, func(t Task) bool { return t.Loss == "quantile" }, measures.pinball},
	{"accuracy", true, Task.classifies, func(s measures) float64 { return s.tally().accuracy() }},
	{"balanced_accuracy", true, Task.classifies, func(s measures) float64 { return s.tally().meanRecall() }},
	{"log_loss", false, Task.HasProbabilities, measures.logLoss},
	{"precision", true, Task.twoClass, func(s measures) float64 { t := s.tally(); return t.right[1] / t.claimed[1] }},
	{"recall", true, Task.twoClass, func(s measures) float64 { t := s.tally(); return t.right[1] / t.actual[1] }},
	{"f1", true, Task.twoClass, func(s measures) float64 { t := s.tally(); return 2 * t.right[1] / (t.claimed[1] + t.actual[1]) }},
	{"auc", true, Task.twoClass, measures.areaUnderCurve},
	{"concordance", true, Task.IsSurvival, measures.concordance},
}

func (t Task) classifies() bool { return len(t.Labels) > 0 }
func (t Task) regresses() bool  { return !t.classifies() && !t.IsSurvival() }
func (t Task) twoClass() bool   { return len(t.Labels) == 2 }

// IsSurvival tells the task whose values rank the rows' risks.
func (t Task) IsSurvival() bool { return link.IsSurvival(t.Loss) }

func (s *Sample) concordance() float64 { return s.Timeline.Concordance(s.Z, s.Weights) }

// HasProbabilities tells the tasks that LogChances serves.
func (t Task) HasProbabilities() bool { return link.HasChances(t.Loss) }

func find(name string) *definition {
	if k := slices.IndexFunc(definitions, func(d definition) bool { return d.name == name }); k >= 0 {
		return &definitions[k]
	}
	return nil
}

// Names lists the scores of a task.
func (t Task) Names() (names []string) {
	for _, d := range definitions {
		if d.applies(t) {
			names = append(names, d.name)
		}
	}
	return names
}

// HigherIsBetter is false for errors and losses, and for an unknown name.
func HigherIsBetter(name string) bool {
	d := find(name)
	return d != nil && d.higher
}

// Score takes one of the task's Names. It is NaN where the targets or the
// predictions leave it undefined.
func (s *Sample) Score(name string) float64 { return find(name).value(s) }

// targetsPerRow is also the number of predictions in a row.
func (s *Sample) targetsPerRow() int {
	if s.PerLabel {
		return 1
	}
	return s.Width
}

// each visits the targets that have weight, with their values if those are on the host.
func (s *Sample) each(visit func(output int, z []float64, b, weight float64)) {
	outputs := s.targetsPerRow()
	width := s.Width / outputs
	for i := range len(s.B) / outputs {
		weight := 1.0
		if s.Weights != nil {
			weight = s.Weights[i]
		}
		for k := 0; k < outputs && weight > 0; k++ {
			if at := i*outputs + k; s.Z == nil {
				visit(k, nil, s.B[at], weight)
			} else {
				visit(k, s.Z[at*width:][:width], s.B[at], weight)
			}
		}
	}
}

func (s *Sample) sum(v []float64) []float64 {
	if s.Team != nil {
		s.Team.Sum(v)
	}
	return v
}

// mean is that of a term, which a Device knows as a Measure.
func (s *Sample) mean(m compute.Measure, term func(z []float64, b float64) float64) float64 {
	if s.Resident != nil {
		return s.residentMean(m)
	}
	var total, weights float64
	s.each(func(_ int, z []float64, b, weight float64) {
		total, weights = total+weight*term(z, b), weights+weight
	})
	sums := s.sum([]float64{total, weights})
	return sums[0] / sums[1]
}
