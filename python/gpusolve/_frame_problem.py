"""A DataFrame as the data of solve, path and cv."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._card import on_host
from ._cells import PER_ROW_FLAGS, Table, listed
from ._frames import Frame, column_of, names_of, numbers_of
from ._table import Encoded, columns_of, encode, plain

LIST_FLAGS = ("features", "drop", "categorical", "numeric", "na")
# Each of these names a column, by this option of encode.
ROLE_FLAGS = {
    "target": "target",
    "weights_column": "weights",
    "offset_column": "offset",
    "exposure_column": "exposure",
    "fold_column": "folds",
    "event_column": "event",
    "start_column": "start",
    "strata_column": "strata",
}
TABLE_FLAGS = (*LIST_FLAGS[:-1], *ROLE_FLAGS, "missing", "ordered", "baseline")


def table_of(frame: Frame, b: ArrayLike | None, given: Mapping[str, Any]) -> Table:
    """b may also be a column's name, or None if the flags name one."""
    flags = {name: value for name, value in given.items() if value is not None}
    if isinstance(b, str):
        b, flags["target"] = None, b
    for name in ("event", "start", "strata"):
        if isinstance(flags.get(name), str):
            flags[f"{name}_column"] = flags.pop(name)
    if "baseline" in flags and "ordered" in flags:
        raise ValueError("baseline cannot go with ordered, whose differences need every level")
    if b is not None and "target" in flags:
        raise ValueError("b and target both give the targets: give one")
    if b is None and "target" not in flags:
        raise ValueError("give b, or in its place the name of the target's column")
    b = on_host(b, "b")
    if not flags.keys() & TABLE_FLAGS and (table := _of_numbers(frame, b, flags)):
        return table
    whole = Table(np.arange(len(frame)), b, flags)  # whose matrix only follows the rows
    if skip := whole.take_skip():
        frame = frame[skip:]
        whole.keep_rows(np.arange(skip + len(frame)) >= skip)
    encoded = _encode(frame, whole)
    if encoded.omitted:
        whole.keep_rows(~np.isin(np.arange(len(frame)), encoded.omitted))
    return _take(encoded, whole)


def _of_numbers(frame: Frame, b: Any, flags: dict[str, Any]) -> Table | None:  # noqa: ANN401
    if "na" in flags and (numbers := numbers_of(frame)) is not None:
        table = Table.of(numbers, b, flags)
        if (encoded := plain(frame, table.means)) and encoded.about:
            encoded.about["table"]["na"] = [*map(str, listed(flags["na"]))]
    elif "na" not in flags and (encoded := plain(frame)) and not _lacks_some(b):
        table = Table.of(encoded.a, b, flags)
    else:
        return None
    table.about = encoded.about if encoded else {}
    if table.about and isinstance(name := getattr(b, "name", None), str) and name:
        table.about["target"] = name
    return table


def _lacks_some(b: ArrayLike) -> bool:
    if np.ndim(b) != 1 or np.size(b) == 0:
        return False
    column = column_of("b", b)
    return bool((np.isnan(column.cells) if column.words is None else column.cells < 0).any())


def _encode(frame: Frame, whole: Table) -> Encoded:
    flags, columns = whole.flags, columns_of(frame)
    options: dict[str, Any] = {
        name: [*map(str, listed(flags.pop(name)))] for name in LIST_FLAGS if name in flags
    }
    options |= {role: str(flags.pop(name)) for name, role in ROLE_FLAGS.items() if name in flags}
    if "ordered" in flags:
        options["categorical"] = [*options.get("categorical", []), *listed(flags["ordered"])]
    if whole.b is not None and np.ndim(whole.b) == 1:
        if np.size(whole.b) != len(frame):
            raise ValueError(f"b: {np.size(whole.b)} values for {len(frame)} rows")
        name = getattr(whole.b, "name", None)
        name = name if isinstance(name, str) and name else "target"
        while name in names_of(frame):
            name += "_"
        columns.append(column_of(name, whole.b))
        options["target"] = str(len(columns))
    return encode(columns, **options, **{k: flags.pop(k, None) for k in ("missing", "baseline")})


def _take(encoded: Encoded, table: Table) -> Table:
    vectors: dict[str, Any] = dict(encoded.vectors)
    table.a, table.b = encoded.a, vectors.pop("b", table.b)
    table.about, table.notes = encoded.about, encoded.notes
    if levels := table.about["table"].get("target", {}).get("levels"):
        table.classes = np.array(levels, object)
    if "folds" in vectors:
        labels = np.array([*(encoded.fold_names or []), "-1"])
        vectors["fold_file"] = labels[vectors.pop("folds").astype(np.intp)]
    if "strata" in vectors:
        levels = np.array(table.about["table"]["strata"]["levels"])
        vectors["strata"] = levels[vectors["strata"].astype(np.intp)]
    for name in PER_ROW_FLAGS:
        if name in vectors and name in table.flags:
            raise ValueError(f"{name} and a column of the table both give those values: give one")
    table.flags |= vectors
    return table
