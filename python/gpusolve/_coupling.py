"""The flags for linear constraints and total variation, where they take arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._arrays import Matrix, as_matrix, as_numbers, sparse_parts
from ._card import on_host

MATRIX_FLAGS = ("constraints", "tv_matrix")


def matrix_of(value: Matrix, name: str) -> Mapping[str, NDArray[Any]]:
    """Names the parts of C or D. A vector is one row."""
    try:
        a = value if scipy.sparse.issparse(value) else np.atleast_2d(on_host(value, name))
        return sparse_parts(as_matrix(scipy.sparse.csr_array(as_matrix(a))), name)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def edges_of(value: Matrix) -> NDArray[Any]:
    """Returns a row for each edge, whose ends may be followed by a weight."""
    edges = as_numbers(value, "tv_edges", 2)
    if edges.ndim != 2 or edges.shape[1] > 3:
        raise ValueError(f"tv_edges needs a row of 2 or 3 numbers for each edge, not {edges.shape}")
    return edges


def image_shape(flags: Mapping[str, Any]) -> tuple[int, ...] | None:
    """Returns tv_shape as numbers. It may be a pair, or text as in the command."""
    if (given := flags.get("tv_shape")) is None:
        return None
    sides = given.lower().split("x") if isinstance(given, str) else np.ravel(given).tolist()
    if len(sides) != 2 or not all(str(side).isdecimal() for side in sides):
        raise ValueError(f"tv_shape must be the rows and the columns of an image, not {given!r}")
    return tuple(map(int, sides))


def flattened(values: Matrix, shape: tuple[int, ...] | None) -> Matrix:
    """Lays an image of that shape out row by row, with any channels side by side."""
    if shape is None or np.shape(values)[:2] != shape:
        return values
    return np.reshape(values, (shape[0] * shape[1], -1))
