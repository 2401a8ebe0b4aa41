"""Finds the loosest tolerance at which a solver arrives, and times it there."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .problem import Array

LADDER = tuple(float(f"{10 ** (1 - rung / 2):.0e}") for rung in range(29))  # 10, 3, 1 … 1e-13
MAX_RUNS = 7
REPEAT_SECONDS = 1.0
LONGEST_STEP = 6  # in rungs
ROUNDING = 1e-11  # relative; two sums of the same objective can differ by this


@dataclass(frozen=True)
class Trial:
    seconds: float
    objectives: Array


# Runs a solver at a tolerance, and gives None if it ran out of time.
Attempt = Callable[[float], Trial | None]


@dataclass
class Entry:
    """One solver's result on one case. It has seconds only if it arrived."""

    solver: str
    seconds: float | None = None
    runs: list[float] = field(default_factory=list)
    note: str = ""
    rung: int = 0  # of LADDER: every looser one is known to miss
    tolerance: float | None = None
    objectives: list[float] = field(default_factory=list)
    cut_off: float | None = None  # seconds in which it did not arrive

    @classmethod
    def timed(cls, solver: str, runs: list[float]) -> "Entry":
        return cls(solver, statistics.median(runs), runs)

    @classmethod
    def stopped(cls, solver: str, seconds: float, rung: int) -> "Entry":
        return cls(solver, note=f"> {seconds:.3g}", rung=rung, cut_off=seconds)


@dataclass
class Judge:
    """Holds the lowest objectives known, one for each class, or each point of a path."""

    best: Array
    accuracy: float

    def error(self, objectives: Array) -> float:
        """The worst relative error, after taking note of any new lowest objective."""
        self.best = np.fmin(self.best, objectives)
        return float(np.max((objectives - self.best) / np.maximum(np.abs(self.best), 1e-300)))

    def accepts(self, objectives: Array) -> bool:
        return self.error(objectives) <= self.accuracy

    def review(self, entries: list[Entry]) -> None:
        """Withdraws the times of entries that a later, lower objective has shown to miss."""
        arrived = [entry for entry in entries if entry.seconds is not None]
        for entry in arrived:
            self.error(np.array(entry.objectives))
        for entry in arrived:
            if not self.accepts(np.array(entry.objectives)):
                entry.seconds, entry.note = None, "missed an optimum found later"

    def refutes(self, lower_bounds: Array) -> bool:
        """Whether a lower bound lies above an objective that someone reached."""
        return bool(np.any(lower_bounds > self.best + ROUNDING * np.abs(self.best)))


def enough(runs: list[float]) -> bool:
    """An odd number of runs: many of something quick, and one of something long."""
    if len(runs) % 2 == 0:
        return False
    return len(runs) >= MAX_RUNS or sum(runs) >= REPEAT_SECONDS


def repeat(measure: Callable[[], float], fewest: int = 1) -> list[float]:
    runs: list[float] = []
    while len(runs) < fewest or not enough(runs):
        runs.append(measure())
    return runs


@dataclass(frozen=True)
class Miss:
    rung: int
    decades: float  # by which the error exceeds the accuracy

    def safe_step(self) -> int:
        """The rungs passed over would miss even if the error fell as the tolerance cubed."""
        return 1 + sum(self.decades > reach for reach in (1.5, 4, 5))

    def likely_step(self, earlier: "Miss | None") -> int:
        """Goes further where two misses show that the error falls slowly."""
        fall = earlier.decades - self.decades if earlier else 0
        if earlier is None or not 0.5 <= fall < math.inf:
            return self.safe_step()
        needed = int(self.decades * (self.rung - earlier.rung) / fall)
        return max(self.safe_step(), min(needed, LONGEST_STEP))


def climb(
    solver: str,
    attempt: Attempt,
    judge: Judge,
    start: int,
    limit: float,
    rival: float = math.inf,
    guess: int = 0,
) -> Entry:
    """Searches the ladder from rung start, trying rung guess first.

    The search ends early once a run that misses has taken more than rival seconds.
    """
    ceiling = len(LADDER)  # the loosest rung that has arrived or run out of time
    arrival: Trial | None = None
    miss: Miss | None = None
    rung, retreat = max(start, guess), 1
    while start < ceiling:
        trial = attempt(LADDER[rung])
        if trial is None:
            if arrival is not None:
                break
            ceiling, rung = rung, miss.rung + miss.safe_step() if miss else start
            if rung >= ceiling:
                break
        elif judge.accepts(trial.objectives):
            ceiling, arrival = rung, trial
            rung, retreat = max(start, rung - retreat), 2 * retreat
        else:
            if arrival is None and trial.seconds > rival:
                return Entry.stopped(solver, trial.seconds, rung)
            error = judge.error(trial.objectives)
            earlier, miss = miss, Miss(rung, math.log10(error / judge.accuracy))
            start, retreat = rung + 1, 1
            if start == len(LADDER):
                return Entry(solver, note=f"error {error:.0e} at its tightest", rung=rung)
            overshot = arrival is None and ceiling < len(LADDER)
            step = miss.safe_step() if overshot else miss.likely_step(earlier)
            rung = min(rung + step, ceiling - 1)
    if arrival is None:
        return Entry.stopped(solver, limit, start)
    return _time(solver, attempt, judge, ceiling, arrival)


def _time(solver: str, attempt: Attempt, judge: Judge, rung: int, first: Trial) -> Entry:
    runs = [first.seconds]
    while not enough(runs):
        trial = attempt(LADDER[rung])
        # A randomised solver may miss this time. Only runs that arrive count.
        if trial is None or not judge.accepts(trial.objectives):
            break
        runs.append(trial.seconds)
    entry = Entry.timed(solver, runs)
    entry.rung, entry.tolerance, entry.objectives = rung, LADDER[rung], first.objectives.tolist()
    return entry
