package solver

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/linear"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/internal/score"
	"github.com/gpusolve/gpusolve/internal/survival"
	"github.com/gpusolve/gpusolve/solver/internal/dispersion"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// Validation is rows that score a path in place of folds. Its fields are as in a Problem, and it has
// an Offset if that has. Under MPI every rank gives all of it.
type Validation struct {
	A                  mat.Matrix
	B, Weights, Offset []float64
	Survival           Survival
}

// validationSet is a checked Validation, which counts as a single fold.
type validationSet struct {
	*Validation
	problem  *Problem
	score    string
	timeline *survival.Timeline
	held     [1]fold
}

func newValidationSet(p *Problem, folds *Folds) (*validationSet, error) {
	v := &validationSet{Validation: folds.Validation, problem: p, score: cmp.Or(folds.Score, lossScore), held: [1]fold{{weight: 1}}}
	folds.Score, folds.Count = v.score, 1
	switch {
	case p.Folds != nil:
		return nil, settingsErrorf("validation data take the place of folds: give only one")
	case v.A == nil:
		return nil, settingsErrorf("a Validation needs its matrix A")
	}
	err := v.check()
	if fault, ok := errors.AsType[*DataError](err); ok {
		fault.Field = "Validation." + fault.Field
	}
	return v, err
}

func (v *validationSet) check() (err error) {
	p := v.problem
	rows, cols := v.A.Dims()
	if p.A != nil {
		if _, trained := p.A.Dims(); cols != trained {
			return dataErrorf("A", -1, "there are %d columns, and the training data have %d", cols, trained)
		}
	}
	if checked, ok := v.A.(interface{ Check() error }); ok && checked.Check() != nil {
		return dataErrorf("A", -1, "%v", checked.Check())
	}
	if err := checkVectors(&Problem{B: v.B, Weights: v.Weights, Loss: p.Loss, Outputs: p.Outputs}, &Options{}, rows, cols); err != nil {
		return err
	}
	switch {
	case rows == 0 || v.Weights != nil && floats.Sum(v.Weights) == 0:
		return dataErrorf("Weights", -1, "no row has any weight, so there is nothing to score")
	case p.Offset != nil && v.Offset == nil:
		return dataErrorf("Offset", -1, "the training rows have offsets, and these have none")
	case p.Loss == Cox():
		own := v.Survival
		own.Breslow = p.Survival.Breslow
		v.timeline, err = own.timeline(v.B, v.Weights)
	}
	return cmp.Or(err, finite.check("Offset", v.Offset, len(v.Offset), "rows"))
}

// advance scores the points of a path that have no score yet.
func (v *validationSet) advance(path *PathResult) ([]fold, error) {
	held := &v.held[0]
	for k := len(held.scores); k < len(path.Points); k++ {
		value, err := v.scoreOf(&path.Points[k])
		if err != nil {
			return nil, err
		}
		if math.IsNaN(value) && k == 0 {
			return nil, dataErrorf("Validation.B", -1, "the targets do not vary enough to have the score %s", v.score)
		}
		held.scores = append(held.scores, value)
	}
	return v.held[:], nil
}

func (v *validationSet) scoreOf(point *PathPoint) (float64, error) {
	p, width := v.problem, max(1, point.Outputs)
	fits := make([]linear.Fit, width)
	for k := range fits {
		fits[k].Intercept = vec.Entry(point.Intercepts, k, point.Intercept)
	}
	for at, j := range point.Columns {
		own := &fits[j%width]
		own.Indices, own.Values = append(own.Indices, j/width), append(own.Values, point.Values[at])
	}
	var z []float64
	if err := linear.New(fits).Each(v.A, v.Offset, func(_ int, values []float64) { z = append(z, values...) }); err != nil {
		return 0, dataErrorf("Validation.A", -1, "%v", err)
	}
	loss := p.Loss.formula
	loss.Param = cmp.Or(point.Theta, loss.Param)
	rows := &score.Sample{Z: z, B: v.B, Width: width, Weights: v.Weights, Timeline: v.timeline,
		Task: score.Task{Loss: loss.Name(), Parameter: loss.Param, Labels: point.Labels, PerLabel: p.byLabel()}}
	switch err := (Folds{Score: v.score}).checkScore(rows.Task); {
	case err != nil:
		return 0, err
	case v.score != lossScore:
		return scoreOf(rows, v.score), nil
	case v.timeline != nil:
		return v.timeline.Tape(v.Weights).Value(z), nil
	}
	value, err := meanLoss(loss, rows)
	if p.Loss.estimatesTheta() {
		value += dispersion.Counts{B: v.B, Weights: v.Weights, Team: compute.TeamOf(nil)}.Constant(loss.Param)
	}
	return value, err
}

// meanLoss is that of some rows, whose labels must be known.
func meanLoss(loss objective.Loss, rows *score.Sample) (float64, error) {
	width := rows.Width
	if loss.Targets() == objective.Labels {
		loss.Param = float64(width)
	}
	b, terms := make([]float64, width), objective.Terms{Value: make([]float64, width), Slope: make([]float64, width), Curvature: make([]float64, width)}
	var sum, total float64
	for i := range len(rows.Z) / width {
		w := vec.Entry(rows.Weights, i, 1)
		if w == 0 {
			continue
		}
		for k := range b {
			at, label := i*width+k, 1
			if rows.PerLabel {
				at, label = i, k
			}
			switch b[k] = rows.B[at]; {
			case rows.Labels == nil:
			case floats.Count(func(known float64) bool { return known == rows.B[at] }, rows.Labels) == 0:
				return 0, dataErrorf("Validation.B", at, "the training data lack this row's label, so it has no loss: remove it, or choose a score such as accuracy")
			case b[k] == rows.Labels[label]:
				b[k] = 1
			case loss.TwoClass():
				b[k] = -1
			default:
				b[k] = 0
			}
		}
		loss.Eval(rows.Z[i*width:][:width], b, terms)
		sum, total = sum+w*floats.Sum(terms.Value), total+w
	}
	return sum / total, nil
}
