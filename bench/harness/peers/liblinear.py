"""Multi-core LIBLINEAR, through its C interface so that only training is timed."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
from liblinear.liblinear import liblinear, parameter, problem, toPyModel

from ..context import CORES
from ..layout import is_large
from ..problem import Answer, Problem
from ..worker import Peer, Solve

# The values of its -s option.
L2_SOLVERS = {
    "logistic": {"primal": 0, "dual": 7},
    "squared-hinge": {"primal": 2, "dual": 1},
    "hinge": {"dual": 3},
    "squared": {"primal": 11, "dual": 12},
    "absolute": {"dual": 13},
    "epsilon-insensitive": {"dual": 13},
}
L1_SOLVERS = {"logistic": {"primal": 6}, "squared-hinge": {"primal": 5}}
PARALLEL = (0, 1, 2, 3, 5, 6, 11)
NEWTON = (0, 2, 11)  # threads share out their products, and change nothing else


def peers(p: Problem) -> Iterator[Peer]:
    if p.bounded or bool(p.l1) == bool(p.l2):
        return
    for form, solver in (L1_SOLVERS if p.l1 else L2_SOLVERS).get(p.loss, {}).items():
        if p.intercept and form == "dual":  # it would penalise the intercept
            continue
        if solver in PARALLEL and CORES > 1:
            threaded = partial(_prepare, options=f"-s {solver} -m {CORES}")
            yield Peer(f"LIBLINEAR {form}, {CORES} threads", threaded, _convert)
            if solver in NEWTON and is_large(p.a):
                continue
        yield Peer(f"LIBLINEAR {form}", partial(_prepare, options=f"-s {solver}"), _convert)


@lru_cache(maxsize=1)
def _convert(p: Problem) -> object:
    return problem(p.b, p.a, 1 if p.intercept else -1)


def _prepare(p: Problem, options: str) -> Solve:
    data = _convert(p)
    # It minimises the penalty plus C times the summed loss, and does not halve squares.
    cost = (0.5 if p.loss == "squared" else 1) / (p.rows * (p.l1 + p.l2))
    epsilon = p.epsilon if p.loss == "epsilon-insensitive" else 0
    settings = parameter(f"-q {options} -c {cost} -p {epsilon}" + " -B 1 -R" * p.intercept)

    def solve(tolerance: float) -> Answer:
        settings.eps = tolerance
        model = toPyModel(liblinear.train(data, settings))
        w = np.ctypeslib.as_array(model.w, (p.cols + p.intercept,)).copy()
        return Answer(w[: p.cols], w[-1] if p.intercept else 0.0)

    return solve
