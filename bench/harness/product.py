"""Times a library's product, after checking it against that of bench/products."""

import math
import statistics
from collections.abc import Callable, Iterable

import numpy as np

from .context import CommandError
from .judge import Entry
from .problem import Array
from .worker import clock

RUNS = 9
GRAM_RUNS = 3


def ramp(length: int) -> Array:
    """The input, and the weights of the checksum, as in bench/products."""
    return 1 + np.arange(length, dtype=np.float64) % 7 / 8


def time_product(
    name: str, multiply: Callable[[], Array], checksums: list[float], runs: int = RUNS
) -> Entry:
    y = multiply().ravel()
    checksum = (y * ramp(len(y))).sum()
    if not all(math.isclose(checksum, other, rel_tol=1e-9) for other in checksums):
        raise CommandError(f"{name} gives the checksum {checksum}, but Go gives {checksums}")
    return Entry.timed(name, [clock(multiply) for _ in range(runs)])


def fastest(entries: Iterable[Entry]) -> Entry:
    return min(entries, key=lambda entry: entry.seconds or math.inf)


def milliseconds(entry: Entry) -> str:
    return f"{1e3 * statistics.median(entry.runs):.3g}"
