"""Logistic regression, for two classes or many."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_expit, log_softmax
from sklearn.utils._param_validation import Interval, StrOptions

from ._arrays import Floats, Matrix
from ._base import (
    SHARE,
    Classifier,
    Rules,
    Self,
    gap_of,
    total_weight,
)
from ._result import Result, intercepts_of
from ._warnings import warn

Mask: TypeAlias = NDArray[np.bool_]

PENALTIES = StrOptions({"l1", "l2", "elasticnet", "deprecated"})
L1_RATIOS = {"l1": 1.0, "l2": 0.0}


@dataclass(eq=False, repr=False, kw_only=True)
class Logistic(Classifier):
    solver: str = "lbfgs"
    dual: bool = False
    n_jobs: int | None = None

    def predict_log_proba(self, X: Matrix) -> Floats:
        """Returns the logarithm of each class's probability, for each row of X."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return np.asarray(log_expit(np.column_stack([-scores, scores])))
        return np.asarray(log_softmax(scores, axis=1))

    def predict_proba(self, X: Matrix) -> Floats:
        """Returns each class's probability, in the order of classes_, for each row of X."""
        return np.exp(self.predict_log_proba(X))

    def _read_weighted(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, NDArray[np.intp], Floats | None]:
        X, y, weights = self._read_classes(X, y, sample_weight)
        is_liblinear = self.solver == "liblinear"  # the one solver whose model is different
        self._check_intercept_scaling(would_be_used=is_liblinear)
        if is_liblinear and len(self.classes_) > 2:
            raise ValueError(
                "The 'liblinear' solver does not support multiclass classification. Leave "
                "solver out, or wrap the estimator in a OneVsRestClassifier."
            )
        return X, y, weights

    def _loss(self) -> str:
        return "logistic" if len(self.classes_) == 2 else "multinomial"

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": self._loss()}

    def _fit_at(
        self, X: Matrix, y: NDArray[np.intp], weights: Floats | None, C: float, l1_ratio: float
    ) -> Result:
        strength = 1 / (C * total_weight(X, weights))
        labels, present = self._present(y, weights)
        if len(present) > 1 and present.sum() < 2:
            raise ValueError("class_weight must leave at least 2 classes with positive weight.")
        last = self._start(len(present), X.shape[1])
        start = last and last.of(present)
        penalty = {"l1": strength * l1_ratio, "l2": strength * (1 - l1_ratio)}
        result = self._solve(X, labels, weights=weights, loss=self._loss(), start=start, **penalty)
        self.coef_, self.intercept_ = self._model(result, result.x, present)
        self.dual_gap_, self.solver_ = gap_of(result), result.method
        return result

    def _present(self, y: NDArray[np.intp], weights: Floats | None) -> tuple[ArrayLike, Mask]:
        """The labels to solve for, and which rows of coef_ they give.

        A class with no weight, as a rare one may be in a fold, has no finite intercept.
        """
        if len(self.classes_) == 2:
            return 2 * y - 1, np.array([True])  # the solver takes one label alone only as ±1
        present = (np.bincount(y, weights) > 0) | (not self.fit_intercept)
        return np.where(present[y], y, present.argmax()), present

    def _model(self, fit: Result, x: Floats, present: Mask) -> tuple[Floats, Floats]:
        coef, intercept = x.reshape(-1, present.sum()).T, intercepts_of(fit)
        # A common shift changes no probability, and scikit-learn's answer has none.
        if len(present) > 1:
            intercept = intercept - intercept.mean()
            coef = coef if fit.l1 or fit.l2 else coef - coef.mean(axis=0)
        coefs, intercepts = np.zeros((len(present), coef.shape[1])), np.full(len(present), -np.inf)
        coefs[present], intercepts[present] = coef, intercept
        return coefs, intercepts


@dataclass(eq=False, repr=False)
class LogisticRegression(Logistic):
    """Minimises the mean log loss + (r·‖w‖₁ + (1 − r)·‖w‖²/2) / (C·S), as scikit-learn's does.

    S is the samples' total weight. With more than two classes the loss is multinomial.

    Parameters
    ----------
    C : float
        The inverse of the penalty's strength. It may be infinite.
    alpha : float
        1/C, as scikit-learn spells it from 1.10 on. Set one or the other.
    l1_ratio : float
        r, from 0 for an l2 penalty to 1 for l1.
    penalty : {"l1", "l2", "elasticnet"} or None
        scikit-learn's older way to choose. If it is given, only "elasticnet" uses l1_ratio.
    class_weight : dict, "balanced" or None
    solver, dual, intercept_scaling, n_jobs, random_state
        These have no effect. The intercept is not penalised, even with solver="liblinear".

    For the other parameters and the attributes, see `Lasso`.
    """

    penalty: str | None = "deprecated"
    _: KW_ONLY
    C: float = 1.0
    alpha: float = 1.0
    l1_ratio: float | None = 0.0
    warm_start: bool = False

    _rules: ClassVar[Rules] = {
        "penalty": [PENALTIES, None],
        "C": [Interval(Real, 0, None, closed="right")],
        "l1_ratio": [SHARE, None],
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the classes in y."""
        X, y, weights = self._read_weighted(X, y, sample_weight)
        if self.penalty == "elasticnet" and self.l1_ratio is None:
            raise ValueError("l1_ratio must be specified when penalty is elasticnet.")
        if self.C != 1 and self.alpha != 1:
            raise ValueError("C and alpha both set the penalty's strength: give one.")
        self._warn_of_unused_settings()
        C = np.inf if self.penalty is None or self.alpha == 0 else self.C / self.alpha
        l1_ratio = L1_RATIOS.get(str(self.penalty), self.l1_ratio or 0.0)
        result = self._fit_at(X, y, self._with_class_weights(y, weights), C, l1_ratio)
        self.n_iter_ = np.array([self._iterations(result)], np.int32)
        return self

    def _warn_of_unused_settings(self) -> None:
        if self.penalty is None and (self.C not in (1, np.inf) or self.alpha not in (0, 1)):
            warn("Setting penalty=None will ignore the C and alpha parameters.")
        implied = L1_RATIOS.get(str(self.penalty))
        if self.penalty in (None, *L1_RATIOS) and self.l1_ratio not in (None, 0, implied):
            warn(
                "l1_ratio parameter is only used when penalty is 'elasticnet'. "
                f"Got (penalty={self.penalty})."
            )
