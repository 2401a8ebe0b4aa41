"""adelie, for paths and groups. It needs NumPy 1, so it runs in an environment of its own."""

import os
import subprocess
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import IO

from ..context import CORES, CommandError, output
from ..layout import is_dense, is_large
from ..problem import Problem
from ..worker import Peer, Solve
from .external import converse, matrix_folder, problem_folder

ABSENT = "adelie was skipped: bench/run could not install it."
PYTHON = os.environ.get("GPUSOLVE_BENCH_ADELIE", "")
WARM_STARTS = 10


def installed() -> bool:
    return bool(PYTHON)


def version() -> str:
    script = "from importlib.metadata import version; print(version('adelie'))"
    return output(PYTHON, "-I", "-c", script).strip() if installed() else "absent"


def peers(p: Problem) -> Iterator[Peer]:
    if not installed() or p.loss in ("gamma", "tweedie"):
        return
    if p.loss == "squared" and is_dense(p.a) and p.rows > p.cols and not p.folds:
        yield _peer("adelie on the Gram matrix", method="covariance")
    threaded = CORES > 1 and (is_dense(p.a) or is_large(p.a))
    for threads in sorted({1, CORES if threaded else 1}, reverse=is_dense(p.a) and is_large(p.a)):
        name = f"adelie, {threads} threads" if threads > 1 else "adelie"
        yield _peer(name, threads=threads)
        if p.group:
            yield _peer(f"{name}, along a path", threads=threads, warm_starts=WARM_STARTS)


def _peer(name: str, method: str = "naive", threads: int = 1, warm_starts: int = 0) -> Peer:
    prepare = partial(_prepare, method=method, threads=threads, warm_starts=warm_starts)
    steps = f"adelie {method} {warm_starts}"
    return Peer(name, prepare, lambda p: (_server(), matrix_folder(p.a)), steps)


@cache
def _server() -> IO[str]:
    """The input of a process that has imported adelie, which takes seconds, and forks on demand."""
    command = PYTHON, "-I", Path(__file__).with_name("adelie_server.py")
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    if not (process.stdin and process.stdout and process.stdout.readline()):
        raise CommandError("adelie does not start")
    return process.stdin


def _prepare(p: Problem, **options: int | str) -> Solve:
    folder = problem_folder(p, **options)
    for pipe in ("requests", "replies"):
        os.mkfifo(folder / pipe)
    requests = os.fdopen(os.open(folder / "requests", os.O_RDWR), "w")  # waits for no reader
    print(os.getpgrp(), folder, file=_server(), flush=True)
    return converse(p, folder, requests, (folder / "replies").open())
