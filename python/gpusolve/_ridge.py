"""Ridge regression with the penalty chosen by cross-validation, and as a classifier."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.linear_model import RidgeCV as LeaveOneOut
from sklearn.model_selection import GridSearchCV

from ._arrays import Matrix, as_numbers
from ._base import NOT_NEGATIVE, Classifier, Rules, Self
from ._card import CardMatrix
from ._least_squares import EachTarget, Ridge
from ._scoring import Scorer
from ._splits import Splitter


@dataclass(eq=False, repr=False)
class RidgeCV(EachTarget):
    """A `Ridge` with the alpha whose held-out score is best, as scikit-learn's RidgeCV.

    With cv=None, scikit-learn's own closed form scores each row left out in turn, and so takes its
    time. Any other cv is solved here. The final fit always is, and has a dual_gap_.
    """

    alphas: ArrayLike = (0.1, 1.0, 10.0)
    _: KW_ONLY
    scoring: str | Scorer | None = None
    cv: Splitter = None
    gcv_mode: str | None = None
    store_cv_results: bool = False
    alpha_per_target: bool = False

    _rules: ClassVar[Rules] = {"alphas": ["array-like", NOT_NEGATIVE]}

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Chooses alpha, and fits y or each of its columns."""
        X, y, weights = self._read(X, y, sample_weight, multi_output=True, y_numeric=True)
        if self.cv is None:
            self._leave_one_out(X, y, weights)
        elif self.store_cv_results or self.alpha_per_target:
            raise ValueError("cv!=None and store_cv_results or alpha_per_target are incompatible")
        else:
            grid = {"alpha": as_numbers(np.atleast_1d(self.alphas), "alphas")}
            shared = "fit_intercept", "tol", "max_iter", "device", "positive"
            ridge = Ridge(**{name: getattr(self, name) for name in shared})
            search = GridSearchCV(ridge, grid, scoring=self.scoring, cv=self.cv, refit=False)
            search.fit(X, y, **({} if weights is None else {"sample_weight": weights}))
            self.alpha_, self.best_score_ = search.best_params_["alpha"], search.best_score_
        self._fit_ridges(X, y, weights, self.alpha_)
        return self

    def _leave_one_out(self, X: Matrix, y: ArrayLike, weights: ArrayLike | None) -> None:
        if isinstance(X, CardMatrix) or self.positive:
            raise ValueError("cv=None takes neither an X on a card nor positive=True: give cv")
        shared = "fit_intercept", "scoring", "gcv_mode", "store_cv_results", "alpha_per_target"
        search = LeaveOneOut(self.alphas, **{n: getattr(self, n) for n in shared})
        search.fit(X.astype(np.float64, copy=False), y, weights)
        self.alpha_, self.best_score_ = search.alpha_, search.best_score_
        if self.store_cv_results:
            self.cv_results_ = search.cv_results_


@dataclass(eq=False, repr=False)
class RidgeClassifier(Classifier):
    """A `Ridge` on the targets ±1, for each class against the rest, as scikit-learn's is.

    It takes one column of labels. dual_gap_ is the sum over the classes' fits.
    """

    alpha: float = 1.0
    _: KW_ONLY
    copy_X: bool = True
    solver: str = "auto"
    positive: bool = False

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the classes in y."""
        X, y, weights = self._read_classes(X, y, sample_weight)
        self._check_intercept_scaling(would_be_used=False)
        first = 1 if len(self.classes_) == 2 else 0
        signs = np.where(y[:, None] == np.arange(first, len(self.classes_)), 1.0, -1.0)
        shared = "alpha", "fit_intercept", "tol", "max_iter", "device", "positive", "verbose"
        ridge = Ridge(**{name: getattr(self, name) for name in shared})
        ridge._fit_ridges(X, signs, self._with_class_weights(y, weights), self.alpha)
        self.coef_, self.intercept_ = ridge.coef_, ridge.intercept_
        self.dual_gap_, self.n_iter_ = float(np.sum(ridge.dual_gap_)), ridge.n_iter_
        self.solver_ = ridge.solver_
        return self

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": "squared-hinge"}  # a file needs a classifier's loss, and predicts alike
