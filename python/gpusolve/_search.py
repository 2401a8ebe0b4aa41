"""Chooses a regression's alpha and l1_ratio by cross-validation."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.metadata_routing import MetadataRouter

from ._arrays import Floats, Matrix, as_numbers
from ._base import COUNT, POSITIVE, SHARE, Regressor, Rules
from ._model import shifted
from ._routing import Metadata, router_of
from ._splits import Split, Splitter, fold_labels, splits_of, sweep, training_weights
from ._warnings import warn

Flags: TypeAlias = dict[str, Any]


@dataclass(eq=False, repr=False, kw_only=True)
class Search(Regressor):
    eps: float = 1e-3
    alphas: int | ArrayLike | None = 100
    n_alphas: int | None = None
    cv: Splitter = None

    # Whether l1_ratio=0 has a grid of its own, which scikit-learn refuses.
    _has_ridge_grid: ClassVar[bool] = False
    _rules: ClassVar[Rules] = {
        "eps": [POSITIVE],
        "alphas": [COUNT, "array-like", None],
        "n_alphas": [COUNT, None],
        "l1_ratio": [SHARE, "array-like"],
    }

    # Under metadata routing it is the splitter that asks for groups.
    __metadata_request__fit: ClassVar[Rules] = {"groups": False}

    def get_metadata_routing(self) -> MetadataRouter:
        """Returns where fit sends metadata: to the splitter."""
        return router_of(self, self.cv).add_self_request(self)

    def _search(
        self, X: Matrix, y: Floats, weights: Floats | None, metadata: Metadata, flags: Flags
    ) -> tuple[float, Floats]:
        """Fits all rows at the best values. Returns the best ratio, and the errors of all."""
        flags = flags | {"weights": weights}
        ratios = as_numbers(np.atleast_1d(self.l1_ratio), "l1_ratio")
        if not ((ratios >= 0) & (ratios <= 1)).all():
            raise ValueError(f"each l1_ratio must be from 0 to 1: {ratios}")
        splits = splits_of(self.cv, X, y, classifier=False, **metadata)
        grids = self._grids(X, y, flags, ratios)
        errors = np.array(
            [self._errors(X, y, flags, splits, *pair) for pair in zip(ratios, grids, strict=True)]
        )
        best = np.unravel_index(errors.mean(axis=2).argmin(), grids.shape)
        alpha, ratio = float(grids[best]), float(ratios[best[0]])
        self._keep(self._solve(X, y, l1=alpha * ratio, l2=alpha * (1 - ratio), **flags))
        self.alpha_ = alpha
        self.alphas_ = (
            grids if len(ratios) > 1 and isinstance(self.alphas, Integral | None) else grids[0]
        )
        return ratio, errors.squeeze()

    def _grids(self, X: Matrix, y: Floats, flags: Flags, ratios: Floats) -> Floats:
        """Falling alphas for each ratio."""
        if self.alphas is not None and not isinstance(self.alphas, Integral):
            alphas = as_numbers(self.alphas, "alphas")
            if not (np.isfinite(alphas) & (alphas >= 0)).all():
                raise ValueError(f"each of alphas must be finite and 0 or more: {alphas}")
            if self.n_alphas is not None or self.eps != type(self).eps:
                warn("n_alphas and eps have no effect, as alphas lists the values.")
            return np.tile(np.sort(alphas)[::-1], (len(ratios), 1))
        if not (ratios.all() or self._has_ridge_grid):
            raise ValueError("No alpha makes the coefficients zero at l1_ratio=0: give the alphas.")
        if self.n_alphas is not None and self.alphas not in (None, Search.alphas, self.n_alphas):
            warn("alphas has no effect, as n_alphas gives the number of values.")
        first = flags | {"points": 1}
        largest = self._run("path", X, y, first).l1 / np.where(ratios > 0, ratios, 1)
        if not ratios.all():
            largest[ratios == 0] = self._run("path", X, y, first | sweep(0)).l2
        shares = np.sort(np.geomspace(1, self.eps, self.n_alphas or int(self.alphas or 100)))
        return np.outer(largest, shares[::-1])

    def _errors(
        self,
        X: Matrix,
        y: Floats,
        given: Flags,
        splits: list[Split],
        ratio: float,
        alphas: Floats,
    ) -> Floats:
        """The held-out error, for each alpha and split."""
        flags = given | {"values": alphas, **sweep(ratio)}
        weights, offsets = flags.pop("weights"), flags.get("offset")
        folds = fold_labels(splits, len(y))
        all_weigh = weights is None or all(weights[rows].any() for pair in splits for rows in pair)
        if folds is not None and self.max_iter != 0 and all_weigh:
            flags |= {"fold_file": folds, "score": self._error_name()}
            result = self._finish("cv", X, y, weights=weights, **flags)
            return np.array([point.cv_scores for point in result.points], np.float64)
        errors = []
        for train, test in splits:
            own = training_weights(train, weights, len(y))
            path = self._finish("path", X, y, weights=own, **flags)
            predictions = safe_sparse_dot(X[test], path.xs.T, dense_output=True)
            predictions += [point.intercept for point in path.points]
            z = shifted(predictions, None if offsets is None else offsets[test])
            tested = None if weights is None else weights[test]
            errors.append([self._error(y[test], own, tested) for own in z.T])
        return np.transpose(errors)

    def _error_name(self) -> str:
        return "mse"

    def _error(self, y: Floats, z: Floats, weights: Floats | None) -> float:
        return float(np.average((y - z) ** 2, weights=weights))
