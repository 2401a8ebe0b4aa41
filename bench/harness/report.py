"""Markdown tables of the results."""

import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .judge import Entry


@dataclass
class Contest:
    """gpusolve and its peers on one case."""

    name: str
    ours: Entry
    peers: list[Entry]

    @property
    def fastest(self) -> Entry | None:
        arrived = [peer for peer in self.peers if peer.seconds]
        return min(arrived, key=lambda peer: peer.seconds or 0.0, default=None)

    @property
    def speedup(self) -> float | None:
        """If every peer was cut off, the least that it can be."""
        if self.fastest:
            return ratio(self.fastest, self.ours)
        cut_offs = [peer.cut_off for peer in self.peers if peer.cut_off]
        return min(cut_offs) / self.ours.seconds if cut_offs and self.ours.seconds else None

    @property
    def verdict(self) -> str:
        if not self.ours.seconds:
            return "**did not arrive**"
        return ("> " if self.speedup and not self.fastest else "") + times(self.speedup)


@dataclass
class Section:
    """A suite's result."""

    markdown: str
    contests: list[Contest] = field(default_factory=list)
    raw: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def joined(cls, sections: Collection["Section"]) -> "Section":
        return cls(
            "\n".join(section.markdown for section in sections),
            [contest for section in sections for contest in section.contests],
            [record for section in sections for record in section.raw],
        )


def ratio(peer: Entry, ours: Entry) -> float | None:
    return peer.seconds / ours.seconds if peer.seconds and ours.seconds else None


def times(factor: float | None) -> str:
    if factor is None:
        return "none"
    return f"{factor:.2f}×" if factor >= 1 else f"**{factor:.2f}× (slower)**"


def seconds(entry: Entry | None) -> str:
    if entry is None:
        return "none arrived"
    return f"{entry.seconds:.3g}" if entry.seconds else entry.note


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def mean_line(against: str, speedups: Mapping[str, float | None]) -> str:
    known = {name: factor for name, factor in speedups.items() if factor}
    if not known:
        return f"No case has a speed-up against {against}.\n"
    worst = min(known, key=known.__getitem__)
    return (
        f"Against {against}: {statistics.geometric_mean(known.values()):.2f}× in the geometric "
        f"mean of {len(known)} of {len(speedups)} cases; slower on "
        f"{sum(factor < 1 for factor in known.values())}; worst {known[worst]:.2f}×, on {worst}.\n"
    )


def contest_line(against: str, contests: Sequence[Contest]) -> str:
    """Also owns up to the cases that the mean leaves out, or knows only a bound for."""
    line = mean_line(against, {contest.name: contest.speedup for contest in contests})
    if lost := [contest.name for contest in contests if not contest.ours.seconds]:
        line += f"**Worst of all, and not in the mean: no arrival on {', '.join(lost)}.**\n"
    if bounds := [contest.name for contest in contests if contest.verdict.startswith(">")]:
        line += f"The mean takes the cut-off for the other side's time on {', '.join(bounds)}.\n"
    return line


def cost_line(what: str, costs: Mapping[str, float]) -> str:
    """For figures of which less is better."""
    if not costs:
        return ""
    worst = max(costs, key=costs.__getitem__)
    mean = statistics.geometric_mean(costs.values())
    return f"{what}: {mean:.2f} in the geometric mean; worst {costs[worst]:.2f}, on {worst}.\n"


def race_section(contests: list[Contest], remarks: Sequence[str]) -> Section:
    """The table of times to accuracy, and below it every peer's result."""
    header = "case", "gpusolve, s", "method", "fastest peer", "peer, s", "speed-up"
    rows = [
        (
            contest.name,
            seconds(contest.ours),
            contest.ours.note if contest.ours.seconds else "",
            contest.fastest.solver if contest.fastest else "",
            seconds(contest.fastest),
            contest.verdict,
        )
        for contest in contests
    ]
    every_peer = [
        (contest.name, "; ".join(f"{peer.solver} {seconds(peer)}" for peer in contest.peers))
        for contest in contests
    ]
    parts = [
        table(header, rows),
        contest_line("the fastest peer", contests),
        table(("case", "every peer, s (> is where it was cut off)"), every_peer),
        *(f"{remark}\n" for remark in remarks),
    ]
    return Section("\n".join(parts), contests)
