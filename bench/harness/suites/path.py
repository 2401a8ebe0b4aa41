"""Time for a path of 100 values of l1, every one within 1e-6 of its optimum."""

from collections.abc import Iterator
from dataclasses import replace

from ..context import Context
from ..data import Case, listed_cases
from ..derived import HEAVY_NONZEROS, l1_fits, with_path
from ..peers import lineup
from ..race import Race, cap_for, race_each, require_full
from ..report import Contest, Section

CAPS = 2


def run(context: Context) -> Iterator[Section]:
    def contest(case: Case) -> Contest:
        race = path_race(context, case)
        p = race.problem
        require_full(context, p.loss == "logistic" and p.rows > p.cols and p.a.nnz > HEAVY_NONZEROS)
        return race.run(lineup.for_path(p, context.full))

    return race_each(context, l1_fits(listed_cases(context)), contest, lineup.absences())


def path_race(context: Context, case: Case) -> Race:
    problem = with_path(case.load())
    case = replace(case, flags=case.flags | {"values": ",".join(map(str, problem.l1s))})
    return Race(context, case, problem, CAPS * cap_for(context, problem))
