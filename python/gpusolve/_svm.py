"""Linear support vector machines."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from sklearn.utils._param_validation import StrOptions

from ._arrays import Floats, Matrix
from ._base import (
    NOT_NEGATIVE,
    POSITIVE,
    Classifier,
    RandomState,
    Regressor,
    Rules,
    Self,
    gap_of,
    total_weight,
)
from ._card import CardMatrix
from ._result import Result, intercepts_of


@dataclass(eq=False, repr=False)
class LinearSVC(Classifier):
    """Minimises ‖w‖²/2 or ‖w‖₁, plus C times the sum of the losses, each class against the rest.

    Unlike scikit-learn's LinearSVC, it does not penalise the intercept. The two agree when
    fit_intercept is False.

    Parameters
    ----------
    penalty : {"l2", "l1"}
    loss : {"squared_hinge", "hinge"}
    C : float
        The inverse of the penalty's strength.
    class_weight : dict, "balanced" or None
        With more than two classes, a class has its weight only in its own fit, as in LIBLINEAR.
    multi_class, intercept_scaling
        Values other than the defaults raise ValueError.
    dual, random_state
        These have no effect.

    For the other parameters, see `Lasso`. dual_gap_ is the sum over the classes' fits.
    """

    penalty: str = "l2"
    loss: str = "squared_hinge"
    _: KW_ONLY
    C: float = 1.0
    multi_class: str = "ovr"
    dual: bool | str = "auto"

    _rules: ClassVar[Rules] = {
        "penalty": [StrOptions({"l1", "l2"})],
        "loss": [StrOptions({"hinge", "squared_hinge"})],
        "C": [POSITIVE],
        "multi_class": [StrOptions({"ovr"})],
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the classes in y."""
        X, y, weights = self._read_classes(X, y, sample_weight)
        self._check_intercept_scaling(would_be_used=True)
        if len(self.classes_) == 2:
            fits = [self._fit_one(X, y, self._with_class_weights(y, weights))]
        elif self.class_weight is None and np.bincount(y, weights).all():
            fits = [self._fit_one(X, y, weights, multiclass=True)]
        else:
            own = np.ones(len(y)) if weights is None else weights
            fits = [
                self._fit_one(X, y == k, np.where(y == k, factor * own, own))
                for k, factor in enumerate(self._class_weights(y, weights))
            ]
        results = [result for result, _ in fits]
        self.coef_ = np.vstack([result.x.T for result in results])
        self.intercept_ = (
            np.hstack([*map(intercepts_of, results)]) if self.fit_intercept else np.float64(0)
        )
        self.dual_gap_ = sum(scale * gap_of(result) for result, scale in fits)
        self.n_iter_ = max(self._iterations(f) for r in results for f in getattr(r, "classes", [r]))
        return self

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": self.loss.replace("_", "-")}

    def _fit_one(
        self, X: Matrix, y: ArrayLike, weights: Floats | None, multiclass: bool = False
    ) -> tuple[Result, float]:
        """Also returns the ratio of this estimator's objective to the solver's."""
        scale = self.C * total_weight(X, weights)
        flags = {"loss": self.loss.replace("_", "-"), self.penalty: 1 / scale}
        return self._solve(X, y, weights=weights, multiclass=multiclass, **flags), scale


@dataclass(eq=False, repr=False, kw_only=True)
class LinearSVR(Regressor):
    """Minimises ‖w‖²/2 plus C times the sum of max(0, |y − z| − epsilon), or of its square.

    Unlike scikit-learn's LinearSVR, it does not penalise the intercept. The square with an epsilon
    above 0 takes a copy of X with each row twice. The other parameters are those of `LinearSVC`.
    """

    epsilon: float = 0.0
    C: float = 1.0
    loss: str = "epsilon_insensitive"
    intercept_scaling: float = 1.0
    dual: bool | str = "auto"
    random_state: RandomState = None

    _rules: ClassVar[Rules] = {
        "epsilon": [NOT_NEGATIVE],
        "C": [POSITIVE],
        "loss": [StrOptions({"epsilon_insensitive", "squared_epsilon_insensitive"})],
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits y."""
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        self._check_intercept_scaling(would_be_used=True)
        scale = self.C * total_weight(X, weights)
        flags: dict[str, Any] = {"loss": "epsilon-insensitive", "epsilon": self.epsilon}
        if self.loss != "epsilon_insensitive":
            scale, flags = 2 * scale, {}
        if not flags and self.epsilon > 0:
            if isinstance(X, CardMatrix):
                raise ValueError("the squared loss with an epsilon needs X on the host")
            # Each side of the tube is a squared hinge.
            signs, both = np.repeat([1.0, -1.0], len(y)), np.tile(y, 2).astype(np.float64)
            flags = {"loss": "squared-hinge", "offset": signs * (1 + self.epsilon) - both}
            X = (
                scipy.sparse.vstack([X, X], "csr")
                if scipy.sparse.issparse(X)
                else np.vstack([X, X])
            )
            y, weights = signs, None if weights is None else np.tile(weights, 2)
        result = self._solve(X, y, weights=weights, l2=1 / scale, **flags)
        self._keep(result)
        self.dual_gap_ = scale * gap_of(result)
        self.intercept_ = intercepts_of(result) if self.fit_intercept else np.float64(0)
        return self

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": "epsilon-insensitive", "loss_parameter": float(self.epsilon)}
