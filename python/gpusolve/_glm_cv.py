"""Generalised linear models with the penalty chosen by cross-validation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import mean_tweedie_deviance

from ._arrays import Floats, Matrix
from ._base import Rules, Self
from ._glm import POWER_RULES, Amounts, Generalised
from ._routing import route, router_of
from ._search import Search


@dataclass(eq=False, repr=False, kw_only=True)
class _GeneralisedCV(Generalised, Search):
    l1_ratio: float | ArrayLike = 0.0
    eps: float = 1e-6

    _rules: ClassVar[Rules] = Search._rules | POWER_RULES
    _has_ridge_grid: ClassVar[bool] = True

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: Amounts = None,
        exposure: Amounts = None,
        groups: ArrayLike | None = None,
        **params: object,
    ) -> Self:
        """Chooses the penalty, and fits all rows with it. groups goes to the splitter."""
        named = {"sample_weight": sample_weight, "groups": groups}
        routed, _ = route(router_of(self, self.cv), "fit", named, params)
        X, y, weights, flags = self._read_problem(X, y, sample_weight, offset, exposure)
        self.l1_ratio_, errors = self._search(X, y, weights, {"groups": groups} | routed, flags)
        self.deviance_path_ = errors
        return self

    def _error_name(self) -> str:
        return "mse" if self.power == 0 else "deviance"

    def _error(self, y: Floats, z: Floats, weights: Floats | None) -> float:
        means = z if self.power == 0 else np.exp(z)
        return float(mean_tweedie_deviance(y, means, sample_weight=weights, power=self.power))


class PoissonRegressorCV(_GeneralisedCV):
    """A `PoissonRegressor` with the penalty whose held-out mean deviance is least.

    alphas, eps, cv and l1_ratio are as in `ElasticNetCV`, and l1_ratio may be 0.

    Attributes
    ----------
    alpha_, l1_ratio_, alphas_, deviance_path_
        The choice, the values tried, and their deviances on each fold.
    """

    power: ClassVar[float] = 1
    _namesake: ClassVar[str] = "PoissonRegressor"


class GammaRegressorCV(_GeneralisedCV):
    """A `GammaRegressor` that is cross-validated, as `PoissonRegressorCV` is."""

    power: ClassVar[float] = 2
    _namesake: ClassVar[str] = "GammaRegressor"


@dataclass(eq=False, repr=False, kw_only=True)
class TweedieRegressorCV(_GeneralisedCV):
    """A `TweedieRegressor` that is cross-validated, as `PoissonRegressorCV` is."""

    power: float = 0.0
    link: str = "auto"

    _namesake: ClassVar[str] = "TweedieRegressor"
