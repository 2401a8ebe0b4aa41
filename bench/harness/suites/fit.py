"""Whole fit calls of the Python package, beside the command's solve and scikit-learn's fit."""

import importlib
import json
import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from .. import ours
from ..context import ROOT, CommandError, Context, log, output
from ..data import Case, listed_cases
from ..judge import Entry, enough
from ..layout import by_rows
from ..problem import Answer, Problem, UnsupportedError
from ..race import cap_for
from ..report import Contest, Section, cost_line, ratio, seconds, table
from ..worker import Peer, PeerError, Solve, Worker

PAIRS = 7
FRAME_ROWS = 1_000_000
FRAME_PEERS = "gpusolve", "glum", "scikit-learn lbfgs", "scikit-learn newton-cholesky"
HEADER = (
    "case",
    "estimator",
    "fit, s",
    "error",
    "the command's solve, s",
    "fit over solve",
    "scikit-learn's fit, s",
    "error",
    "speed-up",
)
CAPTION = (
    "Each fit has its default tolerance and limit on iterations, and includes all checks and "
    "conversions. The error is the objective's relative distance from the lowest known.\n"
)


def run(context: Context) -> Iterator[Section]:
    cases = [case for case in listed_cases(context) if context.wants(case.name)]
    site = _install(context)
    contests, rows, raw, overheads = [], [], [], {}
    for case in cases:
        try:
            problem = case.load()
            name, parameters = estimator_for(problem)
        except UnsupportedError as reason:
            log(f"{case.name}: skipped: {reason}")
            continue
        library = "sklearn.svm" if name == "LinearSVC" else "sklearn.linear_model"
        own = _peer("gpusolve", name, parameters | {"device": context.device}, site)
        other = _peer(library, name, parameters | _solver_for(problem), site)
        # The two take turns, so that a change in the machine's speed touches both alike.
        results: list[ours.Result] = []
        fit = _measure(context, own, problem, partial(_solve, context, case, results))
        if not results:
            _solve(context, case, results)
        command = Entry.timed("the command", [result["solve_seconds"] for result in results])
        objective, theirs = results[-1]["objective"], _measure(context, other, problem)
        best = min(objective, case.optimum or objective, *fit.objectives, *theirs.objectives)
        errors = [
            (e.objectives[0] - best) / abs(best) if e.objectives else None for e in (fit, theirs)
        ]
        if errors[0] is not None and errors[0] > problem.accuracy:
            context.fault(f"{case.name}: {name} is {errors[0]:.1e} from the optimum")
        contest, overhead = Contest(case.name, fit, [theirs]), ratio(fit, command)
        contests.append(contest)
        raw.append({"case": case.name, "solve_seconds": command.runs, "errors": errors})
        shown = ["" if error is None else f"{error:.0e}" for error in errors]
        own_cells = seconds(fit), shown[0], seconds(command), f"{overhead:.2f}" if overhead else ""
        rows.append((case.name, name, *own_cells, seconds(theirs), shown[1], contest.verdict))
        if overhead:
            overheads[case.name] = overhead
        parts = CAPTION, table(HEADER, rows), cost_line("Fit over solve", overheads)
        yield Section("\n".join(parts), contests, raw)


def frames(context: Context) -> Iterator[Section]:
    """A DataFrame with categories, in a fresh process for each side."""
    script, rows = Path(__file__).parents[1] / "peers/fit_frame.py", []
    header = "case", "fitted by", "s", "over ours", "added MB", "over ours", "error"
    for loss in "poisson", "logistic":
        if not context.wants(name := f"frame-{loss}"):
            continue
        found = {}
        for peer in FRAME_PEERS:
            size = str(FRAME_ROWS // context.shrink)
            command = sys.executable, "-I", script, _install(context), peer, loss, size
            runs = [json.loads(output(*command)) for _ in range(3)]
            found[peer] = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        own, best = found["gpusolve"], min(fit["objective"] for fit in found.values())
        if own["objective"] > best * (1 + 1e-6):
            context.fault(f"{name}: a peer reaches a lower objective")
        for peer, fit in found.items():
            time = f"{fit['seconds']:.3g}", f"{fit['seconds'] / own['seconds']:.2f}"
            memory = round(fit["bytes"] / 1e6), f"{fit['bytes'] / own['bytes']:.2f}"
            rows.append((name, peer, *time, *memory, f"{fit['objective'] / best - 1:.0e}"))
        yield Section(table(header, rows))


def estimator_for(p: Problem) -> tuple[str, dict[str, Any]]:
    """The estimator, and its parameters, whose objective is a multiple of the problem's."""
    strength, shared = p.l1 + p.l2, {"fit_intercept": p.intercept}
    if p.loss == "squared" and strength and (p.nonnegative or not p.bounded):
        shared["positive"] = p.nonnegative
        if not p.l1:
            return "Ridge", {"alpha": p.rows * p.l2, **shared}
        if not p.l2:
            return "Lasso", {"alpha": p.l1, **shared}
        return "ElasticNet", {"alpha": strength, "l1_ratio": p.l1 / strength, **shared}
    if strength and not p.bounded:
        cost = 1 / (p.rows * strength)
        if p.loss == "logistic":
            return "LogisticRegression", {"C": cost, "l1_ratio": p.l1 / strength, **shared}
        if (p.loss == "squared-hinge" and not p.l2) or (p.loss.endswith("hinge") and not p.l1):
            loss, penalty = p.loss.replace("-", "_"), "l1" if p.l1 else "l2"
            return "LinearSVC", {"C": cost, "loss": loss, "penalty": penalty, **shared}
        if p.loss == "poisson" and not p.l1:
            return "PoissonRegressor", {"alpha": p.l2, **shared}
        if p.loss == "quantile" and not p.l2:
            return "QuantileRegressor", {"alpha": p.l1, "quantile": p.quantile, **shared}
    raise UnsupportedError("no estimator has this objective")


def _solver_for(p: Problem) -> dict[str, str]:
    """scikit-learn's default solver takes no l1, and its LIBLINEAR penalises an intercept."""
    if p.loss != "logistic" or not p.l1:
        return {}
    return {"solver": "saga" if p.intercept or p.l2 else "liblinear"}


def _install(context: Context) -> Path:
    site = context.scratch / "site"
    if site not in context.built:
        output(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, ROOT)
        context.built.add(site)
    return site


def _peer(module: str, name: str, parameters: dict[str, Any], site: Path) -> Peer:
    def prepare(p: Problem) -> Solve:
        sys.path.insert(0, str(site))
        estimator, a = getattr(importlib.import_module(module), name), by_rows(p.a)

        def solve(_: float) -> Answer:
            model = estimator(**parameters).fit(a, p.b)
            return Answer(model.coef_.T, model.intercept_)

        return solve

    return Peer("gpusolve" if module == "gpusolve" else "scikit-learn", prepare)


def _measure(
    context: Context, peer: Peer, problem: Problem, between: Callable[[], None] | None = None
) -> Entry:
    by_rows(problem.a)  # once, before the forks
    limit = cap_for(context, problem)
    runs: list[float] = []
    with closing(Worker(peer, problem, limit)) as worker:
        while len(runs) < PAIRS if between else not enough(runs):
            try:
                trial = worker.attempt(0)
            except PeerError as error:
                raise CommandError(f"{peer.name}: {error}") from error
            if trial is None:
                return Entry.stopped(peer.name, limit, 0)
            runs.append(trial.seconds)
            objectives = trial.objectives.tolist()
            if between:
                between()
    entry = Entry.timed(peer.name, runs)
    entry.objectives = objectives
    return entry


def _solve(context: Context, case: Case, results: list[ours.Result]) -> None:
    results.append(ours.run(context, *case.arguments()))
