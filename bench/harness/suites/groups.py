"""Time to accuracy on group lassos."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..context import Context
from ..data import Case, listed_cases
from ..derived import l1_fits, with_groups
from ..peers import adelie
from ..problem import UnsupportedError
from ..race import Race, cap_for, race_each
from ..report import Contest, Section


def run(context: Context) -> Iterator[Section]:
    if not adelie.installed():
        raise UnsupportedError("it needs adelie, which bench/run could not install")
    fits = l1_fits(listed_cases(context), one_a_file=not context.full)
    cases = [replace(fit, name=f"{fit.name}-groups") for fit in fits]
    return race_each(context, cases, partial(_race, context))


def _race(context: Context, case: Case) -> Contest:
    problem = with_groups(case.load())
    # The name is part of the key of the saved results, so it stays the same between runs.
    labels = context.cache / "groups" / f"{problem.cols}-by-{problem.group_size}.npy"
    labels.parent.mkdir(parents=True, exist_ok=True)
    np.save(labels, np.arange(problem.cols, dtype=np.float64) // problem.group_size)
    case = replace(case, flags=case.flags | {"group": problem.group, "groups": labels})
    race = Race(context, case, problem, cap_for(context, problem))
    return race.run(list(adelie.peers(problem)))
