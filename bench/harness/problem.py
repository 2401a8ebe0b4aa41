"""The problem that every solver is given, and the objective that judges them all."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .layout import Matrix, by_columns

Array: TypeAlias = NDArray[np.float64]

CLASSIFIERS = ("logistic", "squared-hinge", "hinge")
NONSMOOTH = ("hinge", "absolute", "quantile", "epsilon-insensitive")
LOG_LINKS = ("poisson", "gamma", "tweedie")
NUMBER_FLAGS = ("l1", "l2", "lower", "upper", "huber-delta", "quantile", "epsilon", "power")
BLAS_SPIN_SECONDS = 0.1


class UnsupportedError(Exception):
    """A case that the benchmark cannot judge, or a tool that is not installed."""


@dataclass(frozen=True)
class Answer:
    """A solver's result: a column of x and an intercept for each l1 value or class, or just one.

    On a multinomial path, each l1 value has its classes side by side.
    """

    x: Array
    intercept: Array | float = 0.0
    support: NDArray[np.intp] | None = None  # the rows that x holds, if it leaves out zero ones

    @classmethod
    def from_sparse(cls, x: Matrix, intercept: Array) -> Self:
        x = x.tocsr()
        support = np.flatnonzero(np.diff(x.indptr))
        return cls(x[support].toarray(), intercept, support)


@dataclass(frozen=True, eq=False)
class Problem:
    """Mean loss + l1·‖x‖₁ + l2/2·‖x‖² + group·Σ √|G|·‖x_G‖ within bounds.

    A path has several l1 values. With each class against the rest, b has a column of ±1 for
    each. For the multinomial loss, b numbers the classes from 0.
    Groups are runs of group_size columns, of which the last may be short.
    """

    a: Matrix
    b: Array
    loss: str = "squared"
    l1s: tuple[float, ...] = (0.0,)
    l2: float = 0.0
    intercept: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    huber_delta: float = 1.0
    quantile: float = 0.5
    epsilon: float = 0.1
    power: float = 1.5
    offset: Array | None = None
    event: Array | None = None  # for Cox's loss, whose b holds the times
    group: float = 0.0
    group_size: int = 1
    folds: int = 0  # if any, solvers also cross-validate the path

    @classmethod
    def from_flags(cls, a: Matrix, b: Array, flags: Mapping[str, Any]) -> Self:
        """Reads gpusolve's flags, as cases.json holds them."""
        problem = cls(a, b, flags.get("loss", "squared"), intercept=bool(flags.get("intercept")))
        if problem.loss not in LOSSES:
            raise UnsupportedError(f"cannot judge -loss {problem.loss}")
        numbers: dict[str, Any] = {}
        for flag in flags.keys() - {"loss", "intercept"}:
            if flag not in NUMBER_FLAGS or isinstance(flags[flag], str):
                raise UnsupportedError(f"cannot judge -{flag} {flags[flag]}")
            numbers[flag.replace("-", "_")] = float(flags[flag])
        if problem.loss in CLASSIFIERS:
            b = np.where(b > b.min(), 1.0, -1.0)
        elif problem.loss == "multinomial":
            b = np.unique(b, return_inverse=True)[1].astype(np.float64)
        return replace(problem, b=b, l1s=(numbers.pop("l1", 0.0),), **numbers)

    @property
    def rows(self) -> int:
        return int(self.a.shape[0])

    @property
    def cols(self) -> int:
        return int(self.a.shape[1])

    @property
    def l1(self) -> float:
        return self.l1s[0]

    @property
    def bounded(self) -> bool:
        return self.lower > -math.inf or self.upper < math.inf

    @property
    def nonnegative(self) -> bool:
        return self.lower == 0 and self.upper == math.inf

    @property
    def accuracy(self) -> float:
        """The relative error at which a solver has arrived."""
        return 1e-4 if self.loss in NONSMOOTH else 1e-6

    @property
    def fits(self) -> int:
        """How many objectives an answer has."""
        return int(self.b.shape[1]) if self.b.ndim == 2 else len(self.l1s)

    @property
    def width(self) -> int:
        """How many columns of an answer make one fit."""
        return int(self.b.max()) + 1 if self.loss == "multinomial" else 1

    def largest_penalty(self) -> float:
        """The least group, or with groups of one the least l1, that makes x zero.

        It holds for the squared and the logistic loss, and for the multinomial's l1, with an
        intercept, and for Cox's without ties.
        """
        if self.event is not None:
            order = np.argsort(self.b)
            expected = np.empty(self.rows)
            expected[order] = np.cumsum(self.event[order] / np.arange(self.rows, 0, -1))
            return float(np.abs(self.a.T @ (expected - self.event)).max() / self.rows)
        if self.loss == "multinomial":
            members = self.b[:, None] == np.arange(self.width)
            return float(np.abs(self.a.T @ (members - members.mean(axis=0))).max() / self.rows)
        targets = (self.b + 1) / 2 if self.loss == "logistic" else self.b
        gradient = self.a.T @ (targets - targets.mean()) / self.rows
        norms, sizes = self._group_norms(np.arange(self.cols), gradient)
        return float(np.max(norms / np.sqrt(sizes)))

    def objectives(self, answer: Answer) -> Array:
        """The objective of each fit, infinite where it is out of bounds or not finite."""
        support = np.arange(self.cols) if answer.support is None else answer.support
        width = self.width
        xs = answer.x.reshape(len(support), self.fits * width)
        if answer.support is None and self.fits == 1:
            images = self.a @ xs
        else:
            columns = by_columns(self.a)
            images = (columns if len(support) == self.cols else columns[:, support]) @ xs
            if isinstance(columns, np.ndarray):
                time.sleep(BLAS_SPIN_SECONDS)  # or its threads would slow the next timed run
        intercepts = np.broadcast_to(answer.intercept, self.fits * width)
        offset = 0 if self.offset is None else self.offset
        values = []
        for k in range(self.fits):
            one = replace(self, b=self.b[:, k]) if self.b.ndim == 2 else self
            own = k if width == 1 else slice(k * width, (k + 1) * width)
            fit = LOSSES[self.loss](one, images[:, own] + intercepts[own] + offset).mean()
            value = fit + self._penalty(support, xs[:, own], self.l1s[k % len(self.l1s)])
            valid = math.isfinite(value) and (self.intercept or not np.any(intercepts[own]))
            values.append(value if valid else math.inf)
        return np.array(values)

    def _penalty(self, support: NDArray[np.intp], x: Array, l1: float) -> float:
        entries = x if len(x) == self.cols else np.append(x, 0)
        if not (self.lower <= entries.min() and entries.max() <= self.upper):
            return math.inf
        value = l1 * np.abs(x).sum() + self.l2 / 2 * (x * x).sum()
        if self.group:
            norms, sizes = self._group_norms(support, x)
            value += self.group * (np.sqrt(sizes) * norms).sum()
        return float(value)

    def _group_norms(self, support: NDArray[np.intp], x: Array) -> tuple[Array, NDArray[np.intp]]:
        sizes = np.bincount(np.arange(self.cols) // self.group_size)
        return np.sqrt(np.bincount(support // self.group_size, x * x, len(sizes))), sizes


def _huber(p: Problem, z: Array) -> Array:
    size = np.abs(z - p.b)
    return np.where(size <= p.huber_delta, size**2 / 2, p.huber_delta * (size - p.huber_delta / 2))


def _tweedie(p: Problem, z: Array) -> Array:
    rising, falling = 2 - p.power, 1 - p.power
    return np.exp(rising * z) / rising - p.b * np.exp(falling * z) / falling


def _multinomial(p: Problem, z: Array) -> Array:
    losses: Array = np.logaddexp.reduce(z, axis=1) - z[np.arange(len(z)), p.b.astype(int)]
    return losses


def _cox(p: Problem, z: Array) -> Array:
    """By Efron's rule, in the order of time."""
    assert p.event is not None
    order = np.argsort(p.b, kind="stable")
    times, event, z = p.b[order], p.event[order], z[order] - z.max()
    _, first, tie = np.unique(times, return_index=True, return_inverse=True)
    at_risk, before = np.cumsum(np.exp(z)[::-1])[::-1][first], np.cumsum(event) - event
    gone = (before - before[first][tie]) / np.maximum(1, np.bincount(tie, event))[tie]
    sums = at_risk[tie] - event * gone * np.bincount(tie, event * np.exp(z))[tie]
    losses: Array = event * (np.log(sums) - z)
    return losses


LOSSES: dict[str, Callable[[Problem, Array], Array]] = {
    "squared": lambda p, z: (z - p.b) ** 2 / 2,
    "logistic": lambda p, z: np.logaddexp(0, -p.b * z),
    "squared-hinge": lambda p, z: np.maximum(0, 1 - p.b * z) ** 2,
    "huber": _huber,
    "poisson": lambda p, z: np.exp(z) - p.b * z,
    "gamma": lambda p, z: p.b * np.exp(-z) + z,
    "tweedie": _tweedie,
    "multinomial": _multinomial,
    "cox": _cox,
    "hinge": lambda p, z: np.maximum(0, 1 - p.b * z),
    "absolute": lambda p, z: np.abs(z - p.b),
    "quantile": lambda p, z: np.maximum(p.quantile * (p.b - z), (1 - p.quantile) * (z - p.b)),
    "epsilon-insensitive": lambda p, z: np.maximum(0, np.abs(z - p.b) - p.epsilon),
}
