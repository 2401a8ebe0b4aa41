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
    return race_each(context, listed_cases(context), partial(race, context))


def generated(context: Context, millions: int, caps: int) -> Iterator[Section]:
    cases = Generated(context, millions).cases()
    return race_each(context, cases, partial(race, context, caps=caps))


def race(context: Context, case: Case, caps: int = 1) -> Contest:
    problem = case.load()
    cap = caps * cap_for(context, problem)
    return Race(context, case, problem, cap).run(lineup.for_problem(problem))
