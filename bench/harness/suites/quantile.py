"""Tall quantile regressions, against quantreg and conquer."""

from collections.abc import Iterator
from functools import partial

from ..context import Context
from ..data import Case
from ..generated import quantile_case
from ..peers import unpenalised
from ..race import Race, cap_for, race_each
from ..report import Contest, Section

# The rows, the columns and the quantile.
SHAPES = (500_000, 30, 0.9), (100_000, 10, 0.5), (50_000, 100, 0.25)


def run(context: Context) -> Iterator[Section]:
    cases = [quantile_case(context, *shape) for shape in SHAPES]
    return race_each(context, cases, partial(_race, context))


def _race(context: Context, case: Case) -> Contest:
    problem = case.load()
    return Race(context, case, problem, cap_for(context, problem)).run(
        [*unpenalised.peers(problem)]
    )
