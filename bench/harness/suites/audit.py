"""Judges answers to seeded problems with constraints and total variation against Clarabel's."""

import json
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

import cvxpy
import numpy as np

from .. import ours
from ..context import Context, log, output
from ..general.drawn import Drawn, draw, draw_survival
from ..problem import Array
from ..report import Section, table

METHODS = "auto", "auto", "restart-acg"
# Clarabel meets the constraints only so nearly, and its value may be that much too low.
REFERENCE_ERROR = 1e-8
TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12, "max_threads": 1}


def run(context: Context, draw: Callable[[int], Drawn] = draw) -> Iterator[Section]:
    counts: Counter[str] = Counter()
    for seed in context.seeds:
        method, drawn, x = METHODS[seed % len(METHODS)], draw(seed), context.scratch / "x.npy"
        flags = f"-method={method}", f"-out={x}", f"-timeout={context.cap}s", "-threads=1"
        command = str(ours.program(context)), *drawn.model.arguments(context.scratch), *flags
        result = json.loads(output(*command, *ours.common(context), accept=(*ours.FINISHED, 4)))
        counts[result["status"]] += 1
        counts["no lower bound"] += result["lower_bound"] is None and drawn.feasible
        best = _reference(drawn, result) if drawn.feasible else math.inf
        counts["no reference"] += drawn.feasible and best == math.inf
        if result["status"] not in ("optimal", "infeasible"):
            log(f"seed {seed}, by {method}: {result['status']} at {result['residual']}")
        for fault in _faults(drawn, result, np.load(x), best):
            counts["faults"] += 1
            context.fault(f"seed {seed}, by {method}: {fault}")
    counts["faults"] += 0
    yield Section(
        table(("of " + str(len(context.seeds)) + " seeds", "count"), counts.most_common())
    )


def survival(context: Context) -> Iterator[Section]:
    return run(context, draw_survival)


def _size(drawn: Drawn, result: ours.Result) -> float:
    """About what the tolerance is relative to, or more."""
    at_zero = abs(drawn.model.objective(np.zeros(drawn.model.cols)))
    return float(max(abs(result["objective"]), result["tol"] * at_zero)) or 1


def _reference(drawn: Drawn, result: ours.Result) -> float:
    """The value of Clarabel's point, if it says that it is right and the point is feasible."""
    model = drawn.model
    problem, x, intercept = model.in_cvxpy(cvxpy, _size(drawn, result), drawn.units)
    with suppress(cvxpy.SolverError), warnings.catch_warnings(action="ignore"):
        problem.solve("CLARABEL", **TIGHT)
        if x.value is not None:
            point = np.clip(x.value, *model.bounds())
            size = np.abs(point).sum()
            beyond = max(
                size - model.flags.get("l1_ball", size),
                abs(size - model.flags.get("simplex", size)),
            )
            if (
                max(_relative_violation(drawn, point), beyond / (size or 1))
                < REFERENCE_ERROR / 1000
            ):
                return float(model.objective(point, intercept.value))
    return math.inf


def _relative_violation(drawn: Drawn, x: Array) -> float:
    most = 0.0
    for c, lower, upper in drawn.model.limits():
        excess = np.maximum(lower - c @ x, c @ x - upper) / (
            abs(c) @ (abs(x) + abs(x).mean()) + 1e-300
        )
        most = max(most, excess.max(initial=0))
    return most


def _cancellation(drawn: Drawn, x: Array) -> float:
    """The rounding in Cox's loss and in D·x, whose terms can dwarf an objective near 0."""
    model, size = drawn.model, 0.0
    if model.loss == "cox":
        size += (abs(x) if model.a is None else abs(model.a) @ abs(x)).max()
    if "tv" in model.flags:
        size += model.flags["tv"] * sum(
            (abs(d) @ abs(x)).sum() for d in model.difference_matrices()
        )
    return float(4 * np.finfo(float).eps * size)


def _faults(drawn: Drawn, result: ours.Result, x: Array, best: float) -> Iterator[str]:
    model, status, bound, size = (
        drawn.model,
        result["status"],
        result["lower_bound"],
        _size(drawn, result),
    )
    value, violation = model.objective(x, result["intercept"]), model.violation(x)
    rounding = 1e-12 * max(
        (float((abs(c) @ abs(x)).max(initial=0)) for c, _, _ in model.limits()), default=0
    )
    lower, upper = model.bounds()
    if status == ("infeasible" if drawn.feasible else "optimal"):
        yield f"it is said to be {status}"
    if abs(value - result["objective"]) > REFERENCE_ERROR * size + _cancellation(drawn, x):
        yield f"the objective is {value}, and is said to be {result['objective']}"
    if abs(violation - result["violation"]) > rounding or (x < lower).any() or (x > upper).any():
        yield f"a bound is broken, or the violation is {violation} and not {result['violation']}"
    if bound is not None and bound > best + REFERENCE_ERROR * size:
        yield f"the lower bound {bound} is above {best}"
    if status == "optimal" and (
        value > best + 1.01 * result["tol"] * size + _cancellation(drawn, x)
        or violation > result["tol"] + rounding
    ):
        yield f"{value} with a violation of {violation} is called optimal, and {best} is possible"
