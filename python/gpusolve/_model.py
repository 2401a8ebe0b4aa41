"""The model that Python, Go and the command share."""

import json
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_expit, softmax

from . import _library
from ._arrays import Floats, Matrix, as_matrix, as_numbers
from ._baseline import survival_of
from ._frames import Frame, has_names, is_frame, names_of
from ._table import About, as_bytes, columns_of, encode, features_of, has_levels, plain

Path: TypeAlias = str | os.PathLike[str]

LOG_LINKS = ("poisson", "gamma", "tweedie", "negative-binomial", "cox")
# A file holds only finite numbers, so this stands for the intercept of a class that has no chance.
FAR = 1e30


class Model:
    """A fitted linear model, as `gpusolve.load` returns it.

    Attributes
    ----------
    loss : str
    x : sparse array of shape (n, K)
        The coefficients, with a column for each fit.
    intercepts : ndarray of shape (K,)
    classes_ : ndarray
        A classifier's labels, in the order of its probabilities.
    """

    def __init__(self, keys: dict[str, Any]) -> None:
        """Takes the keys of a model file, which need not have its format and version."""
        self._keys, fits = keys, keys["fits"]
        self.loss: str = keys["loss"]
        self.intercepts: Floats = np.array([fit["intercept"] for fit in fits], np.float64)
        parts = (
            np.concatenate([np.asarray(fit["values"], np.float64) for fit in fits]),
            np.concatenate([np.asarray(fit["indices"], np.int64) for fit in fits]),
            np.cumsum([0, *(len(fit["values"]) for fit in fits)]),
        )
        self.x: Matrix = scipy.sparse.csc_array(parts, (keys["columns"], len(fits)))
        if labels := keys.get("labels"):
            levels = keys.get("table", {}).get("target", {}).get("levels")
            self.classes_: NDArray[Any] = np.array(
                [levels[int(label)] for label in labels] if levels else labels,
                object if levels else None,
            )

    def __repr__(self) -> str:
        return f"<gpusolve.Model: {self.loss} loss, {self.x.shape[0]} columns, {self.x.nnz} used>"

    @property
    def coefficients(self) -> dict[str, Any]:
        """Each column's by its name: a number, or an array with one for each fit."""
        x = self.x.toarray()
        return named(self._keys, x[:, 0] if x.shape[1] == 1 else x)

    def save(self, path: Path) -> None:
        """Writes the model file, which replaces any other atomically."""
        _run_on_path("save", path, model=as_bytes(self._keys))

    def decision_function(
        self, X: Matrix, offset: ArrayLike | None = None, exposure: ArrayLike | None = None
    ) -> Floats:
        """Returns X @ x + c + offset + log(exposure), with a column for each fit if there are many.

        A DataFrame's columns are matched by name, and get the training data's levels and means.
        """
        given = offset_of(offset, exposure)
        a, found = self.matrix_of(X, finds_offset=given is None)
        shift = found if given is None else given
        if shift is None and self._keys.get("offset"):
            raise ValueError("the model was fitted with offsets: give offset or exposure")
        product = a @ (self.x if scipy.sparse.issparse(a) else self.x.toarray())
        z: Floats = (product.toarray() if scipy.sparse.issparse(a) else product) + self.intercepts
        z = shifted(z, shift)
        if not np.isfinite(z).all():
            row = np.flatnonzero(~np.isfinite(z).all(axis=1))[0]
            raise ValueError(f"row {row}, counted from 0: the prediction is not finite")
        return z[:, 0] if z.shape[1] == 1 else z

    def predict(
        self, X: Matrix, offset: ArrayLike | None = None, exposure: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Returns each row's label, its mean or relative risk under a link, or else its value."""
        z = self.decision_function(X, offset, exposure)
        if hasattr(self, "classes_"):
            return self.classes_.take(z.argmax(axis=1) if self._is_by_label() else 1 * (z > 0))
        if self.loss in LOG_LINKS:
            return np.exp(z)
        return np.asarray(expit(z)) if self.loss == "binomial" else z

    def predict_survival(
        self,
        X: Matrix,
        times: ArrayLike,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """Returns each row's chance of outlasting each of the times, for a Cox model.

        The strata default to a DataFrame's column that gave them in training.
        """
        if "baseline" not in self._keys:
            raise ValueError("only a cox model with its baseline hazard gives survival")
        column = self._keys.get("table", {}).get("strata", {}).get("name")
        if strata is None and is_frame(X) and column in names_of(X):
            strata = np.asarray(X[column])
        z, at = self.decision_function(X, offset), as_numbers(np.atleast_1d(times), "times")
        return survival_of(self._keys["baseline"], z, at, strata)

    @property
    def predict_proba(self) -> Any:  # noqa: ANN401
        """predict_proba(X) returns each label's chance. Only some losses have it."""
        if self.loss not in ("logistic", "multinomial"):
            raise AttributeError(
                f"only the logistic and multinomial losses give probabilities, not {self.loss}"
            )
        return self._chances

    def _chances(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        z = self.decision_function(X, offset)
        if not self._is_by_label():
            return np.asarray(expit(np.stack([-z, z], axis=-1)))
        return np.asarray(softmax(log_expit(z) if self.loss == "logistic" else z, axis=1))

    def _is_by_label(self) -> bool:
        return len(self.intercepts) > 1 and not self._keys.get("outputs")

    def matrix_of(self, X: Matrix, finds_offset: bool = True) -> tuple[Matrix, Floats | None]:
        """Returns X as the model's matrix, and any offsets that its columns give."""
        if is_frame(X) and self._keys.get("column_names"):
            X, offsets = self._encode(X, finds_offset)
        else:
            X, offsets = X if hasattr(X, "matvec") else as_matrix(X), None
        if X.shape[1] != self.x.shape[0]:
            raise ValueError(f"the model has {self.x.shape[0]} columns, and X has {X.shape[1]}")
        return X, offsets

    def _encode(self, frame: Frame, finds_offset: bool) -> tuple[Matrix, Floats | None]:
        keys, table = self._keys, dict(self._keys.get("table", {}))
        sources = [table.pop(role) for role in ("offset", "exposure") if role in table]
        is_simple = not (has_levels(keys) or table.get("na") or (sources and finds_offset))
        is_in_order = names_of(frame) == keys["column_names"] or not has_names(frame)
        if is_simple and is_in_order and (numbers := plain(frame)):
            return numbers.a, None
        if table and not finds_offset:
            keys = keys | {"table": table}
        names = [c.get("name", "") for c in features_of(keys) + sources] or keys["column_names"]
        wanted = {name.lower() for name in names} if all(names) else None
        encoded = encode(columns_of(frame, wanted), model=keys)
        return encoded.a, encoded.vectors.get("offset")


def load(path: Path) -> Model:
    """Opens a model file that Python, Go or the command has written."""
    return Model(json.loads(_run_on_path("load", path)["json"].tobytes()))


def _run_on_path(errand: str, path: Path, **arrays: NDArray[Any]) -> dict[str, NDArray[Any]]:
    # Python's own calls raise the errors that a caller expects of a missing file or folder.
    os.stat(path if errand == "load" else os.path.dirname(path) or ".")  # noqa: PTH116, PTH120
    return _library.run([errand], {"path": as_bytes(os.fspath(path)), **arrays})


def model_of(
    about: About,
    x: Floats,
    intercepts: ArrayLike,
    classes: Sequence[Any] | None = None,
    record: dict[str, Any] | None = None,
    **keys: object,
) -> Model:
    """x has a column for each fit. The record has a fit's status, l1 and l2, if they are known."""
    x = x.reshape(len(x), -1)
    constants = np.broadcast_to(np.clip(intercepts, -FAR, FAR), x.shape[1]).tolist()
    fits = [
        {**(record or {}), "intercept": c, "indices": used.tolist(), "values": own[used].tolist()}
        for c, own, used in zip(constants, x.T, map(np.flatnonzero, x.T), strict=True)
    ]
    all_keys = {**about, "columns": len(x), "index_base": 1, "fits": fits, **keys}
    if classes is not None and any(isinstance(label, str | bytes) for label in classes):
        table = about.get("table", {"width": 0})
        target = table.get("target", {"name": about.get("target", ""), "position": 0})
        levels = [label.decode() if isinstance(label, bytes) else str(label) for label in classes]
        all_keys["table"] = table | {"target": target | {"levels": levels}}
        all_keys["labels"] = list(range(len(classes)))
    elif classes is not None:
        all_keys["labels"] = [int(label) if label == int(label) else label for label in classes]
    elif len(fits) > 1 and not all_keys.get("outputs"):
        all_keys["outputs"] = [f"output {k + 1}" for k in range(len(fits))]
    return Model(all_keys)


def named(about: About, x: Floats) -> dict[str, Any]:
    names = about.get("column_names") or [""] * len(x)
    values = x.tolist() if x.ndim == 1 else x
    return {name or f"column {j + 1}": values[j] for j, name in enumerate(names)}


def offset_of(offset: ArrayLike | None, exposure: ArrayLike | None) -> Floats | None:
    """The offset plus the logarithm of the exposure, if there is either."""
    offsets = None if offset is None else as_numbers(offset, "offset", 2)
    if exposure is None:
        return offsets
    amounts = as_numbers(exposure, "exposure")
    if not (amounts > 0).all():
        raise ValueError(f"an exposure must be above 0, and row {(amounts > 0).argmin()}'s is not")
    return np.log(amounts) if offsets is None else shifted(offsets, np.log(amounts))


def shifted(z: Floats, offsets: Floats | None) -> Floats:
    if offsets is None:
        return z
    if len(offsets) != len(z):
        raise ValueError(f"there are {len(offsets)} offsets or exposures for {len(z)} rows")
    return z + (offsets[:, None] if offsets.ndim < z.ndim else offsets)
