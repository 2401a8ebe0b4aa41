"""Time to cross-validate a path, at the tolerance that brings the fit on all rows within 1e-6."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf

from ..context import Context
from ..data import Case, listed_cases
from ..derived import HEAVY_NONZEROS, l1_fits
from ..peers import adelie, glmnet, lineup
from ..race import Race, race_each, require_full
from ..report import Contest, Section
from .path import path_race

FOLDS = 5
CAPS = 2  # of the path's


def run(context: Context) -> Iterator[Section]:
    cases = l1_fits(listed_cases(context), one_a_file=not context.full)
    return race_each(context, cases, partial(_race, context), lineup.absences())


def _race(context: Context, case: Case) -> Contest:
    path = path_race(context, case)
    require_full(context, path.problem.a.nnz > HEAVY_NONZEROS)
    entries = path.time_peers(lineup.for_path(path.problem, full=False), reuse=True)
    seconds = {entry.solver: entry.seconds or inf for entry in entries}
    problem = replace(path.problem, folds=FOLDS)
    # Each program runs in the variant that was fastest on the path.
    peers = [
        min(variants, key=lambda peer: seconds[peer.name])
        for module in (adelie, glmnet)
        if (variants := list(module.peers(problem)))
    ]
    case = replace(path.case, flags=path.case.flags | {"folds": FOLDS})
    return Race(context, case, problem, CAPS * path.cap, rehearsal=path).run(peers)
