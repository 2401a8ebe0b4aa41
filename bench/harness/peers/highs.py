"""HiGHS, on the nonsmooth problems that are linear programs, in primal and dual form."""

from collections.abc import Iterator
from functools import partial

import highspy
import numpy as np
import scipy.sparse

from ..context import CORES
from ..layout import Matrix
from ..problem import NONSMOOTH, Answer, Array, Problem
from ..worker import Peer, Solve

Range = tuple[Array, Array]


def peers(p: Problem) -> Iterator[Peer]:
    if p.loss not in NONSMOOTH or p.l2 or p.bounded:
        return
    for form in ("primal",) if p.loss == "epsilon-insensitive" else ("dual", "primal"):
        for method in ("ipm", "simplex"):
            yield Peer(f"HiGHS {method}, {form} LP", partial(_prepare, method=method, form=form))


def _slopes(p: Problem) -> Range:
    """The slopes of each row's loss, left and right of its kink at z = b."""
    if p.loss == "hinge":
        return np.minimum(0, -p.b), np.maximum(0, -p.b)
    left, right = (-p.quantile, 1 - p.quantile) if p.loss == "quantile" else (-1.0, 1.0)
    return np.full(p.rows, left), np.full(p.rows, right)


def _program(cost: Array, matrix: Matrix, variables: Range, rows: Range) -> object:
    program, matrix = highspy.HighsLp(), matrix.tocsc()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = cost
    program.col_lower_, program.col_upper_ = variables
    program.row_lower_, program.row_upper_ = rows
    stored = program.a_matrix_
    stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
    return program


def _prepare(p: Problem, method: str, form: str) -> Solve:
    a = scipy.sparse.hstack([p.a, np.ones((p.rows, 1))]) if p.intercept else p.a
    n = a.shape[1]
    weights = np.append(np.full(p.cols, p.l1 * p.rows), [0.0] * p.intercept)
    left, right = _slopes(p)
    if form == "dual":
        program = _program(p.b, a.T, (left, right), (-weights, weights))
    else:
        # The positive and negative parts of x, and then those of the residual.
        identity = scipy.sparse.identity(p.rows)
        cost = np.concatenate([weights, weights, right, -left])
        matrix = scipy.sparse.hstack([a, -a, -identity, identity])
        band = p.epsilon if p.loss == "epsilon-insensitive" else 0
        signs = np.zeros(len(cost)), np.full(len(cost), np.inf)
        program = _program(cost, matrix, signs, (p.b - band, p.b + band))

    def solve(tolerance: float) -> Answer:
        highs = highspy.Highs()
        feasibility = max(1e-10, tolerance * 1e-3)
        for option, value in {
            "output_flag": False,
            "solver": method,
            "threads": CORES,
            "run_crossover": "off",
            "ipm_optimality_tolerance": max(1e-12, tolerance * 1e-2),
            "primal_feasibility_tolerance": feasibility,
            "dual_feasibility_tolerance": feasibility,
        }.items():
            highs.setOptionValue(option, value)
        highs.passModel(program)
        highs.run()
        if form == "dual":
            w = np.array(highs.getSolution().row_dual)
        else:
            parts = np.array(highs.getSolution().col_value)
            w = parts[:n] - parts[n : 2 * n]
        return Answer(w[: p.cols], w[-1] if p.intercept else 0.0)

    return solve
