"""The card's routes and the host's own work, by the simulated driver's totals."""

import json
import os
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue

from .. import ours
from ..context import CORES, ROOT, Context, output
from ..data import Case, listed_cases
from ..derived import l1_fits
from ..judge import repeat
from ..report import Section, cost_line, table

HEADER = "case", "CPU's products", "card's", "launches", "waits", "one core, s", "host, s", "share"
TIMED_NONZEROS = 1_000_000
CAPS = 360  # the simulator is some hundred times slower than a core
SWEEP = {"points": 20, "min-ratio": 0.05}
REMARK = (
    "These are no GPU timings. The host's own work is `solve_seconds` less `driver_seconds`, "
    f"on one core, for {TIMED_NONZEROS:,} nonzeros or more.\n"
)


@dataclass
class Job:
    name: str
    arguments: list[str]
    cpu: ours.Result
    core_seconds: float
    card: ours.Result | None = None


def run(context: Context) -> Iterator[Section]:
    """Times the CPU first, alone. Then each core simulates one job at a time, the longest first."""
    program = replace(context, device="cuda").build_for_device("./cmd/gpusolve")
    jobs = [job for listed in _listed(context) if (job := _on_cpu(context, *listed))]
    cores: SimpleQueue[int] = SimpleQueue()
    for core in os.sched_getaffinity(0):
        cores.put(core)

    def simulate(job: Job) -> None:
        core = cores.get()
        try:
            job.card = _simulate(context, program, job.arguments, core)
        finally:
            cores.put(core)
        _compare(context, job.name, job.cpu, job.card)

    with ThreadPoolExecutor(CORES) as pool:
        longest_first = sorted(jobs, key=lambda job: -job.core_seconds)
        for done in as_completed(pool.submit(simulate, job) for job in longest_first):
            done.result()
            yield _section(jobs)


def _listed(context: Context) -> list[tuple[str, list[str]]]:
    cases = listed_cases(context)
    jobs = [(case.name, case.arguments()) for case in cases]
    jobs += [(f"{c.name}, restart-acg", [*c.arguments(), "-method=restart-acg"]) for c in cases]
    for command in "path", "cv":
        for case in l1_fits(cases, one_a_file=True):
            sweep: Case = replace(case, flags=case.flags | SWEEP)
            jobs.append((f"{case.name}, {command}", [command, *sweep.arguments()]))
    return [job for job in jobs if context.wants(job[0])]


def _on_cpu(context: Context, name: str, arguments: list[str]) -> Job | None:
    """Leaves out the paths and folds of small cases."""
    cpu = ours.run(context, *arguments, "-threads=1")
    if cpu["nnz"] < TIMED_NONZEROS and not arguments[0].startswith("-"):
        return None
    runs = repeat(lambda: float(ours.run(context, *arguments, "-threads=1")["solve_seconds"]))
    return Job(name, arguments, cpu, statistics.median(runs))


def _simulate(context: Context, program: Path, arguments: list[str], core: int) -> ours.Result:
    totals = context.scratch / f"totals-{core}.json"
    flags = "-device=cuda", f"-timeout={CAPS * context.cap}s", "-json", "-quiet"
    settings = f"GPUSOLVE_SIM_STATS={totals}", "GPUSOLVE_SIM_NO_WARP_COUNTS=1"
    driver = "env", *settings, ROOT / "scripts/with-cuda-sim", "taskset", "-c", str(core)
    printed = output(*driver, program, *arguments, *flags, accept=ours.FINISHED)
    result: ours.Result = json.loads(printed)
    result.update(json.loads(totals.read_text()))
    return result


def _compare(context: Context, name: str, cpu: ours.Result, card: ours.Result) -> None:
    if card["status"] not in (cpu["status"], "time-limit"):
        context.fault(f"{name}: the card is {card['status']}, and the CPU {cpu['status']}")
    elif card["status"] != "time-limit" and not ours.agree(cpu, card):
        context.fault(f"{name}: one device's lower bound is above the other's objective")


def _section(jobs: list[Job]) -> Section:
    rows, raw = [], []
    products: dict[str, float] = {}
    shares: dict[str, float] = {}
    for job in jobs:
        if (card := job.card) is None:
            continue
        raw.append({"case": job.name, "cpu": job.cpu, "card": card})
        row: tuple[object, ...] = job.name, job.cpu["matvecs"]
        if card["status"] == "time-limit":
            row += ("cut off",)
        else:
            products[job.name] = card["matvecs"] / job.cpu["matvecs"]
            row += card["matvecs"], card["launches"], card["waits"]
        if job.cpu["nnz"] >= TIMED_NONZEROS and job.name in products:
            host = card["solve_seconds"] - card["driver_seconds"]
            shares[job.name] = host / job.core_seconds
            row += f"{job.core_seconds:.3g}", f"{host:.2g}", f"{shares[job.name]:.2f}"
        rows.append(row + ("",) * (len(HEADER) - len(row)))
    means = cost_line("The card's products over the CPU's", products)
    means += cost_line("The host's share of one core's solve", shares)
    return Section("\n".join([table(HEADER, rows), means, REMARK]), raw=raw)
