"""Least squares with the penalty chosen by cross-validation."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from ._arrays import Matrix
from ._base import RandomState, Self
from ._routing import route, router_of
from ._search import Search


@dataclass(eq=False, repr=False, kw_only=True)
class _NetCV(Search):
    positive: bool = False
    precompute: bool | str | ArrayLike = "auto"
    copy_X: bool = True
    n_jobs: int | None = None
    random_state: RandomState = None
    selection: str = "cyclic"

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: object,
    ) -> Self:
        """Chooses the penalty, and fits all rows with it.

        groups goes to the splitter, and with metadata routing so do the params that it asks for.
        """
        named = {"sample_weight": sample_weight, "groups": groups}
        routed, _ = route(router_of(self, self.cv), "fit", named, params)
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        ratio, self.mse_path_ = self._search(X, y, weights, {"groups": groups} | routed, {})
        if isinstance(self, ElasticNetCV):
            self.l1_ratio_ = ratio
        return self


class LassoCV(_NetCV):
    """A `Lasso` with the alpha whose held-out mean squared error is least.

    Parameters
    ----------
    alphas : int or array
        The values to try, or how many. n_alphas is the older name for the count.
    eps : float
        The smallest of so many values over the largest, which makes all coefficients zero.
    cv : int, splitter, iterable of (train, test), or None for 5 folds
    n_jobs
        This has no effect: each fit uses all cores.

    Attributes
    ----------
    alpha_, alphas_, mse_path_
        The choice, the values tried, and their errors on each fold.

    The other parameters and attributes are those of `Lasso`.
    """

    l1_ratio: ClassVar[float] = 1.0


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNetCV(_NetCV):
    """An `ElasticNet` with the penalty whose held-out mean squared error is least.

    l1_ratio may list several values, and l1_ratio_ is the one chosen. The other parameters and
    attributes are those of `LassoCV`.
    """

    l1_ratio: float | ArrayLike = 0.5
