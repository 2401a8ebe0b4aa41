"""Turns the user's arrays into those that the library takes, with no copy where it can."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._card import CardMatrix, card_matrix, on_host
from ._interchange import CardArray

# An array, a DataFrame, or a sparse matrix: SciPy's, or one on a card.
Matrix: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]

LARGEST_SIDE = 2**31 - 2


def as_matrix(a: Matrix) -> Matrix:
    """Returns an array, a CSR array or a CardMatrix that the library takes. It never changes a."""
    if (on_card := card_matrix(a)) is not None:
        a = on_card
    elif not scipy.sparse.issparse(a):
        a = _real(a, "the matrix")
    if a.ndim != 2:
        raise ValueError(f"the matrix must have 2 dimensions, not {a.ndim}")
    if not 0 < min(a.shape) <= max(a.shape) <= LARGEST_SIDE:
        raise ValueError(f"the matrix is {a.shape[0]} × {a.shape[1]}: it is empty, or too large")
    if on_card is not None:
        return on_card
    return _sparse(a) if scipy.sparse.issparse(a) else _dense(a)


def matrix_parts(a: Matrix) -> Mapping[str, NDArray[Any] | CardArray]:
    """Names the arrays in a result of as_matrix."""
    if isinstance(a, CardMatrix):
        if a.rows is not None:
            raise ValueError("a fold's rows of a matrix on a card serve only for predictions")
        return a.parts
    if not scipy.sparse.issparse(a):
        return {"A": a} if _by_rows(a) else {"At": a.T}
    return sparse_parts(a, "A")


def sparse_parts(a: Matrix, name: str) -> Mapping[str, NDArray[Any]]:
    """Does the same for one that is sparse."""
    return {
        f"{name}.shape": np.array(a.shape, np.int64),
        f"{name}.offsets": _packed(a.indptr, np.int64),
        f"{name}.indices": _packed(a.indices, np.int32),
        f"{name}.values": _packed(a.data, np.float64),
    }


def as_numbers(values: ArrayLike, name: str, most_dimensions: int = 1) -> Floats:
    """Returns contiguous float64. A single column counts as a vector."""
    return _packed(_shaped(_real(values, name), name, most_dimensions), np.float64)


def as_labels(values: ArrayLike, name: str) -> tuple[NDArray[Any], Floats]:
    """Returns the distinct labels in increasing order, and each entry's place among them."""
    try:
        labels, places = np.unique(_shaped(np.asarray(values), name, 1), return_inverse=True)
    except TypeError as error:
        raise ValueError(f"{name} has missing labels, or labels of several types") from error
    if (labels != labels).any():
        raise ValueError(f"{name} has missing labels")
    return labels, _packed(places, np.float64)


def _shaped(a: NDArray[Any], name: str, most_dimensions: int) -> NDArray[Any]:
    if a.ndim == 2 and a.shape[1] == 1:
        return a[:, 0]
    if not 1 <= a.ndim <= most_dimensions or 0 in a.shape:
        raise ValueError(f"{name} cannot have the shape {a.shape}")
    return a


def _packed(a: NDArray[Any], dtype: type) -> NDArray[Any]:
    return np.require(a, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def _real(values: Matrix, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    values = on_host(values, name)
    a = np.asarray(values.toarray() if scipy.sparse.issparse(values) else values)
    if a.dtype.kind == "O":
        try:
            return a.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold real numbers: {error}") from error
    _require_real(a.dtype, name)
    return a


def _require_real(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {dtype}")


def _dense(a: NDArray[Any]) -> NDArray[Any]:
    if a.dtype == np.bool_ or (a.dtype == np.int8 and a.min() >= 0):
        a = a.view(np.uint8)
    elif a.dtype not in (np.float64, np.float32, np.uint8):
        a = a.astype(_narrowest_type(a))
    return a if a.flags.aligned and (_by_rows(a) or _by_rows(a.T)) else a.copy()


def _narrowest_type(a: NDArray[Any]) -> type:
    if a.dtype.kind == "f":
        return np.float32 if a.itemsize <= 4 else np.float64
    least, most = int(a.min()), int(a.max())
    if 0 <= least <= most <= 255:
        return np.uint8
    return np.float32 if max(-least, most) <= 2**24 else np.float64


def _by_rows(a: NDArray[Any]) -> bool:
    """Whether each row is contiguous, and follows the last one."""
    between, within = a.strides
    gapped = within == a.itemsize and between >= a.shape[1] * within and between % within == 0
    return a.flags.c_contiguous or gapped


def _sparse(a: Matrix) -> Matrix:
    _require_real(a.dtype, "the matrix")
    # SciPy's conversions trust the indices, and its checks change what they check. So they get a
    # new object over the same memory.
    if a.format == "coo":
        a = scipy.sparse.coo_array((a.data, (a.row, a.col)), a.shape)
    elif a.format in ("csr", "csc", "bsr"):
        a = getattr(scipy.sparse, f"{a.format}_array")((a.data, a.indices, a.indptr), a.shape)
        if (np.diff(a.indptr) < 0).any():
            raise ValueError("the matrix: its indptr must not fall")
        if a.format != "csr" or a.indices.dtype != np.int32:  # else the solver checks them
            a.check_format(full_check=True)
    shared = a.format == "csr"
    a = scipy.sparse.csr_array(a)
    if not a.has_canonical_format:
        a = a.copy() if shared else a
        a.sum_duplicates()
    a.data = a.data.astype(np.float64, copy=False)
    return a
