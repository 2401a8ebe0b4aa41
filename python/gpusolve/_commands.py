"""The command's solve, path and cv, on arrays."""

import json
import math
import os
from collections.abc import Callable, Mapping
from datetime import timedelta
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _coupling, _library, _own, _validation
from ._arrays import Floats, Matrix, as_labels, as_matrix, as_numbers, matrix_parts
from ._baseline import baseline_of, named_labels
from ._card import on_host
from ._cells import Table
from ._frame_problem import table_of
from ._frames import is_frame
from ._result import Origin, Result, give_origin, intercepts_of
from ._table import About, as_bytes, by_name, has_levels

# A number, text, a switch or an array. None leaves the flag out.
Flag: TypeAlias = Any

# The flags that name a file in the command, and the most dimensions of the array here.
NUMBER_FLAGS = {"weights": 1, "offset": 2, "penalty_weights": 1, "lower": 1, "upper": 1, "x0": 2}
NUMBER_FLAGS |= {"constraints_lower": 1, "constraints_upper": 1, "event": 1, "start": 1}
PER_COLUMN_FLAGS = ("penalty_weights", "groups", "lower", "upper")
CLASS_LOSSES = ("logistic", "multinomial", "hinge", "squared-hinge")
# The flag for each loss's parameter, and its default.
PARAMETERS = {
    "huber": ("huber_delta", 1),
    "quantile": ("quantile", 0.5),
    "epsilon-insensitive": ("epsilon", 0.1),
    "tweedie": ("power", 1.5),
}


def solve(A: Matrix, b: ArrayLike | None, **flags: Flag) -> Result:
    """Minimises the mean loss of A @ x + c against b, plus a penalty on x.

    Parameters
    ----------
    A : array, DataFrame, sparse matrix or LinearOperator of shape (m, n), or None for the identity
        One of CuPy's or PyTorch's that is on a card is solved there, and never comes to the host.
        A pandas or Polars DataFrame is read as the command reads a table.
        The path of a packed file or a PLINK .bed is read as `-data` is, and b may then be None.
    b : array of shape (m,), or (m, K) for several outputs
        The targets. Class labels may be text. With a DataFrame, it may be a column's name.
    **flags
        The command's flags with _ for -, such as `loss="logistic", l1_frac=0.1, intercept=True`.
        One that names a file of values, such as `weights` or `x0`, takes an array. `timeout` may
        be in seconds, and `x0` an earlier result, whose intercepts it then keeps. `na` and `skip`
        treat A and b as a table, and a DataFrame takes the other flags for tables too.
        `penalty_weights`, `lower`, `upper` and `groups` may be dicts by name.
        `event`, `start` and `strata` are arrays, or a DataFrame's columns. `validation` is (A, b),
        or a dict of those and any weights, offset, event, start and strata.
        `verbose=True` shows the progress. The flags that write files are absent.
        `callback(progress)` stops the solve by returning true. `prox` and `h` are as in `minimize`.

    Raises
    ------
    ValueError
        For bad data or flags. A stop short of the optimum is no error: see `Result.status`.
    MemoryError
        If the solve does not fit in memory.
    RuntimeError
        If the device is missing or fails, or in a process forked after a solve.
    """
    return _run_on_data("solve", A, b, flags)


def path(A: Matrix, b: ArrayLike | None, **flags: Flag) -> Result:
    """Solves for a falling sequence of penalties, each from the last solution. See `solve`."""
    return _run_on_data("path", A, b, flags)


def cv(A: Matrix, b: ArrayLike | None, **flags: Flag) -> Result:
    """Chooses among a sequence of penalties by cross-validation. See `solve`."""
    return _run_on_data("cv", A, b, flags)


def minimize(
    f: Callable[[Floats], tuple[float, ArrayLike]],
    x0: ArrayLike,
    *,
    prox: Callable[[Floats, float], ArrayLike] | None = None,
    h: Callable[[Floats], float] | None = None,
    nonsmooth: bool = False,
    floor: float | None = None,
    **flags: Flag,
) -> Result:
    """Minimises your own convex f, plus a penalty.

    Parameters
    ----------
    f : function
        `f(x)` returns the value and the gradient. It must be finite everywhere.
    x0 : array
        The start. Every x has its shape, and so has the result's.
    prox, h : functions
        A penalty in place of the flags': `h(x)` is its value, and `prox(v, step)` the
        minimiser of h(x) + ‖x − v‖²/(2·step).
    nonsmooth : bool
        Whether the gradient is only a subgradient. The result then has `cuts`.
    floor : float
        A number that f is never below. It gives a lower bound under an l1 or group penalty.
    **flags
        Those of `solve` for the penalty, the constraints and the method, and `callback`.
    """
    start = np.asarray(on_host(x0, "x0"))
    for name, value in flags.items():
        if name in PER_COLUMN_FLAGS and start.ndim > 1 and np.shape(value) == start.shape:
            flags[name] = np.ravel(value)
    flags.update(x0=start.ravel(), prox=prox, h=h, nonsmooth=bool(nonsmooth), floor=floor)
    answers = {**_own.of_function(f, start.shape), **_own.take_from(flags, start.shape)}
    words, arrays = _spell_flags(flags)
    _check_shapes(arrays, 0, start.size)
    result = _result(_library.run(["minimize", *words], arrays, answers), start.size, None)
    result.x = result.x.reshape(start.shape)
    return result


def _run_on_data(command: str, a: Matrix, b: Flag, flags: Mapping[str, Flag]) -> Result:
    flags = {**flags, "record": True}
    if isinstance(a, str | os.PathLike):
        return _run_on_file(command, os.fspath(a), b, dict(flags))
    if flags.get("ordered") is not None and not is_frame(a):
        raise ValueError("ordered is for a table's categories: here, give tv_edges or a matrix")
    operator = _own.Operator.of(a)
    if a is None or operator is not None:
        for name in ("skip", "na"):
            if flags.get(name) is not None:
                raise ValueError(f"{name} needs a matrix, and A is an operator or the identity")
        return run(command, operator, b, flags)
    table = table_of(a, b, flags) if is_frame(a) else Table.of(a, b, flags)
    if command != "cv" and flags.get("fold_column") is not None:  # which is then only left out
        del table.flags["fold_file"]
    result = run(command, as_matrix(table.a), table.b, table.flags, table.about, table.classes)
    result.notes = [*table.notes, *result.notes]
    if table.means is not None:
        result.means = table.means
    return result


def _run_on_file(command: str, path: str, b: ArrayLike | None, flags: dict[str, Flag]) -> Result:
    if any(isinstance(value, Mapping) for value in flags.values()):
        raise ValueError("values by name need a DataFrame: for a file, give arrays")
    if flags.get("validation") is not None:
        raise ValueError("validation needs A in memory: for a file, use the command")
    answers = _own.take_from(flags, (-1,))
    words, arrays = _spell_flags({**flags, "data": path})
    classes = None
    if b is not None:
        arrays["b"], classes = _targets(on_host(b, "b"), flags.get("loss"))
    outputs = _library.run([command, *words], arrays, answers)
    about = json.loads(outputs["about"].tobytes())
    return _with_origin(_result(outputs, None, classes), outputs, about, flags)


def run(
    command: str,
    a: Matrix,
    b: ArrayLike,
    flags: Mapping[str, Flag],
    about: About | None = None,
    levels: NDArray[Any] | None = None,
) -> Result:
    """Runs a command on a result of as_matrix, an Operator, or None for the identity.

    A table comes with what describes its columns, and any levels that b numbers.
    """
    if levels is not None and flags.get("loss") not in CLASS_LOSSES:
        raise ValueError(f"the targets are text, such as {levels[0]!r}, and the loss needs numbers")
    own_flags, b = dict(flags), on_host(b, "b")
    if flags.get("tv_shape") is not None and (a is None or np.shape(b)[:1] != a.shape[:1]):
        b = _coupling.flattened(b, _coupling.image_shape(flags))
    targets, classes = _targets(b, flags.get("loss"))
    rows, cols = (len(targets), len(targets)) if a is None else a.shape
    answers, about = _own.take_from(own_flags, (cols,)), about or {}
    _find_named(own_flags, about, cols, targets.ndim == 1)
    parts: Mapping[str, Any] = {}
    if a is None:
        own_flags["identity"] = True
    elif own_flags.get("identity"):
        raise ValueError("identity takes no matrix: pass None for A")
    elif isinstance(a, _own.Operator):
        own_flags["own_operator"], parts = True, {"A.shape": np.array(a.shape, np.int64)}
        answers.update(a.answers())
    else:
        parts = matrix_parts(a)
    classes = classes if levels is None else levels
    if (validation := own_flags.get("validation")) is not None:
        parts = {**parts, **_validation.arrays_of(validation, about, cols, classes)}
        own_flags["validation"] = "validation"
    words, arrays = _spell_flags(own_flags)
    arrays["b"] = targets
    _check_shapes(arrays, rows, cols)
    if about and (has_levels(about) or flags.get("unpenalized") is not None):
        arrays["about"] = as_bytes(about | {"table": about["table"] | {"target": None}})
    outputs = _library.run([command, *words], {**parts, **arrays}, answers)
    result = _result(outputs, cols, classes)
    return _with_origin(result, outputs, about, flags)


def _find_named(flags: dict[str, Flag], about: About, cols: int, one_target: bool) -> None:
    """Turns dicts by name into arrays. A table's categories are the groups of a vector x."""
    is_vector = one_target and flags.get("loss") != "multinomial" and not flags.get("multiclass")
    is_grouped = flags.get("group") or flags.get("vary") == "group"
    if is_vector and is_grouped and flags.get("groups") is None and has_levels(about):
        flags["groups"] = {}
    for name in PER_COLUMN_FLAGS:
        if isinstance(flags.get(name), Mapping):
            flags[name] = by_name(name, flags[name], about, cols)


def _with_origin(
    result: Result, outputs: Mapping[str, NDArray[Any]], about: About, flags: Mapping[str, Flag]
) -> Result:
    """An estimator's result, which has no record, needs none."""
    if "record" not in outputs:
        return result
    keys: dict[str, Any] = {"loss": flags.get("loss") or "squared"}
    if keys["loss"] in PARAMETERS:
        name, usual = PARAMETERS[keys["loss"]]
        keys["loss_parameter"] = float(usual if flags.get(name) is None else flags[name])
    if flags.get("offset") is not None:
        keys["offset"] = True
    if result.x.ndim == 2 and len(vars(result).get("labels", ())) != result.x.shape[1]:
        keys["outputs"] = [f"output {k + 1}" for k in range(result.x.shape[1])]
    give_origin(result, Origin(about, keys, outputs["record"]))
    return result


def _spell_flags(flags: Mapping[str, Flag]) -> tuple[list[str], dict[str, NDArray[Any]]]:
    """Returns the words of a command line, and the arrays that they name."""
    words: list[str] = []
    arrays: dict[str, NDArray[Any]] = {}
    image = _coupling.image_shape(flags)
    for name, value in {"threads": _default_threads(), **flags}.items():
        if value is None:
            continue
        value = value if scipy.sparse.issparse(value) else on_host(value, name)
        if name == "group_weights":  # the library's own, with no flag
            arrays[name] = as_numbers(value, name)
            continue
        if name == "x0" and isinstance(value, Result):
            arrays["x0.intercepts"], value = intercepts_of(value), value.x
        if name == "fold_file":
            arrays[name], arrays["fold_file.names"], value = *_folds(value), name
        elif name == "strata":
            names, arrays[name] = named_labels(value, name)
            arrays["strata.names"], value = as_bytes(names), name
        elif name == "groups":
            arrays[name], value = as_labels(value, name)[1], name
        elif name in _coupling.MATRIX_FLAGS:
            arrays.update(_coupling.matrix_of(value, name))
            value = name
        elif name == "tv_edges":
            arrays[name], value = _coupling.edges_of(value), name
        elif name == "tv_shape" and image is not None:
            value = "x".join(map(str, image))
        elif name in NUMBER_FLAGS and not (
            name.endswith(("lower", "upper")) and np.ndim(value) == 0
        ):
            value = value if name.startswith("constraints") else _coupling.flattened(value, image)
            arrays[name], value = as_numbers(value, name, NUMBER_FLAGS[name]), name
        words.append(f"-{name.replace('_', '-')}={_spell(name, value)}")
    return words, arrays


def _folds(given: ArrayLike) -> tuple[Floats, NDArray[np.uint8]]:
    """Numbers the rows' folds, but for −1, which is never held out. Also returns their names."""
    names, places = named_labels(given, "fold_file")
    if "-1" in names:
        places[places == names.index("-1")] = -1
    return places, as_bytes(names)


def _check_shapes(arrays: Mapping[str, NDArray[Any]], rows: int, cols: int) -> None:
    """The solver sees only lengths, so it would take a transpose, or one bound for all."""
    lengths = {"b": rows, "offset": rows, "x0": cols, "lower": cols, "upper": cols}
    for name, length in lengths.items():
        if name in arrays and len(arrays[name]) != length:
            given = "values" if arrays[name].ndim == 1 else "rows"
            wanted = "rows" if name in ("b", "offset") else "columns"
            raise ValueError(f"{name}: {len(arrays[name])} {given} for {length} {wanted}")


def _targets(b: ArrayLike, loss: str | None) -> tuple[Floats, NDArray[Any] | None]:
    """Returns b as numbers, and the text that they stand for if there is any."""
    if loss in CLASS_LOSSES:
        labels = np.asarray(b)
        if labels.dtype.kind in "OSU":
            classes, places = as_labels(labels, "b")
            return places, classes
    return as_numbers(b, "b", 2), None


def _default_threads() -> int | None:
    """joblib sets OMP_NUM_THREADS in its workers, so that together they fit the cores."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(limit), os.cpu_count() or 1) if limit.isdecimal() else None


def _spell(name: str, value: Flag) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if name == "timeout" and isinstance(value, Real) and math.isfinite(value):
        return f"{math.ceil(float(value) * 1e9)}ns"
    if np.ndim(value) > 0:
        return ",".join(str(entry) for entry in np.ravel(value).tolist())
    return str(value.item() if isinstance(value, np.generic) else value)


def _result(
    outputs: Mapping[str, NDArray[Any]], cols: int | None, classes: NDArray[Any] | None
) -> Result:
    def fit(keys: dict[str, Any]) -> Result:
        if classes is not None and "labels" in keys:
            keys["labels"] = classes[np.array(keys["labels"], np.intp)].tolist()
        if classes is not None and "label" in keys:
            keys["label"] = classes.item(int(keys["label"]))
        return Result(**{"notes": [], **keys})

    result: Result = json.loads(outputs["json"].tobytes(), object_hook=fit)
    x, cols = outputs["x"], cols or result.cols
    result.x = x if x.size == cols else x.reshape(cols, -1)
    if "multipliers" in outputs:
        result.multipliers = outputs["multipliers"].reshape(-1, *result.x.shape[1:])
    if "std_errors" in outputs:
        result.std_errors = outputs["std_errors"]
    if (baseline := baseline_of(outputs)) is not None:
        result.baseline = baseline
    if "cuts" in outputs:
        result.cuts = {int(call): share for call, share in outputs["cuts"].reshape(-1, 2).tolist()}
    if "path.offsets" in outputs:
        parts = outputs["path.values"], outputs["path.indices"], outputs["path.offsets"]
        result.xs = scipy.sparse.csr_array(parts, (len(result.points), x.size))
    return result
