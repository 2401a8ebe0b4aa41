"""The rows that score a path in place of folds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _coupling
from ._arrays import as_numbers
from ._baseline import named_labels
from ._frames import is_frame
from ._model import model_of
from ._table import About

VECTORS = ("b", "weights", "offset", "event", "start", "strata")


def arrays_of(
    given: Any,  # noqa: ANN401
    about: About,
    cols: int,
    classes: NDArray[Any] | None,
) -> dict[str, NDArray[Any]]:
    """Takes (A, b), or a dict of A and some VECTORS. For a DataFrame, each may name a column."""
    if isinstance(given, tuple | list) and len(given) == 2:
        given = {"A": given[0], "b": given[1]}
    if not (isinstance(given, Mapping) and {"A", "b"} <= given.keys() <= {"A", *VECTORS}):
        raise ValueError(f"validation must be (A, b), or a dict of A, b and any of {VECTORS[1:]}")
    a, vectors = given["A"], {name: v for name, v in given.items() if name != "A" and v is not None}
    if is_frame(a):
        vectors = {name: a[v] if isinstance(v, str) else v for name, v in vectors.items()}
        reader = model_of(_without_target(about), np.ones(cols), 0, loss="squared")
        a, offset = reader.matrix_of(a, finds_offset="offset" not in vectors)
        vectors |= {} if offset is None else {"offset": offset}
    if classes is not None:  # an unknown label is −1
        places = {str(label): k for k, label in enumerate(classes.tolist())}
        vectors["b"] = [places.get(str(label), -1) for label in np.asarray(vectors["b"]).tolist()]
    if "strata" in vectors:
        vectors["strata"] = named_labels(vectors["strata"], "validation: strata")[1]
    arrays = {f"validation.{k}": as_numbers(v, f"validation: {k}", 2) for k, v in vectors.items()}
    return arrays | dict(_coupling.matrix_of(a, "validation"))


def _without_target(about: About) -> About:
    table = {key: value for key, value in about.get("table", {}).items() if key != "target"}
    return about | {"table": table} if table else about
