"""The card's routes and the host's own work, by the simulated driver's totals."""

import json
import statistics
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .. import ours
from ..context import ROOT, Context, output
from ..data import Case, listed_cases
from ..derived import l1_fits
from ..judge import repeat
from ..report import Section, cost_line, table

HEADER = "case", "CPU's products", "card's", "launches", "waits", "one core, s", "host, s", "share"
TIMED_NONZEROS = 1_000_000
CAPS = 30  # the simulator is some hundred times slower than a core
SWEEP = {"points": 20, "min-ratio": 0.05}
REMARK = (
    "These are no GPU timings. The host's own work is `solve_seconds` less `driver_seconds`, "
    f"for {TIMED_NONZEROS:,} nonzeros or more.\n"
)


def run(context: Context) -> Iterator[Section]:
    program = replace(context, device="cuda").build_for_device("./cmd/gpusolve")
    rows: list[tuple[object, ...]] = []
    raw: list[dict[str, Any]] = []
    products: dict[str, float] = {}
    shares: dict[str, float] = {}
    for name, arguments in _jobs(context):
        cpu = ours.run(context, *arguments, "-threads=1")
        timed = cpu["nnz"] >= TIMED_NONZEROS
        if not timed and not arguments[0].startswith("-"):
            continue
        card = _simulate(context, [str(program), *arguments])
        raw.append({"case": name, "cpu": cpu, "card": card})
        row: tuple[object, ...] = name, cpu["matvecs"]
        if card["status"] == "time-limit":
            row += ("cut off",)
        else:
            _compare(context, name, cpu, card)
            products[name] = card["matvecs"] / cpu["matvecs"]
            row += card["matvecs"], card["launches"], card["waits"]
        if timed and name in products:
            core, host = (
                _one_core(context, arguments),
                card["solve_seconds"] - card["driver_seconds"],
            )
            shares[name] = host / core
            row += f"{core:.3g}", f"{host:.2g}", f"{shares[name]:.2f}"
        rows.append(row + ("",) * (len(HEADER) - len(row)))
        means = cost_line("The card's products over the CPU's", products)
        means += cost_line("The host's share of one core's solve", shares)
        yield Section("\n".join([table(HEADER, rows), means, REMARK]), raw=raw)


def _jobs(context: Context) -> list[tuple[str, list[str]]]:
    cases = listed_cases(context)
    jobs = [(case.name, case.arguments()) for case in cases]
    jobs += [(f"{c.name}, restart-acg", [*c.arguments(), "-method=restart-acg"]) for c in cases]
    for command in "path", "cv":
        for case in l1_fits(cases, one_a_file=True):
            sweep: Case = replace(case, flags=case.flags | SWEEP)
            jobs.append((f"{case.name}, {command}", [command, *sweep.arguments()]))
    return [job for job in jobs if context.wants(job[0])]


def _simulate(context: Context, command: list[str]) -> ours.Result:
    totals = context.scratch / "totals.json"
    flags = "-device=cuda", f"-timeout={CAPS * context.cap}s", "-json", "-quiet"
    settings = f"GPUSOLVE_SIM_STATS={totals}", "GPUSOLVE_SIM_NO_WARP_COUNTS=1"
    driver = "env", *settings, ROOT / "scripts/with-cuda-sim"
    result: ours.Result = json.loads(output(*driver, *command, *flags, accept=ours.FINISHED))
    result.update(json.loads(totals.read_text()))
    return result


def _one_core(context: Context, arguments: list[str]) -> float:
    runs = repeat(lambda: float(ours.run(context, *arguments, "-threads=1")["solve_seconds"]))
    return statistics.median(runs)


def _compare(context: Context, name: str, cpu: ours.Result, card: ours.Result) -> None:
    if card["status"] != cpu["status"]:
        context.fault(f"{name}: the card is {card['status']}, and the CPU {cpu['status']}")
    elif not ours.agree(cpu, card):
        context.fault(f"{name}: one device's lower bound is above the other's objective")
