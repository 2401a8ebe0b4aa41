"""Cox's proportional hazards model."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags
from sklearn.utils._param_validation import StrOptions

from . import _library
from ._arrays import Floats, Matrix, as_labels, as_numbers
from ._base import Estimator, Rules, Self, gap_of
from ._baseline import survival_of
from ._card import on_host
from ._model import offset_of


@dataclass(frozen=True)
class StepFunction:
    """One row's survival, which is y[k] from the time x[k] on, and 1 before the first."""

    x: Floats
    y: Floats

    def __call__(self, time: ArrayLike) -> Floats:
        return np.asarray(np.append(1.0, self.y)[np.searchsorted(self.x, time, side="right")])


@dataclass(eq=False, repr=False, kw_only=True)
class CoxPH(Estimator):
    """Minimises minus the mean log partial likelihood of Xw, plus alpha·‖w‖²/2.

    Parameters
    ----------
    alpha, l1_ratio : float
        As in `ElasticNet`. scikit-survival's CoxPHSurvivalAnalysis has alpha times the rows.
    ties : {"efron", "breslow"}
    std_errors : {"model", "robust"} or None
        Sets std_errors_. It needs a fit with no l1 penalty.

    fit_intercept has no effect. The other parameters and the attributes are those of `Lasso`.
    """

    alpha: float = 0.0
    l1_ratio: float = 0.0
    ties: str = "efron"
    std_errors: str | None = None

    _rules: ClassVar[Rules] = {
        "ties": [StrOptions({"efron", "breslow"})],
        "std_errors": [StrOptions({"model", "robust"}), None],
    }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        return tags

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        start: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fits y: scikit-survival's structured array of events and times, or times alone."""
        event, given = _outcomes(y)
        X, times, weights = self._read(X, given, sample_weight, y_numeric=True)
        flags = {"event": event, "start": start, "strata": strata, "offset": offset}
        flags |= {"loss": "cox", "ties": self.ties, "std_errors": self.std_errors}
        l1, l2 = self.alpha * self.l1_ratio, self.alpha * (1 - self.l1_ratio)
        result = self._solve(X, times, weights=weights, l1=l1, l2=l2, intercept=None, **flags)
        self.coef_: Floats = result.x
        self.intercept_, self.has_offset_ = np.float64(0), offset is not None
        self.dual_gap_, self.n_iter_ = gap_of(result), self._iterations(result)
        self.baseline_, self.unique_times_ = result.baseline, np.unique(times)
        self.std_errors_: Floats | None = vars(result).get("std_errors")
        return self

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """Returns each row's log relative risk Xw, as scikit-survival does."""
        return self._linear(X, offset_of(offset, None))

    def predict_survival(
        self,
        X: Matrix,
        times: ArrayLike,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """Returns each row's chance of outlasting each of the times."""
        z = self.predict(X, offset)
        return survival_of(self.baseline_, z, as_numbers(np.atleast_1d(times), "times"), strata)

    def predict_survival_function(
        self, X: Matrix, return_array: bool = False, strata: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Returns scikit-survival's: a function for each row, or its values at unique_times_."""
        z = self.predict(X)
        chances = survival_of(self.baseline_, z, self.unique_times_, strata)
        if return_array:
            return chances
        return np.array([StepFunction(self.unique_times_, row) for row in chances], object)

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        start: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Returns Harrell's concordance."""
        event, times = _outcomes(y)
        given = {"b": times, "event": event, "start": start, "weights": sample_weight}
        given |= {"z": self.predict(X, offset)}
        arrays = {k: as_numbers(on_host(v, k), k) for k, v in given.items() if v is not None}
        if strata is not None:
            arrays["strata"] = as_labels(strata, "strata")[1]
        return float(_library.run(["concordance"], arrays)["x"][0])

    def to_sklearn(self) -> Any:  # noqa: ANN401
        """Refuses, since scikit-learn has no such model."""
        raise ValueError("scikit-learn has no Cox model: use save, or coef_")

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": "cox", "offset": self.has_offset_, "baseline": self.baseline_}


def _outcomes(y: Any) -> tuple[ArrayLike | None, Any]:  # noqa: ANN401
    """Returns any events, and the times."""
    fields = getattr(getattr(y, "dtype", None), "names", None)
    if fields is None:
        return None, y
    if len(fields) != 2 or y.dtype[0].kind != "b":
        raise ValueError("y needs two fields: first the events as booleans, and then the times")
    return y[fields[0]], y[fields[1]]
