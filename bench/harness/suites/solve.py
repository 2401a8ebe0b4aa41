"""Time to come within 1e-6 of the optimum, or 1e-4 for a nonsmooth loss."""

from collections.abc import Iterator
from functools import partial

from ..context import Context
from ..data import Case, listed_cases
from ..generated import Generated
from ..peers import lineup
from ..race import Race, cap_for, race_each
from ..report import Contest, Section


def listed(context: Context) -> Iterator[Section]:
    return race_each(context, listed_cases(context), partial(_race, context))


def generated(context: Context, millions: int, caps: int) -> Iterator[Section]:
    cases = Generated(context, millions).cases()
    return race_each(context, cases, partial(_race, context, caps=caps))


def _race(context: Context, case: Case, caps: int = 1) -> Contest:
    problem = case.load()
    race = Race(context, case, problem, caps * cap_for(context, problem))
    return race.run(lineup.for_problem(problem))
