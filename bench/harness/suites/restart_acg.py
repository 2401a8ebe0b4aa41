"""Time to accuracy of -method restart-acg against -method auto, on the smooth l1 cases."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..context import Context
from ..data import Case, listed_cases
from ..problem import NONSMOOTH
from ..race import Race, cap_for, race_each
from ..report import Contest, Section, contest_line, mean_line, ratio, seconds, table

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
    certified = race.time_certificate(METHOD), race.time_certificate()
    race.review([auto, restarted])
    return Contest(case.name, restarted, [auto], *certified)


def _section(contests: list[Contest], remarks: Sequence[str]) -> Section:
    header = "case", f"{METHOD}, s", "to certify, s", "auto, s", "to certify, s", "speed-up"
    rows = [
        (c.name, *map(seconds, (c.ours, c.certified, c.peers[0], c.peer_certified)), c.verdict)
        for c in contests
    ]
    to_certify = {
        c.name: ratio(c.peer_certified, c.certified)
        for c in contests
        if c.certified and c.peer_certified
    }
    parts = [
        table(header, rows),
        contest_line("auto", contests),
        mean_line("auto, to certify", to_certify),
        *(f"{remark}\n" for remark in remarks),
    ]
    return Section("\n".join(parts), contests)
