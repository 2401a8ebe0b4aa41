"""skglm: working sets with Anderson-accelerated coordinate descent or prox-Newton."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse
from skglm import datafits, penalties, solvers
from skglm.utils.jit_compilation import compiled_clone

from ..layout import by_columns, is_dense
from ..problem import Answer, Problem
from ..worker import Peer, Solve


def peers(p: Problem) -> Iterator[Peer]:
    if p.bounded and not p.nonnegative:
        return
    if p.loss in ("logistic", "poisson", "cox"):
        yield _peer("skglm prox-Newton", partial(_prepare, newton=True))
    if p.loss in ("squared", "huber") or (p.loss == "logistic" and p.l1):
        yield _peer("skglm", partial(_prepare, newton=False))


def _peer(name: str, prepare: Callable[[Problem], Solve]) -> Peer:
    def warm_up(p: Problem) -> None:
        """Compiles every function on a small problem with the same types."""
        random = np.random.default_rng(0)
        a = scipy.sparse.random(200, 30, 1.0 if is_dense(p.a) else 0.2, "csr", rng=random)
        b = random.choice([-1.0, 1.0] if p.loss == "logistic" else [1.0, 2.0], 200)
        small = replace(p, a=a, b=b, event=None if p.event is None else np.ones(200))
        with warnings.catch_warnings(action="ignore"):
            prepare(replace(small, l1s=(1e-3 if p.l1 else 0.0,), l2=p.l2 and 1e-2))(1e-6)

    return Peer(name, prepare, warm_up)


def _prepare(p: Problem, newton: bool) -> Solve:
    columns = by_columns(p.a)
    datafit = {
        "squared": datafits.Quadratic,
        "logistic": datafits.Logistic,
        "poisson": datafits.Poisson,
        "cox": partial(datafits.Cox, use_efron=False),
        "huber": partial(datafits.Huber, p.huber_delta),
    }[p.loss]()
    b = p.b if p.event is None else np.column_stack([p.b, p.event])
    if p.event is not None:
        datafit = compiled_clone(datafit)
        datafit.initialize(np.zeros((p.rows, 1)), b)
    method = (
        partial(solvers.ProxNewton, max_pn_iter=10**6)
        if newton
        else partial(solvers.AndersonCD, max_epochs=10**7)
    )

    def solve(tolerance: float) -> Answer:
        # Centring is free for dense data, and uncouples the intercept.
        centre = columns.mean(axis=0) if p.intercept and is_dense(p.a) else None
        a = columns if centre is None else columns - centre
        solver = method(max_iter=10**6, tol=tolerance, fit_intercept=p.intercept)
        w, fitted = np.zeros(p.cols + p.intercept), np.zeros(p.rows)
        path = np.empty((len(w), len(p.l1s)), order="F")
        for k, l1 in enumerate(p.l1s):
            penalty = (
                penalties.L1_plus_L2(l1 + p.l2, l1 / (l1 + p.l2), p.nonnegative)
                if p.l2
                else penalties.L1(l1, p.nonnegative)
            )
            # Both w and fitted are updated in place, which warm-starts the next value.
            path[:, k] = solver.solve(a, b, datafit, penalty, w, fitted, run_checks=False)[0]
        x, intercept = path[: p.cols], path[-1] if p.intercept else 0.0
        return Answer(x, intercept if centre is None else intercept - centre @ x)

    return solve
