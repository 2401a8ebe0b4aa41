"""Shows a fit's progress on standard error."""

import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import TypeAlias

Callback: TypeAlias = Callable[[SimpleNamespace], object]

INTERVAL = 1.0  # seconds


def showing(callback: Callback | None) -> Callback:
    """Prints the first progress and then a line each second, before any callback of the user's."""
    due = 0.0

    def show(at: SimpleNamespace) -> object:
        nonlocal due
        if at.seconds >= due:
            due = at.seconds + INTERVAL
            fit = f"fit {at.done + 1} of {at.total}, " if at.total > 1 else ""
            gap = "" if at.gap is None else f", gap {at.gap:.2g}"
            figures = f"{at.iterations} iterations, objective {at.objective:.8g}{gap}"
            print(f"gpusolve: {at.seconds:.1f} s, {fit}{figures}", file=sys.stderr, flush=True)
        return callback and callback(at)

    return show
