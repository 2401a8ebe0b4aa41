"""Talks to a peer in another interpreter, which keeps the matrix between runs and times itself.

A folder holds the problem: a settings file of "name: value" lines, and raw arrays. The peer says
"ready". For each threshold that it is then sent, it replies with its seconds, writes the answer
as triplets (row, column, value) in which row 0 is the intercept, and says "ready" again.
"""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import IO

import numpy as np
import scipy.sparse

from ..generated import write_settled
from ..layout import Matrix, by_columns, is_dense, once
from ..problem import Answer, Problem
from ..worker import Clocked, PeerError, Solve

# Both glmnet and adelie stop on the square of a step, by default at 1e-7.
THRESHOLD_SCALE = 1e-5


@once
def matrix_folder(a: Matrix) -> Path:
    folder, columns = Path(tempfile.mkdtemp()), by_columns(a)
    weakref.finalize(a, shutil.rmtree, folder, ignore_errors=True)
    arrays = (
        {"values": columns.T}
        if is_dense(a)
        else {"values": columns.data, "indices": columns.indices, "offsets": columns.indptr}
    )
    for name, array in arrays.items():
        write_settled(folder / name, array.tofile)
    return folder


def problem_folder(p: Problem, **options: int | str) -> Path:
    folder = Path(tempfile.mkdtemp())
    settings = options | {
        "matrix": str(matrix_folder(p.a)),
        "rows": p.rows,
        "cols": p.cols,
        "dense": int(is_dense(p.a)),
        "intercept": int(p.intercept),
        "loss": p.loss,
        "power": str(p.power),
        "width": p.width,
        "ridge": int(p.l2 > 0),
        "group_size": p.group_size,
        "folds": p.folds,
    }
    (folder / "settings").write_text("".join(f"{k}: {v}\n" for k, v in settings.items()))
    p.b.tofile(folder / "b")
    for name, values in ("offset", p.offset), ("event", p.event):
        if values is not None:
            values.tofile(folder / name)
    np.array([p.group or p.l2] if p.group or p.l2 else p.l1s).tofile(folder / "penalties")
    return folder


def converse(p: Problem, folder: Path, requests: IO[str], replies: IO[str]) -> Solve:
    def reply() -> str:
        if not (line := replies.readline()):
            raise PeerError("its process has stopped")
        return line

    def fetch() -> Answer:
        reply()
        row, point, value = np.fromfile(folder / "answer").reshape(3, -1)
        places = row.astype(int), point.astype(int)
        w = scipy.sparse.csr_matrix((value, places), (1 + p.cols, p.fits * p.width))
        return Answer.from_sparse(w[1:], w[0].toarray().ravel())

    def solve(tolerance: float) -> Clocked:
        print(tolerance * THRESHOLD_SCALE, file=requests, flush=True)
        return Clocked(float(reply()), fetch)

    reply()
    return solve
