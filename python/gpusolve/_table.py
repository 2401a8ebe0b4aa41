"""Has the library turn a DataFrame into a matrix, by the rules for the command's tables."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from . import _library
from ._arrays import Floats, Matrix
from ._frames import Column, Frame, column_of, has_names, names_of, numbers_of, series_of

# The keys of a model file that describe its columns: column_names, target and table.
About: TypeAlias = dict[str, Any]

VECTORS = ("b", "weights", "offset", "folds", "event", "start", "strata")
PARTS = {"A.values": np.float64, "A.indices": np.int32, "A.offsets": np.int64}


@dataclass
class Encoded:
    a: Matrix
    about: About
    # Those of VECTORS that some column gave.
    vectors: dict[str, Floats] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    omitted: list[int] = field(default_factory=list)
    fold_names: list[str] | None = None


def as_bytes(value: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value, default=np.ndarray.tolist).encode(), np.uint8)


def plain(frame: Frame, means: Floats | None = None) -> Encoded | None:
    """A frame of numbers stays dense, if none is missing or their means are given."""
    if (a := numbers_of(frame)) is None:
        return None
    if means is None and a.size > 0:
        with np.errstate(all="ignore"):
            means = a.mean(axis=0, dtype=np.float64)
    if means is None or (np.isfinite(means).all() and not has_names(frame)):
        return Encoded(a, {})
    if not np.isfinite(means).all():
        return None
    names = names_of(frame)
    features = [
        {"name": name, "position": position, "mean": mean}
        for position, (name, mean) in enumerate(zip(names, means.tolist(), strict=True), 1)
    ]
    table = {"width": len(names), "typed": True, "features": features}
    return Encoded(a, {"column_names": names, "table": table})


def columns_of(frame: Frame, wanted: set[str] | None = None) -> list[Column]:
    """The wanted names are in lower case."""
    named = list(zip(names_of(frame), series_of(frame), strict=True))
    used = [pair for pair in named if wanted is None or pair[0].lower() in wanted]
    if len(frame) == 0:
        raise ValueError("the table has no rows")
    return [column_of(name, series) for name, series in used or named[:1]]


def encode(columns: list[Column], **options: object) -> Encoded:
    """The options are those that cmd/libgpusolve's encode lists."""
    arrays = {f"table.{k}": column.cells for k, column in enumerate(columns)}
    described = as_bytes({"columns": [column.keys() for column in columns], **options})
    lent = PARTS | dict.fromkeys(VECTORS, np.float64)
    outputs = _library.run(["encode"], {"table": described, **arrays}, lent=lent)
    found = json.loads(outputs["json"].tobytes())
    values, indices, offsets = (outputs[name] for name in PARTS)
    if len(values) < 2**31:  # or SciPy would widen the indices, in a copy
        offsets = offsets.astype(np.int32)
    a = scipy.sparse.csr_array((values, indices, offsets), (len(offsets) - 1, found["cols"]))
    a.has_canonical_format = True
    vectors = {name: outputs[name] for name in VECTORS if name in outputs}
    lists = found["notes"] or [], found["omitted"] or [], found["fold_names"]
    return Encoded(a, found["about"], vectors, *lists)


def by_name(flag: str, values: Mapping[Any, Any], about: About, cols: int) -> Floats:
    """Gives each column its value of a flag, from a dict by name."""
    named = [{"name": str(k), "value": str(v), "place": flag} for k, v in values.items()]
    given = {"flag": flag.replace("_", "-"), "cols": cols, "values": named}
    return _library.run(["by-name"], {"about": as_bytes(about), "named": as_bytes(given)})["x"]


def features_of(about: About) -> list[dict[str, Any]]:
    return list(about.get("table", {}).get("features") or [])


def has_levels(about: About) -> bool:
    return any("levels" in feature for feature in features_of(about))
