"""Two one-thread MPI ranks against one, and against one process with two threads."""

import os
import shutil
import statistics
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import scipy.io

from .. import ours
from ..context import CORES, Context, digest
from ..data import Case, listed_cases
from ..generated import Generated
from ..judge import repeat
from ..problem import UnsupportedError
from ..report import Section, cost_line, mean_line, table, times

SHARED_MEMORY_ONLY = {"pml": "ob1", "btl": "self,vader", "oob_tcp_if_include": "lo"}
HEADER = "case", "1 rank, s", "2 ranks, s", "speed-up", "RSS of 1, MB", "RSS of each of 2, MB"


def run(context: Context) -> Iterator[Section]:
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


def against_threads(context: Context) -> Iterator[Section]:
    header = "case", "2 threads, s", "2 ranks, s", "ratio", "products", "those of the ranks"
    raw, rows, ratios = [], [], {}
    for listed in listed_cases(context):
        if not context.wants(listed.name) or listed.data.suffix == ".npy":
            continue
        case = _divisible(context, listed)
        one, two = _measure(context, case, 1, threads=2), _measure(context, case, 2)
        raw += [one, two]
        if one["status"] != two["status"] or not ours.agree(one, two):
            context.fault(f"{case.name}: two threads and two ranks disagree")
        ratios[case.name] = two["seconds"] / one["seconds"]
        figures = one["seconds"], two["seconds"], ratios[case.name]
        rows.append((case.name, *(f"{v:.3g}" for v in figures), one["matvecs"], two["matvecs"]))
        yield Section(table(header, rows) + "\n" + cost_line("Ranks over threads", ratios), raw=raw)


def _divisible(context: Context, case: Case) -> Case:
    """Ranks cannot divide a .npz file, so they get a copy in Matrix Market's format."""
    if case.data.suffix != ".npz":
        return case
    copy = context.cache / "data" / digest(case.data) / f"{case.stem}.mtx"
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        scipy.io.mmwrite(copy.with_stem("part"), case.load().a)
        copy.with_stem("part").replace(copy)
    return replace(case, data=copy)


def launcher_of(ranks: int, threads: int = 1) -> list[str]:
    if not shutil.which("mpirun"):
        raise UnsupportedError("it needs Open MPI's mpirun")
    launcher = ["mpirun", "-n", str(ranks)] + ["--allow-run-as-root"] * (os.geteuid() == 0)
    launcher += ["--bind-to", "none"] * (threads > 1)
    launcher += ["--oversubscribe"] * (ranks > CORES)
    for setting in SHARED_MEMORY_ONLY.items():
        launcher += ["--mca", *setting]
    return launcher


def _measure(context: Context, case: Case, ranks: int, threads: int = 1) -> dict[str, Any]:
    launcher = launcher_of(ranks, threads)
    record: dict[str, Any] = {"case": case.name, "ranks": ranks}

    def solve() -> float:
        result, peaks = ours.run_with_peaks(
            context, [*case.arguments(), f"-threads={threads}"], launcher, "mpi"
        )
        record.update(result, peak_bytes=max(peaks, record.get("peak_bytes", []), key=sum))
        return float(result["solve_seconds"])

    runs = repeat(solve)
    return record | {"runs": runs, "seconds": statistics.median(runs)}
