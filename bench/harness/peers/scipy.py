"""SciPy's LSQR, NNLS and L-BFGS-B."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import fmin_l_bfgs_b, nnls
from scipy.sparse.linalg import lsqr
from scipy.special import expit
from threadpoolctl import threadpool_limits

from ..layout import by_rows, fits_dense
from ..problem import LOSSES, Answer, Array, Problem
from ..worker import Peer, Solve
from .threads import blas_threads

NO_CAP = 10**8
SLOPES: dict[str, Callable[[Problem, Array], Array]] = {
    "squared": lambda p, z: z - p.b,
    "logistic": lambda p, z: -p.b * expit(-p.b * z),
    "squared-hinge": lambda p, z: -2 * p.b * np.maximum(0, 1 - p.b * z),
    "huber": lambda p, z: np.clip(z - p.b, -p.huber_delta, p.huber_delta),
    "poisson": lambda p, z: np.exp(z) - p.b,
}


def peers(p: Problem) -> Iterator[Peer]:
    if p.loss == "squared" and not (p.l1 or p.intercept):
        if not p.bounded:
            yield Peer("SciPy LSQR", _lsqr)
        elif p.nonnegative and not p.l2 and fits_dense(p.a):
            yield Peer("SciPy NNLS", _nnls)
    if p.loss in SLOPES and p.lower <= 0 <= p.upper:
        yield Peer("SciPy L-BFGS-B", _lbfgsb)


def _lsqr(p: Problem) -> Solve:
    a, damp = by_rows(p.a), math.sqrt(p.rows * p.l2)
    return lambda tol: Answer(lsqr(a, p.b, damp, atol=tol, btol=tol, conlim=0, iter_lim=NO_CAP)[0])


def _nnls(p: Problem) -> Solve:
    a = p.a.toarray()
    return lambda _: Answer(nnls(a, p.b, maxiter=NO_CAP)[0])


def _lbfgsb(p: Problem) -> Solve:
    """With l1, x is split into its positive and negative parts."""
    a, n = by_rows(p.a), p.cols
    transpose = a.T
    threadpool_limits(blas_threads(p), "blas")
    bounds = [(0.0, p.upper)] * n + [(0.0, -p.lower)] * n if p.l1 else [(p.lower, p.upper)] * n
    bounds += [(-math.inf, math.inf)] * p.intercept

    def unpack(v: Array) -> tuple[Array, float]:
        return v[:n] - v[n : 2 * n] if p.l1 else v[:n], v[-1] if p.intercept else 0.0

    def value_and_gradient(v: Array) -> tuple[float, Array]:
        x, intercept = unpack(v)
        z = a @ x + intercept
        slopes = SLOPES[p.loss](p, z) / p.rows
        value = LOSSES[p.loss](p, z).mean() + p.l2 / 2 * (x @ x)
        gradient = transpose @ slopes + p.l2 * x
        parts = [gradient]
        if p.l1:
            value += p.l1 * v[: 2 * n].sum()
            parts = [p.l1 + gradient, p.l1 - gradient]
        return value, np.concatenate([*parts, [slopes.sum()] * p.intercept])

    def solve(tolerance: float) -> Answer:
        v, _, _ = fmin_l_bfgs_b(
            value_and_gradient,
            np.zeros(len(bounds)),
            bounds=bounds if p.l1 or p.bounded else None,
            factr=tolerance * 1e12,  # a step's least relative gain, in units of 2e-16
            pgtol=0,
            maxfun=NO_CAP,
            maxiter=NO_CAP,
            maxls=100,
        )
        return Answer(*unpack(v))

    return solve
