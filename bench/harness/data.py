"""Cases, as cases.json lists them, and their files."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from .context import Context
from .layout import Matrix
from .problem import Array, Problem, UnsupportedError


@dataclass(frozen=True)
class Case:
    name: str
    data: Path
    rhs: Path | None
    flags: dict[str, Any]
    optimum: float | None = None
    offset: Path | None = None
    event: Path | None = None

    def arguments(self) -> list[str]:
        named = {"data": self.data, "rhs": self.rhs, "offset": self.offset, "event": self.event}
        files = {flag: path for flag, path in named.items() if path}
        return [f"-{flag}={value}" for flag, value in (files | self.flags).items()]

    @property
    def stem(self) -> str:
        return self.data.name.partition(".")[0]

    @property
    def key(self) -> str:
        """Names the problem in the cache, so that a rewritten file is a new problem."""
        files = [path.stat() for path in (self.data, self.rhs, self.offset) if path]
        return f"{self.arguments()} {[(file.st_size, file.st_mtime_ns) for file in files]}"

    def load(self) -> Problem:
        """Reads the files with SciPy and scikit-learn, so a fault in our readers would show."""
        a, b = _read_matrix(self.data)
        if self.rhs is not None:
            b = _read_array(self.rhs)
            b = b.toarray() if scipy.sparse.issparse(b) else b
        if b is None:
            raise UnsupportedError(f"{self.data.name} holds no targets, so the case needs its rhs")
        problem = Problem.from_flags(a, np.asarray(b, np.float64).ravel(), self.flags)
        offset, event = (_read_array(path) if path else None for path in (self.offset, self.event))
        return replace(problem, offset=offset, event=event)


@lru_cache(maxsize=1)  # a file's cases come together, and share its layouts
def _read_matrix(path: Path) -> tuple[Matrix, Array | None]:
    """A matrix, and its labels if the format has any."""
    if {".mtx", ".npy", ".npz"} & set(path.suffixes):
        return compact(_read_array(path)), None
    from sklearn.datasets import load_svmlight_file  # the harness's tests run without it

    a, b = load_svmlight_file(str(path))
    return compact(a), b


def _read_array(path: Path) -> Matrix:
    readers = {".npz": scipy.sparse.load_npz, ".npy": np.load}
    return readers.get(path.suffix, scipy.io.mmread)(path)


def compact(a: Matrix) -> Matrix:
    """CSR with 32-bit indices and no stored zeros."""
    if isinstance(a, np.ndarray):  # SciPy would go through coordinates, several times slower
        stored = a != 0
        columns = np.broadcast_to(np.arange(a.shape[1], dtype=np.int32), a.shape)
        offsets = np.append(0, stored.sum(axis=1).cumsum())
        a = scipy.sparse.csr_matrix((a[stored], columns[stored], offsets), a.shape)
    a = scipy.sparse.csr_matrix(a, dtype=np.float64)
    a.eliminate_zeros()
    a.indices, a.indptr = (v.astype(np.int32, copy=False) for v in (a.indices, a.indptr))
    return a


def listed_cases(context: Context) -> list[Case]:
    if context.cases is None:
        raise UnsupportedError("give --cases, or set GPUSOLVE_DATA")
    folder = context.cases.parent
    return [
        Case(
            case["name"],
            folder / case["data"],
            folder / case["rhs"] if "rhs" in case else None,
            case["flags"],
            case.get("optimum"),
        )
        for case in json.loads(context.cases.read_text())
    ]
