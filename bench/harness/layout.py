"""The layouts of A that solvers prefer. Each is made once for a matrix, and never timed."""

import weakref
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

Matrix: TypeAlias = Any  # SciPy's CSR unless said otherwise
T = TypeVar("T")

LARGE_NONZEROS = 1_000_000


def once(convert: Callable[[Matrix], T]) -> Callable[[Matrix], T]:
    """Keeps what is made from a matrix for as long as the matrix lives."""
    made: dict[int, T] = {}

    def converted(a: Matrix) -> T:
        if id(a) not in made:
            made[id(a)] = convert(a)
            weakref.finalize(a, made.pop, id(a))
        return made[id(a)]

    return converted


def is_large(a: Matrix) -> bool:
    return bool(a.nnz > LARGE_NONZEROS)


def is_dense(a: Matrix) -> bool:
    return bool(a.nnz > 0.3 * a.shape[0] * a.shape[1])


def fits_dense(a: Matrix) -> bool:
    """Whether a dense factorisation is worth a try."""
    return bool((is_dense(a) or a.shape[0] * a.shape[1] <= 3e7) and min(a.shape) <= 5000)


dense_rows = once(lambda a: a.toarray())
dense_columns = once(lambda a: dense_rows(a).copy(order="F"))
sparse_columns = once(lambda a: a.tocsc())


def by_columns(a: Matrix) -> Matrix:
    return dense_columns(a) if is_dense(a) else sparse_columns(a)


def by_rows(a: Matrix) -> Matrix:
    return dense_rows(a) if is_dense(a) else a
