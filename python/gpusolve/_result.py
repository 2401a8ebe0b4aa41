"""The answer of solve, path, cv and minimize."""

import html
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc

from . import _library
from ._arrays import Floats, Matrix
from ._model import Model, Path, model_of, named
from ._plot import plot_of
from ._table import About, as_bytes

SCORE_KEYS = ("lambda", "l1", "l2", "group", "tv", "nonzeros", "objective", "gap", "status")


@dataclass(frozen=True)
class Origin:
    """What a result knows beyond the command's JSON."""

    about: About = field(default_factory=dict)
    # The keys of a model file for the loss, the offset and the outputs. None without a loss.
    keys: dict[str, Any] | None = None
    record: NDArray[np.uint8] | None = None
    # A point of a path has its row of these, and x has this shape.
    xs: Matrix = None
    row: int = 0
    shape: tuple[int, ...] = ()


class Result(SimpleNamespace):
    """An answer. It has the keys of the command's JSON as attributes, with None for null.

    Each of the `points` of a path or a `cv` is a Result too, with its own x, coefficients and
    predictions. In a notebook, a result shows as the command's HTML report.

    Attributes
    ----------
    x : ndarray of shape (n,), or (n, K) with several classes or outputs
        The solution; for `path` the last point's, and for `cv` the chosen one's.
    xs : sparse array of shape (number of points, x.size)
        For `path` and `cv`: each point's x, flattened.
    means : ndarray of shape (n,)
        With `na`, for numbers alone: what each column's missing cells became.
    multipliers : ndarray of shape (rows of C,), or (rows of C, K)
        With `constraints`: positive at an upper limit, and negative at a lower one.
    std_errors : ndarray of shape (n,)
        With `std_errors`: NaN for a column that has none. See also `table`.
    baseline : list of dict
        Under the cox loss: each stratum's name, times and log cumulative hazard.
    cuts : dict
        After `minimize` by MPB: the weight of each call of f, from 0, in the cut that ended it.
    status : str
        "optimal" if the gap is within the tolerance. Otherwise x is the best point found.
    objective, lower_bound, gap : float
        The value of x, a proven bound on the optimum, and their difference.
    """

    __slots__ = ("_origin",)  # which keeps it out of the keys

    x: Floats
    status: str
    objective: float
    lower_bound: float | None
    gap: float | None
    notes: list[str]
    _origin: Origin

    def __getitem__(self, key: str) -> Any:  # noqa: ANN401
        return self.coefficients if key == "coefficients" else vars(self)[key]

    def __contains__(self, key: str) -> bool:
        return key in vars(self)

    def __getattr__(self, name: str) -> Any:  # noqa: ANN401
        if name == "_origin":  # as in a pickle of version 0.1
            return Origin()
        if name == "x" and (origin := self._origin).xs is not None:
            return origin.xs[[origin.row]].toarray().reshape(origin.shape)
        if name == "predict_proba":
            return self.model().predict_proba
        raise AttributeError(f"this Result has no {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (), (vars(self), {"_origin": self._origin})

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), "predict_proba"]

    @property
    def coefficients(self) -> dict[str, Any]:
        """Each column's by its name, without the intercept. With a matrix x, each is an array."""
        return named(self._origin.about, self.x)

    def model(self) -> Model:
        """Returns the model that `gpusolve.load` would, after `save`."""
        if (keys := self._origin.keys) is None:
            raise AttributeError("this Result has no model: it has no loss, or is an old pickle's")
        record = {"status": self.status, "l1": self.l1 or 0, "l2": self.l2 or 0}
        classes, own = vars(self).get("labels"), vars(self)
        keys = keys | {"loss_parameter": own["theta"]} if "theta" in own else keys
        keys = keys | {"baseline": own["baseline"]} if "baseline" in own else keys
        return model_of(self._origin.about, self.x, intercepts_of(self), classes, record, **keys)

    def predict(
        self, X: Matrix, offset: ArrayLike | None = None, exposure: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Returns what `gpusolve predict` would. Some losses also have `predict_proba`."""
        return self.model().predict(X, offset, exposure)

    def predict_survival(
        self,
        X: Matrix,
        times: ArrayLike,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """Returns each row's chance of outlasting each of the times, under the cox loss."""
        return self.model().predict_survival(X, times, strata, offset)

    def table(self) -> Any:  # noqa: ANN401
        """Returns a pandas DataFrame of the coefficients with their std_error, z and p."""
        import pandas

        if "std_errors" not in self:
            raise ValueError("this Result has no standard errors: fit with std_errors='model'")
        rows = {"value": self.x, "std_error": self.std_errors}
        table = pandas.DataFrame(rows, index=[*self.coefficients])
        if self.intercept or self.intercept_std_error is not None:
            first = [[self.intercept, self.intercept_std_error]]
            table = pandas.concat([pandas.DataFrame(first, ["(intercept)"], [*rows], float), table])
        table["z"] = table.value / table.std_error
        return table.assign(p=erfc(table.z.abs() / np.sqrt(2)))

    def save(self, path: Path) -> None:
        """Writes the model file, for `gpusolve.load`, Go and the command."""
        self.model().save(path)

    def scores(self) -> Any:  # noqa: ANN401
        """Returns a pandas DataFrame with a row for each point, and any scores of its folds."""
        import pandas

        rows = []
        for point in vars(self).get("points", [self]):
            row = {key: point[key] for key in (*SCORE_KEYS, "cv_mean", "cv_stderr") if key in point}
            folds = enumerate(vars(point).get("cv_scores", []), 1)
            rows.append(row | {f"fold_{k}": score for k, score in folds})
        return pandas.DataFrame(rows).rename_axis("point")

    def plot(self, ax: Any = None) -> Any:  # noqa: ANN401
        """Draws a cv's scores, a path's coefficients, or a fit's largest. Returns the axes.

        It needs matplotlib, which `pip install gpusolve[plot]` brings.
        """
        return plot_of(self, ax)

    def report(self) -> str:
        """Returns the HTML page that the command's -report writes."""
        if (record := self._origin.record) is None:
            raise ValueError("only a whole result of solve, path or cv has a report")
        given = {"record": record, "about": as_bytes(self._origin.about)}
        return _library.run(["report"], given)["html"].tobytes().decode()

    def _repr_html_(self) -> str | None:
        if self._origin.record is None:
            return None
        # A frame keeps the page's styles from the notebook's own.
        style = "width: 100%; height: 40em; border: 0; background: white"
        page = html.escape(self.report())
        return f'<div><iframe sandbox style="{style}" srcdoc="{page}"></iframe></div>'


def give_origin(result: Result, origin: Origin) -> None:
    result._origin = origin
    for row, point in enumerate(vars(result).get("points", [])):
        point._origin = replace(origin, record=None, xs=result.xs, row=row, shape=result.x.shape)


def intercepts_of(result: Result) -> Floats:
    """The intercept of each class or output, or the only one."""
    return np.array(getattr(result, "intercepts", None) or [result.intercept], np.float64)
