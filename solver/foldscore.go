package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/solver/internal/cox"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
)

// A foldTest scores predictions on a fold's held-out rows.
type foldTest struct {
	v *validator
	// onDevice is nil if the host takes the score from the predictions.
	onDevice *problem.Sample
	// onHost is nil if the score is the loss.
	onHost *score.Sample
}

func (v *validator) newTest(number int32) (t foldTest, err error) {
	t.v = v
	switch {
	case v.score == lossScore:
		t.onDevice, err = v.partition.Part(number, true)
		return t, err
	case v.scored != nil:
		t.onDevice, err = v.scored.Part(number, true)
	}
	t.onHost = v.heldOut(number)
	return t, err
}

func (t foldTest) free() {
	if t.onDevice != nil {
		t.onDevice.Free()
	}
}

// score takes an image. The next wait completes the result.
func (t foldTest) score(p *problem.Problem, z compute.Rows, result *float64) {
	loss := &t.v.problem.Loss
	switch {
	case t.onHost == nil && p.Traits.JoinsRows:
		*result = t.addedLoss(p, z)
	case t.onHost == nil && loss.estimatesTheta(): // fits with different thetas compare only by their whole likelihoods
		t.onDevice.Fit.Loss = p.Sample.Fit.Loss
		*result = p.Evaluate(&t.onDevice.Fit, z, 0) + countsOf(t.onDevice, p.Data).Constant(p.Sample.Fit.Loss.Param)
	case t.onHost == nil:
		p.Dev.Evaluate(&t.onDevice.Fit, compute.Mix{Y: z}, 0, 0, result)
	case t.onDevice == nil:
		*result = t.v.scoreOnHost(t.onHost, predictions(p, z))
	default:
		t.onHost.Resident = &score.Resident{Scorer: p.Dev.Scorer(), Fit: &t.onDevice.Fit, Z: z, Wait: p.Wait}
		*result = scoreOf(t.onHost, t.v.score)
	}
}

// addedLoss is what the held-out rows add to the loss of the others, over their weight: Verweij and van Houwelingen's
// score. The rows' own partial likelihood would have risk sets too small to say much, and none at all for a single row.
func (t foldTest) addedLoss(p *problem.Problem, z compute.Rows) float64 {
	all, training := &t.v.partition.All().Fit, &p.Sample.Fit
	return t.onDevice.Fit.Scale * (p.Evaluate(all, z, 0)/all.Scale - p.Evaluate(training, z, 0)/training.Scale)
}

// heldOut returns a fold's rows, as yet without predictions.
func (v *validator) heldOut(number int32) *score.Sample {
	weights := problem.Split(v.weights, v.foldOf, number, true)
	loss, _ := v.data.Joint.(cox.Loss)
	return &score.Sample{Task: v.task, B: v.problem.B, Width: v.data.Outputs, Weights: weights, Team: v.team, Timeline: loss.Timeline}
}

// scoreOnHost takes the values aᵢ·x + c, and overwrites them.
func (v *validator) scoreOnHost(rows *score.Sample, z []float64) float64 {
	if offset := v.problem.Offset; len(offset) == len(z) {
		floats.Add(z, offset)
	} else {
		for i, own := range offset {
			floats.AddConst(own, z[i*rows.Width:][:rows.Width])
		}
	}
	rows.Z = z
	return scoreOf(rows, v.score)
}

func scoreOf(rows *score.Sample, name string) float64 {
	value := rows.Score(name)
	if math.IsNaN(value) && (name == "precision" || name == "f1") {
		return 0 // a point that predicts no positives must not escape being scored
	}
	return value
}

// predictions waits for an image, and returns it as aᵢ·x + c, without the rows' offsets.
func predictions(p *problem.Problem, z compute.Rows) []float64 {
	values := make([]float64, p.Dev.Rows().Len())
	p.Dev.Rows().Read(values, z)
	floats.AddConst(p.Sample.Shift, values)
	return values
}
