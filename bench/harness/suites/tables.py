"""Time and memory to read a table and encode its text columns, against pandas."""

import csv
import gzip
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from .. import ours
from ..context import Context
from ..generated import TABLE_TARGET, claims_table, write_settled
from ..judge import Entry, repeat
from ..report import Contest, Section, mean_line, ratio, seconds, table, times

COPIES = {"table": 1, "table-10x": 10}
# On a virtual machine, a first run also waits for the host to supply its memory.
FEWEST_RUNS = 5
ENGINES = {"pandas": "c", "pandas with pyarrow": "pyarrow"}
PANDAS = Path(__file__).parents[1] / "peers/read_table.py"


def run(context: Context) -> Iterator[Section]:
    contests, rows, raw = [], [], []
    for name, copies in COPIES.items():
        if not context.wants(name):
            continue
        file, target = _write(context, copies)
        flags = f"-data={file}", f"-target={target}", "-l1-frac=1", "-max-iter=1"
        readers = {"gpusolve": partial(ours.run_with_peaks, context, flags)}
        for peer, engine in ENGINES.items():
            command = sys.executable, "-I", PANDAS, file, target, engine
            readers[peer] = partial(ours.watch, context, command)
        entries, records = zip(*(_measure(*reader) for reader in readers.items()), strict=True)
        file.unlink()
        if len({record["rows"] for record in records}) > 1:
            context.fault(f"{name}: the readers find {[r['rows'] for r in records]} rows")
        contests.append(Contest(name, entries[0], list(entries[1:])))
        for entry, record in zip(entries, records, strict=True):
            raw.append({"case": name, "reader": entry.solver} | record)
            shape, peak = f"{record['rows']:,} × {record['cols']}", record["peak_bytes"] / 1e6
            speedup = "" if entry is entries[0] else times(ratio(entry, entries[0]))
            rows.append((name, entry.solver, shape, seconds(entry), f"{peak:.0f}", speedup))
        header = "case", "reader", "encoded", "s", "peak RSS, MB", "gpusolve's speed-up"
        means = (
            mean_line(peer, {c.name: ratio(c.peers[k], c.ours) for c in contests})
            for k, peer in enumerate(ENGINES)
        )
        yield Section("\n".join([table(header, rows), *means]), contests, raw)


def _write(context: Context, copies: int) -> tuple[Path, str]:
    """Writes the table uncompressed, with its rows repeated, and returns it and its target."""
    source = context.table or claims_table(context)
    text = source.read_bytes()
    header, _, body = (gzip.decompress(text) if source.suffix == ".gz" else text).partition(b"\n")
    lines = [header + b"\n", *[body.rstrip(b"\n") + b"\n"] * copies]
    file = write_settled(context.scratch / "table.csv", lambda file: file.writelines(lines))
    if not context.table:
        return file, TABLE_TARGET
    return file, context.target or next(csv.reader([header.decode("utf-8-sig")]))[-1]


def _measure(
    name: str, read: Callable[[], tuple[ours.Result, list[int]]]
) -> tuple[Entry, dict[str, Any]]:
    record: dict[str, Any] = {"peak_bytes": 0}

    def once() -> float:
        result, (peak,) = read()
        record.update(result, peak_bytes=max(peak, record["peak_bytes"]))
        return float(result["read_seconds"])

    return Entry.timed(name, repeat(once, FEWEST_RUNS)), record
