"""Peak memory at 100 million nonzeros, and how the time of an iteration grows."""

from collections.abc import Iterator
from dataclasses import replace

from .. import ours
from ..context import CommandError, Context
from ..data import Case
from ..generated import Generated
from ..judge import Entry, repeat
from ..report import Section, cost_line, seconds, table

FEW, MANY = 5, 45  # iterations; the difference leaves out the set-up


def memory(context: Context) -> Iterator[Section]:
    matrix, raw, rows, costs = Generated(context, 100), [], [], {}
    for case in matrix.cases(as_text=True):
        result, (peak,) = ours.run_with_peaks(context, [*case.arguments(), "-timeout=60s"])
        costs[case.name] = peak / matrix.nnz
        raw.append({"case": case.name, "peak_bytes": peak, "result": result})
        rows.append((case.name, result["status"], f"{peak / 1e6:.0f}", f"{costs[case.name]:.1f}"))
        header = "from LIBSVM text", "status", "peak RSS, MB", "bytes a nonzero"
        yield Section(table(header, rows) + "\n" + cost_line("Bytes a nonzero", costs), raw=raw)


def iterations(context: Context) -> Iterator[Section]:
    if not context.wants("iteration"):
        return
    steps = [_time_iteration(context, Generated(context, size).logistic()) for size in (10, 100)]
    raw = [{"case": step.solver, "iteration_seconds": step.runs} for step in steps]
    first = steps[0].seconds or float("nan")
    growth = [(step.solver, seconds(step), f"{(step.seconds or 0) / first:.1f}×") for step in steps]
    yield Section(table(("restart-acg", "an iteration, s", "over the smaller"), growth), raw=raw)


def _time_iteration(context: Context, case: Case) -> Entry:
    # A weak penalty keeps the solve from ending before its limit.
    weak = replace(case, flags=case.flags | {"l2": case.flags["l2"] / 1000})
    flags = *weak.arguments(), "-method=restart-acg", "-tol=1e-13"

    def extra_seconds() -> float:
        few, many = (ours.run(context, *flags, f"-max-iter={limit}") for limit in (FEW, MANY))
        if (few["iterations"], many["iterations"]) != (FEW, MANY):
            raise CommandError(f"{case.name}: the solve did not stop at its iteration limit")
        return float(many["solve_seconds"] - few["solve_seconds"])

    return Entry.timed(case.name, [extra / (MANY - FEW) for extra in repeat(extra_seconds)])
