package score_test

import (
	"math"
	"slices"
	"testing"

	"github.com/gpusolve/gpusolve/internal/score"
)

func TestDeviancesFollowTheirDefinitions(t *testing.T) {
	const b, mean = 3.0, 2.0
	for loss, want := range map[string]float64{
		"poisson": 2 * (b*math.Log(b/mean) - b + mean),
		"gamma":   2 * (math.Log(mean/b) + b/mean - 1),
		"tweedie": 2 * (math.Pow(b, 0.7)/(-0.3*0.7) + b*math.Pow(mean, -0.3)/0.3 + math.Pow(mean, 0.7)/0.7),
	} {
		s := score.Sample{Task: score.Task{Loss: loss, Parameter: 1.3}, Z: []float64{math.Log(mean)}, B: []float64{b}, Width: 1}
		if got := s.Score("deviance"); math.Abs(got-want) > 1e-14 {
			t.Errorf("%s: %v, want %v", loss, got, want)
		}
		s.B[0] = 0
		atZero := map[string]float64{"poisson": 2 * mean, "tweedie": 2 * math.Pow(mean, 0.7) / 0.7}[loss]
		if got := s.Score("deviance"); math.IsNaN(got) != (loss == "gamma") || math.Abs(got-atZero) > 1e-14 {
			t.Errorf("%s at 0: %v, want %v", loss, got, atZero)
		}
	}
}

func TestAWeightIsARepeatedRow(t *testing.T) {
	weights := []float64{2, 0, 1, 3, 1}
	for _, s := range []score.Sample{
		{Task: score.Task{Loss: "logistic", Labels: []float64{0, 1}}, Width: 1, Z: []float64{1, 9, 1, -1, 2}, B: []float64{0, 0, 1, 1, 1}},
		{Task: score.Task{Loss: "quantile", Parameter: 0.2}, Width: 2, Z: []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 0}, B: []float64{2, 1, 0, 7, 5, 5, 3, 9, 9, 1}},
		{Task: score.Task{Loss: "multinomial", Labels: []float64{4, 5}, PerLabel: true}, Width: 2, Z: []float64{1, 2, 3, 4, 6, 5, 7, 9, 9, 0}, B: []float64{5, 4, 5, 4, 4}},
	} {
		repeated, targets := score.Sample{Task: s.Task, Width: s.Width}, len(s.B)/len(weights)
		for i, w := range weights {
			repeated.Z = append(repeated.Z, slices.Repeat(s.Z[i*s.Width:][:s.Width], int(w))...)
			repeated.B = append(repeated.B, slices.Repeat(s.B[i*targets:][:targets], int(w))...)
		}
		s.Weights = weights
		for _, name := range s.Names() {
			if got, want := s.Score(name), repeated.Score(name); !(math.Abs(got-want) < 1e-14) {
				t.Errorf("%s, %s: %v, want %v", s.Loss, name, got, want)
			}
		}
	}
}
