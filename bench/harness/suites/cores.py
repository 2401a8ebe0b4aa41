"""gpusolve against itself: on one thread, and without its vector kernels."""

import json
from collections.abc import Iterator

from .. import ours
from ..context import CORES, Context, output
from ..data import Case, listed_cases
from ..judge import enough
from ..problem import UnsupportedError
from ..report import Section, cost_line, mean_line, table


def _in_turns(context: Context, case: Case, *variants: tuple[int, str]) -> list[float]:
    """The median seconds of each variant: some threads, and what Go is told of the processor."""
    command = str(ours.program(context)), *case.arguments(), *ours.common(context)
    runs: list[list[float]] = [[] for _ in variants]
    while not enough(runs[0]):
        results = [
            json.loads(output("env", f"GODEBUG={debug}", *command, f"-threads={threads}"))
            for threads, debug in variants
        ]
        if not ours.agree(results[0], results[-1]):
            context.fault(f"{case.name}: the answers disagree")
        for own, result in zip(runs, results, strict=True):
            own.append(result["solve_seconds"])
    return [sorted(own)[len(own) // 2] for own in runs]


def threads(context: Context) -> Iterator[Section]:
    if CORES == 1:
        raise UnsupportedError("there is only one core")
    header = "case", "1 thread, s", f"{CORES} threads, s", "speed-up", "serial share"
    rows, speedups = [], {}
    for case in (case for case in listed_cases(context) if context.wants(case.name)):
        one, many = _in_turns(context, case, (1, ""), (CORES, ""))
        speedups[case.name] = one / many
        serial = (CORES * many / one - 1) / (CORES - 1)  # Karp and Flatt's, from Amdahl's law
        rows.append((case.name, f"{one:.3g}", f"{many:.3g}", f"{one / many:.2f}×", f"{serial:.0%}"))
        yield Section(table(header, rows) + "\n" + mean_line("one thread", speedups))


def portable(context: Context) -> Iterator[Section]:
    rows, costs = [], {}
    for case in (case for case in listed_cases(context) if context.wants(case.name)):
        go, avx2 = _in_turns(context, case, (CORES, "cpu.avx2=off"), (CORES, "cpu.avx512f=off"))
        costs[case.name] = go / avx2
        rows.append((case.name, f"{go:.3g}", f"{avx2:.3g}", f"{go / avx2:.2f}"))
        text = table(("case", "portable Go, s", "AVX2, s", "ratio"), rows)
        yield Section(text + "\n" + cost_line("Portable Go over AVX2", costs))
