"""Runs the gpusolve command."""

import json
import math
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .context import CommandError, Context, output
from .judge import ROUNDING

Result = dict[str, Any]
FINISHED = (0, 3)  # optimal, or stopped early with a result


def program(context: Context) -> Path:
    return context.build_for_device("./cmd/gpusolve")


def common(context: Context) -> tuple[str, ...]:
    return f"-device={context.device}", "-json", "-quiet"


def run(context: Context, *arguments: str) -> Result:
    text = output(program(context), *arguments, *common(context), accept=FINISHED)
    result: Result = json.loads(text)
    if not result["device"].startswith(context.device):
        raise CommandError(f"gpusolve ran on {result['device']}, not on {context.device}")
    return result


def agree(one: Result, other: Result) -> bool:
    """Whether two answers can both be right. Those at different points of a path always can."""
    if not all(math.isclose(one[key], other[key], rel_tol=1e-9) for key in ("l1", "l2", "group")):
        return True
    bounds = [bound for bound in (one["lower_bound"], other["lower_bound"]) if bound is not None]
    least = min(one["objective"], other["objective"])
    return all(bound <= least + ROUNDING * abs(least) for bound in bounds)


def run_with_peaks(
    context: Context, arguments: Sequence[str], launcher: Sequence[str] = (), tags: str = ""
) -> tuple[Result, list[int]]:
    command = str(context.build("./cmd/gpusolve", tags)), *arguments, *common(context)
    return watch(context, command, launcher)


def watch(
    context: Context, command: Sequence[str | Path], launcher: Sequence[str] = ()
) -> tuple[Result, list[int]]:
    """A command's JSON, and the peak resident bytes of each process that the launcher starts."""
    with tempfile.TemporaryDirectory(dir=context.scratch) as folder:
        watcher = sys.executable, "-I", "-S", Path(__file__).with_name("peak.py"), folder
        result = json.loads(output(*launcher, *watcher, *command, accept=FINISHED))
        return result, sorted(int(path.read_text()) for path in Path(folder).iterdir())
