"""Time to fit each class against the rest, every one within 1e-6 of its optimum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..context import Context
from ..data import Case, listed_cases
from ..derived import HEAVY_NONZEROS, class_fits, with_classes
from ..peers import scikit
from ..race import Race, cap_for, race_each, require_full
from ..report import Contest, Section

HEAVY_CAPS = 6


def run(context: Context) -> Iterator[Section]:
    return race_each(context, class_fits(listed_cases(context)), partial(_race, context))


def _race(context: Context, case: Case) -> Contest:
    problem = with_classes(case.load())
    is_heavy = problem.a.nnz > HEAVY_NONZEROS
    require_full(context, is_heavy)
    case = replace(case, flags={"loss": problem.loss, "l2": problem.l2, "multiclass": True})
    race = Race(context, case, problem, cap_for(context, problem) * (HEAVY_CAPS if is_heavy else 1))
    return race.run(list(scikit.for_classes(problem)))
