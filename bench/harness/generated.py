"""Generated matrices and tables, which are kept in the cache."""

import csv
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import scipy.sparse

from .context import ROOT, Context, digest, log, output
from .data import Case
from .layout import Matrix
from .problem import Array

MILLION = 1_000_000
LASSO_SHARE = 0.02  # of the smallest l1 that makes x zero
PLANTED_COLUMNS = 100
TABLE_ROWS = 678_000
TABLE_TARGET = "claims"


@dataclass(frozen=True)
class Generated:
    """A matrix from bench/generate: text-like, unless uniform_cols gives its width."""

    context: Context
    millions: int
    uniform_cols: int = 0

    @property
    def nnz(self) -> int:
        return self.millions * MILLION // self.context.shrink

    @property
    def name(self) -> str:
        kind = f"uniform-{self.uniform_cols}" if self.uniform_cols else "text"
        return f"{kind}-{self.nnz / MILLION:g}M"

    def files(self, *extensions: str) -> list[Path]:
        """Writes those of the files that are not in the cache."""
        version = digest(*sorted((ROOT / "bench/generate").glob("*.go")))
        folder = self.context.cache / "data" / version
        paths = [folder / f"{self.name}.{extension}" for extension in extensions]
        if missing := [path for path in paths if not path.exists()]:
            log(f"generating {', '.join(path.name for path in missing)}")
            folder.mkdir(parents=True, exist_ok=True)
            # A vocabulary grows like the square root of its corpus (Heaps' law).
            cols = self.uniform_cols or 100 * math.isqrt(self.nnz)
            flags = f"-nnz={self.nnz}", f"-cols={cols}", f"-uniform={self.uniform_cols > 0}"
            output(self.context.build("./bench/generate"), *flags, *missing)
        return paths

    def lasso(self) -> Case:
        data, rhs = self.files("npz", "npy")
        b: Array = np.load(rhs)
        l1 = LASSO_SHARE * np.abs(scipy.sparse.load_npz(data).T @ b).max() / len(b)
        return Case(f"{self.name}-lasso", data, rhs, {"loss": "squared", "l1": float(f"{l1:.3g}")})

    def logistic(self) -> Case:
        data, rhs = self.files("npz", "npy")
        l2 = 1 / len(np.load(rhs))  # LIBLINEAR's default, C = 1
        return Case(f"{self.name}-logistic-l2", data, rhs, {"loss": "logistic", "l2": l2})

    def cases(self, as_text: bool = False) -> list[Case]:
        """The wanted ones of the two problems, in binary files or in LIBSVM text."""
        makers = {"lasso": self.lasso, "logistic-l2": self.logistic}
        wanted = [
            make for kind, make in makers.items() if self.context.wants(f"{self.name}-{kind}")
        ]
        if not (as_text and wanted):
            return [make() for make in wanted]
        text, _, _ = self.files("svm", "npz", "npy")
        return [Case(case.name, text, None, case.flags) for case in (make() for make in wanted)]


def write_settled(path: Path, write: Callable[[BinaryIO], object]) -> Path:
    """Writes a file whole, and syncs it so that the kernel does not during a measurement."""
    part = path.with_suffix(".part")
    with part.open("wb") as file:
        write(file)
        file.flush()
        os.fsync(file.fileno())
    return part.replace(path)


def _cached(context: Context, name: str, write: Callable[[BinaryIO], object]) -> Path:
    path = context.cache / "data" / digest(Path(__file__)) / name
    if not path.exists():
        log(f"generating {name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_settled(path, write)
    return path


def dense_case(context: Context, name: str, shape: tuple[int, int], loss: str) -> Case:
    """A lasso or a logistic ridge problem on normal values, which no narrower type holds."""
    random, stem = np.random.default_rng(0), "dense-{}x{}".format(*shape)
    data = _cached(context, f"{stem}.npy", lambda file: np.save(file, random.normal(size=shape)))
    a, random = np.load(data, mmap_mode="r"), np.random.default_rng(1)
    score = a[:, :PLANTED_COLUMNS].sum(axis=1)
    b = np.sign(score + 0.3 * score.std() * random.normal(size=len(score)))
    rhs = _cached(context, f"{stem}_b.npy", lambda file: np.save(file, b))
    penalty = {"l1-frac": 0.2} if loss == "squared" else {"l2": 1 / len(b)}
    return Case(name, data, rhs, {"loss": loss, "intercept": True} | penalty)


def claims_table(context: Context) -> Path:
    """A table like an insurer's: an id, a count, six numbers and four columns of text."""
    rows, random = TABLE_ROWS // context.shrink, np.random.default_rng(0)

    def text(prefix: str, levels: int) -> object:
        return random.choice([f"{prefix}{level}" for level in range(levels)], rows)

    def write(file: BinaryIO) -> None:
        columns = {
            "policy": np.arange(rows) * 9 + 1,
            TABLE_TARGET: random.poisson(0.05, rows),
            "exposure": random.integers(1, 101, rows) / 100,
            "area": text("A", 6),
            "power": random.integers(4, 16, rows),
            "vehicle_age": random.integers(0, 21, rows),
            "driver_age": random.integers(18, 91, rows),
            "bonus": random.integers(50, 151, rows),
            "brand": text("B", 11),
            "fuel": text("Diesel", 2),
            "density": random.integers(1, 27_001, rows),
            "region": text("R", 22),
        }
        pd.DataFrame(columns).to_csv(file, index=False, quoting=csv.QUOTE_NONNUMERIC)

    return _cached(context, f"claims-{rows}.csv", write)


def _correlated(random: np.random.Generator, rows: int, cols: int) -> Array:
    """Normal columns, each with a correlation of 0.5 to the one before."""
    a = random.normal(size=(rows, cols))
    for j in range(1, cols):
        a[:, j] = 0.5 * a[:, j - 1] + math.sqrt(0.75) * a[:, j]
    return a


def saved(context: Context, name: str, values: Matrix) -> Path:
    if scipy.sparse.issparse(values):
        return _cached(context, f"{name}.npz", lambda f: scipy.sparse.save_npz(f, values, False))
    return _cached(context, f"{name}.npy", lambda file: np.save(file, values))


def survival_case(
    context: Context, name: str, rows: int, cols: int, density: float, tied: bool
) -> Case:
    """Exponential times, of which about a third are censored. Tied ones are whole days."""
    random, rows = np.random.default_rng(0), max(50, rows // context.shrink)
    if density == 1:
        a: Matrix = _correlated(random, rows, cols)
    else:
        a = scipy.sparse.random(rows, cols, density, "csr", rng=random)
    planted = max(10, min(cols // 4, int(20 / density)))
    z = a[:, random.choice(cols, planted, replace=False)] @ random.normal(size=planted)
    death, censoring = random.exponential(np.exp(-z / z.std())), random.exponential(2, rows)
    times = np.ceil(365 * np.minimum(death, censoring)) if tied else np.minimum(death, censoring)
    parts = {"a": a, "b": times, "event": (death <= censoring).astype(np.float64)}
    data, rhs, event = (saved(context, f"{name}-{rows}-{k}", v) for k, v in parts.items())
    return Case(name, data, rhs, {"loss": "cox"}, event=event)


def quantile_case(context: Context, rows: int, cols: int, quantile: float) -> Case:
    """The noise has heavy tails, and its scale follows a column."""
    random, rows = np.random.default_rng(0), max(10 * cols, rows // context.shrink)
    a, name = _correlated(random, rows, cols), f"quantile-{rows}x{cols}"
    b = a @ random.normal(size=cols) + np.exp(a[:, 0] / 3) * random.standard_t(3, rows)
    flags = {"loss": "quantile", "quantile": quantile, "intercept": True}
    return Case(name, saved(context, name, a), saved(context, f"{name}_b", b), flags)
