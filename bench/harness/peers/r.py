"""What the peers in R share."""

import shutil
import subprocess
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ..problem import Problem
from ..worker import Solve
from .external import converse, problem_folder


@cache
def version(package: str) -> str:
    """It is empty if R or the package is absent."""
    if not shutil.which("Rscript"):
        return ""
    probe = "Rscript", "-e", f"cat(format(packageVersion('{package}')))"
    return subprocess.run(probe, capture_output=True, text=True, check=False).stdout


def serve(p: Problem, script: Path, options: Mapping[str, int | str]) -> Solve:
    """Starts a script that is built on external.R."""
    folder, shared = problem_folder(p, **options), ("external.R", "families.R")
    command = ["Rscript", *map(str, (script, folder, *map(script.with_name, shared)))]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdin and process.stdout
    return converse(p, folder, process.stdin, process.stdout)
