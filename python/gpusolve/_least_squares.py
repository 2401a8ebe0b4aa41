"""Least squares with l1 and l2 penalties."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin

from ._arrays import Floats, Matrix
from ._base import (
    NOT_NEGATIVE,
    RandomState,
    Regressor,
    Rules,
    Self,
    gap_of,
    total_weight,
)
from ._result import Result


@dataclass(eq=False, repr=False, kw_only=True)
class EachTarget(MultiOutputMixin, Regressor):
    """Fits each column of y by itself, so each has its own gap and tolerance."""

    positive: bool = False
    copy_X: bool = True
    random_state: RandomState = None

    def _fit_each(
        self, X: Matrix, y: Floats, weights: Floats | None, l1: ArrayLike, l2: ArrayLike
    ) -> list[Result]:
        targets = y.reshape(len(y), -1).T
        l1s, l2s = np.broadcast_to(l1, len(targets)), np.broadcast_to(l2, len(targets))
        starts = self._start(len(targets), X.shape[1])
        results = []
        for k, b in enumerate(targets):
            start = starts and starts.of([k])
            results.append(self._solve(X, b, weights=weights, l1=l1s[k], l2=l2s[k], start=start))
        self._keep(results[0])
        if y.ndim == 2 and self.fit_intercept:
            self.intercept_ = np.array([result.intercept for result in results], np.float64)
        if len(results) > 1:
            self.coef_ = np.array([result.x for result in results])
            self.dual_gap_ = np.array([gap_of(result) for result in results])
            self.n_iter_ = [self._iterations(result) for result in results]
        return results

    def _fit_ridges(self, X: Matrix, y: Floats, weights: Floats | None, alpha: ArrayLike) -> None:
        alphas, targets = np.asarray(alpha, np.float64).ravel(), y.size // len(y)
        if len(alphas) not in (1, targets):
            raise ValueError(f"alpha has {len(alphas)} values for {targets} targets")
        total = total_weight(X, weights)
        results = self._fit_each(X, y, weights, 0, alphas / total)
        self.dual_gap_ = 2 * total * self.dual_gap_
        self.n_iter_ = np.atleast_1d(self.n_iter_)
        self.solver_ = results[0].method


@dataclass(eq=False, repr=False)
class _Net(EachTarget):
    alpha: float = 1.0
    _: KW_ONLY
    precompute: bool | ArrayLike = False
    warm_start: bool = False
    selection: str = "cyclic"

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
    ) -> Self:
        """Fits y, or each of its columns. The input is checked whatever check_input says."""
        X, y, weights = self._read(X, y, sample_weight, multi_output=True, y_numeric=True)
        self._fit_each(X, y, weights, self.alpha * self.l1_ratio, self.alpha * (1 - self.l1_ratio))
        return self


class Lasso(_Net):
    """Minimises ‖y − Xw − c‖² / (2·n_samples) + alpha·‖w‖₁, as scikit-learn's Lasso does.

    Parameters
    ----------
    alpha : float
        The strength of the penalty.
    fit_intercept, positive, warm_start : bool
        Whether to fit c, to keep w ≥ 0, and to start from the last fit.
    tol : float or None
        The relative duality gap to reach. By default it is 1e-6, or 1e-4 for a nonsmooth loss,
        and a small problem is solved nearly to rounding.
    max_iter : int or None
        A limit on the solver's inner steps.
    device : {"auto", "cpu", "cuda", "cuda:N"}
        Where to solve. "auto" takes a card if there is one and X is large.
    precompute, copy_X, random_state, selection
        These tune scikit-learn's solver, and have no effect. X is never changed.

    Attributes
    ----------
    coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.
    dual_gap_ : float, or an array with several targets
        The objective is proven to be at most this far above its minimum.
    """

    l1_ratio: ClassVar[float] = 1.0


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNet(_Net):
    """Minimises ‖y − Xw − c‖² / (2·n_samples) + alpha·(r·‖w‖₁ + (1 − r)·‖w‖²/2).

    r is l1_ratio. The other parameters and the attributes are those of `Lasso`.
    """

    l1_ratio: float = 0.5


@dataclass(eq=False, repr=False)
class Ridge(EachTarget):
    """Minimises ‖y − Xw − c‖² + alpha·‖w‖², as scikit-learn's Ridge does.

    alpha may hold a value for each target. solver has no effect, and solver_ names the method that
    ran. The other parameters and the attributes are those of `Lasso`.
    """

    alpha: float | ArrayLike = 1.0
    _: KW_ONLY
    solver: str = "auto"

    _rules: ClassVar[Rules] = {"alpha": [NOT_NEGATIVE, "array-like"]}

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits y, or each of its columns."""
        X, y, weights = self._read(X, y, sample_weight, multi_output=True, y_numeric=True)
        self._fit_ridges(X, y, weights, self.alpha)
        return self


@dataclass(eq=False, repr=False, kw_only=True)
class LinearRegression(EachTarget):
    """Minimises ‖y − Xw − c‖², and of several minimisers takes the one of least norm.

    It has no rank_ or singular_. The parameters and the attributes are those of `Lasso`.
    """

    n_jobs: int | None = None

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits y, or each of its columns."""
        X, y, weights = self._read(X, y, sample_weight, multi_output=True, y_numeric=True)
        self._fit_ridges(X, y, weights, 0)
        if y.ndim == 2:
            self.coef_ = np.atleast_2d(self.coef_)
        return self
