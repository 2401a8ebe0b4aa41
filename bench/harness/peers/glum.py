"""glum: iteratively reweighted least squares on tabmat's matrices, for tall problems."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import tabmat
from glum import GeneralizedLinearRegressor, TweedieDistribution
from threadpoolctl import threadpool_limits

from ..layout import Matrix, by_columns, is_dense
from ..problem import LOG_LINKS, Answer, Problem
from ..worker import Peer, Solve
from .one_hot import one_hot_runs
from .threads import blas_threads

FAMILIES = {"squared": "normal", "logistic": "binomial"} | {loss: loss for loss in LOG_LINKS}
MOST_COLUMNS = 2000  # it forms the whole Hessian


def peers(p: Problem) -> Iterator[Peer]:
    if p.loss in FAMILIES and not p.bounded and p.cols <= min(p.rows, MOST_COLUMNS):
        yield Peer("glum", _prepare)


def _split(a: Matrix) -> Matrix:
    """Keeps categories as codes, and each other column dense or sparse as it is full."""
    runs = list(one_hot_runs(a))
    if not runs:
        return tabmat.from_csc(a)
    parts = [tabmat.CategoricalMatrix(a[:, run].tocsr().indices) for run in runs]
    places = [np.array(run) for run in runs]
    rest = np.setdiff1d(np.arange(a.shape[1]), np.concatenate(places))
    if len(rest):
        others = tabmat.from_csc(a[:, rest])
        parts += others.matrices
        places += [rest[indices] for indices in others.indices]
    return tabmat.SplitMatrix(parts, places)


def _prepare(p: Problem) -> Solve:
    threadpool_limits(blas_threads(p), "blas")  # its own kernels use OpenMP, on every core
    columns, strength = by_columns(p.a), p.l1 + p.l2
    a = tabmat.DenseMatrix(columns) if is_dense(p.a) else _split(columns)
    b = (p.b + 1) / 2 if p.loss == "logistic" else p.b
    estimator = partial(
        GeneralizedLinearRegressor,
        family=TweedieDistribution(p.power) if p.loss == "tweedie" else FAMILIES[p.loss],
        alpha=strength,
        l1_ratio=p.l1 / strength if strength else 0,
        fit_intercept=p.intercept,
        max_iter=10_000,
        copy_X=False,
        check_input=False,
        random_state=0,
    )

    def solve(tolerance: float) -> Answer:
        model = estimator(gradient_tol=tolerance).fit(a, b, offset=p.offset)
        return Answer(model.coef_, model.intercept_)

    return solve
