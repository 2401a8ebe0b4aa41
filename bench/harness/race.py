"""Races gpusolve and its peers to one accuracy, on a problem or along a path."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np

from .context import CommandError, Context, log
from .data import Case
from .judge import Entry, Judge, climb, repeat
from .layout import by_columns, is_large
from .outcome import Outcome
from .problem import Problem, UnsupportedError
from .report import Contest, Section, race_section
from .worker import Peer, PeerError, Worker

CLEARLY_SLOWER = 1.2
NOISE_SECONDS = 0.1
LARGE_CAPS = 3
REFERENCE_CAPS = 6


def race_each(
    context: Context,
    cases: Sequence[Case],
    race: Callable[[Case], Contest],
    remarks: Sequence[str] = (),
    section: Callable[[list[Contest], Sequence[str]], Section] = race_section,
) -> Iterator[Section]:
    """Yields the table anew after each of the wanted cases."""
    contests, skipped = [], list(remarks)
    for case in cases:
        if not context.wants(case.name):
            continue
        try:
            contests.append(race(case))
        except UnsupportedError as reason:
            skipped.append(f"Skipped {case.name}: {reason}.")
        except (CommandError, OSError) as error:
            context.fault(f"{case.name}: {error}")
        yield section(contests, skipped)


def cap_for(context: Context, problem: Problem) -> float:
    return context.cap * (LARGE_CAPS if is_large(problem.a) else 1)


def require_full(context: Context, is_heavy: bool) -> None:
    if is_heavy and not context.full:
        raise UnsupportedError("it takes minutes, and runs with --full")


@dataclass
class Race:
    context: Context
    case: Case  # as gpusolve is given it
    problem: Problem  # as the peers are
    cap: float
    # A cheaper race with the same answer, whose optimum and tolerances carry over.
    rehearsal: "Race | None" = None
    outcomes: list[Outcome] = field(default_factory=list)

    def run(self, peers: Sequence[Peer]) -> Contest:
        entry = self.time_certificate()
        patience = self.context.lead * (entry.seconds or inf) + NOISE_SECONDS
        entries = self.time_peers(peers, self.context.saved_peers, patience)
        self.review(entries)
        return Contest(self.case.name, entry, entries)

    def review(self, entries: list[Entry]) -> None:
        """Holds all times, and all that gpusolve has claimed, against the best answer known."""
        self.judge.review(entries)
        if any(self.judge.refutes(outcome.lower_bounds) for outcome in self.outcomes):
            self._fault("a lower bound lies above a known objective")
        if not all(np.allclose(o.claimed, o.trial.objectives, 1e-9, 0) for o in self.outcomes):
            self._fault("a reported objective is not that of the x written")

    @cached_property
    def judge(self) -> Judge:
        """Without a given optimum, a tight run of gpusolve stands until someone does better."""
        accuracy, key = self.problem.accuracy, f"optimum {self.case.key}"
        if self.rehearsal:
            return self.rehearsal.judge
        if self.case.optimum is not None:
            return Judge(np.array([self.case.optimum]), accuracy)
        if saved := self.context.recall(key):
            return Judge(np.array(saved[0].objectives), accuracy)
        outcome = self._ours(f"-tol={accuracy / 100:.0e}", caps=REFERENCE_CAPS)
        objectives = outcome.trial.objectives
        if not np.isfinite(objectives).all():
            raise CommandError(f"the run that was to find the optimum ended as {outcome.status}")
        if np.all(objectives - outcome.lower_bounds <= accuracy / 10 * np.abs(objectives)):
            self.context.remember(key, [Entry("optimum", objectives=objectives.tolist())])
        else:
            self._fault(f"no lower bound confirms the optimum to {accuracy / 10:.0e}")
        return Judge(objectives, accuracy)

    def _ours(self, *flags: str, caps: int = 1) -> Outcome:
        timeout = f"-timeout={caps * self.cap}s"
        self.outcomes.append(Outcome.of(self.context, self.case, self.problem, timeout, *flags))
        return self.outcomes[-1]

    def time_certificate(self, method: str = "auto") -> Entry:
        runs = repeat(lambda: self._ours(f"-method={method}").trial.seconds)
        entry = Entry.timed(name := "gpusolve" if method == "auto" else method, runs)
        last = self.outcomes[-1]
        if last.status != "optimal":
            return Entry(name, note=last.status)
        # Without a bound, optimal promises only ten times the tolerance.
        slack = 10 if np.isnan(last.lower_bounds).any() else 1.001
        if (error := self.judge.error(last.trial.objectives)) > slack * self.judge.accuracy:
            self._fault(f"optimal, but with a relative error of {error:.1e}")
        entry.note = last.method
        self._log(entry)
        return entry

    def time_peers(self, peers: Sequence[Peer], reuse: bool, patience: float = inf) -> list[Entry]:
        """Saves each peer's result as it comes. With reuse, it times only those that have none."""
        saved = self._saved()
        pasts = (self.rehearsal._saved() if self.rehearsal else {}) | saved
        entries = [saved[peer.name] for peer in peers if reuse and peer.name in saved]
        waiting = [
            (peer, pasts.get(peer.name, Entry(peer.name)))
            for peer in peers
            if not (reuse and peer.name in saved)
        ]
        # The likely winner goes first, so that the rest can be cut off early.
        for peer, past in sorted(waiting, key=lambda pair: pair[1].seconds or inf):
            best = min((entry.seconds or inf for entry in entries), default=inf)
            twins = {other.name for other in peers if peer.steps and other.steps == peer.steps}
            start = max([past.rung, *(entry.rung for entry in entries if entry.solver in twins)])
            try:
                saved[peer.name] = self._time_peer(peer, start, best, patience)
            except PeerError as error:
                self._fault(f"{peer.name}: {error}")
                entries.append(Entry(peer.name, note="failed"))
                continue
            entries.append(saved[peer.name])
            self.context.remember(self.case.key, list(saved.values()))
            self._log(entries[-1])
        return entries

    def _saved(self) -> dict[str, Entry]:
        return {entry.solver: entry for entry in self.context.recall(self.case.key)}

    def _time_peer(self, peer: Peer, start: int, best: float, patience: float) -> Entry:
        judge, limit = self.judge, min(self.cap, patience, CLEARLY_SLOWER * best + NOISE_SECONDS)
        by_columns(self.problem.a)  # before the fork, so that all peers share it
        if peer.warm_up:
            peer.warm_up(self.problem)
        with closing(Worker(peer, self.problem, limit)) as worker:
            return climb(peer.name, worker.attempt, judge, start, limit, best + NOISE_SECONDS)

    def _fault(self, message: str) -> None:
        self.context.fault(f"{self.case.name}: {message}")

    def _log(self, entry: Entry) -> None:
        at = f" at {entry.tolerance:g}" if entry.tolerance else ""
        result = f"{entry.seconds:.3g} s{at}" if entry.seconds else entry.note
        log(f"{self.case.name}: {entry.solver}: {result}")
