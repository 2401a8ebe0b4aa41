"""glmnet and cv.glmnet, in an R process."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..context import CORES
from ..problem import Problem
from ..worker import Peer, Solve
from . import r
from .external import matrix_folder

ABSENT = "glmnet was skipped: it needs Rscript and R's glmnet package."
FAMILIES = Path(__file__).with_name("families.R")
FORKS_PAY_NONZEROS = 500_000


def installed() -> bool:
    return bool(r.version("glmnet"))


def peers(p: Problem) -> Iterator[Peer]:
    if not installed():
        return
    methods = {"glmnet": "naive"}
    if p.loss == "squared" and p.rows > p.cols:
        methods["glmnet on the Gram matrix"] = "covariance"
    if p.l2 and p.width > 1:
        methods = {"glmnet, along a path": "warm"}
    for name, method in methods.items():
        yield Peer(name, partial(_prepare, method=method), lambda p: matrix_folder(p.a), "glmnet")


def _prepare(p: Problem, method: str) -> Solve:
    cores = CORES if p.a.nnz > FORKS_PAY_NONZEROS else 1
    return r.serve(p, Path(__file__).with_suffix(".R"), {"method": method, "cores": cores})
