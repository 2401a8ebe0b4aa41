"""Peak memory of a solve from a dense float64 .npy file, over the file's size."""

import math
from collections.abc import Iterator
from itertools import product

from .. import ours
from ..context import Context
from ..generated import dense_case
from ..report import Section, cost_line, table

SHAPES = {"dense-tall": (50_000, 1000), "dense-wide": (2500, 20_000)}
LOSSES = {"lasso": "squared", "logistic-l2": "logistic"}


def run(context: Context) -> Iterator[Section]:
    raw, rows, shares = [], [], {}
    for shape, kind in product(SHAPES, LOSSES):
        if not context.wants(name := f"{shape}-{kind}"):
            continue
        height, width = (int(side / math.sqrt(context.shrink)) for side in SHAPES[shape])
        case = dense_case(context, name, (height, width), LOSSES[kind])
        result, (peak,) = ours.run_with_peaks(context, [*case.arguments(), "-timeout=60s"])
        size = case.data.stat().st_size
        shares[name] = peak / size
        raw.append({"case": name, "peak_bytes": peak, "input_bytes": size, "result": result})
        megabytes = f"{size / 1e6:.0f}", f"{peak / 1e6:.0f}"
        rows.append((name, result["status"], *megabytes, f"{shares[name]:.2f}×"))
        header = "from a dense .npy", "status", "input, MB", "peak RSS, MB", "over the input"
        parts = table(header, rows), cost_line("Peak over input", shares)
        yield Section("\n".join(parts), raw=raw)
