package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpusolve/gpusolve/internal/compute"
	"github.com/gpusolve/gpusolve/internal/objective"
)

// Check reports what is wrong with the settings alone, as an ErrSettings. The
// data need not be there yet.
func Check(p Problem, o Options) error {
	if err := errors.Join(p.Loss.check(), p.Penalty.check(), o.check(), p.checkOutputs(), p.checkCoupling(), o.StdErrors.check(&p, nil)); err != nil {
		return err
	}
	accelerated := o.Method == RestartACG || o.Method == ACG || o.Method == FISTA
	needsL := o.Textbook && p.smooth() && o.Lipschitz == 0 && o.Method != MPB && o.Method != Subgradient
	switch {
	case accelerated && p.F != nil && p.F.Nonsmooth:
		return settingsErrorf("%s needs a gradient: use mpb or subgradient for a nonsmooth Function", o.Method)
	case accelerated && o.Textbook && !p.smooth():
		return settingsErrorf("%s as printed needs a smooth loss, and %s is not: drop textbook, or use mpb", o.Method, p.Loss.Name())
	case o.Textbook && p.coupled() && o.Method != MPB && o.Method != Subgradient:
		return settingsErrorf("the accelerated methods as printed cannot take tv or linear constraints: drop textbook")
	case needsL && (p.F != nil || p.Loss.formula.Traits().MaxCurvature == inf):
		return settingsErrorf("the textbook methods need a global L, and this f has none that is known: give lipschitz, or drop textbook")
	case p.Standardize && (p.F != nil || p.Operator != nil || p.Prox != nil):
		return settingsErrorf("standardize needs a matrix A and a built-in Penalty")
	case p.Survival.given() && p.Loss != Cox():
		return settingsErrorf("events, start times, strata and ties are for the cox loss, not %s", p.Loss.Name())
	case p.Relax && p.Prox != nil:
		return settingsErrorf("relax needs a built-in Penalty")
	case p.Prox != nil && !p.Penalty.empty():
		return settingsErrorf("a Prox replaces the Penalty: set only one")
	case p.Prox != nil && (p.Prox.Value == nil || p.Prox.Apply == nil):
		return settingsErrorf("a Prox needs both Value and Apply")
	case p.F != nil && (p.F.Eval == nil || p.F.Dim < 1):
		return settingsErrorf("a Function needs Eval and a positive Dim")
	case p.F != nil && p.F.Floor != nil && !finite.holds(*p.F.Floor):
		return settingsErrorf("a Function's Floor must be finite, not %v", *p.F.Floor)
	case p.F != nil && p.F.Nonsmooth && p.Constraints.given():
		return settingsErrorf("a nonsmooth Function takes no linear, sum or monotone constraint: mpb needs those in its prox")
	case p.F != nil && (p.B != nil || p.Weights != nil || p.Intercept || p.Loss != Loss{} || p.Penalty.L1Frac != 0):
		return settingsErrorf("a Function takes no B, Weights, Loss, Intercept or L1Frac")
	}
	return nil
}

func (p *Problem) checkOutputs() error {
	switch {
	case p.Outputs < 0 || p.Outputs > compute.MaxOutputs:
		return settingsErrorf("there can be 1 to %d outputs, not %d", compute.MaxOutputs, p.Outputs)
	case p.OneAgainstRest && !p.Loss.TwoClass():
		return settingsErrorf("multiclass needs a two-class loss (logistic, squared-hinge or hinge), not %s", p.Loss.Name())
	case p.Outputs > 1 && p.byLabel():
		return settingsErrorf("the multinomial loss and multiclass take one column of labels, not %d", p.Outputs)
	case p.Outputs > 1 && p.Loss == Cox():
		return settingsErrorf("the cox loss takes one column of times, not %d", p.Outputs)
	case p.Outputs > 1 && p.Loss.estimatesTheta():
		return settingsErrorf("theta is estimated for one column of counts, not %d: give theta, or fit each column alone", p.Outputs)
	case p.BalanceClasses && (!p.Loss.Classifies() || p.Outputs > 1):
		return settingsErrorf("balanced class weights need a classifier's loss and one column of labels")
	case (p.Outputs > 1 || p.byLabel()) && (p.F != nil || p.Operator != nil || p.Prox != nil):
		return settingsErrorf("several outputs need a matrix A and a built-in Penalty")
	case p.F != nil && p.Offset != nil:
		return settingsErrorf("a Function takes no Offset")
	}
	return nil
}

// byLabel reports whether each label has an output.
func (p *Problem) byLabel() bool { return p.OneAgainstRest || p.Loss == Multinomial() }

func (p *Problem) smooth() bool {
	if p.F != nil {
		return !p.F.Nonsmooth
	}
	return p.Loss.Smooth()
}

func (h *Penalty) empty() bool {
	return h.L1+h.L1Frac+h.L2+h.Group+h.Simplex+h.L1Ball == 0 && h.Lower == nil && h.Upper == nil
}

func (h *Penalty) check() error {
	if err := checkAmounts(
		amount{"l1", h.L1}, amount{"l1-frac", h.L1Frac}, amount{"l2", h.L2},
		amount{"group", h.Group}, amount{"simplex", h.Simplex}, amount{"l1-ball", h.L1Ball}, amount{"tv", h.TV},
	); err != nil {
		return err
	}
	notSign := func(bound float64) bool { return bound != 0 && !math.IsInf(bound, 0) }
	inexact := func(a, b string) error {
		return settingsErrorf("%s cannot be combined with %s: their prox would not be exact", a, b)
	}
	switch {
	case h.L1 > 0 && h.L1Frac > 0:
		return settingsErrorf("l1 and l1-frac both set the l1 penalty: give one")
	case h.L1Frac > 0 && h.Simplex > 0:
		return settingsErrorf("l1-frac has no meaning with simplex, where no l1 makes x zero")
	case h.Simplex > 0 && h.L1Ball > 0:
		return inexact("simplex", "l1-ball")
	case h.Group > 0 && h.Simplex > 0:
		return inexact("group", "simplex")
	case h.Group > 0 && h.L1Ball > 0:
		return inexact("group", "l1-ball")
	case h.Group > 0 && slices.ContainsFunc(h.Lower, notSign):
		return inexact("group", "a lower bound other than 0")
	case h.Group > 0 && slices.ContainsFunc(h.Upper, notSign):
		return inexact("group", "an upper bound other than 0")
	}
	return nil
}

var finite = rule{"a finite number", func(v float64) bool { return v-v == 0 }}

// checkByOutput checks the vectors whose lengths depend on the number of outputs.
func checkByOutput(p *Problem, o *Options, rows, cols, outputs int) error {
	if len(p.Offset) != rows*outputs && len(p.Offset) != rows && p.Offset != nil && outputs > 1 {
		return dataErrorf("Offset", -1, "%d values for %d rows and %d outputs", len(p.Offset), rows, outputs)
	}
	if len(p.Offset) == rows*outputs {
		rows *= outputs
	}
	if h := &p.Penalty; h.Group > 0 && len(h.Groups) != cols && (outputs == 1 || h.Groups != nil) {
		return dataErrorf("Penalty.Groups", -1, "%d labels for %d columns", len(h.Groups), cols)
	}
	if err := p.Penalty.checkGroupWeights(); err != nil {
		return err
	}
	of := "columns"
	if outputs > 1 {
		of = "coefficients"
	}
	return cmp.Or(finite.check("Offset", p.Offset, rows, "rows"), finite.check("X0", o.X0, cols*outputs, of),
		finite.check("X0", o.Intercepts0, outputs, "intercepts"))
}

// checkVectors checks the other vectors that go with a rows × cols matrix.
func checkVectors(p *Problem, o *Options, rows, cols int) error {
	weight := rule{"a finite weight of 0 or more", func(v float64) bool { return v >= 0 && v < inf }}
	target := finite
	switch needs := ", which the " + p.Loss.Name() + " loss needs"; {
	case p.Loss == Cox():
		target = aTime
	case p.Loss == Poisson() || p.Loss.formula.Kind == objective.NegativeBinomial:
		target = rule{"a count of 0 or more" + needs, weight.holds}
	case p.Loss.formula.Targets() == objective.Counts:
		target = rule{"a finite number of 0 or more" + needs, weight.holds}
	case p.Loss.formula.Targets() == objective.Shares:
		target = rule{"a share from 0 to 1" + needs, func(v float64) bool { return v >= 0 && v <= 1 }}
	case p.Loss.formula.Targets() == objective.Amounts:
		target = rule{"a finite number above 0" + needs, func(v float64) bool { return v > 0 && v < inf }}
	}
	targets, of := rows, "rows"
	if p.Outputs > 1 {
		targets, of = rows*p.Outputs, "targets"
	}
	h := &p.Penalty
	checks := []error{
		target.check("B", p.B, targets, of),
		weight.check("Weights", p.Weights, rows, "rows"),
		rule{"a weight of 0 or more", func(v float64) bool { return v >= 0 }}.check("Penalty.Weights", h.Weights, cols, "columns"),
		rule{"a lower bound", func(v float64) bool { return v < inf }}.checkBound("Penalty.Lower", h.Lower, cols),
		rule{"an upper bound", func(v float64) bool { return v > -inf }}.checkBound("Penalty.Upper", h.Upper, cols),
	}
	if fault, ok := errors.AsType[*DataError](checks[0]); ok && fault.Index >= 0 && p.Outputs > 1 {
		fault.Cause = fmt.Sprintf("in column %d, %s", 1+fault.Index%p.Outputs, fault.Cause)
	}
	if k := slices.IndexFunc(h.Unpenalized, func(j int) bool { return j < 0 || j >= cols }); k >= 0 {
		checks = append(checks, dataErrorf("Penalty.Unpenalized", k, "%d is not a column from 0 to %d", h.Unpenalized[k], cols-1))
	}
	if p.F == nil && p.B == nil && rows > 0 {
		checks = append(checks, dataErrorf("B", -1, "0 values for %d rows", rows))
	}
	if o.Intercept0 != nil && !finite.holds(*o.Intercept0) {
		checks = append(checks, dataErrorf("X0", -1, "the intercept %v is not a finite number", *o.Intercept0))
	}
	for _, err := range checks {
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *Penalty) checkGroupWeights() error {
	if h.GroupWeights == nil {
		return nil
	}
	if len(h.Groups) == 0 || slices.Min(h.Groups) < 0 || slices.Max(h.Groups) >= len(h.GroupWeights) {
		return dataErrorf("Penalty.Groups", -1, "%d group weights need labels from 0 to %d", len(h.GroupWeights), len(h.GroupWeights)-1)
	}
	positive := rule{"a finite weight above 0", func(v float64) bool { return v > 0 && v < inf }}
	return positive.check("Penalty.GroupWeights", h.GroupWeights, len(h.GroupWeights), "groups")
}

type rule struct {
	what  string
	holds func(float64) bool
}

// check accepts nil, which stands for a default.
func (r rule) check(field string, v []float64, length int, of string) error {
	if v != nil && len(v) != length {
		return dataErrorf(field, -1, "%d values for %d %s", len(v), length, of)
	}
	for i, value := range v {
		if !r.holds(value) {
			return dataErrorf(field, i, "%v is not %s", value, r.what)
		}
	}
	return nil
}

func (r rule) checkBound(field string, v []float64, cols int) error {
	if len(v) == 1 {
		cols = 1
	}
	return r.check(field, v, cols, "columns")
}
