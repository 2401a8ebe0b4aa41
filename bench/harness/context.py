"""What the suites share: options, caches and the Go programs."""

import hashlib
import json
import math
import os
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .judge import Entry

ROOT = Path(__file__).resolve().parents[2]
REQUIREMENTS = [ROOT / f"bench/requirements{kind}.txt" for kind in ("", "-adelie", "-r")]
CORES = len(os.sched_getaffinity(0))


class CommandError(Exception):
    """A program that the benchmark ran has failed."""


def log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def digest(*paths: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def output(*command: str | Path, accept: tuple[int, ...] = (0,)) -> str:
    """Runs a program in the checkout and returns its standard output."""
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode not in accept:
        shown = " ".join(map(str, command))
        raise CommandError(f"{shown}: exit {done.returncode}: {done.stderr.strip()[-600:]}")
    return done.stdout


@dataclass
class Context:
    cache: Path
    scratch: Path
    cases: Path | None
    only: re.Pattern[str]
    skip: re.Pattern[str] | None
    cap: float
    shrink: int
    saved_peers: bool
    device: str
    full: bool
    table: Path | None
    target: str | None
    tables: Path | None = None
    lead: float = math.inf
    models: Path | None = None
    seeds: range = range(1000)
    faults: list[str] = field(default_factory=list)
    built: set[Path] = field(default_factory=set)

    @property
    def on_card(self) -> bool:
        return self.device != "cpu"

    def wants(self, case: str) -> bool:
        return bool(self.only.search(case)) and not (self.skip and self.skip.search(case))

    def fault(self, message: str) -> None:
        """Records something that makes the run's figures unfit to publish."""
        log(f"FAULT {message}")
        self.faults.append(message)

    def build(self, package: str, tags: str = "") -> Path:
        program = self.scratch / (Path(package).name + tags)
        if program not in self.built:
            output("go", "build", "-tags", tags, "-o", program, package)
            self.built.add(program)
        return program

    def build_for_device(self, package: str) -> Path:
        if not self.on_card:
            return self.build(package)
        program = self.scratch / "cuda" / Path(package).name
        if program not in self.built:
            output(ROOT / "scripts/build-cuda", "-o", f"{program.parent}/", package)
            self.built.add(program)
        return program

    def recall(self, key: str) -> list[Entry]:
        path = self._saved(key)
        return [Entry(**entry) for entry in json.loads(path.read_text())] if path.exists() else []

    def remember(self, key: str, entries: list[Entry]) -> None:
        path = self._saved(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps([asdict(entry) for entry in entries]))
        path.with_suffix(".part").replace(path)

    def peers(self, key: str, measure: Callable[[], list[Entry]]) -> list[Entry]:
        """Measures the peers and saves the result, or with --saved-peers takes the last one."""
        if self.saved_peers and (entries := self.recall(key)):
            return entries
        entries = measure()
        self.remember(key, entries)
        return entries

    def _saved(self, key: str) -> Path:
        versions = digest(*REQUIREMENTS)
        return self.cache / "results" / versions / hashlib.sha256(key.encode()).hexdigest()[:24]
