"""Hands the columns of a pandas or Polars DataFrame to the library, with their declared types."""

import sys
from dataclasses import dataclass
from datetime import datetime, time, timezone
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Frame: TypeAlias = Any
Series: TypeAlias = Any

# What pandas says of Python objects that are all numbers.
NUMBER_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


@dataclass
class Column:
    """A dataset.Column. Its cells are numbers, or else codes of its words, with −1 for none."""

    name: str
    cells: NDArray[Any]
    words: list[str] | None = None
    text: bool = False
    category: bool = False

    def keys(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "words", "text", "category")}


def _is(a: object, library: str, kind: str) -> bool:
    return library in sys.modules and isinstance(a, getattr(sys.modules[library], kind, ()))


def is_frame(a: object) -> bool:
    """One of sparse columns counts as a matrix."""
    if _is(a, "pandas", "DataFrame"):
        return not hasattr(a, "sparse")
    return _is(a, "polars", "DataFrame")


def names_of(frame: Frame) -> list[str]:
    return [str(name) for name in frame.columns]


def has_names(frame: Frame) -> bool:
    return any(isinstance(name, str) for name in frame.columns)


def series_of(frame: Frame) -> list[Series]:
    if _is(frame, "polars", "DataFrame"):
        return list(frame.get_columns())
    return [series for _, series in frame.items()]


def numbers_of(frame: Frame) -> NDArray[Any] | None:
    """The frame as an array, if it is declared to hold only numbers. Missing ones are NaN."""
    types = set(frame.dtypes)
    if 0 in frame.shape:
        return np.zeros(frame.shape)
    if _is(frame, "polars", "DataFrame"):
        if not all(t.is_integer() or t.is_float() for t in types):
            return None
        return np.asarray(frame.to_numpy())
    if not all(t.kind in "biuf" for t in types):
        return None
    if all(isinstance(t, np.dtype) for t in types):
        return np.asarray(frame.to_numpy(np.result_type(*types)))
    return np.asarray(frame.to_numpy(np.float64, na_value=np.nan))


def column_of(name: str, values: Series) -> Column:
    """Takes a Series of either library, or anything that NumPy does."""
    if _is(values, "polars", "Series"):
        return _of_polars(name, values)
    if _is(values, "pandas", "Series") or _is(values, "pandas", "Categorical"):
        return _of_pandas(name, sys.modules["pandas"].Series(values, copy=False))
    cells = np.asarray(values).reshape(len(values))
    if cells.dtype.kind in "biuf":
        return _numbers(name, cells)
    codes: dict[object, int] = {}
    places = [-1 if v is None or v != v else codes.setdefault(v, len(codes)) for v in cells]
    return _words(name, np.array(places), list(codes))


def _numbers(name: str, cells: NDArray[Any]) -> Column:
    if cells.dtype.kind in "iu" and max(-int(cells.min()), int(cells.max())) > 2**53:
        distinct, codes = np.unique(cells, return_inverse=True)  # ids, which would merge
        return _words(name, codes, distinct.tolist())
    return Column(name, np.require(cells, np.float64, ["C_CONTIGUOUS", "ALIGNED"]))


def _words(name: str, codes: NDArray[Any], values: list[Any], category: bool = False) -> Column:
    text = any(isinstance(value, str | bytes) for value in values)
    words = [value if type(value) is str else _spelled(value) for value in values]
    return Column(name, np.ascontiguousarray(codes, np.int32), words, text, category)


def _spelled(value: object) -> str:
    """As the reader of Parquet files spells it."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, datetime):
        value = value.astimezone(timezone.utc).replace(tzinfo=None) if value.tzinfo else value
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value)


def _of_pandas(name: str, series: Series) -> Column:
    pandas, kind = sys.modules["pandas"], series.dtype.kind
    if isinstance(series.dtype, pandas.CategoricalDtype):
        return _words(name, series.cat.codes.to_numpy(), series.cat.categories.tolist(), True)
    if kind == "m":
        return _numbers(name, series.dt.total_seconds().to_numpy(np.float64, na_value=np.nan))
    if kind == "c":
        raise ValueError(f"the column {name!r} must hold real numbers, not {series.dtype}")
    if kind in "iuf" and isinstance(series.dtype, np.dtype):
        return _numbers(name, series.to_numpy())
    if kind in "iuf" or pandas.api.types.infer_dtype(series) in NUMBER_OBJECTS:
        return _numbers(name, series.to_numpy(np.float64, na_value=np.nan))
    try:
        codes, distinct = series.factorize()
    except TypeError as error:
        raise ValueError(f"the column {name!r} holds lists or records: leave it out") from error
    category = "dictionary" in str(series.dtype)  # Arrow's
    return _words(name, codes, distinct.tolist(), category)


def _of_polars(name: str, series: Series) -> Column:
    polars, kind = sys.modules["polars"], series.dtype
    if kind.is_nested():
        raise ValueError(f"the column {name!r} holds lists or records: leave it out")
    if kind == polars.Duration:
        series = series.dt.total_microseconds() / 1e6
    elif kind.is_decimal() or kind == polars.Null:
        series = series.cast(polars.Float64)
    if series.dtype.is_numeric():
        return _numbers(name, series.to_numpy())
    category = kind in (polars.Categorical, polars.Enum)
    keys = series.to_physical() if category else series
    firsts = keys.arg_unique()
    firsts = firsts.filter(keys.gather(firsts).is_not_null())
    places = polars.int_range(len(firsts), dtype=polars.Int32, eager=True)
    codes = keys.replace_strict(keys.gather(firsts), places, default=-1, return_dtype=polars.Int32)
    return _words(name, codes.to_numpy(), series.gather(firsts).to_list(), category)
