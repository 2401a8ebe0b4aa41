"""scikit-survival's Coxnet. It has only Breslow's rule, so it suits times without ties."""

from collections.abc import Iterator

import numpy as np

from ..layout import dense_columns, fits_dense
from ..problem import Answer, Problem
from ..worker import Peer, Solve
from .external import THRESHOLD_SCALE


def peers(p: Problem) -> Iterator[Peer]:
    if p.loss == "cox" and p.l1 and fits_dense(p.a):
        yield Peer("scikit-survival", _prepare, lambda p: dense_columns(p.a))


def _prepare(p: Problem) -> Solve:
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.util import Surv

    outcomes = Surv.from_arrays(p.event, p.b)

    def solve(tolerance: float) -> Answer:
        given = {"alphas": p.l1s, "tol": THRESHOLD_SCALE * tolerance, "max_iter": 10**9}
        x = CoxnetSurvivalAnalysis(l1_ratio=1, **given).fit(dense_columns(p.a), outcomes).coef_
        # It ends a path that has stopped improving.
        return Answer(np.pad(x, ((0, 0), (0, p.fits - x.shape[1])), "edge"))

    return solve
