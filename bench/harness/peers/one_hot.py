"""Finds the categories in a matrix, for a peer that stores them as codes."""

from collections.abc import Iterator

import numpy as np

from ..layout import Matrix


def one_hot_runs(a: Matrix) -> Iterator[range]:
    """The runs of a CSC matrix's columns, none empty, that hold a single 1 in every row."""
    rows, cols = a.shape
    first = 0
    while first < cols:
        end = int(np.searchsorted(a.indptr, a.indptr[first] + rows))
        if end > cols:
            return
        entries = slice(a.indptr[first], a.indptr[end])
        if (
            end - first > 1
            and np.diff(a.indptr[first : end + 1]).all()
            and np.all(a.data[entries] == 1)
            and np.all(np.bincount(a.indices[entries], minlength=rows) == 1)
        ):
            yield range(first, end)
            first = end
        else:
            first += 1
