"""Two one-thread MPI ranks against one, on 30 million nonzeros."""

import os
import shutil
import statistics
from collections.abc import Iterator
from typing import Any

from .. import ours
from ..context import Context
from ..data import Case
from ..generated import Generated
from ..judge import repeat
from ..problem import UnsupportedError
from ..report import Section, mean_line, table, times

SHARED_MEMORY_ONLY = {"pml": "ob1", "btl": "self,vader", "oob_tcp_if_include": "lo"}
HEADER = "case", "1 rank, s", "2 ranks, s", "speed-up", "RSS of 1, MB", "RSS of each of 2, MB"


def run(context: Context) -> Iterator[Section]:
    if not shutil.which("mpirun"):
        raise UnsupportedError("it needs Open MPI's mpirun")
    raw, rows, speedups = [], [], {}
    for case in Generated(context, 30).cases(as_text=True):
        one, two = (_measure(context, case, ranks) for ranks in (1, 2))
        raw += [one, two]
        if abs(two["objective"] - one["objective"]) > 2e-6 * abs(one["objective"]):
            context.fault(f"{case.name}: one rank and two reach different objectives")
        speedups[case.name] = one["seconds"] / two["seconds"]
        alone = one["peak_bytes"][0]
        rows.append(
            (
                case.name,
                f"{one['seconds']:.3g}",
                f"{two['seconds']:.3g}",
                times(speedups[case.name]),
                f"{alone / 1e6:.0f}",
                ", ".join(f"{peak / 1e6:.0f} ({peak / alone:.0%})" for peak in two["peak_bytes"]),
            )
        )
        yield Section(table(HEADER, rows) + "\n" + mean_line("one rank", speedups), raw=raw)


def _measure(context: Context, case: Case, ranks: int) -> dict[str, Any]:
    launcher = ["mpirun", "-n", str(ranks)] + ["--allow-run-as-root"] * (os.geteuid() == 0)
    for setting in SHARED_MEMORY_ONLY.items():
        launcher += ["--mca", *setting]
    record: dict[str, Any] = {"case": case.name, "ranks": ranks}

    def solve() -> float:
        result, peaks = ours.run_with_peaks(
            context, [*case.arguments(), "-threads=1"], launcher, "mpi"
        )
        record.update(result, peak_bytes=max(peaks, record.get("peak_bytes", []), key=sum))
        return float(result["solve_seconds"])

    runs = repeat(solve)
    return record | {"runs": runs, "seconds": statistics.median(runs)}
