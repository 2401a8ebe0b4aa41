package solver

import (
	"fmt"

	"github.com/gpusolve/gpusolve/internal/objective"
)

// Loss is a convex function of a prediction z and a target b, with r = z − b.
// The zero value is Squared.
type Loss struct{ formula objective.Loss }

func lossOf(kind objective.Kind, param float64) Loss {
	return Loss{objective.Loss{Kind: kind, Param: param}}
}

// Squared is r²/2.
func Squared() Loss { return lossOf(objective.Squared, 0) }

// Logistic is log(1 + exp(−bz)).
func Logistic() Loss { return lossOf(objective.Logistic, 0) }

// Binomial is log(1 + exp(z)) − bz, for a share 0 ≤ b ≤ 1. The numbers of trials are the Weights.
func Binomial() Loss { return lossOf(objective.Binomial, 0) }

// SquaredHinge is max(0, 1 − bz)².
func SquaredHinge() Loss { return lossOf(objective.SquaredHinge, 0) }

// Huber is r²/2 where |r| ≤ delta, and delta·(|r| − delta/2) elsewhere.
func Huber(delta float64) Loss { return lossOf(objective.Huber, delta) }

// Poisson is exp(z) − bz, for b ≥ 0.
func Poisson() Loss { return lossOf(objective.Poisson, 0) }

// Gamma is b·exp(−z) + z, for b > 0.
func Gamma() Loss { return lossOf(objective.Gamma, 0) }

// Tweedie is exp((2 − p)z)/(2 − p) − b·exp((1 − p)z)/(1 − p), for a power 1 < p < 2 and b ≥ 0.
func Tweedie(power float64) Loss { return lossOf(objective.Tweedie, power) }

// NegativeBinomial is (b + theta)·log(1 + exp(z)/theta) − bz, for b ≥ 0 with the variance μ + μ²/theta.
// With a theta of 0, each fit estimates its own, and Summary.Theta has that.
func NegativeBinomial(theta float64) Loss { return lossOf(objective.NegativeBinomial, theta) }

// Cox is minus the log partial likelihood, over the rows' total weight. B holds the
// times, and Problem.Survival the rest. It has no intercept.
func Cox() Loss { return lossOf(objective.Cox, 0) }

// Multinomial is log Σₖ exp(zₖ) − z_b, with an output for each label in increasing order.
func Multinomial() Loss { return lossOf(objective.Multinomial, 0) }

// Hinge is max(0, 1 − bz).
func Hinge() Loss { return lossOf(objective.Hinge, 0) }

// Absolute is |r|.
func Absolute() Loss { return lossOf(objective.Absolute, 0) }

// Quantile is max(−tau·r, (1 − tau)·r).
func Quantile(tau float64) Loss { return lossOf(objective.Quantile, tau) }

// EpsilonInsensitive is max(0, |r| − epsilon).
func EpsilonInsensitive(epsilon float64) Loss { return lossOf(objective.EpsilonInsensitive, epsilon) }

// ParseLoss returns the loss with the given Name. Losses without a parameter
// ignore the one given.
func ParseLoss(name string, parameter float64) (Loss, error) {
	if estimated := NegativeBinomial(0); name == estimated.Name() && parameter == 0 {
		return estimated, nil
	}
	formula, err := objective.ParseLoss(name, parameter)
	if err != nil {
		err = settingsErrorf("%v", err)
	}
	return Loss{formula}, err
}

// Name is the loss's name on the command line, such as "squared-hinge".
func (l Loss) Name() string { return l.formula.Name() }

// Parameter is delta, tau, epsilon, theta or the power, and 0 for a loss that has none.
func (l Loss) Parameter() float64 { return l.formula.Param }

// Smooth reports whether the loss has a continuous slope.
func (l Loss) Smooth() bool { return l.formula.Smooth() }

// Classifies reports whether the targets are class labels.
func (l Loss) Classifies() bool { return l.TwoClass() || l == Multinomial() }

// LogLink reports whether the mean of b is exp(z).
func (l Loss) LogLink() bool { return l.formula.LogLink() }

// TwoClass reports whether the targets are the labels of two classes.
func (l Loss) TwoClass() bool { return l.formula.TwoClass() }

func (l Loss) estimatesTheta() bool { return l == NegativeBinomial(0) }

func (l Loss) check() error {
	_, err := ParseLoss(l.Name(), l.Parameter())
	return err
}

// String is the name, with the parameter if there is one.
func (l Loss) String() string {
	if l.formula.Param == 0 {
		return l.Name()
	}
	return fmt.Sprintf("%s(%v)", l.Name(), l.formula.Param)
}
