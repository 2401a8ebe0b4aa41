"""A·x, Aᵀ·y and AᵀA on dense matrices of 30 million entries, against NumPy's OpenBLAS."""

import json
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..context import Context, log, output
from ..judge import Entry
from ..product import GRAM_RUNS, RUNS, fastest, milliseconds, ramp, time_product
from ..report import Contest, Section, contest_line, table
from ..worker import in_child

SHAPES = {"dense-tall": (40_000, 750), "dense-square": (10_000, 3000), "dense-wide": (2000, 15_000)}
OPERATIONS = {"plain": "A·x", "transposed": "Aᵀ·y", "gram": "AᵀA"}
GOLDEN = 0.6180339887498949


def run(context: Context) -> Iterator[Section]:
    products: list[Contest] = []
    grams: list[Contest] = []
    raw, remarks = [], []
    for name, full_shape in SHAPES.items():
        if not context.wants(name):
            continue
        log(f"products: {name}")
        rows, cols = (int(side / math.sqrt(context.shrink)) for side in full_shape)
        flags = f"-runs={RUNS}", f"-gram-runs={GRAM_RUNS * (rows > cols)}", f"-dense={rows}x{cols}"
        program = context.build_for_device("./bench/products")
        go = json.loads(output(program, f"-device={context.device}", *flags))
        raw.append({"shape": name} | go)
        if rows > cols and "gram" not in go:
            remarks.append(f"Skipped {name} AᵀA: the device forms none of order {cols}.\n")
        for operation in filter(go.__contains__, OPERATIONS):
            timed = go[operation]
            measure = partial(_time_numpy, rows, cols, operation, timed["checksum"])
            peers = context.peers(f"{operation} {rows}x{cols}", partial(in_child, measure))
            ours = Entry.timed("gpusolve", timed["runs"])
            title = f"{name} {rows}×{cols} {OPERATIONS[operation]}"
            (grams if operation == "gram" else products).append(Contest(title, ours, peers))
        parts = *_table("dense product", products), *_table("Gram matrix", grams), *remarks
        yield Section("\n".join(parts), products + grams, raw)


def _table(kind: str, contests: list[Contest]) -> list[str]:
    rows = [(c.name, milliseconds(c.ours), milliseconds(c.peers[0]), c.verdict) for c in contests]
    header = kind, "gpusolve, ms", "OpenBLAS, ms", "speed-up"
    return [table(header, rows), contest_line("OpenBLAS", contests)] if contests else []


def _time_numpy(rows: int, cols: int, operation: str, checksum: float) -> list[Entry]:
    """Times the matrix of bench/products stored by rows and by columns, and keeps the faster."""
    by_rows = (0.5 + np.arange(rows * cols) * GOLDEN % 1).reshape(rows, cols)
    entries = []
    for a in (by_rows, np.asfortranarray(by_rows)):
        # NumPy sees that AᵀA is symmetric, and calls syrk.
        factors = {"plain": (a, ramp(cols)), "transposed": (a.T, ramp(rows)), "gram": (a.T, a)}
        multiply = partial(np.matmul, *factors[operation])
        runs = GRAM_RUNS if operation == "gram" else RUNS
        entries.append(time_product("OpenBLAS", multiply, [checksum], runs))
    return [fastest(entries)]
