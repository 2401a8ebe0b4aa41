"""Draws a result with matplotlib."""

from typing import Any, TypeAlias

import numpy as np

Axes: TypeAlias = Any
Result: TypeAlias = Any

MOST_NAMED = 10


def plot_of(result: Result, ax: Axes) -> Axes:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot needs matplotlib: pip install 'gpusolve[plot]'") from error
        ax = pyplot.subplots(layout="constrained")[1]
    if "points" not in result:
        _largest(result, ax)
        return ax
    key = "lambda" if "lambda" in result else result.vary
    values = np.array([point[key] for point in result.points])
    if "cv_mean" in result.points[0]:
        _scores(result, ax, values, result[key])
    else:
        _curves(result, ax, values)
    ax.set(xlabel=key, xscale="log" if values.min() > 0 else "linear")
    return ax


def _names(result: Result) -> list[str]:
    """One for each entry of x. A dollar sign would begin a formula."""
    names = [name.replace("$", r"\$") for name in result.coefficients]
    if len(names) != len(result.x):  # as some repeat
        names = [f"column {j + 1}" for j in range(len(result.x))]
    if result.x.ndim == 1:
        return names
    return [f"{name} [{k + 1}]" for name in names for k in range(result.x.shape[1])]


def _largest(result: Result, ax: Axes) -> None:
    x, names = result.x.ravel(), _names(result)
    shown = np.argsort(np.abs(x))[-MOST_NAMED:]
    ax.barh(range(len(shown)), x[shown], tick_label=[names[j] for j in shown])
    ax.set(xlabel="coefficient")


def _scores(result: Result, ax: Axes, values: np.ndarray, chosen: float) -> None:
    means, errors = np.array([[p.cv_mean, p.cv_stderr] for p in result.points], float).T
    ax.errorbar(values, means, errors, marker=".")
    ax.axvline(chosen, color="grey", linestyle=":")
    ax.set(ylabel=f"held-out {result.score}")


def _curves(result: Result, ax: Axes, values: np.ndarray) -> None:
    peaks, names = abs(result.xs).max(axis=0).toarray().ravel(), _names(result)
    used = np.argsort(-peaks)[: min(np.count_nonzero(peaks), 20 * MOST_NAMED)]
    lines = ax.plot(values, result.xs[:, used].toarray()) if len(used) else []
    for line in lines[MOST_NAMED:]:
        line.set(color="lightgrey", zorder=1)
    ax.legend(lines[:MOST_NAMED], [names[j] for j in used[:MOST_NAMED]], fontsize="small")
    ax.set(ylabel="coefficient")
