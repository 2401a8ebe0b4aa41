"""R's coxph, quantreg's preprocessing method, and conquer."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..problem import Problem
from ..worker import Peer
from . import r
from .external import matrix_folder

MOST_COLUMNS = 500  # they make the matrix dense


def peers(p: Problem) -> Iterator[Peer]:
    if any(p.l1s) or p.l2 or p.bounded or p.cols > MOST_COLUMNS:
        return
    if p.loss == "cox":
        methods = {"coxph.fit": "survival", "coxph": "survival"}
    elif p.loss == "quantile" and p.intercept:
        methods = {"pfn": "quantreg", "conquer": "conquer"}
    else:
        return
    script = Path(__file__).with_suffix(".R")
    for method, package in methods.items():
        if r.version(package):
            options = {"method": method, "package": package, "quantile": str(p.quantile)}
            prepare = partial(r.serve, script=script, options=options)
            yield Peer(f"R's {method}", prepare, lambda p: matrix_folder(p.a))
