"""What the estimators share. They are dataclasses, whose fields are their parameters."""

import sys
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, assert_all_finite
from sklearn.utils._param_validation import Interval, StrOptions, validate_parameter_constraints
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.fixes import parse_version
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from ._arrays import Floats, Matrix, as_matrix
from ._card import CardMatrix, card_matrix, on_host
from ._commands import Flag, run
from ._export import namesake_of
from ._frames import Frame, has_names, is_frame, names_of
from ._model import Model, Path, model_of, shifted
from ._result import Result, intercepts_of
from ._start import Start, back_at_start
from ._table import About, Encoded, columns_of, encode, has_levels, plain
from ._version import VERSION
from ._warnings import warn

if sys.version_info >= (3, 11):
    from typing import Self as Self
else:
    Self: TypeAlias = Any

# For each parameter, the kinds of value that it takes, in scikit-learn's notation.
Rules: TypeAlias = dict[str, Any]
RandomState: TypeAlias = int | np.random.RandomState | None

NOT_NEGATIVE = Interval(Real, 0, None, closed="left")
POSITIVE = Interval(Real, 0, None, closed="neither")
SHARE = Interval(Real, 0, 1, closed="both")
COUNT = Interval(Integral, 1, None, closed="left")

# A parameter means the same in every estimator that has it, unless that has its own rule.
RULES: Rules = {
    "alpha": [NOT_NEGATIVE],
    "class_weight": [dict, StrOptions({"balanced"}), None],
    "copy_X": ["boolean"],
    "cv": ["cv_object"],
    "device": [str],
    "dual": ["boolean", StrOptions({"auto"})],
    "fit_intercept": ["boolean"],
    "intercept_scaling": [POSITIVE],
    "l1_ratio": [SHARE],
    "max_iter": [Interval(Integral, 0, None, closed="left"), None],
    "n_jobs": [Integral, None],
    "positive": ["boolean"],
    "precompute": ["boolean", StrOptions({"auto"}), "array-like"],
    "random_state": ["random_state"],
    "selection": [StrOptions({"cyclic", "random"})],
    "solver": [str],
    "tol": [NOT_NEGATIVE, None],
    "verbose": ["verbose"],
    "warm_start": ["boolean"],
}

# A gap of 1e-6 fixes about three digits of the coefficients. On a small matrix the rest cost next
# to nothing, so such a fit tries for them unless its tol is loose.
SMALL_ENTRIES = 50_000
FINE_TOL, FINE_STEPS = 1e-13, 2000
STRICTEST_DEFAULT_TOL = 1e-6
ROUNDING = sys.float_info.epsilon

PLAIN_TYPES = frozenset({bool, int, float, str, type(None)})
_last_valid: WeakKeyDictionary[type, object] = WeakKeyDictionary()


@dataclass(eq=False, repr=False, kw_only=True)
class Estimator(BaseEstimator):
    fit_intercept: bool = True
    tol: float | None = None
    max_iter: int | None = None
    device: str = "auto"
    verbose: int = 0

    _rules: ClassVar[Rules] = {}
    # scikit-learn's class for the same model, if it has another name.
    _namesake: ClassVar[str] = ""

    def save(self, path: Path) -> None:
        """Writes the model file, for `gpusolve.load`, Go and the command."""
        self._saved_model().save(path)

    def to_sklearn(self) -> BaseEstimator:
        """Returns scikit-learn's own estimator, fitted with these coefficients.

        After a fit to a table with categories or missing cells, it ends a Pipeline.
        """
        check_is_fitted(self, "coef_")
        own = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("gpusolve"))
        return namesake_of(self, self._namesake or own.__name__, self._about())

    @property
    def coefficients_(self) -> dict[str, Any]:
        """coef_ by the names of its columns, where a category has one for each level."""
        return self._saved_model().coefficients

    def _about(self) -> About:
        names = getattr(self, "feature_names_in_", None)  # all that a pickle of version 0.1 has
        return dict(getattr(self, "inputs_", {} if names is None else {"column_names": [*names]}))

    def _model_keys(self) -> dict[str, Any]:
        return {"loss": "squared"}

    def _saved_model(self) -> Model:
        check_is_fitted(self, "coef_")
        x, classes = np.atleast_2d(_densified(self.coef_)).T, getattr(self, "classes_", None)
        labels = None if classes is None else classes.tolist()
        return model_of(self._about(), x, self.intercept_, labels, None, **self._model_keys())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_gpusolve_version": VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        written_by = state.pop("_gpusolve_version", "0.1.0")  # which recorded no version
        if written_by != VERSION and parse_version(written_by) > parse_version(VERSION):
            warn(
                f"This {type(self).__name__} was pickled by gpusolve {written_by}, and this is "
                f"{VERSION}, which may not predict the same. Upgrade gpusolve."
            )
        if type(state.get("intercept_")) is float:
            state["intercept_"] = np.float64(state["intercept_"])
        super().__setstate__(state)

    def _validate_params(self) -> None:
        # Folds repeat the same settings, and checking them takes as long as a small fit.
        given = tuple((name, type(v), v) for name, v in vars(self).items() if name[-1] != "_")
        is_plain = all(kind in PLAIN_TYPES for _, kind, _ in given)
        if is_plain and _last_valid.get(type(self)) == given:
            return
        parameters = self.get_params(deep=False)
        validate_parameter_constraints(RULES | self._rules, parameters, type(self).__name__)
        if is_plain:
            _last_valid[type(self)] = given

    def _read(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None, **about_y: bool
    ) -> tuple[Matrix, NDArray[Any], Floats | None]:
        return self._read_table(X, y, sample_weight, {}, about_y)[:3]

    def _read_table(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        roles: dict[str, str],
        about_y: dict[str, bool],
    ) -> tuple[Matrix, NDArray[Any], Floats | None, Floats | None]:
        """The roles name a DataFrame's columns for the offset and the exposure, which come last."""
        self._validate_params()
        if roles and not is_frame(X):
            raise ValueError(f"{' and '.join(roles)} can name a column only of a DataFrame")
        table = _encoded(X, roles) if is_frame(X) else Encoded(X, {})
        read = self._read_matrix(table.a, y, sample_weight, about_y)
        if is_frame(X):
            validate_data(self, X, skip_check_array=True)  # which takes its width and its names
        if table.about and isinstance(name := getattr(y, "name", None), str) and name:
            table.about["target"] = name
        self.inputs_, self.notes_ = table.about, table.notes
        return *read, table.vectors.get("offset")

    def _read_matrix(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None, about_y: dict[str, bool]
    ) -> tuple[Matrix, NDArray[Any], Floats | None]:
        # The solver finds entries that are not finite, in a pass that it makes anyway.
        checks = {"accept_sparse": True, "ensure_all_finite": False, **about_y}
        y, sample_weight = on_host(y, "y"), on_host(sample_weight, "sample_weight")
        if (on_card := card_matrix(X)) is not None:
            X = on_card.stand_in()
        X, targets = validate_data(self, X, y, skip_check_array=_are_in_form(X, y), **checks)
        if scipy.sparse.issparse(targets):
            targets = targets.toarray()
        matrix = X if on_card is None else on_card
        if sample_weight is None:
            return as_matrix(matrix), targets, None
        weights = _check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True)
        if not weights.any():
            raise ValueError("Sample weights must contain at least one non-zero number.")
        return as_matrix(matrix), targets, weights

    def _solve(self, X: Matrix, y: ArrayLike, **flags: Flag) -> Result:
        is_fine = X.size <= SMALL_ENTRIES and (self.tol or 0) < STRICTEST_DEFAULT_TOL
        is_fine &= not flags.get("std_errors")  # which only an optimal fit has
        refined = self._refine(X, y, flags) if is_fine else None
        return refined or self._finish("solve", X, y, **flags)

    def _refine(self, X: Matrix, y: ArrayLike, flags: dict[str, Flag]) -> Result | None:
        """Solves to rounding if that is easy. Returns None if it misses even tol."""
        tol = STRICTEST_DEFAULT_TOL if self.tol is None else self.tol or ROUNDING
        steps = min(FINE_STEPS, self.max_iter or FINE_STEPS)
        fine = self._run("solve", X, y, flags | {"tol": min(tol, FINE_TOL), "max_iter": steps})
        if fine.status != "optimal":
            return fine if _residual_of(fine) <= tol else None
        return self._polish(X, y, flags, fine)

    def _polish(self, X: Matrix, y: ArrayLike, flags: dict[str, Flag], fit: Result) -> Result:
        """A gap vouches for seven digits at most. As many steps again usually find the rest."""
        spare = FINE_STEPS if self.max_iter is None else self.max_iter - fit.iterations
        steps = min(fit.iterations, spare)
        if steps <= 0:
            return fit
        start = Start(np.atleast_2d(fit.x.T), intercepts_of(fit))
        finer = self._run(
            "solve", X, y, flags | {"tol": ROUNDING, "max_iter": steps, "start": start}
        )
        finer.iterations += fit.iterations
        return finer if _residual_of(finer) <= FINE_TOL else fit

    def _finish(self, command: str, X: Matrix, y: ArrayLike, **flags: Flag) -> Result:
        """Runs a command, and warns unless it ends as optimal."""
        result = self._run(command, X, y, flags)
        if result.status != "optimal":
            fits = [result, *getattr(result, "points", []), *getattr(result, "classes", [])]
            residual = max(map(_residual_of, fits))
            notes = dict.fromkeys(note for fit in fits for note in fit.notes)
            summary = (
                f"{type(self).__name__} did not converge: its status is {result.status}, with a "
                f"relative gap of {residual:.3g} for tol={result.tol:g}."
            )
            warn(" ".join([summary, *notes]), ConvergenceWarning)
        return result

    def _run(self, command: str, X: Matrix, y: ArrayLike, flags: dict[str, Flag]) -> Result:
        settings: dict[str, Flag] = {
            "intercept": self.fit_intercept,
            "device": self.device,
            "max_iter": self.max_iter,
            "tol": ROUNDING if self.tol == 0 else self.tol,
            "verbose": getattr(self, "verbose", 0),
            "lower": 0 if getattr(self, "positive", False) else None,
        }
        given = settings | flags
        start = given.pop("start") if isinstance(given.get("start"), Start) else None  # or times
        if start:
            given["x0"] = Result(x=start.coef.T, intercepts=list(start.intercepts))
        if self.max_iter == 0:  # one step checks the data, and gives the answer its shape
            given["max_iter"] = 1
        try:
            stepped = run(command, X, y, given)
            return back_at_start(stepped, start, given["lower"]) if self.max_iter == 0 else stepped
        except MemoryError:
            raise
        except ValueError as error:
            fault = error
        if not isinstance(X, CardMatrix):
            assert_all_finite(X, input_name="X")  # in the words that scikit-learn's users know
        raise fault

    def _start(self, outputs: int, features: int) -> Start | None:
        """The last fit, if a warm start is wanted and it has this shape."""
        if not (getattr(self, "warm_start", False) and hasattr(self, "coef_")):
            return None
        coef = np.atleast_2d(_densified(self.coef_))
        if coef.shape != (outputs, features):
            return None
        intercept = getattr(self, "intercept_", 0.0) if self.fit_intercept else 0.0
        return Start(coef, np.broadcast_to(intercept, outputs))

    def _iterations(self, result: Result) -> int:
        """At least 1 from a cold start, as scikit-learn promises: checking that point counts."""
        may_rest = self.max_iter == 0 or getattr(self, "warm_start", False)
        return max(int(result.iterations), 0 if may_rest else 1)

    def _linear(self, X: Matrix, offsets: Floats | None = None) -> Floats:
        """Offsets that are given replace any that a table's columns would."""
        check_is_fitted(self, "coef_")
        if self._needs_encoding(X):
            X, found = self._saved_model().matrix_of(X, finds_offset=offsets is None)
            offsets = found if offsets is None else offsets
        elif (on_card := card_matrix(X)) is None:
            X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        else:
            X = validate_data(self, on_card, skip_check_array=True, reset=False)
        z = safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_
        return shifted(z, offsets)

    def _needs_encoding(self, X: Matrix) -> bool:
        about = self._about()
        width = about.get("table", {}).get("width", self.coef_.shape[-1])
        if has_levels(about) or width != self.coef_.shape[-1]:
            return True
        if not (about and is_frame(X)):
            return False
        is_in_order = not has_names(X) or names_of(X) == about["column_names"]
        return not (is_in_order and plain(X))

    def _check_intercept_scaling(self, would_be_used: bool) -> None:
        if self.intercept_scaling == 1:
            return
        if not (would_be_used and self.fit_intercept):
            warn("intercept_scaling has no effect, as there is no penalty on an intercept.")
        else:
            raise ValueError(
                "intercept_scaling sets the penalty on the intercept, which gpusolve never "
                "penalises: leave it at 1, or add a constant column and set fit_intercept=False."
            )


class Regressor(RegressorMixin, Estimator):
    def predict(self, X: Matrix) -> Floats:
        """Returns the prediction for each row of X."""
        return self._linear(X)

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Returns the R² of the predictions for X."""
        return float(super().score(X, on_host(y, "y"), on_host(sample_weight, "sample_weight")))

    @property
    def sparse_coef_(self) -> Matrix:
        """coef_ as a sparse matrix, with a row for each target."""
        return scipy.sparse.csr_matrix(np.atleast_2d(self.coef_))

    def _keep(self, result: Result) -> None:
        self.coef_: Floats = result.x.T
        self.intercept_: Floats | float = np.float64(result.intercept or 0)
        self.dual_gap_: Floats | float = gap_of(result)
        self.n_iter_: Any = self._iterations(result)


@dataclass(eq=False, repr=False, kw_only=True)
class Classifier(ClassifierMixin, Estimator):
    class_weight: dict[Any, float] | str | None = None
    intercept_scaling: float = 1
    random_state: RandomState = None

    def decision_function(self, X: Matrix) -> Floats:
        """Returns each row's score for each class, or with two classes for the second."""
        scores = self._linear(X)
        return scores[:, 0] if scores.shape[1:] == (1,) else scores

    def predict(self, X: Matrix) -> NDArray[Any]:
        """Returns the class of each row of X."""
        scores = self.decision_function(X)
        places = (scores > 0).astype(np.intp) if scores.ndim == 1 else scores.argmax(axis=1)
        return self.classes_.take(places)

    def score(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Returns the accuracy of the predictions for X."""
        return float(super().score(X, on_host(y, "y"), on_host(sample_weight, "sample_weight")))

    def sparsify(self) -> Self:
        """Stores coef_ as a sparse matrix."""
        check_is_fitted(self, "coef_")
        self.coef_: Matrix = scipy.sparse.csr_matrix(self.coef_)
        return self

    def densify(self) -> Self:
        """Stores coef_ as an array again."""
        check_is_fitted(self, "coef_")
        self.coef_ = _densified(self.coef_)
        return self

    def _read_classes(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, NDArray[np.intp], Floats | None]:
        """Sets classes_, and returns y as places in it."""
        X, labels, weights = self._read(X, y, sample_weight)
        check_classification_targets(labels)
        classes, places = np.unique(labels, return_inverse=True)
        if np.count_nonzero(np.bincount(places, weights)) < 2:
            raise ValueError(
                f"{type(self).__name__} needs samples of at least 2 classes with positive weight, "
                "but the data contain only one class."
            )
        self.classes_: NDArray[Any] = classes
        return X, places, weights

    def _class_weights(self, y: NDArray[np.intp], weights: Floats | None) -> Floats:
        factors: Floats
        if self.class_weight == "balanced":  # scikit-learn 1.6 would ignore the weights
            totals = np.bincount(y, weights)
            factors = totals.sum() / len(totals) / np.where(totals > 0, totals, np.inf)
        else:
            factors = compute_class_weight(
                self.class_weight, classes=self.classes_, y=self.classes_
            )
        if not (np.isfinite(factors).all() and factors.min() >= 0 and factors.any()):
            raise ValueError(f"class_weight must be finite, 0 or more and not all 0: {factors}")
        return factors

    def _with_class_weights(self, y: NDArray[np.intp], weights: Floats | None) -> Floats | None:
        if self.class_weight is None:
            return weights
        return self._class_weights(y, weights)[y] * (1 if weights is None else weights)


def _encoded(frame: Frame, roles: dict[str, str]) -> Encoded:
    if not roles and (numbers := plain(frame)):
        return numbers
    columns = columns_of(frame)
    table = encode(columns, **roles)
    table.about["coded"] = [c.name for c in columns if c.category and not c.text]
    for note in table.notes:
        if note.startswith("left out"):
            warn(f"Some columns of X are {note.split(' (keep')[0]}. A category is always kept.")
    return table


def _are_in_form(X: Matrix, y: ArrayLike) -> bool:
    """Whether scikit-learn's checks, which outlast a small fit, would pass both as they are."""
    return (
        type(X) is np.ndarray
        and type(y) is np.ndarray
        and X.ndim == 2
        and X.size > 0
        and y.shape == X.shape[:1]
        and X.dtype.kind in "fiu"
        and y.dtype.kind in "fiu"
        and bool(np.isfinite(y).all())
    )


def _densified(a: Matrix) -> Matrix:
    return a.toarray() if scipy.sparse.issparse(a) else a


def total_weight(X: Matrix, weights: Floats | None) -> float:
    return float(X.shape[0] if weights is None else weights.sum())


def _residual_of(result: Result) -> float:
    return np.inf if result.residual is None else float(result.residual)


def gap_of(result: Result) -> float:
    return np.inf if result.gap is None else float(result.gap)
