"""Runs suites, and saves the report after each case, so that an interrupted run keeps it."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from math import inf
from pathlib import Path

from . import machine, page
from .context import CommandError, Context, log
from .plot import plot
from .problem import UnsupportedError
from .report import Section, table

Part = Callable[[Context], Iterator[Section]]  # yields its tables anew as they grow

SIMULATED = (
    "**These are no GPU timings.** The card is the simulated driver, which runs the kernels on "
    "the CPU. The tables show only that the benchmark works.\n"
)


@dataclass(frozen=True)
class Suite:
    parts: Sequence[Part]
    takes_cases: bool = False
    cpu_only: bool = False


class Publisher:
    def __init__(
        self, context: Context, out: Path, case_lists: Sequence[Path], page: Path | None = None
    ) -> None:
        self.context, self.out, self.case_lists, self.page = context, out, case_lists, page
        self.about = machine.describe(context)
        self.about["command"] = " ".join(["bench/run", *sys.argv[1:]])
        self.about["started"] = time.strftime("%Y-%m-%d %H:%M:%S %Z")
        self.report = self.caveat = ""
        out.mkdir(parents=True, exist_ok=True)
        self._finish("## Machine\n\n" + table(("", ""), self.about.items()))
        if self.about.get("card", "").startswith(machine.SIMULATED_CARD):
            self.caveat += " (simulated card: no GPU timings)"
            self._finish(SIMULATED)
        if context.saved_peers:
            self.caveat += " (saved peer times: not for publishing)"

    def run(self, name: str, suite: Suite) -> None:
        if suite.cpu_only and self.context.on_card:
            self._finish(f"## {name}\n\nSkipped: it measures the host, not the card.\n")
        elif suite.takes_cases and self.case_lists:
            for place, cases in enumerate(self.case_lists, 1):
                several = len(self.case_lists) > 1
                title = f"{name}-{place}-{cases.parent.name}" if several else name
                context = replace(self.context, cases=cases)
                self._run_parts(title, suite.parts, context, f"{name}: {cases.parent.name}")
        else:
            self._run_parts(name, suite.parts, self.context, name)

    def _run_parts(self, name: str, parts: Sequence[Part], context: Context, title: str) -> None:
        started, earlier = time.monotonic(), len(context.faults)
        sections: dict[int, Section] = {}
        picture = self.out / f"{name}.svg"
        picture.unlink(missing_ok=True)
        for place, part in enumerate(parts):
            try:
                for section in part(context):
                    sections[place] = section
                    self._save(name, Section.joined(sections.values()), context.faults[earlier:])
            except UnsupportedError as reason:
                sections[place] = Section(f"Skipped: {reason}.\n")
            except (CommandError, OSError) as error:
                context.fault(f"{name}: {error}")
        whole = Section.joined(sections.values())
        self._finish(self._save(name, whole, context.faults[earlier:]))
        if self.page and whole.markdown and len(context.faults) == earlier and not self.caveat:
            where = self.about.get("card", self.about["processor"])
            where += f", with `--lead {context.lead:g}`" if context.lead < inf else ""
            page.put(self.page, title, f"Measured on {where}.\n\n{whole.markdown}")
        if whole.contests:
            hardware = self.about.get("card", self.about["processor"])
            plot(whole.contests, f"{name}: {hardware}{self.caveat}", picture)
        log(f"suite {name} took {time.monotonic() - started:.0f} s")

    def _save(self, name: str, section: Section, faults: list[str]) -> str:
        """Writes the suite's JSON, and the report with the suite so far. Returns its Markdown."""
        record = {"machine": self.about, "saved_peers": self.context.saved_peers, "faults": faults}
        (self.out / f"{name}.json").write_text(json.dumps(record | asdict(section), indent=1))
        body = [section.markdown] * bool(section.markdown) + [f"**Fault:** {f}\n" for f in faults]
        markdown = "\n".join([f"## {name}{self.caveat}\n", *(body or ["No case applies.\n"])])
        (self.out / "report.md").write_text(self.report + markdown)
        return markdown

    def _finish(self, markdown: str) -> None:
        print(markdown, flush=True)
        self.report += markdown + "\n"
        (self.out / "report.md").write_text(self.report)
