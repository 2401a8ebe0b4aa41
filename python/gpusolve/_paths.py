"""scikit-learn's functions for a path of least squares, which have no intercept."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from ._arrays import Matrix, as_matrix, as_numbers
from ._base import FINE_TOL, ROUNDING, SMALL_ENTRIES, gap_of
from ._commands import path
from ._result import Result
from ._splits import sweep
from ._warnings import warn

SOLVER_PARAMETERS = ("tol", "max_iter", "device", "sample_weight")
IDLE_PARAMETERS = ("random_state", "selection", "do_screening", "X_offset", "X_scale")


def enet_path(
    X: Matrix,
    y: ArrayLike,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int | None = None,
    alphas: int | ArrayLike | None = 100,
    precompute: bool | str | ArrayLike = "auto",
    Xy: ArrayLike | None = None,
    copy_X: bool = True,
    coef_init: ArrayLike | None = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    **params: Any,  # noqa: ANN401
) -> tuple[Any, ...]:
    """Solves `ElasticNet`, or with several targets `MultiTaskElasticNet`, for falling alphas.

    Returns the alphas, the coefficients with a last axis for those, and the duality gaps.
    The params are tol, max_iter, device and sample_weight. precompute, Xy and copy_X are unused.
    """
    if unknown := params.keys() - {*SOLVER_PARAMETERS, *IDLE_PARAMETERS}:
        raise ValueError(f"Unexpected parameters in params: {sorted(unknown)}")
    a, b = as_matrix(X), as_numbers(y, "y", 2)
    if positive and np.ndim(y) > 1:
        raise ValueError("positive=True is not allowed for multi-output (y.ndim != 1)")
    tol = params.get("tol", 1000 * FINE_TOL if a.size <= SMALL_ENTRIES else None)
    flags = {
        "tol": ROUNDING if tol == 0 else tol,
        "max_iter": params.get("max_iter"),
        "device": params.get("device"),
        "weights": params.get("sample_weight"),
        "lower": 0 if positive else None,
        "x0": None if coef_init is None else np.transpose(coef_init),
        "verbose": verbose,
    }
    if alphas is None or isinstance(alphas, Integral):
        if l1_ratio == 0:
            raise ValueError("No alpha makes the coefficients zero at l1_ratio=0: give the alphas.")
        first = path(a, b, points=1, vary="l1" if b.ndim == 1 else "group", **flags)
        largest = (first.l1 + first.group * np.sqrt(b.size / len(b))) / l1_ratio
        values = largest * np.geomspace(1, eps, n_alphas or int(alphas or 100))
    else:
        values = np.sort(as_numbers(alphas, "alphas"))[::-1]
    if b.ndim == 1:
        points = path(a, b, values=values, **sweep(l1_ratio), **flags).points
    else:
        points = _each_of_tasks(a, b, values, l1_ratio, flags)
    if short := sum(point.status != "optimal" for point in points):
        warn(f"The path did not converge at {short} of its alphas.", ConvergenceWarning)
    coefs = np.stack([point.x.T for point in points], axis=-1)
    coefs = coefs[None] if np.ndim(y) > b.ndim else coefs
    found = values, coefs, np.array([gap_of(point) for point in points])
    return (*found, [point.iterations for point in points]) if return_n_iter else found


def _each_of_tasks(
    a: Matrix, b: ArrayLike, values: ArrayLike, l1_ratio: float, flags: dict[str, Any]
) -> list[Result]:
    points = []
    for alpha in np.asarray(values):
        group = alpha * l1_ratio / np.sqrt(np.shape(b)[1])
        fit = path(a, b, vary="group", values=[group], l2=alpha * (1 - l1_ratio), **flags)
        flags = flags | {"x0": fit.x}
        points.append(fit)
    return points


def lasso_path(X: Matrix, y: ArrayLike, **params: Any) -> tuple[Any, ...]:  # noqa: ANN401
    """`enet_path` with an l1_ratio of 1."""
    return enet_path(X, y, l1_ratio=1.0, **params)
