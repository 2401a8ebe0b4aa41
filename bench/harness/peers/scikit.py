"""scikit-learn's estimators, with their checks of the input turned off."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import sklearn
from sklearn.linear_model import (
    ElasticNet,
    GammaRegressor,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
    TweedieRegressor,
)
from sklearn.svm import LinearSVC
from threadpoolctl import threadpool_limits

from ..context import CORES
from ..layout import Matrix, by_columns, by_rows, dense_columns, fits_dense, is_dense, is_large
from ..problem import LOG_LINKS, Answer, Array, Problem
from ..worker import Peer, Solve
from .threads import blas_threads

NO_CAP = 10**8
FEW_COLUMNS = 1000
FEW_COEFFICIENTS = 3000


def peers(p: Problem) -> Iterator[Peer]:
    if p.loss == "squared":
        yield from _least_squares(p)
    elif p.bounded:
        return
    elif p.loss in ("logistic", "multinomial", *LOG_LINKS):
        yield from _generalised(p)
    elif p.loss in ("hinge", "squared-hinge") and p.l2 and not (p.l1 or p.intercept):
        # This copy of LIBLINEAR's dual solver lets its iteration cap be lifted.
        loss, cost = p.loss.replace("-", "_"), 1 / (p.rows * p.l2)
        svm = partial(LinearSVC, loss=loss, C=cost, dual=True, random_state=0)
        yield _peer("LinearSVC", svm, by_rows)


def for_classes(p: Problem) -> Iterator[Peer]:
    """LinearSVC fits each class against the rest, from one copy of the matrix."""
    for dual in (False, True) if p.rows > p.cols else (True, False):
        svm = partial(LinearSVC, C=1 / (p.rows * p.l2), dual=dual, random_state=0)
        yield _peer(f"LinearSVC {'dual' if dual else 'primal'}", svm, by_rows)


def for_multinomial_path() -> Peer:
    """saga is its only solver with l1 for this loss."""

    def prepare(p: Problem) -> Solve:
        sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
        a = by_rows(p.a)

        def solve(tolerance: float) -> Answer:
            model = LogisticRegression(
                l1_ratio=1, solver="saga", warm_start=True, random_state=0, max_iter=NO_CAP
            )
            xs, intercepts = [], []
            for l1 in p.l1s:
                model.set_params(C=1 / (p.rows * l1), tol=tolerance).fit(a, p.b)
                xs.append(scipy.sparse.csr_matrix(model.coef_))
                intercepts.append(model.intercept_.copy())
            return Answer.from_sparse(scipy.sparse.vstack(xs).T, np.concatenate(intercepts))

        return solve

    return Peer("scikit-learn saga", prepare, lambda p: by_rows(p.a))


def _without_offset(p: Problem) -> tuple[Array, Array | None]:
    """It takes no offsets. With a log link, these targets and weights give the same loss."""
    if p.offset is None:
        return p.b, None
    power = {"poisson": 1, "gamma": 2}.get(p.loss, p.power)
    return p.b * np.exp(-p.offset), np.exp((2 - power) * p.offset)


def _least_squares(p: Problem) -> Iterator[Peer]:
    if p.l1 and (p.nonnegative or not p.bounded):
        alpha = p.l1 + p.l2
        net = partial(ElasticNet, alpha, l1_ratio=p.l1 / alpha, positive=p.nonnegative)
        if p.cols <= min(p.rows, FEW_COLUMNS) and fits_dense(p.a):
            yield _peer("CD on the Gram matrix", partial(net, precompute=True), dense_columns)
        # Only dense data is centred in place, so only that needs the copy.
        yield _peer("CD", partial(net, copy_X=is_dense(p.a) and p.intercept), by_columns)
    elif p.l2 and not p.bounded:
        ridge = partial(Ridge, p.rows * p.l2)
        yield _peer("ridge CG", partial(ridge, solver="sparse_cg"), by_rows)
        if fits_dense(p.a):
            layout = dense_columns if p.intercept else by_rows
            yield _peer("ridge Cholesky", partial(ridge, solver="cholesky"), layout)


def _generalised(p: Problem) -> Iterator[Peer]:
    strength = p.l1 + p.l2
    if p.loss in LOG_LINKS:
        tweedie = partial(TweedieRegressor, power=p.power, link="log")
        regressor = {"poisson": PoissonRegressor, "gamma": GammaRegressor}.get(p.loss, tweedie)
        _, weights = _without_offset(p)
        alpha = p.l2 if weights is None else p.l2 / weights.mean()
        model, methods = partial(regressor, alpha=alpha), [] if p.l1 else ["lbfgs"]
    else:
        cost, share = (1 / (p.rows * strength), p.l1 / strength) if strength else (np.inf, 0.0)
        model = partial(LogisticRegression, C=cost, l1_ratio=share, random_state=0)
        methods = ["saga"] if p.l1 else ["newton-cg", "lbfgs"]
    if not p.l1 and p.cols <= FEW_COLUMNS and p.cols * p.width <= FEW_COEFFICIENTS:
        newton = partial(model, solver="newton-cholesky")
        if not (is_dense(p.a) and is_large(p.a)):
            yield _peer("newton-cholesky", newton, by_rows, threads=1)
        if fits_dense(p.a):
            yield _peer("newton-cholesky, dense", newton, dense_columns)
    for method in methods:
        yield _peer(method, partial(model, solver=method), by_rows, blas_threads(p))


def _peer(
    name: str,
    estimator: Callable[..., Any],
    layout: Callable[[Matrix], Matrix],
    threads: int = CORES,
) -> Peer:
    def prepare(p: Problem) -> Solve:
        sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
        threadpool_limits(threads, "blas")
        a, (b, weights) = layout(p.a), _without_offset(p)
        b = b.argmax(axis=1) if b.ndim == 2 else b

        def solve(tolerance: float) -> Answer:
            model = estimator(tol=tolerance, max_iter=NO_CAP, fit_intercept=p.intercept)
            model.fit(a, b, sample_weight=weights)
            return Answer(model.coef_.T, model.intercept_)

        return solve

    return Peer(f"scikit-learn {name}", prepare, lambda p: layout(p.a))
