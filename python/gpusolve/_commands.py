"""The command's solve, path and cv, on arrays."""

import json
import math
import os
from collections.abc import Callable, Mapping
from datetime import timedelta
from numbers import Real
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _coupling, _library, _own
from ._arrays import Floats, Matrix, as_labels, as_matrix, as_numbers, matrix_parts
from ._card import on_host
from ._cells import Table

# A number, text, a switch or an array. None leaves the flag out.
Flag: TypeAlias = Any

# The flags that name a file in the command, and the most dimensions of the array here.
NUMBER_FLAGS = {"weights": 1, "offset": 2, "penalty_weights": 1, "lower": 1, "upper": 1, "x0": 2}
NUMBER_FLAGS |= {"constraints_lower": 1, "constraints_upper": 1}
PER_COLUMN_FLAGS = ("penalty_weights", "groups", "lower", "upper")


class Result(SimpleNamespace):
    """An answer. It has the keys of the command's JSON as attributes, with None for null.

    Attributes
    ----------
    x : ndarray of shape (n,), or (n, K) with several classes or outputs
        The solution; for `path` the last point's, and for `cv` the chosen one's.
    xs : sparse array of shape (number of points, x.size)
        For `path` and `cv`: each point's x, flattened.
    means : ndarray of shape (n,)
        With `na`: what each column's missing cells became.
    multipliers : ndarray of shape (rows of C,), or (rows of C, K)
        With `constraints`: positive at an upper limit, and negative at a lower one.
    cuts : dict
        After `minimize` by MPB: the weight of each call of f, from 0, in the cut that ended it.
    status : str
        "optimal" if the gap is within the tolerance. Otherwise x is the best point found.
    objective, lower_bound, gap : float
        The value of x, a proven bound on the optimum, and their difference.
    """

    x: Floats
    status: str
    objective: float
    lower_bound: float | None
    gap: float | None
    notes: list[str]

    def __getitem__(self, key: str) -> Flag:
        return vars(self)[key]

    def __contains__(self, key: str) -> bool:
        return key in vars(self)


def solve(A: Matrix, b: ArrayLike, **flags: Flag) -> Result:
    """Minimises the mean loss of A @ x + c against b, plus a penalty on x.

    Parameters
    ----------
    A : array, DataFrame, sparse matrix or LinearOperator of shape (m, n), or None for the identity
        One of CuPy's or PyTorch's that is on a card is solved there, and never comes to the host.
        The path of a packed file or a PLINK .bed is read as `-data` is, and b may then be None.
    b : array of shape (m,), or (m, K) for several outputs
        The targets. Class labels may be text.
    **flags
        The command's flags with _ for -, such as `loss="logistic", l1_frac=0.1, intercept=True`.
        One that names a file of values, such as `weights` or `x0`, takes an array. `timeout` may
        be in seconds, and `x0` an earlier result, whose intercepts it then keeps. `na` and `skip`
        treat A and b as a table. The other flags that read data or write files are absent.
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


def path(A: Matrix, b: ArrayLike, **flags: Flag) -> Result:
    """Solves for a falling sequence of penalties, each from the last solution. See `solve`."""
    return _run_on_data("path", A, b, flags)


def cv(A: Matrix, b: ArrayLike, **flags: Flag) -> Result:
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


def _run_on_data(command: str, a: Matrix, b: ArrayLike, flags: Mapping[str, Flag]) -> Result:
    if isinstance(a, str | os.PathLike):
        return _run_on_file(command, os.fspath(a), b, dict(flags))
    operator = _own.Operator.of(a)
    if a is None or operator is not None:
        for name in ("skip", "na"):
            if flags.get(name) is not None:
                raise ValueError(f"{name} needs a matrix, and A is an operator or the identity")
        return run(command, operator, b, flags)
    table = Table.of(a, b, flags)
    result = run(command, as_matrix(table.a), table.b, table.flags)
    result.notes = [*table.notes, *result.notes]
    if table.means is not None:
        result.means = table.means
    return result


def _run_on_file(command: str, path: str, b: ArrayLike | None, flags: dict[str, Flag]) -> Result:
    answers = _own.take_from(flags, (-1,))
    words, arrays = _spell_flags({**flags, "data": path})
    classes = None
    if b is not None:
        arrays["b"], classes = _targets(on_host(b, "b"), flags.get("loss"))
    return _result(_library.run([command, *words], arrays, answers), None, classes)


def run(command: str, a: Matrix, b: ArrayLike, flags: Mapping[str, Flag]) -> Result:
    """Runs a command on a result of as_matrix, an Operator, or None for the identity."""
    own_flags, b = dict(flags), on_host(b, "b")
    if flags.get("tv_shape") is not None and (a is None or np.shape(b)[:1] != a.shape[:1]):
        b = _coupling.flattened(b, _coupling.image_shape(flags))
    targets, classes = _targets(b, flags.get("loss"))
    rows, cols = (len(targets), len(targets)) if a is None else a.shape
    answers = _own.take_from(own_flags, (cols,))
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
    words, arrays = _spell_flags(own_flags)
    arrays["b"] = targets
    _check_shapes(arrays, rows, cols)
    return _result(_library.run([command, *words], {**parts, **arrays}, answers), cols, classes)


def _spell_flags(flags: Mapping[str, Flag]) -> tuple[list[str], dict[str, NDArray[Any]]]:
    """Returns the words of a command line, and the arrays that they name."""
    words: list[str] = []
    arrays: dict[str, NDArray[Any]] = {}
    image = _coupling.image_shape(flags)
    for name, value in {"threads": _default_threads(), **flags}.items():
        if value is None:
            continue
        if name == "ordered":
            raise ValueError("ordered is for a table's categories: here, give tv_edges or a matrix")
        value = value if scipy.sparse.issparse(value) else on_host(value, name)
        if name == "group_weights":  # the library's own, with no flag
            arrays[name] = as_numbers(value, name)
            continue
        if name == "x0" and isinstance(value, Result):
            arrays["x0.intercepts"], value = intercepts_of(value), value.x
        if name == "fold_file":
            arrays[name], arrays["fold_file.names"], value = *_folds(value), name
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


def intercepts_of(result: Result) -> Floats:
    """The intercept of each class or output, or the only one."""
    return np.array(getattr(result, "intercepts", None) or [result.intercept], np.float64)


def _folds(given: ArrayLike) -> tuple[Floats, NDArray[np.uint8]]:
    """Numbers the rows' folds, but for −1, which is never held out. Also returns their names."""
    labels, places = as_labels(given, "fold_file")
    names = [str(label).removesuffix(".0") for label in labels.tolist()]
    if "-1" in names:
        places[places == names.index("-1")] = -1
    return places, np.frombuffer(json.dumps(names).encode(), np.uint8)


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
    if loss in ("logistic", "multinomial", "hinge", "squared-hinge"):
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
    if "cuts" in outputs:
        result.cuts = {int(call): share for call, share in outputs["cuts"].reshape(-1, 2).tolist()}
    if "path.offsets" in outputs:
        parts = outputs["path.values"], outputs["path.indices"], outputs["path.offsets"]
        result.xs = scipy.sparse.csr_array(parts, (len(result.points), x.size))
    return result
