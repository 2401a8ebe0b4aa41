"""Answers the library's questions with the user's own f, prox, operator and callback."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import LARGEST_SIDE, Floats, Matrix
from ._verbose import showing

Answers: TypeAlias = dict[str, Callable[[Floats], Floats]]


@dataclass
class Operator:
    """A matrix known by its products, such as SciPy's or PyLops's LinearOperator."""

    given: Matrix
    shape: tuple[int, int]

    @classmethod
    def of(cls, a: Matrix) -> "Operator | None":
        if not (hasattr(a, "matvec") and hasattr(a, "rmatvec")):
            return None
        if np.dtype(getattr(a, "dtype", None)).kind not in "biuf":
            raise ValueError(f"the operator must be real, not {a.dtype}")
        rows, cols = map(int, a.shape)
        if not 0 < min(rows, cols) <= max(rows, cols) <= LARGEST_SIDE:
            raise ValueError(f"the operator is {rows} × {cols}: it is empty, or too large")
        return cls(a, (rows, cols))

    def answers(self) -> Answers:
        rows, cols = self.shape
        return {
            "A": lambda x: _checked(self.given.matvec(x), rows, "matvec"),
            "At": lambda y: _checked(self.given.rmatvec(y), cols, "rmatvec"),
        }


def of_function(f: Callable[[Floats], Any], shape: tuple[int, ...]) -> Answers:
    def evaluate(x: Floats) -> Floats:
        returned = f(x.reshape(shape))
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise ValueError("f must return its value and its gradient")
        value, gradient = returned
        return np.append(_checked(gradient, x.size, "f's gradient"), _checked(value, 1, "f"))

    return {"f": evaluate}


def take_from(flags: dict[str, Any], shape: tuple[int, ...]) -> Answers:
    """Replaces prox, h and callback by the library's flags for them. They get x in that shape."""
    prox, h, callback = (flags.pop(name, None) for name in ("prox", "h", "callback"))
    for name, given in (("prox", prox), ("h", h), ("callback", callback)):
        if given is not None and not callable(given):
            raise ValueError(f"{name} must be a function, not {given!r}")
    if (prox is None) != (h is None):
        raise ValueError("prox and h go together: one is the penalty's prox, and one its value")
    answers: Answers = {}
    if prox is not None:
        flags["own_prox"] = True
        answers["h"] = lambda x: _checked(h(x.reshape(shape)), 1, "h")
        answers["prox"] = lambda v: _checked(
            prox(v[:-1].reshape(shape), float(v[-1])), v.size - 1, "prox"
        )
    if flags.pop("verbose", False):
        callback = showing(callback)
    if callback is not None:
        flags["own_progress"] = True
        answers["progress"] = lambda at: np.array([float(bool(callback(_progress(at))))])
    return answers


def _progress(numbers: Floats) -> SimpleNamespace:
    done, total, iterations, matvecs = map(int, numbers[:4])
    objective, bound, residual, seconds = numbers[4:8].tolist()
    bounded = bound > -np.inf
    return SimpleNamespace(
        done=done,
        total=total,
        iterations=iterations,
        matvecs=matvecs,
        objective=objective,
        lower_bound=bound if bounded else None,
        gap=objective - bound if bounded else None,
        residual=residual,
        seconds=seconds,
    )


def _checked(returned: ArrayLike, size: int, name: str) -> Floats:
    values = np.asarray(returned)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name} must give real numbers, not {returned!r:.60}")
    if values.size != size:
        raise ValueError(f"{name} gave {values.size} numbers, and {size} are needed")
    return np.ascontiguousarray(values, np.float64).ravel()
