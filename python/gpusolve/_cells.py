"""The flags that concern a table's rows, cells and names, applied to arrays."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._arrays import Floats, Matrix, as_matrix
from ._card import on_host
from ._interchange import is_on_card

PER_ROW_FLAGS = ("weights", "offset", "fold_file", "event", "start", "strata")


@dataclass
class Table:
    """A problem's arrays and flags, once skip and na are dealt with."""

    a: Matrix
    b: Any
    flags: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    means: Floats | None = None
    # For a DataFrame: what describes its columns, and any text that b stands for.
    about: dict[str, Any] = field(default_factory=dict)
    classes: NDArray[Any] | None = None

    @classmethod
    def of(cls, a: Matrix, b: ArrayLike, flags: Mapping[str, Any]) -> "Table":
        table = cls(a, b, dict(flags))
        skip, markers = table.take_skip(), table.flags.pop("na", None)
        if skip or markers is not None:
            if is_on_card(a):
                raise ValueError("skip and na need the matrix on the host, and it is on a card")
            table.b = on_host(b, "b")
            table.flags = {name: on_host(value, name) for name, value in table.flags.items()}
        if skip:
            table.keep_rows(np.arange(np.shape(a)[0]) >= skip)
        if markers is not None:
            table._drop_unlabelled(listed(markers))
            table._fill(listed(markers))
        return table

    def take_skip(self) -> int:
        skip = self.flags.pop("skip", None)
        if skip is not None and not (isinstance(skip, Integral) and int(skip) >= 0):
            raise ValueError(f"skip must be a whole number, 0 or more, not {skip!r}")
        return int(skip or 0)

    def keep_rows(self, kept: NDArray[np.bool_]) -> None:
        def cut(values: Matrix, name: str) -> Matrix:
            values = as_matrix(values) if scipy.sparse.issparse(values) else np.asarray(values)
            if values.shape[:1] != kept.shape:
                raise ValueError(f"{name}: the shape {values.shape} for {len(kept)} rows")
            return values[kept]

        if not kept.any():
            raise ValueError("skip and na leave no row to fit")
        self.a, self.b = cut(self.a, "the matrix"), None if self.b is None else cut(self.b, "b")
        for name in PER_ROW_FLAGS:
            if self.flags.get(name) is not None:
                self.flags[name] = cut(self.flags[name], name)

    def _drop_unlabelled(self, markers: list[Any]) -> None:
        missing = _missing(np.atleast_1d(self.b), markers)
        unlabelled = np.asarray(missing.reshape(len(missing), -1).any(axis=1))
        if unlabelled.any():
            self.keep_rows(~unlabelled)
            self.notes.append(f"{unlabelled.sum()} rows with no target are left out")

    def _fill(self, markers: list[Any]) -> None:
        if scipy.sparse.issparse(self.a):
            if _missing(np.zeros(1), markers).any():
                raise ValueError("na cannot hold 0 for a sparse matrix")
            self.a = as_matrix(self.a).copy()
            cells, columns = self.a.data, self.a.indices
            missing = _missing(cells, markers)
            cells[missing] = 0
        else:
            missing = _missing(np.asarray(self.a), markers)
            cells = self.a = as_matrix(np.where(missing, 0, self.a)).astype(np.float64, copy=False)
            columns = np.broadcast_to(np.arange(cells.shape[1]), cells.shape)
        rows, cols = self.a.shape
        filled = rows - np.bincount(columns[missing], minlength=cols)
        self.means = self.a.sum(axis=0) / np.maximum(filled, 1)
        cells[missing] = self.means[columns[missing]]
        if missing.any():
            self.notes.append(f"{missing.sum()} missing cells are filled with their columns' means")


def listed(value: object) -> list[Any]:
    """The entries of a flag, which may be written as for the command."""
    if isinstance(value, str):
        return list(value.split(","))
    return list(np.ravel(np.asarray(value, object)))


def _missing(cells: NDArray[Any], markers: list[Any]) -> NDArray[np.bool_]:
    """Which cells are NaN, None or a marker. A number matches in any spelling."""
    numbers = []
    for marker in markers:
        with suppress(TypeError, ValueError):
            numbers.append(float(marker))
    if cells.dtype.kind in "biuf":
        # A marker such as 9999.9 was rounded with the cells.
        wanted = np.array(numbers, cells.dtype if cells.dtype.kind == "f" else np.float64)
        return np.asarray(np.isin(cells, wanted) | np.isnan(cells))
    spellings = {*map(str, [*markers, *numbers])}

    def is_missing(cell: object) -> bool:
        if isinstance(cell, str):
            return cell in spellings
        return str(cell) in ("None", "nan", "<NA>") or cell in numbers

    return np.asarray(np.vectorize(is_missing, otypes=[bool])(cells))
