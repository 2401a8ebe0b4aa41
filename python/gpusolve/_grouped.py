"""Least squares with a penalty on groups of coefficients."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from ._arrays import Matrix, as_numbers
from ._base import COUNT, RandomState, Regressor, Rules, Self
from ._result import intercepts_of
from ._table import by_name


@dataclass(eq=False, repr=False)
class _Tasks(Regressor):
    alpha: float = 1.0
    _: KW_ONLY
    warm_start: bool = False
    copy_X: bool = True
    random_state: RandomState = None
    selection: str = "cyclic"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits y, which has a column for each task."""
        X, y, weights = self._read(X, y, sample_weight, multi_output=True, y_numeric=True)
        if y.ndim == 1:
            raise ValueError(f"For mono-task outputs, use {type(self).__name__[9:]}")
        tasks, strength = y.shape[1], self.alpha * self.l1_ratio
        penalty = {"group": strength / math.sqrt(tasks)} if tasks > 1 else {"l1": strength}
        penalty["l2"] = self.alpha - strength
        start = self._start(tasks, X.shape[1])
        result = self._solve(X, y, weights=weights, start=start, **penalty)
        self._keep(result)
        self.coef_, self.intercept_ = np.atleast_2d(self.coef_), intercepts_of(result)
        return self


class MultiTaskLasso(_Tasks):
    """Minimises ‖Y − XW − c‖² / (2·n_samples) + alpha·Σⱼ ‖Wⱼ‖, over the features' rows Wⱼ.

    All tasks then use the same features. The parameters and attributes are those of `Lasso`.
    """

    l1_ratio: ClassVar[float] = 1.0


@dataclass(eq=False, repr=False, kw_only=True)
class MultiTaskElasticNet(_Tasks):
    """A `MultiTaskLasso` that gives the share 1 − l1_ratio of alpha to ‖W‖²/2."""

    l1_ratio: float = 0.5


@dataclass(eq=False, repr=False)
class GroupLasso(Regressor):
    """Minimises ‖y − Xw − c‖² / (2·n_samples) + alpha·Σ_G weight_G·‖w_G‖, as skglm's does.

    Parameters
    ----------
    groups : int, list of int, list of lists of int, or dict
        The size of all groups, the size of each in turn, or each group's features. A dict gives
        a DataFrame's names their groups, and any other category is a group, so {} is enough.
    weights : array of shape (n_groups,), or None for all 1
        Each must be above 0.
    max_epochs, p0, ws_strategy
        These tune skglm's solver, and have no effect.

    The other parameters and the attributes are those of `Lasso`.
    """

    groups: int | Sequence[int] | Sequence[Sequence[int]] | Mapping[str, Any] = 1
    alpha: float = 1.0
    weights: ArrayLike | None = None
    _: KW_ONLY
    positive: bool = False
    warm_start: bool = False
    max_epochs: int = 50_000
    p0: int = 10
    ws_strategy: str = "subdiff"

    _namesake: ClassVar[str] = "Lasso"
    _rules: ClassVar[Rules] = {
        "groups": [COUNT, "array-like", Mapping],
        "weights": ["array-like", None],
        "max_epochs": [COUNT],
        "p0": [COUNT],
        "ws_strategy": [str],
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits y."""
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        if isinstance(self.groups, Mapping):
            labels = by_name("groups", self.groups, self.inputs_, X.shape[1]).astype(np.intp)
        else:
            labels = _group_labels(self.groups, X.shape[1])
        count = labels.max() + 1
        factors = np.ones(count) if self.weights is None else as_numbers(self.weights, "weights")
        if len(factors) != count:
            raise ValueError(f"weights has {len(factors)} values for {count} groups")
        start = self._start(1, X.shape[1])
        penalty = {"group": self.alpha, "groups": labels, "group_weights": factors}
        self._keep(self._solve(X, y, weights=weights, start=start, **penalty))
        return self


def _group_labels(groups: Any, features: int) -> NDArray[np.intp]:  # noqa: ANN401
    """Numbers each feature's group."""
    if isinstance(groups, Integral):
        if features % int(groups):
            raise ValueError(f"{features} features do not make groups of {groups}")
        return np.arange(features) // int(groups)
    if all(isinstance(size, Integral) for size in groups):
        sizes, members = list(groups), np.arange(sum(groups))
    else:
        sizes, members = [np.size(group) for group in groups], np.hstack(list(groups))
    if not np.array_equal(np.sort(members), np.arange(features)) or min(sizes) < 1:
        raise ValueError(
            f"groups must hold each of the {features} features once, and none be empty"
        )
    return np.repeat(np.arange(len(sizes)), sizes)[np.argsort(members)]
