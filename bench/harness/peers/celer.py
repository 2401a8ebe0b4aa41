"""celer: working sets with dual extrapolation."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from celer import celer_path

from ..layout import by_columns, is_dense
from ..problem import Answer, Problem
from ..worker import Peer, Solve


def peers(p: Problem) -> Iterator[Peer]:
    if not p.l1 or (p.bounded and not p.nonnegative):
        return
    if p.loss == "squared":
        yield Peer("celer", _lasso)
    elif p.loss == "logistic" and not (p.l2 or p.intercept or p.bounded):
        yield Peer("celer prox-Newton", partial(_logistic, newton=True))
        yield Peer("celer", partial(_logistic, newton=False))


def _lasso(p: Problem) -> Solve:
    a = by_columns(p.a)
    path = partial(
        celer_path,
        pb="lasso",
        alphas=np.array(p.l1s) + p.l2,
        l1_ratio=p.l1 / (p.l1 + p.l2),
        positive=p.nonnegative,
        prune=True,
        max_iter=10_000,
        max_epochs=10**7,
    )

    def solve(tolerance: float) -> Answer:
        if not p.intercept:
            return Answer(path(a, p.b, tol=tolerance)[1])
        centre, mean = np.asarray(a.mean(axis=0)).ravel(), p.b.mean()
        if is_dense(p.a):
            x = path(a - centre, p.b - mean, tol=tolerance)[1]
        else:
            x = path(a, p.b - mean, tol=tolerance, X_offset=centre, X_scale=np.ones(p.cols))[1]
        return Answer(x, mean - centre @ x)

    return solve


def _logistic(p: Problem, newton: bool) -> Solve:
    path = partial(
        celer_path,
        by_columns(p.a),
        p.b,
        pb="logreg",
        alphas=np.array(p.l1s) * p.rows,  # celer sums this loss
        use_PN=newton,
        prune=True,
        max_iter=10_000,
        max_epochs=10**7,
    )
    return lambda tolerance: Answer(path(tol=tolerance)[1])
