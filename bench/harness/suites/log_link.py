"""Time to accuracy for the Poisson, gamma and Tweedie losses, on tall one-hot data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ..context import Context, digest
from ..data import Case
from ..peers import lineup
from ..problem import UnsupportedError
from ..race import Race, cap_for, race_each
from ..report import Contest, Section

MOST_LEVELS, BINS = 300, 20
L2 = 1e-4


@dataclass(frozen=True)
class Table:
    file: str
    features: str
    target: str
    loss: str
    exposure: str | None = None


CLAIMS = "Area VehPower VehAge DrivAge BonusMalus VehBrand VehGas Density Region"
TRIPS = "VendorID RatecodeID PULocationID DOLocationID passenger_count trip_distance payment_type"
TABLES = {
    "claims-poisson": Table("freMTPL2freq.csv.gz", CLAIMS, "ClaimNb", "poisson", "Exposure"),
    "claims-tweedie": Table("freMTPL2freq.csv.gz", CLAIMS, "ClaimNb", "tweedie", "Exposure"),
    "diamonds-gamma": Table(
        "diamonds.csv", "carat cut color clarity depth table", "price", "gamma"
    ),
    "fares-gamma": Table("green_tripdata_2021-01.parquet", TRIPS, "fare_amount", "gamma"),
    "tips-tweedie": Table("green_tripdata_2021-01.parquet", TRIPS, "tip_amount", "tweedie"),
}


def run(context: Context) -> Iterator[Section]:
    if context.tables is None:
        raise UnsupportedError("give --tables")
    cases = [Case(name, context.tables / table.file, None, {}) for name, table in TABLES.items()]
    return race_each(context, cases, partial(_race, context), lineup.absences())


def _race(context: Context, case: Case) -> Contest:
    if not case.data.exists():
        raise UnsupportedError(f"there is no {case.data}")
    table = TABLES[case.name]
    folder = context.cache / "data" / digest(Path(__file__), case.data) / str(context.shrink)
    a, b, offset = (folder / f"{case.name}{end}" for end in (".npz", "_b.npy", "_offset.npy"))
    if not b.exists():  # it is written last
        folder.mkdir(parents=True, exist_ok=True)
        rows = _read(case.data, table)[:: context.shrink]
        columns = [_one_hot(rows[name]) for name in table.features.split()]
        scipy.sparse.save_npz(a, scipy.sparse.hstack(columns, "csr"), compressed=False)
        if table.exposure:
            np.save(offset, np.log(rows[table.exposure].to_numpy(np.float64)))
        np.save(b, rows[table.target].to_numpy(np.float64))
    flags = {"loss": table.loss, "l2": L2, "intercept": True}
    case = replace(case, data=a, rhs=b, flags=flags, offset=offset if table.exposure else None)
    problem = case.load()
    return Race(context, case, problem, cap_for(context, problem)).run(lineup.for_glm(problem))


def _read(path: Path, table: Table) -> Any:  # noqa: ANN401
    """The rows whose target the loss can take."""
    import pandas

    rows = pandas.read_parquet(path) if path.suffix == ".parquet" else pandas.read_csv(path)
    return rows[rows[table.target] > 0 if table.loss == "gamma" else rows[table.target] >= 0]


def _one_hot(column: Any) -> Any:  # noqa: ANN401
    """A column of many numbers is cut at its quantiles."""
    import pandas

    if column.nunique() > (BINS if column.dtype.kind == "f" else MOST_LEVELS):
        column = pandas.qcut(column, BINS, duplicates="drop")
    codes, _ = pandas.factorize(column, use_na_sentinel=False)
    return scipy.sparse.csr_matrix((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
