"""Time to accuracy of -method restart-acg against -method auto, on the smooth l1 cases."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..context import Context
from ..data import Case, listed_cases
from ..problem import NONSMOOTH
from ..race import Race, cap_for, race_each
from ..report import Contest, Section, contest_line, seconds, table

METHOD = "restart-acg"


def run(context: Context) -> Iterator[Section]:
    cases = [
        case
        for case in listed_cases(context)
        if case.flags.get("l1") and case.flags.get("loss") not in NONSMOOTH
    ]
    return race_each(context, cases, partial(_race, context), section=_section)


def _race(context: Context, case: Case) -> Contest:
    problem = case.load()
    race = Race(context, case, problem, cap_for(context, problem))
    auto, restarted = race.time_ours(), race.time_ours(METHOD)
    race.review([auto, restarted])
    return Contest(case.name, restarted, [auto])


def _section(contests: list[Contest], remarks: Sequence[str]) -> Section:
    rows = [(c.name, seconds(c.ours), seconds(c.peers[0]), c.verdict) for c in contests]
    parts = [
        table(("case", f"{METHOD}, s", "auto, s", "speed-up"), rows),
        contest_line("auto", contests),
        *(f"{remark}\n" for remark in remarks),
    ]
    return Section("\n".join(parts), contests)
