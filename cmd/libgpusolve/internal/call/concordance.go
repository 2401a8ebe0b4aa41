package call

import (
	"context"
	"errors"
	"math"

	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/internal/survival"
)

// concordance is that of the risks z with some outcomes, or NaN if they have none.
func (arrays Arrays) concordance(context.Context) (map[string][]byte, error) {
	var lives survival.Outcomes
	var z, weights []float64
	if err := take(arrays, "z", &z); err != nil {
		return nil, err
	}
	for name, into := range map[string]*[]float64{"b": &lives.Stop, "event": &lives.Event, "start": &lives.Start, "strata": &lives.Strata, "weights": &weights} {
		if _, given := arrays[name]; !given && name != "b" {
			continue
		}
		if err := take(arrays, name, into); err != nil {
			return nil, err
		}
		if len(*into) != len(z) {
			return nil, errors.New(name + " must have a value for each row")
		}
	}
	running := score.NewRunning(score.Task{Loss: "cox"}, 1)
	for i, risk := range z {
		running.AddLife(i, risk, &lives, weights)
	}
	scores, err := running.Scores()
	value, defined := scores["concordance"]
	if !defined {
		value = math.NaN()
	}
	return map[string][]byte{"x": bytesOf([]float64{value})}, err
}
