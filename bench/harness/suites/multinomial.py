"""Time to accuracy for the multinomial loss: with l2 = 1/rows, and along a path of l1."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..context import Context
from ..data import Case, listed_cases
from ..derived import class_fits, with_multinomial_path
from ..peers import lineup
from ..race import Race, cap_for, race_each
from ..report import Contest, Section

NO_ADELIE = "adelie's multinomial penalises whole rows of x, so it has no l1 path to enter."


def run(context: Context) -> Iterator[Section]:
    flags = {"loss": "multinomial", "intercept": True}
    cases = [
        replace(case, name=f"{case.stem}-multinomial-{kind}", flags=flags)
        for case in class_fits(listed_cases(context))
        for kind in ("l2", "path")
    ]
    return race_each(context, cases, partial(_race, context), [*lineup.absences(), NO_ADELIE])


def _race(context: Context, case: Case) -> Contest:
    problem = case.load()
    penalty: dict[str, float | str]
    if case.name.endswith("-path"):
        problem = with_multinomial_path(problem)
        penalty = {"values": ",".join(map(str, problem.l1s))}
    else:
        problem = replace(problem, l2=1 / problem.rows)
        penalty = {"l2": problem.l2}
    case = replace(case, flags=case.flags | penalty)
    return Race(context, case, problem, cap_for(context, problem)).run(lineup.for_glm(problem))
