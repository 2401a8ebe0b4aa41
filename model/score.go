package model

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver"
)

// Scores compares the predictions for a with the targets b. docs/model.md lists
// the keys. A score that these targets leave undefined is left out, and a label
// that the model does not know counts as an error. A row whose target is NaN
// has none, and is not scored.
func (m *Model) Scores(a mat.Matrix, b []float64) (map[string]float64, error) {
	values, err := m.Values(a)
	if err != nil {
		return nil, err
	}
	predicted := m.decide(values)
	if len(b) != len(predicted) {
		return nil, fmt.Errorf("there are %d targets for %d rows", len(b), len(predicted))
	}
	if values, predicted, b = withTargets(values, predicted, b); len(b) == 0 {
		return map[string]float64{}, nil
	}
	var scores map[string]float64
	if len(m.Labels) > 0 {
		scores = m.classScores(values, predicted, b)
	} else {
		scores = m.valueScores(predicted, b)
	}
	maps.DeleteFunc(scores, func(_ string, v float64) bool { return !finite(v) })
	return scores, nil
}

// withTargets moves the rows that have a target to the front, and returns them.
func withTargets(values *mat.Dense, predicted, b []float64) (_ *mat.Dense, _, known []float64) {
	for i, target := range b {
		if !math.IsNaN(target) {
			copy(values.RawRowView(len(known)), values.RawRowView(i))
			predicted[len(known)] = predicted[i]
			known = append(known, target)
		}
	}
	if len(known) > 0 {
		values = values.Slice(0, len(known), 0, values.RawMatrix().Cols).(*mat.Dense)
	}
	return values, predicted[:len(known)], known
}

func (m *Model) valueScores(predicted, b []float64) map[string]float64 {
	var squares, distances, spread, deviance float64
	mean, rows := stat.Mean(b, nil), float64(len(b))
	for i, p := range predicted {
		squares += (p - b[i]) * (p - b[i])
		distances += math.Abs(p - b[i])
		spread += (b[i] - mean) * (b[i] - mean)
		if deviance += 2 * (p - b[i]); b[i] != 0 {
			deviance += 2 * b[i] * math.Log(b[i]/p)
		}
	}
	scores := map[string]float64{"mse": squares / rows, "rmse": math.Sqrt(squares / rows), "mae": distances / rows}
	if slices.Min(b) < slices.Max(b) {
		scores["r2"] = 1 - squares/spread
	}
	switch tau := m.Loss.Parameter(); m.Loss {
	case solver.Poisson():
		scores["deviance"] = deviance / rows
	case solver.Quantile(tau):
		terms := objective.Terms{Value: make([]float64, len(b)), Slope: make([]float64, len(b)), Curvature: make([]float64, len(b))}
		objective.Loss{Kind: objective.Quantile, Param: tau}.Eval(predicted, b, terms)
		scores["pinball"] = stat.Mean(terms.Value, nil)
	}
	return scores
}

func (m *Model) classScores(values *mat.Dense, predicted, b []float64) map[string]float64 {
	right, actual, claimed := map[float64]float64{}, map[float64]float64{}, map[float64]float64{}
	var correct float64
	for i, label := range predicted {
		actual[b[i]]++
		if claimed[label]++; label == b[i] {
			right[label]++
			correct++
		}
	}
	var recalls float64
	for _, label := range m.Labels {
		recalls += right[label] / max(actual[label], 1)
	}
	scores := map[string]float64{"accuracy": correct / float64(len(b)), "balanced_accuracy": recalls / float64(len(actual))}
	if m.Loss == solver.Logistic() {
		scores["log_loss"] = m.logLoss(values, b)
	}
	if len(m.Fits) == 1 {
		positive := m.Labels[1]
		scores["precision"] = right[positive] / claimed[positive]
		scores["recall"] = right[positive] / actual[positive]
		scores["f1"] = 2 * right[positive] / (claimed[positive] + actual[positive])
		scores["auc"] = areaUnderCurve(mat.Col(nil, 0, values), b, positive)
	}
	return scores
}

func (m *Model) logLoss(values *mat.Dense, b []float64) float64 {
	logs := m.logChances(values)
	var sum float64
	for i, label := range b {
		k, known := slices.BinarySearch(m.Labels, label)
		if !known {
			return math.Inf(1)
		}
		sum -= logs.At(i, k)
	}
	return sum / float64(len(b))
}

// areaUnderCurve is the chance that a positive row has a higher value than
// another row, with ties counting half.
func areaUnderCurve(z, b []float64, positive float64) float64 {
	var others []float64
	for i, v := range z {
		if b[i] != positive {
			others = append(others, v)
		}
	}
	slices.Sort(others)
	var wins float64
	for i, v := range z {
		if b[i] == positive {
			below, _ := slices.BinarySearch(others, v)
			through, _ := slices.BinarySearchFunc(others, v, func(x, v float64) int { return cmp.Or(cmp.Compare(x, v), -1) })
			wins += float64(below+through) / 2
		}
	}
	return wins / (float64(len(others)) * float64(len(z)-len(others)))
}
