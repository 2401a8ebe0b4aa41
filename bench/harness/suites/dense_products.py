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
# Both sides run at the memory's speed, which drifts by more than they differ. So they take turns.
TURNS = 5


def run(context: Context) -> Iterator[Section]:
    products: list[Contest] = []
    grams: list[Contest] = []
    raw, remarks = [], []
    for name, full_shape in SHAPES.items():
        if not context.wants(name):
            continue
        log(f"products: {name}")
        rows, cols = (int(side / math.sqrt(context.shrink)) for side in full_shape)
        program = context.build_for_device("./bench/products")
        command = program, f"-device={context.device}", f"-runs={RUNS}", f"-dense={rows}x{cols}"
        ours: dict[str, list[float]] = {}
        theirs: dict[str, list[float]] = {}
        for turn in range(TURNS):
            wants_gram = rows > cols and turn == 0
            go = json.loads(output(*command, f"-gram-runs={GRAM_RUNS * wants_gram}"))
            raw.append({"shape": name} | go)
            if wants_gram and "gram" not in go:
                remarks.append(f"Skipped {name} AᵀA: the device forms none of order {cols}.\n")
            for operation in filter(go.__contains__, OPERATIONS):
                measure = partial(_time_numpy, rows, cols, operation, go[operation]["checksum"])
                key = f"{operation} {rows}x{cols} {turn}"
                peer = context.peers(key, partial(in_child, measure))[0]
                ours.setdefault(operation, []).extend(go[operation]["runs"])
                theirs.setdefault(operation, []).extend(peer.runs)
        for operation, runs in ours.items():
            title = f"{name} {rows}×{cols} {OPERATIONS[operation]}"
            peers = [Entry.timed("OpenBLAS", theirs[operation])]
            contest = Contest(title, Entry.timed("gpusolve", runs), peers)
            (grams if operation == "gram" else products).append(contest)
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
