package solver

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
	"github.com/gpusolve/gpusolve/solver/internal/cox"
	"github.com/gpusolve/gpusolve/solver/internal/drive"
	"github.com/gpusolve/gpusolve/solver/internal/inference"
	"github.com/gpusolve/gpusolve/solver/internal/problem"
	"github.com/gpusolve/gpusolve/solver/internal/vec"
)

// StdErrors names a kind of standard error. The empty one asks for none.
type StdErrors string

// The kinds. Both take the expected information, as R does.
const (
	// ModelErrors trust the loss's own variance.
	ModelErrors StdErrors = "model"
	// RobustErrors are the sandwich estimate HC0, with each row as a unit.
	RobustErrors StdErrors = "robust"
)

// Inference is what a fit's likelihood says of it. A number that it leaves undefined is NaN.
type Inference struct {
	Kind StdErrors
	// X has the standard error of each coefficient, and Intercept the intercept's. Columns that
	// were left out, or that are Collinear or Separated, have none.
	X         []float64
	Intercept float64
	// Collinear lists the columns that depend on others, and Separated those whose estimates grow without end.
	// They are counted from 0, and the intercept is −1.
	Collinear, Separated         []int
	Deviance, LogLikelihood, AIC float64
	// Dispersion is Pearson's estimate under the squared, gamma and tweedie losses, and otherwise 1.
	Dispersion float64
}

// An Estimate is a coefficient and its standard error.
type Estimate struct{ Value, StdError float64 }

// Z is their ratio.
func (e Estimate) Z() float64 { return e.Value / e.StdError }

// P is the chance that a normal variable is further from 0 than Z.
func (e Estimate) P() float64 { return math.Erfc(math.Abs(e.Z()) / math.Sqrt2) }

// Interval is Wald's, at a confidence such as 0.95.
func (e Estimate) Interval(confidence float64) (low, high float64) {
	if !(confidence > 0 && confidence < 1) {
		return math.NaN(), math.NaN()
	}
	reach := distuv.UnitNormal.Quantile((1+confidence)/2) * e.StdError
	return e.Value - reach, e.Value + reach
}

// inferenceTol is the default tolerance with standard errors. At the usual one, the gap of a
// million rows could hide a good part of a standard error.
const inferenceTol = 1e-10

// check takes a sweep that has been prepared, or nil.
func (kind StdErrors) check(p *Problem, sweep *Sweep) error {
	h, name := &p.Penalty, p.Loss.Name()
	likelihoods := []string{"squared", "logistic", "binomial", "poisson", "negative-binomial", "gamma", "tweedie", "cox"}
	selects := h.L1+h.L1Frac+h.Group > 0 || sweep != nil && sweep.Over == OverL1
	limits := func(bound float64) bool { return !math.IsInf(bound, 0) }
	switch {
	case kind == "":
		return nil
	case kind != ModelErrors && kind != RobustErrors:
		return settingsErrorf("unknown std-errors %q: choose model or robust", kind)
	case p.F != nil || p.Prox != nil:
		return settingsErrorf("std-errors need a built-in loss and penalty")
	case p.Outputs > 1 || p.byLabel():
		return settingsErrorf("std-errors are for one output: the multinomial loss, multiclass and several right-hand sides have none")
	case !slices.Contains(likelihoods, name):
		return settingsErrorf("std-errors need a likelihood, and the %s loss is none: choose from %v", name, likelihoods)
	case p.BalanceClasses:
		return settingsErrorf("std-errors cannot go with balanced class weights, under which the fit is no likelihood of the data")
	case selects && !p.Relax:
		return settingsErrorf("std-errors would mislead under an l1 or group penalty, which shrinks the coefficients and selects them by the same data: " +
			"drop the penalty, or give relax to refit the selected columns without it")
	case p.coupled() || h.Simplex+h.L1Ball > 0 || slices.ContainsFunc(h.Lower, limits) || slices.ContainsFunc(h.Upper, limits):
		return settingsErrorf("std-errors would mislead with bounds, constraints or tv, since an estimate that is held at a limit is not normal")
	}
	return nil
}

// describes reports whether an answer gets more than its coefficients.
func describes(p *Problem, o *Options) bool { return o.StdErrors != "" || p.Loss == Cox() }

// describe adds the best point's baseline hazard and standard errors, as far as it has those.
func describe(f *fit, s *Summary) error {
	if loss, ok := f.p.Loss.(cox.Loss); ok {
		s.Baseline = baselineOf(f, loss)
	}
	kind := f.s.options.StdErrors
	switch {
	case kind == "":
		return nil
	case s.Status != Optimal && !f.run.Certificate().Separates():
		s.Notes = slices.Insert(slices.Clone(s.Notes), 0, "There are no standard errors, since the fit is not optimal.")
		return nil
	}
	var free []int32
	for j := range f.p.H.Features {
		if t := f.p.H.Term(j); t.Lower < t.Upper {
			free = append(free, int32(j))
		}
	}
	if len(free) >= compute.MaxGram {
		return settingsErrorf("std-errors are for at most %d columns, and this fit has %d", compute.MaxGram-1, len(free))
	}
	errs, err := errorsOf(f, free, kind == RobustErrors)
	if err != nil {
		return err
	}
	s.Inference = inferenceOf(f, errs, free)
	s.Notes = slices.Concat(inferenceNotes(f, s), s.Notes)
	return nil
}

func errorsOf(f *fit, free []int32, robust bool) (*inference.Errors, error) {
	at := problem.Point{Z: f.run.Image(), X: f.run.Best().X}
	switch {
	case len(free) == 0 && !f.p.Intercept:
		return nil, settingsErrorf("no column is left in the fit, so there are no std-errors")
	case len(free) == f.p.H.Features:
		return inference.Of(f.p, &at, robust)
	}
	sub := f.p.Restrict(append([]int32{}, free...))
	defer sub.Free()
	arena := problem.NewArena(sub.Dev)
	defer arena.Free()
	at.X = arena.NewCols()
	sub.Dev.Gather(at.X, f.run.Best().X)
	return inference.Of(sub, &at, robust)
}

func inferenceOf(f *fit, e *inference.Errors, free []int32) *Inference {
	parameters := e.Parameters
	if e.Estimated || f.s.problem.Loss.estimatesTheta() {
		parameters++
	}
	out := &Inference{
		Kind: f.s.options.StdErrors, X: vec.Filled(f.p.Cols, math.NaN()), Intercept: math.NaN(),
		Deviance: e.Deviance, LogLikelihood: e.Log, AIC: 2*parameters - 2*e.Log, Dispersion: e.Dispersion,
	}
	for k, standard := range e.Standard {
		column, to := -1, &out.Intercept
		if k < len(free) {
			column, to = int(free[k]), &out.X[free[k]]
		} else if f.p.Traits.IgnoresShift {
			break
		}
		switch {
		case e.Collinear[k]:
			out.Collinear = append(out.Collinear, column)
		case e.Separated[k] || f.run.Certificate().Separates():
			out.Separated = append(out.Separated, column)
		default:
			*to = standard
		}
	}
	return out
}

func inferenceNotes(f *fit, s *Summary) (notes []string) {
	if f.s.problem.Relax {
		notes = append(notes, "The standard errors ignore that the columns were selected by the same data, so they are too small, and so is each p.")
	}
	if s.L2 > 0 {
		notes = append(notes, "The standard errors leave out the bias of the l2 penalty, so an interval is one for the shrunken coefficient.")
	}
	if f.p.Sample.Fit.Loss.Kind == objective.NegativeBinomial {
		notes = append(notes, fmt.Sprintf("The standard errors take theta = %.6g as known.", f.p.Sample.Fit.Loss.Param))
	}
	return notes
}

// describePoint describes one of a path's points, in a session of its own or after the path's.
func describePoint(s *session, b targets, point *PathPoint) error {
	if !describes(&s.problem, &s.options) || point.Status == Infeasible {
		return nil
	}
	f, err := s.newFit(b)
	if err != nil {
		return err
	}
	defer f.close()
	if point.Theta > 0 {
		f.p.Sample.Fit.Loss.Param = point.Theta
	}
	penalty, x := s.problem.Penalty, point.X()
	penalty.L1, penalty.L2, penalty.Group, penalty.TV = point.L1, point.L2, point.Group, point.TV
	h, err := f.expand(penalty)
	if err != nil {
		return err
	}
	if s.problem.Relax {
		h = relaxed(h, point.Columns)
	}
	if err := f.start(h, drive.Warm{X: x, Intercepts: []float64{point.Intercept}}, penalty); err != nil {
		return err
	}
	return describe(f, &point.Summary)
}
