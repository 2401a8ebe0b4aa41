"""Time to a certificate by -method restart-acg, over that by -method auto."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..context import Context
from ..data import Case, listed_cases
from ..race import Race, cap_for, race_each
from ..report import Contest, Section, contest_line, seconds, table

METHOD = "restart-acg"


def run(context: Context) -> Iterator[Section]:
    return race_each(context, listed_cases(context), partial(_race, context), section=_section)


def _race(context: Context, case: Case) -> Contest:
    problem = case.load()
    race = Race(context, case, problem, cap_for(context, problem))
    auto, restarted = race.time_certificate(), race.time_certificate(METHOD)
    race.review([])
    return Contest(case.name, restarted, [auto])


def _section(contests: list[Contest], remarks: Sequence[str]) -> Section:
    rows = [(c.name, seconds(c.ours), seconds(c.peers[0]), c.verdict) for c in contests]
    parts = [
        table(("case", f"{METHOD}, s", "auto, s", "speed-up"), rows),
        contest_line("auto", contests),
        *(f"{remark}\n" for remark in remarks),
    ]
    return Section("\n".join(parts), contests)
