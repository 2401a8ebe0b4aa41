"""Cox's model: lasso paths on wide and tall data, and a plain fit of a million rows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..context import Context
from ..data import Case
from ..generated import survival_case
from ..peers import lineup, unpenalised
from ..race import Race, cap_for, race_each
from ..report import Contest, Section
from .path import path_race

# The rows, the columns, and the share of cells that are not zero.
SHAPES = {
    "cox-wide-path": (500, 20_000, 1.0),
    "cox-wider-path": (1_500, 10_000, 1.0),
    "cox-sparse-path": (5_000, 30_000, 0.005),
    "cox-tall-path": (100_000, 50, 1.0),
    "cox-taller-path": (20_000, 400, 1.0),
    "cox-million": (1_000_000, 20, 1.0),
}


def run(context: Context) -> Iterator[Section]:
    cases = [
        survival_case(context, name, *shape, tied=not name.endswith("path"))
        for name, shape in SHAPES.items()
        if context.wants(name)
    ]
    return race_each(context, cases, partial(_race, context), lineup.absences())


def _race(context: Context, case: Case) -> Contest:
    if case.name.endswith("path"):
        race = path_race(context, case)
        return race.run(lineup.for_cox_path(race.problem))
    problem = case.load()
    case = replace(case, flags=case.flags | {"std-errors": "model"})  # as coxph gives them
    return Race(context, case, problem, cap_for(context, problem)).run(
        [*unpenalised.peers(problem)]
    )
