"""Regression with losses other than the square."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import Tags
from sklearn.utils._param_validation import Interval, StrOptions

from ._arrays import Floats, Matrix
from ._base import Regressor, Rules, Self
from ._card import on_host
from ._commands import Flag
from ._frames import is_frame
from ._model import offset_of
from ._table import by_name

# A number for each row, or the name of a DataFrame's column.
Amounts: TypeAlias = ArrayLike | None
Bounds: TypeAlias = ArrayLike | Mapping[str, float] | None

POWER_RULES: Rules = {"power": [Real], "link": [StrOptions({"auto", "identity", "log"})]}


@dataclass(eq=False, repr=False, kw_only=True)
class Generalised(Regressor):
    lower_bounds: Bounds = None
    upper_bounds: Bounds = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.power != 0
        return tags

    def predict(self, X: Matrix, offset: Amounts = None, exposure: Amounts = None) -> Floats:
        """Returns the predicted mean for each row of X.

        With no offset or exposure, they come from the columns that fit named, or else are 0 and 1.
        """
        z = self._linear(X, offset_of(_cells(X, offset), _cells(X, exposure)))
        return z if self.power == 0 else np.exp(z)

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: Amounts = None,
        exposure: Amounts = None,
    ) -> float:
        """Returns D², the share of the deviance that the model explains."""
        y, sample_weight = on_host(y, "y"), on_host(sample_weight, "sample_weight")
        means = self.predict(X, offset, exposure)
        return float(d2_tweedie_score(y, means, sample_weight=sample_weight, power=self.power))

    def _read_problem(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        offset: Amounts,
        exposure: Amounts,
    ) -> tuple[Matrix, Floats, Floats | None, dict[str, Flag]]:
        """Also returns the flags for the loss, the offsets and the bounds."""
        given = {"offset": offset, "exposure": exposure}
        roles = {role: name for role, name in given.items() if isinstance(name, str)}
        if roles and any(v is not None and not isinstance(v, str) for v in given.values()):
            raise ValueError("offset and exposure must both be names, or both be arrays")
        X, y, weights, found = self._read_table(X, y, sample_weight, roles, {"y_numeric": True})
        flags = self._loss() | {"offset": found if roles else offset_of(offset, exposure)}
        if self.power == 0 and exposure is not None:
            raise ValueError("an exposure needs the log link, and power=0 has the identity")
        if self.power > 0 and (y.min() < 0 or (self.power == 2 and y.min() == 0)):
            raise ValueError(
                f"Some value(s) of y are out of the valid range of the loss {flags['loss']!r}, "
                f"which needs y {'>' if self.power == 2 else '≥'} 0."
            )
        for side, bounds in (("lower", self.lower_bounds), ("upper", self.upper_bounds)):
            flags[side] = bounds
            if isinstance(bounds, Mapping):
                flags[side] = by_name(side, bounds, self.inputs_, X.shape[1])
        self.has_offset_ = flags["offset"] is not None
        return X, y, weights, flags

    def _loss(self) -> dict[str, Flag]:
        link, given = "identity" if self.power == 0 else "log", getattr(self, "link", "auto")
        if given not in ("auto", link) or not (self.power == 0 or 1 <= self.power <= 2):
            raise ValueError(
                f"gpusolve has no convex loss for power={self.power} with link={given!r}: it "
                "takes power 0 with the identity link, and powers from 1 to 2 with the log link."
            )
        name = {0: "squared", 1: "poisson", 2: "gamma"}.get(self.power)
        return {"loss": name} if name else {"loss": "tweedie", "power": self.power}

    def _model_keys(self) -> dict[str, Any]:
        loss = self._loss()
        keys = {"loss": loss["loss"], "loss_parameter": float(loss.get("power", 0))}
        return keys | {"offset": getattr(self, "has_offset_", False)}


def _cells(X: Matrix, amounts: Amounts) -> Amounts:
    if not isinstance(amounts, str):
        return amounts
    if not (is_frame(X) and amounts in X.columns):
        raise ValueError(f"X has no column named {amounts!r}")
    return np.asarray(X[amounts])


@dataclass(eq=False, repr=False, kw_only=True)
class _Generalised(Generalised):
    alpha: float = 1.0
    l1_ratio: float = 0.0
    warm_start: bool = False
    solver: str = "lbfgs"

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: Amounts = None,
        exposure: Amounts = None,
    ) -> Self:
        """Fits y. The offset and the logarithm of the exposure are added to Xw + c."""
        X, y, weights, flags = self._read_problem(X, y, sample_weight, offset, exposure)
        l1, l2 = self.alpha * self.l1_ratio, self.alpha * (1 - self.l1_ratio)
        start = self._start(1, X.shape[1])
        result = self._solve(X, y, weights=weights, l1=l1, l2=l2, start=start, **flags)
        self._keep(result)
        self.solver_ = result.method
        return self


class PoissonRegressor(_Generalised):
    """Minimises half the mean Poisson deviance of exp(Xw + c), plus alpha·‖w‖²/2.

    l1_ratio gives a share of alpha to ‖w‖₁, as in `ElasticNet`. solver has no effect.
    lower_bounds and upper_bounds are a number, an array, or a dict by a DataFrame's names.
    The other parameters and the attributes are those of `Lasso`.
    """

    power: ClassVar[float] = 1


class GammaRegressor(_Generalised):
    """Minimises half the mean gamma deviance of exp(Xw + c), plus alpha·‖w‖²/2.

    The parameters and attributes are those of `PoissonRegressor`.
    """

    power: ClassVar[float] = 2


@dataclass(eq=False, repr=False, kw_only=True)
class TweedieRegressor(_Generalised):
    """Minimises half the mean Tweedie deviance, plus alpha·‖w‖²/2.

    Parameters
    ----------
    power : float
        0 with the identity link, or from 1 to 2 with the log link. Others raise ValueError.
    link : {"auto", "identity", "log"}

    The other parameters and the attributes are those of `PoissonRegressor`.
    """

    power: float = 0.0
    link: str = "auto"

    _rules: ClassVar[Rules] = POWER_RULES


@dataclass(eq=False, repr=False, kw_only=True)
class QuantileRegressor(Regressor):
    """Minimises the mean pinball loss of Xw + c at a quantile, plus alpha·‖w‖₁.

    solver and solver_options have no effect. The other parameters and the attributes are those of
    `Lasso`.
    """

    quantile: float = 0.5
    alpha: float = 1.0
    solver: str = "highs"
    solver_options: dict[str, Any] | None = None

    _rules: ClassVar[Rules] = {
        "quantile": [Interval(Real, 0, 1, closed="neither")],
        "solver_options": [dict, None],
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits y."""
        X, y, weights = self._read(X, y, sample_weight, y_numeric=True)
        loss = {"loss": "quantile", "quantile": self.quantile}
        self._keep(self._solve(X, y, weights=weights, l1=self.alpha, **loss))
        return self

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": "quantile", "loss_parameter": float(self.quantile)}
